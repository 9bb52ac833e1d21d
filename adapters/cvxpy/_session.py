"""The solves of one CVXPY problem: they share a folding and a `Solver` for as long as those fit."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from cvxpy import settings as keys

import ipm_plugin
from ipm_plugin import Result, Settings, Status
from ipm_plugin.runtime.resources import InUse

from .._shared import Follower, Snapshot
from ._cones import CONIC, cone_rows
from ._domains import Domains
from ._folding import Folding, Vector, fold
from ._sides import Sides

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
        self._folding: Folding | None = None
        self._matrices, self._follower = (Snapshot(), Snapshot()), Follower()
        self._has_cones = False
        self._domains: Domains | None = None
        self._cone_rows = Snapshot()
        self._in_use = InUse("This CVXPY problem")

    def __reduce__(self) -> tuple[type["Session"], tuple[()]]:
        """A pickled CVXPY problem starts afresh, without the factorization."""
        return Session, ()

    def solve(self, data: dict[str, Any], settings: dict[str, Any]) -> Answer:
        with self._in_use:
            return self._solve(data, settings)

    def _solve(self, data: dict[str, Any], settings: dict[str, Any]) -> Answer:
        folding = self._fold(data[keys.A], data[keys.F])
        rhs = np.concatenate((data[keys.B], data[keys.G]))
        sides = Sides(folding, rhs, _tol(settings))
        offset = np.asarray(data[keys.OFFSET], dtype=np.float64).item()
        fields = {"q": data[keys.Q], "P": data[keys.P], "A": folding.matrix, "offset": offset}
        fields |= {"l": sides.l, "u": sides.u, "lb": sides.lb, "ub": sides.ub}
        fields |= data.get(CONIC, {})
        if self._has_cones != (CONIC in data):  # a follower takes the same fields each time
            self._has_cones = CONIC in data
            self._follower = Follower()
        solver = self._follower.load(fields, None, settings)
        if (path := settings.pop("write", None)) is not None:
            ipm_plugin.write(solver.problem, path)
        # Settings go with the call, so that none outlives it.
        result = solver.solve(**settings | self._follower.time_left)
        x = np.clip(result.x, sides.lb, sides.ub)
        if CONIC in data and result.status in (Status.OPTIMAL, Status.OPTIMAL_INACCURATE):
            x = self._domains_of(data).nudged(x, data[CONIC]["h"], sides.lb, sides.ub, REACH * _tol(settings))
        return Answer(result, x, _duals(result, sides, cone_rows(data)))

    def _domains_of(self, data: dict[str, Any]) -> Domains:
        if self._cone_rows.has_changed(data[CONIC]["G"]) or self._domains is None:
            self._domains = None  # in case this fails
            self._domains = Domains(data["dims"], data[CONIC]["G"])
        return self._domains

    def _fold(self, equalities: Any, inequalities: Any) -> Folding:
        changes = self._matrices[0].has_changed(equalities), self._matrices[1].has_changed(inequalities)
        if self._folding is None or any(changes):
            self._folding = None  # in case folding fails
            self._folding = fold(equalities, inequalities)
            self._folding.matrix.data.flags.writeable = False
        return self._folding


def _tol(settings: dict[str, Any]) -> float:
    """The tolerance in force. An invalid one is left for the core to report."""
    tol = settings.get("tol")
    return float(tol) if isinstance(tol, Real) else DEFAULT_TOL


def _duals(result: Result, sides: Sides, cone_rows: int) -> Vector | None:
    if result.status == Status.UNBOUNDED:
        return None
    if result.status != Status.INFEASIBLE:
        return np.concatenate((sides.duals(result.y, result.z), result.w))
    ray = result.certificate
    if ray is not None and ray.y is not None and ray.z is not None:
        return np.concatenate((sides.duals(ray.y, ray.z), () if ray.w is None else ray.w))
    crossing = sides.crossing_certificate()
    return None if crossing is None else np.concatenate((crossing, np.zeros(cone_rows)))
