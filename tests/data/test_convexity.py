"""The check that P is positive semidefinite."""

import numpy as np
import pytest
import scipy.sparse as sp
from ipm_plugin.adapters._shared import Follower

import ipm_plugin as ipm


def grid(side):
    path = sp.diags_array([-1.0, 2.1, -1.0], offsets=[-1, 0, 1], shape=(side, side))
    return sp.csc_array(sp.kronsum(sp.kronsum(path, path), path))


def test_the_convexity_check_heeds_the_limits_and_is_made_again_later():
    P = sp.csc_array(grid(20) - 0.45 * sp.eye_array(8000))  # slightly indefinite, which only a factor shows
    follower, fields, settings = Follower(), {"q": np.ones(8000), "P": P, "lb": 0}, {"time_limit": 1e-9}
    assert follower.load(fields, settings=settings).solve(**follower.time_left).status == "time_limit"
    with pytest.raises(ipm.InputError, match="indefinite"):
        follower.load(fields)
