"""The solves of one CVXPY problem: they share a folding and a `Solver` for as long as those fit."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from cvxpy import settings as keys

import ipm_plugin
from ipm_plugin import Result, Settings, Status
from ipm_plugin.runtime.resources import InUse

from .._shared import Follower, Snapshot, pattern_of
from ._cones import CONIC
from ._domains import Domains
from ._folding import Folding, Vector, fold, values_of
from ._sides import Sides, sides_of
from ._template import Data

DEFAULT_TOL = Settings().tol
REACH = 10  # in tolerances: how far an entry may move, relatively, into the domain of an atom


@dataclass(frozen=True)
class Answer:
    """The core's result for the folded problem, and what it means for CVXPY's rows."""

    result: Result
    x: Vector
    duals: Vector | None  # one for each row of [A; F], and then of the cones; the certificate when infeasible


class Session:
    """The state that CVXPY's cache keeps for one problem."""

    def __init__(self) -> None:
        self.last: tuple[Data, Answer] | None = None
        self.view: Any = None  # of the problem, which `sensitivity` leaves for its next call
        self._rows = FoldedRows()
        self._follower = Follower()
        self._has_cones = False
        self._domains: Domains | None = None
        self._cone_pattern = Snapshot()
        self._in_use = InUse("This CVXPY problem")

    def __reduce__(self) -> tuple[type["Session"], tuple[()]]:
        """A pickled CVXPY problem starts afresh, without the factorization."""
        return Session, ()

    def solve(self, data: Data, settings: dict[str, Any], tie_weights: Vector | None = None) -> Answer:
        with self._in_use:
            tol = _tol(settings)
            fields, sides = self._rows.fields(data, tol)
            if self._has_cones != (CONIC in data):  # a follower takes the same fields each time
                self._has_cones = CONIC in data
                self._follower = Follower()
            solver = self._follower.load(fields, None, settings)
            solver._tie_weights = tie_weights
            if (path := settings.pop("write", None)) is not None:
                ipm_plugin.write(solver.problem, path)
            # Settings go with the call, so that none outlives it.
            result = solver.solve(**settings | self._follower.time_left)
            x = solution_of(result, fields, self._domains_of(data), tol)
            self.last = data, Answer(result, x, duals_of(result, sides))
            return self.last[1]

    def _domains_of(self, data: Data) -> Domains | None:
        if CONIC not in data:
            return None
        if self._cone_pattern.has_changed(pattern_of(data[CONIC]["G"])) or self._domains is None:
            self._domains = None  # in case this fails
            self._domains = Domains(data["dims"], data[CONIC]["G"])
        return self._domains


class FoldedRows:
    """Follows A and F. New values are put into the last folding for as long as it holds."""

    def __init__(self) -> None:
        self._matrices = Snapshot(), Snapshot()
        self._pattern = Snapshot()
        self._folding: Folding | None = None
        self._filled: tuple[Folding, Any, Vector] | None = None  # with the kept rows, and the claims' weights

    def fields(self, data: Data, tol: float) -> tuple[dict[str, Any], Sides]:
        """Those of the folded `Problem`."""
        equalities = data[keys.A]
        inequalities = data[keys.F]
        changes = self._matrices[0].has_changed(equalities), self._matrices[1].has_changed(inequalities)
        if self._filled is None or any(changes):
            self._filled = None  # in case folding fails
            self._filled = self._fill(equalities, inequalities)
        folding, matrix, weights = self._filled
        (sides,) = sides_of(folding, weights, np.concatenate((data[keys.B], data[keys.G]))[None], tol)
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


def _tol(settings: dict[str, Any]) -> float:
    """The tolerance in force. An invalid one is left for the core to report."""
    tol = settings.get("tol")
    return float(tol) if isinstance(tol, Real) else DEFAULT_TOL


def solution_of(result: Result, fields: dict[str, Any], domains: Domains | None, tol: float) -> Vector:
    x: Vector = result.x.clip(fields["lb"], fields["ub"])
    if domains and result.status in (Status.OPTIMAL, Status.OPTIMAL_INACCURATE):
        return domains.nudged(x, fields["G"], fields["h"], fields["lb"], fields["ub"], REACH * tol)
    return x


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
