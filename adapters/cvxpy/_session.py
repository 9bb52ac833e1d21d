"""The solves of one CVXPY problem: they share a folding and a `Solver` for as long as those fit."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

import numpy as np
from cvxpy import settings as keys

import ipm_plugin
from ipm_plugin import Result, Status
from ipm_plugin.data.layer import Layer
from ipm_plugin.runtime.resources import InUse
from ipm_plugin.solver import sizes_of_variables

from .._shared import Follower, Snapshot, pattern_of
from ._cones import CONIC
from ._folding import Folding, Vector, fold, values_of
from ._sides import Sides, sides_of
from ._template import Data, are_close, arrays_in


@dataclass(frozen=True)
class Answer:
    """The core's result for the folded problem, and what it means for CVXPY's rows."""

    result: Result
    duals: Vector | None  # one for each row of [A; F], and then of the cones; the certificate when infeasible


class Session:
    """The state that CVXPY's cache keeps for one problem."""

    def __init__(self) -> None:
        self.last: tuple[Data, Answer] | None = None
        self.view: Any = None  # of the problem, which `sensitivity` leaves for its next call
        self.chain: Any = None  # CVXPY's reductions
        self.tie_weights: Callable[[], Vector | None] | None = None  # for the next solve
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

    def solve(self, data: Data, settings: dict[str, Any]) -> Answer:
        with self._in_use:
            tie_weights, self.tie_weights = self.tie_weights, None  # it refers to the model, which refers to this
            weights = tie_weights() if tie_weights and settings.get("tie_break") else None
            fields, sides = self._rows.fields(data)
            if self._has_cones != (CONIC in data):  # a follower takes the same fields each time
                self._has_cones = CONIC in data
                self._follower = Follower()
            solver = self._follower.load(fields, None, settings)
            solver.layer = Layer(tie_weights=weights, keeps_domains=True, recomputed=self.recomputed)
            if (path := settings.pop("write", None)) is not None:
                ipm_plugin.write(solver.problem, path)
            # Settings go with the call, so that none outlives it.
            result = solver.solve(**settings | self._follower.time_left)
            self.last = data, Answer(result, duals_of(result, sides))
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
    """Follows A and F. New values are put into the last folding for as long as it holds."""

    def __init__(self) -> None:
        self._matrices = Snapshot(), Snapshot()
        self._pattern = Snapshot()
        self._folding: Folding | None = None
        self._filled: tuple[Folding, Any, Vector] | None = None  # with the kept rows, and the claims' weights

    def fields(self, data: Data) -> tuple[dict[str, Any], Sides]:
        """Those of the folded `Problem`."""
        equalities = data[keys.A]
        inequalities = data[keys.F]
        changes = self._matrices[0].has_changed(equalities), self._matrices[1].has_changed(inequalities)
        if self._filled is None or any(changes):
            self._filled = None  # in case folding fails
            self._filled = self._fill(equalities, inequalities)
        folding, matrix, weights = self._filled
        (sides,) = sides_of(folding, weights, np.concatenate((data[keys.B], data[keys.G]))[None])
        offset = np.asarray(data[keys.OFFSET], dtype=np.float64).item()
        fields = {"q": data[keys.Q], "P": data[keys.P], "A": matrix, "offset": offset}
        return fields | sides.fields | data.get(CONIC, {}), sides

    def _fill(self, equalities: Any, inequalities: Any) -> tuple[Folding, Any, Vector]:
        values = values_of(equalities, inequalities)
        folding = (
            None if self._pattern.has_changed(pattern_of(equalities) + pattern_of(inequalities)) else self._folding
        )
        if not (folding and folding.holds(values)):
            is_zero = values == 0
            if folding:  # an entry that has once had a value stays
                is_zero &= np.isin(np.arange(values.size), folding.zeros)
            self._folding = None
            self._folding = folding = fold(equalities, inequalities, is_zero)
        matrix = folding.matrix(values)
        matrix.data.flags.writeable = False
        return folding, matrix, folding.weights(values)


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
