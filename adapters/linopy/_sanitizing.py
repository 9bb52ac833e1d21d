"""Keeps linopy from losing parts of a model when it tidies the model for a solver.

`Model.solve` blanks the coefficients up to 1e-10 and masks the rows with an infinite side, in place and for good.
"""

import functools
import inspect
from collections.abc import Callable
from typing import Any

import linopy

from ._last_solve import previous


def install() -> None:
    model: Any = linopy.Model
    model.solve = _unsanitized_for_ipm(model.solve)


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
