"""Lets `gp=True` reach the conic interface in CVXPY 1.6 and 1.7.

They give a model to a solver's QP interface if it looks like a QP before its logarithms are taken, as max xy subject
to x + y ≤ 4 does, and then fail on it. Later releases need nothing.
"""

from functools import wraps
from typing import Any

import cvxpy as cp


def route_to_cones(name: str) -> None:
    """Changes the candidates only for a geometric program that asks for this solver."""
    if not cp.__version__.startswith(("1.6.", "1.7.")):
        return
    owner: Any = cp.Problem
    find = owner._find_candidate_solvers

    @wraps(find)
    def candidates(problem: cp.Problem, solver: Any = None, gp: bool = False) -> Any:
        found = find(problem, solver, gp)
        if gp and found["conic_solvers"] == [name]:
            found["qp_solvers"] = []
        return found

    owner._find_candidate_solvers = candidates
