"""The solves of one CVXPY problem: they share a folding and a `Solver` for as long as those fit."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

import numpy as np
from cvxpy import settings as keys

import ipm_plugin
from ipm_plugin import Problem, Result, Status
from ipm_plugin.seam import Folding, Follower, InUse, Layer, Sides, Snapshot, Vector, sizes_of_variables

from ._cones import CONIC
from ._template import Data, are_close, arrays_in


@dataclass(frozen=True)
class CvxpyAnswer:
    """The core's result for the folded problem, and what it means for CVXPY's rows."""

    result: Result
    duals: Vector | None  # one for each row of [A; F], and then of the cones; the certificate when infeasible


class Session:
    """The state that CVXPY's cache keeps for one problem."""

    def __init__(self) -> None:
        self.last: tuple[Data, CvxpyAnswer] | None = None
        self.twin: Any = None  # of the problem, which batches and questions leave for their next call
        self.chain: Any = None  # CVXPY's reductions
        self.tie_weights: Callable[[], Vector | None] | None = None  # for the next solve
        self.block_labels: Callable[[Any, Problem], Any] | None = None  # the same
        self.has_cumsum: bool | None = None
        self.recomputed: Any = None  # the columns of CVXPY's helpers, if `cumsum` may feed a root or a logarithm
        self.options: dict[str, Any] = {}  # the keywords of the last one
        self.has_held = False  # whether an answer has met the constraints as they were written
        self._rows = FoldedRows()
        self._follower = Follower()
        self._has_cones = False
        self._in_use = InUse("This CVXPY problem")

    def __reduce__(self) -> tuple[type["Session"], tuple[()]]:
        """A pickled CVXPY problem starts afresh, without the factorization."""
        return Session, ()

    def solve(self, data: Data, settings: dict[str, Any]) -> CvxpyAnswer:
        with self._in_use:
            tie_weights, self.tie_weights = self.tie_weights, None  # it refers to the model, which refers to this
            block_labels, self.block_labels = self.block_labels, None
            weights = tie_weights() if tie_weights and settings.get("tie_break") else None
            fields, sides = self._rows.fields(data)
            if self._has_cones != (CONIC in data):  # a follower takes the same fields each time
                self._has_cones = CONIC in data
                self._follower = Follower()
            solver = self._follower.load(fields, None, settings)
            solver.layer = Layer(tie_weights=weights, keeps_domains=True, recomputed=self.recomputed)
            if block_labels and "blocks" in settings:
                settings["blocks"] = block_labels(settings["blocks"], solver.problem)
            if (path := settings.pop("write", None)) is not None:
                ipm_plugin.write(solver.problem, path)
            # Settings go with the call, so that none outlives it.
            result = solver.solve(**settings | self._follower.time_left)
            self.last = data, CvxpyAnswer(result, duals_of(result, sides))
            return self.last[1]

    def sizes(self) -> Vector:
        """Of the last answer's variables."""
        assert self.last and self._follower.solver
        return sizes_of_variables(self._follower.solver.problem, self.last[1].result)

    def has_solved(self, data: Data) -> bool:
        """Whether the last solve had this data."""
        assert self.last
        pairs = list(zip_longest(arrays_in(data), arrays_in(self.last[0])))
        return all(np.shape(new) == np.shape(old) and are_close(new, old) for new, old in pairs)


class FoldedRows:
    """Keeps the folding for as long as A and F stay the same."""

    def __init__(self) -> None:
        self._equalities = Snapshot()
        self._inequalities = Snapshot()
        self._folding: Folding | None = None

    def fields(self, data: Data) -> tuple[dict[str, Any], Sides]:
        """Those of the folded `Problem`."""
        has_changed = self._equalities.has_changed(data[keys.A]) | self._inequalities.has_changed(data[keys.F])
        if has_changed or self._folding is None:
            self._folding = None  # in case folding fails
            self._folding = Folding(data[keys.A], data[keys.F])
        sides = self._folding.sides(data[keys.B], data[keys.G])
        offset = np.asarray(data[keys.OFFSET], dtype=np.float64).item()
        fields = {"q": data[keys.Q], "P": data[keys.P], "A": self._folding.matrix, "offset": offset}
        return fields | sides.fields | data.get(CONIC, {}), sides


def duals_of(result: Result, sides: Sides) -> Vector | None:
    if result.status == Status.UNBOUNDED:
        return None
    if result.status != Status.INFEASIBLE:
        return np.concatenate((sides.duals(result.y, result.z), result.w))
    ray = result.certificate
    if ray is not None and ray.y is not None and ray.z is not None:
        return np.concatenate((sides.duals(ray.y, ray.z), () if ray.w is None else ray.w))
    crossing = sides.crossing_certificate()
    return None if crossing is None else np.concatenate((crossing, np.zeros(result.w.size)))
