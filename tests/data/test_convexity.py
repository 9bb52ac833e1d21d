"""The check that P is positive semidefinite."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import aslinearoperator

import ipm_plugin as ipm
from ipm_plugin.seam import Follower


def grid(side):
    path = sp.diags_array([-1.0, 2.1, -1.0], offsets=[-1, 0, 1], shape=(side, side))
    return sp.csc_array(sp.kronsum(sp.kronsum(path, path), path))


def test_the_convexity_check_heeds_the_limits_and_is_made_again_later():
    P = sp.csc_array(grid(20) - 0.45 * sp.eye_array(8000))  # slightly indefinite, which only a factor shows
    follower, fields, settings = Follower(), {"q": np.ones(8000), "P": P, "lb": 0}, {"time_limit": 1e-9}
    assert follower.load(fields, settings=settings).solve(**follower.time_left).status == "time_limit"
    with pytest.raises(ipm.InputError, match="indefinite"):
        follower.load(fields)


def as_operator(P):
    return aslinearoperator(sp.csr_array(P))


HIDDEN = {
    "a concave square": np.diag([1e6, -2]),
    "a tiny one": np.diag([1, -1e-18]),
    "a product": [[2e6, 0, 0], [0, 1, 3], [0, 3, 1]],
    "a product without squares": [[2e6, 0, 0], [0, 0, 1e-9], [0, 1e-9, 0]],
    "under a coupled penalty": [[2e9 - 2, -2e9], [-2e9, 2e9]],
    "the same with fractions": [[2e6 - 2.125, -2e6], [-2e6, 2e6]],
}


@pytest.mark.parametrize("kind", [np.array, as_operator])
@pytest.mark.parametrize("name", HIDDEN)
def test_no_large_term_hides_negative_curvature(name, kind):
    with pytest.raises(ipm.InputError, match="indefinite"):
        ipm.Problem(q=np.zeros(len(HIDDEN[name])), P=kind(HIDDEN[name]))


@pytest.mark.parametrize("decades", [0, 6])
def test_slight_curvature_of_a_large_operator_is_found_in_any_units(decades):
    n = 2000
    path = sp.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(n - 1, n))
    units = sp.diags_array(10.0 ** np.random.default_rng(0).uniform(-decades, decades, n))
    ipm.Problem(q=np.zeros(n), P=as_operator(units @ path.T @ path @ units))
    with pytest.raises(ipm.InputError, match="indefinite"):
        ipm.Problem(q=np.zeros(n), P=as_operator(units @ (path.T @ path - 4e-3 * sp.eye_array(n)) @ units))


@pytest.mark.parametrize("n", [8, 200])
@pytest.mark.parametrize(
    "rounded",
    [lambda P: P, lambda P: 252 * P.astype(np.float32).astype(float), np.vectorize(lambda v: float(f"{v:.6g}"))],
)
def test_a_singular_matrix_is_taken_up_to_the_rounding_of_its_entries(n, rounded):
    rng = np.random.default_rng(n)
    factor = rng.normal(size=(3, n)) * 10.0 ** rng.uniform(-4, 4, n)
    P = rounded(factor.T @ factor)
    # These costs outweigh the negative curvature that rounding leaves, so that zero is the only minimum.
    result = ipm.solve(ipm.Problem(q=1 + 1e-4 * abs(P).sum(1), P=P, lb=0, ub=1))
    assert result.status == "optimal"
    np.testing.assert_allclose(result.x, 0, atol=1e-8)
