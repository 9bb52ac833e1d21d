"""`explain` in the names of a CVXPY problem's constraints and variables."""

from collections.abc import Iterable
from typing import Any

import cvxpy as cp

from ipm_plugin import Explanation
from ipm_plugin.diagnose.explain import diagnose

from ._view import CvxpyView


def explain(
    model: cp.Problem,
    *,
    weights: Any = None,
    fixed: Iterable[Any] = (),
    time_limit: float | None = None,
    threads: int | None = None,
) -> Explanation:
    """A conflict and a repair if the model is infeasible, or the runaway variables if it is unbounded.

    `weights` maps constraints, or their labels, to the cost of moving an element by one unit, which is 1 by
    default. `fixed` lists those that the repair may not move. It never moves a variable's attributes.
    """
    return diagnose(CvxpyView(model), weights, fixed, time_limit, threads)
