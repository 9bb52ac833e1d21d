"""Carries the model's last solve over to its twin, which has the same columns but its rows in another order."""

from dataclasses import replace

import numpy as np
from cvxpy import settings as keys

from ipm_plugin import Result, Status

from ._cones import cone_rows
from ._folding import Vector
from ._parallel_rows import generic_vector
from ._session import Answer
from ._template import Data


def carried_over(data: Data, answer: Answer, twins: Data) -> Result | None:
    """A guess, for the caller to verify. None if the last solve cannot be one of the twin."""
    if answer.result.status != Status.OPTIMAL or answer.duals is None:
        return None
    if (data[keys.Q].size, cone_rows(data)) != (twins[keys.Q].size, cone_rows(twins)):
        return None
    ours = fingerprints(data)
    theirs = fingerprints(twins)
    priced = np.flatnonzero(answer.duals[: ours.size])
    order = np.argsort(theirs, kind="stable")
    places = np.searchsorted(theirs[order], ours[priced])
    if (places == theirs.size).any():
        return None
    y = np.bincount(order[places], answer.duals[priced], theirs.size).astype(float)
    return replace(answer.result, y=y, z=np.zeros(answer.result.x.size), basis=None)


def fingerprints(data: Data) -> Vector:
    """A number for each linear row, which is the same for rows with the same entries, side and sense."""
    probe = generic_vector(data[keys.Q].size)
    equalities = data[keys.A] @ probe + data[keys.B]
    return np.concatenate((np.pi + equalities, data[keys.F] @ probe + data[keys.G]))
