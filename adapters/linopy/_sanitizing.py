"""Keeps linopy from losing parts of a model when it tidies the model for a solver.

`Model.solve` blanks the coefficients up to 1e-10 and masks the rows with an infinite side, in place and for good.
"""

import functools
import inspect
from collections.abc import Callable
from typing import Any

import linopy
import numpy as np
from numpy.typing import NDArray

from ._last_solve import previous

EMPTIED = "emptied_labels"  # an attribute of a constraint's data, so that copies and files keep it


def install() -> None:
    model: Any = linopy.Model
    constraint: Any = linopy.Constraint
    model.solve = _unsanitized_for_ipm(model.solve)
    constraint.sanitize_zeros = _noting_emptied_rows(constraint.sanitize_zeros)


def emptied_labels(constraint: Any) -> NDArray[np.int64]:
    """The rows that had terms until linopy blanked them."""
    return np.array(constraint.attrs.get(EMPTIED, ()), np.int64, ndmin=1)


def _unsanitized_for_ipm(solve: Callable[..., Any]) -> Callable[..., Any]:
    """Changes two defaults, and only for this solver, to which it also passes the last solve."""
    signature = inspect.signature(solve)

    @functools.wraps(solve)
    def wrapper(*args: Any, **keywords: Any) -> Any:
        call = signature.bind(*args, **keywords)
        if (call.arguments.get("solver_name") or linopy.available_solvers[0]) != "ipm":
            return solve(*args, **keywords)
        call.arguments.setdefault("sanitize_zeros", False)
        call.arguments.setdefault("sanitize_infinities", False)
        token = previous.set(call.args[0].solver_model)
        try:
            return solve(*call.args, **call.kwargs)
        finally:
            previous.reset(token)

    return wrapper


def _noting_emptied_rows(sanitize_zeros: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """Once blanked, a row of zeros looks like a row whose variables are absent, which means something else."""

    @functools.wraps(sanitize_zeros)
    def wrapper(constraint: Any) -> Any:
        if not constraint.is_assigned:
            return sanitize_zeros(constraint)
        had_terms = constraint.active_row_mask()
        sanitized = sanitize_zeros(constraint)
        emptied = constraint.labels.values.ravel()[had_terms & ~constraint.active_row_mask()]
        if emptied.size:
            constraint.attrs[EMPTIED] = np.union1d(emptied_labels(constraint), emptied)
        return sanitized

    return wrapper
