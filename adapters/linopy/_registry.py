"""Enters the name "ipm" in linopy's private tables of solvers, and wraps `Model.solve`.

That method blanks the coefficients up to 1e-10 and masks the rows with an infinite side, in place and for good. For
this solver alone, the wrapper turns that off.
"""

import functools
import inspect
from collections.abc import Callable
from typing import Any

import linopy
from linopy import solvers

from ._solver import IPM, previous

LISTS = "QUADRATIC_SOLVERS", "NO_SOLUTION_FILE_SOLVERS"
CACHES = "available_solvers", "quadratic_solvers", "licensed_solvers"
TABLES = "SolverName", "_SOLVER_PROBE_ORDER", "_QuadraticSolvers", *LISTS, *CACHES


def register() -> None:
    """Changes nothing unless every table is there. A second call adds nothing."""
    if missing := [name for name in TABLES if not hasattr(solvers, name)]:
        raise ImportError(f"The linopy adapter cannot register: linopy {linopy.__version__} has no {missing[0]}.")
    tables = vars(solvers)
    tables["IPM"] = IPM
    if "ipm" in solvers._SOLVER_PROBE_ORDER:
        return
    add_member(solvers.SolverName, "IPM", "ipm")
    tables["_SOLVER_PROBE_ORDER"] += ("ipm",)  # the first that is installed stays the default
    tables["_QuadraticSolvers"]._filter |= {"ipm"}
    for name in LISTS:
        tables[name].append("ipm")
    for name in CACHES:
        tables[name].refresh()
    model: Any = linopy.Model
    model.solve = unsanitized_for_ipm(model.solve)


def add_member(names: Any, name: str, value: str) -> None:
    """In place, so that the members that others have imported stay valid."""
    member = object.__new__(names)
    vars(member).update(_name_=name, _value_=value, _sort_order_=len(names), __objclass__=names)
    type.__setattr__(names, name, member)
    names._member_names_.append(name)
    names._member_map_[name] = member
    names._value2member_map_[value] = member


def unsanitized_for_ipm(solve: Callable[..., Any]) -> Callable[..., Any]:
    """Changes two defaults, and only for this solver, to which it also passes the last solve."""
    signature = inspect.signature(solve)

    @functools.wraps(solve)
    def wrapper(*args: Any, **keywords: Any) -> Any:
        call = signature.bind(*args, **keywords)
        if (call.arguments.get("solver_name") or linopy.available_solvers[0]) != "ipm":
            return solve(*args, **keywords)
        call.arguments.setdefault("sanitize_zeros", False)
        call.arguments.setdefault("sanitize_infinities", False)
        token = previous.set(call.args[0].solver)
        try:
            return solve(*call.args, **call.kwargs)
        finally:
            previous.reset(token)

    return wrapper
