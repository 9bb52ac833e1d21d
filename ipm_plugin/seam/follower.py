"""Takes a model's data to a `Problem` and a `Solver`, and their messages back to the model's names."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
import scipy.sparse as sp

from ..errors import Entry, InputError, printable
from ..linalg.sparse import Sparse
from ..problem import Problem
from ..resizing import Kept
from ..result import Result, Status
from ..runtime.resources import Resources, clock
from ..settings import Settings
from ..solver import Solver

T = TypeVar("T")


def as_a_model(take: Callable[..., T], fields: dict[str, Any], *more: Any) -> T:
    """Hands over the fields of a `Problem`. A model means xᵀPx, so a refused P is tried again as its symmetric part."""
    try:
        return take(fields, *more)
    except InputError:
        P: Any = fields.get("P")
        if not sp.issparse(P):
            raise
        return take(fields | {"P": (P + P.T) / 2}, *more)


def problem_of(fields: dict[str, Any]) -> Problem:
    return as_a_model(lambda given: Problem(**given), fields)


def edited(problem: Problem, fields: dict[str, Any]) -> Problem:
    """A new problem that shares the other fields, and so is made sooner."""
    return as_a_model(problem._replace, fields)


def with_names(error: InputError, n: int, name_of: Callable[[int], str]) -> str:
    """The error's message, with a model's names of the constraints in place of indices."""

    def spell(entry: Entry) -> str:
        firsts = {"P": (0, 0), "A": (n, 0), "l": (n,), "u": (n,), "q": (0,), "lb": (0,), "ub": (0,)}.get(
            entry.field, ()
        )
        if not firsts or len(firsts) != len(entry.at):
            return str(entry)
        names = [printable(name_of(first + k)) for first, k in zip(firsts, entry.at, strict=True)]
        return f"{entry.field} of {names[0]}" if len(names) == 1 else f"{entry.field}[{', '.join(names)}]"

    return error._reworded(spell)


def with_import(result: Result, adapter: str) -> str:
    """The result's message. It says where `explain` is, since a modeller would look for a method of the model."""
    is_advised = result.status in (Status.INFEASIBLE, Status.UNBOUNDED)
    return f"{result.message} It is in ipm_plugin.adapters.{adapter}." if is_advised else result.message


class Snapshot:
    """Tells whether a number, a tuple, an array or a compressed sparse matrix is still what it was."""

    def __init__(self) -> None:
        self._frozen: Any = None  # the last value, if nothing can have written to it since
        self._bytes: tuple[Any, ...] = ()

    def has_changed(self, value: Any) -> bool:
        """Also remembers the value."""
        if value is self._frozen:
            return False
        now: tuple[Any, ...]
        if hasattr(value, "indptr"):
            pattern = (indices.astype(np.intc, copy=False).tobytes() for indices in (value.indptr, value.indices))
            now = value.shape, getattr(value, "format", "csc"), *pattern, value.data.tobytes()
            self._frozen = value if isinstance(value, Sparse) or not value.data.flags.writeable else None
        elif isinstance(value, tuple):  # of cones or names, which cannot change
            now = (value,)
            self._frozen = value
        else:
            now = (np.asarray(value).tobytes(),)
            self._frozen = None
        before, self._bytes = self._bytes, now
        return now != before


class Follower:
    """A `Solver` that follows a model. It is given only the fields that have changed, so it keeps the most work."""

    def __init__(self) -> None:
        self.solver: Solver | None = None
        self.time_left: dict[str, Any] = {}  # as a setting, if the last `load` has used some of the limit
        self._snapshots: dict[str, Snapshot] = {}

    def load(self, fields: dict[str, Any], kept: Kept | None = None, settings: dict[str, Any] | None = None) -> Solver:
        """If variables or rows have come or gone, `kept` gives each present one's last index, or −1 for a new one.

        The limits among `settings` cover the check of a new P. `time_left` then holds what remains for the solve.
        """
        snapshots, settings = self._snapshots or {name: Snapshot() for name in fields}, settings or {}
        self._snapshots, self.time_left = {}, {}  # if the data is refused, the next call passes every field again
        changed = {name: value for name, value in fields.items() if snapshots[name].has_changed(value)}
        has_new_P = "P" in changed and bool(changed["P"].nnz)
        if not (has_new_P and settings.keys() & {"time_limit", "memory_limit"}):
            solver = as_a_model(self._take, changed, kept)
        else:
            given = Settings(time_limit=settings.get("time_limit"), memory_limit=settings.get("memory_limit"))
            with Resources(given.time_limit, given.memory_limit, 1) as resources:
                solver = as_a_model(self._take, changed, kept)
            if given.time_limit is not None:
                self.time_left = {"time_limit": max(resources.deadline - clock(), 0.0)}
                if not self.time_left["time_limit"]:  # the check may not have ended
                    snapshots["P"] = Snapshot()
        self._snapshots = snapshots
        return solver

    def _take(self, changed: dict[str, Any], kept: Kept | None) -> Solver:
        if self.solver is None:
            self.solver = Solver(Problem(**changed))
        elif kept is not None:
            places = np.asarray(kept[0], np.intp), np.asarray(kept[1], np.intp)
            self.solver._resize(lambda old: (changed, places))
        elif changed:
            self.solver.update(**changed)
        return self.solver
