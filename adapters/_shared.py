"""What the adapters have in common: change detection, options given as text, and infinite sides."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from ipm_plugin import InputError, Problem, Settings, Solver
from ipm_plugin.data.inputs import widened
from ipm_plugin.linalg.resources import Resources, clock
from ipm_plugin.options import parse_options, to_settings
from ipm_plugin.parameters.values import INPUT
from ipm_plugin.resizing import Kept

__all__ = ["INFINITY", "Follower", "Snapshot", "parse_options", "to_settings", "widened"]

INFINITY = INPUT.infinity  # a side of this size means no limit


class Snapshot:
    """Tells whether a number, an array or a compressed sparse matrix is still what it was."""

    def __init__(self) -> None:
        self._frozen: Any = None  # the last value, if nothing can have written to it since
        self._bytes: tuple[Any, ...] = ()

    def has_changed(self, value: Any) -> bool:
        """Also remembers the value."""
        if value is self._frozen:
            return False
        if hasattr(value, "indptr"):
            now = value.shape, value.format, value.indptr.tobytes(), value.indices.tobytes(), value.data.tobytes()
            self._frozen = None if value.data.flags.writeable else value
        else:
            now, self._frozen = (np.asarray(value).tobytes(),), None  # type: ignore[assignment]
        before, self._bytes = self._bytes, now
        return now != before


class Follower:
    """A `Solver` that follows a model. It is given only the fields that have changed, so it keeps the most work."""

    def __init__(self) -> None:
        self.solver: Solver | None = None
        self._snapshots: dict[str, Snapshot] = {}

    def load(self, fields: dict[str, Any], kept: Kept | None = None, limits: dict[str, Any] | None = None) -> Solver:
        """If variables or rows have come or gone, `kept` gives each present one's last index, or −1 for a new one.

        `limits` are the settings of the solve that follows. They cover the check of a new P, whose time is taken
        off their `time_limit`.
        """
        snapshots = self._snapshots or {name: Snapshot() for name in fields}
        self._snapshots = {}  # if the data is refused, the next call passes every field again
        changed = {name: value for name, value in fields.items() if snapshots[name].has_changed(value)}
        has_new_P = "P" in changed and bool(changed["P"].nnz)
        if not (limits and has_new_P and limits.keys() & {"time_limit", "memory_limit"}):
            solver = self._take_model(changed, kept)
        else:
            given = Settings(time_limit=limits.get("time_limit"), memory_limit=limits.get("memory_limit"))
            with Resources(given.time_limit, given.memory_limit, 1) as resources:
                solver = self._take_model(changed, kept)
            if given.time_limit is not None:
                limits["time_limit"] = max(resources.deadline - clock(), 0.0)
                if not limits["time_limit"]:  # the check may not have ended
                    snapshots["P"] = Snapshot()
        self._snapshots = snapshots
        return solver

    def _take_model(self, changed: dict[str, Any], kept: Kept | None) -> Solver:
        try:
            return self._take(changed, kept)
        except InputError:
            P: Any = changed.get("P")
            if not sp.issparse(P):
                raise
            return self._take(changed | {"P": (P + P.T) / 2}, kept)  # a model means xᵀPx, even if P is unsymmetric

    def _take(self, changed: dict[str, Any], kept: Kept | None) -> Solver:
        if self.solver is None:
            self.solver = Solver(Problem(**changed))
        elif kept is not None:
            self.solver._resize(changed, (np.asarray(kept[0], np.intp), np.asarray(kept[1], np.intp)))
        elif changed:
            self.solver.update(**changed)
        return self.solver
