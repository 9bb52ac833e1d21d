"""All that we take from the private parts of CVXPY, and of the libraries on top of it."""

import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from copy import copy
from threading import RLock
from typing import Any

import cvxpy as cp

RELEASE = tuple(map(int, cp.__version__.split(".")[:2]))
NEWEST_KNOWN = 1, 10
BORROWING = RLock()


def has_tensors(program: Any) -> bool:
    """Whether we know how this compiled program maps Parameters to data. Otherwise CVXPY assembles each problem."""
    return RELEASE <= NEWEST_KNOWN and type(program).__name__ == "ParamConeProg"


def cache_of(model: Any) -> dict[str, Any]:
    """The one that CVXPY hands to a solver."""
    cache: dict[str, Any] = getattr(model, "_solver_cache", {})
    return cache


def is_geometric(problem_form: Any) -> bool:
    return bool(getattr(problem_form, "_gp", True))


def set_outcome(model: Any, status: str | None, value: float | None) -> None:
    model._status = status
    model._value = value


def stored_value(parameter: Any) -> Any:
    """A copy, which stays sparse if the Parameter is."""
    return copy(parameter.value if isinstance(parameter, cp.CallbackParam) else parameter._value)


def store_value(parameter: Any, value: Any) -> None:
    parameter._value = value


@contextmanager
def borrowed(values: Mapping[Any, Any]) -> Iterator[None]:
    """Gives the user's own Parameters these values. A callback reads those, so no copy can stand in for them."""
    with BORROWING, ExitStack() as stack:
        for parameter, value in values.items():
            stack.callback(store_value, parameter, parameter._value)
            parameter.save_value(value)
        yield


def copies_of_installed_solvers() -> list[list[str]]:
    """skfolio copies the list as it is imported, which in a worker is before the name arrives."""
    copied = getattr(sys.modules.get("skfolio.optimization.convex._base"), "INSTALLED_SOLVERS", None)
    return [copied] if isinstance(copied, list) else []
