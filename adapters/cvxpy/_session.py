"""The solves of one CVXPY problem: they share a folding and a `Solver` for as long as those fit."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from cvxpy import settings as keys

from ipm_plugin import Problem, Result, Settings, Solver, Status

from ._folding import Folding, Vector, fold
from ._sides import Sides

DEFAULT_TOL = Settings().tol


@dataclass(frozen=True)
class Answer:
    """The core's result for the folded problem, and what it means for CVXPY's rows."""

    result: Result
    x: Vector
    duals: Vector | None  # one for each row of [A; F]; the certificate when infeasible


class Session:
    def __init__(self) -> None:
        self._folding: Folding | None = None
        self._folded: tuple[bytes, ...] = ()  # snapshots of the A and F behind the folding
        self._solver: Solver | None = None
        self._loaded: dict[str, tuple[bytes, ...]] = {}  # snapshots of the solver's fields

    def __reduce__(self) -> tuple[type["Session"], tuple[()]]:
        """A pickled CVXPY problem starts afresh, without the factorization."""
        return Session, ()

    def solve(self, data: dict[str, Any], settings: dict[str, Any]) -> Answer:
        folding = self._fold(data[keys.A], data[keys.F])
        rhs = np.concatenate((data[keys.B], data[keys.G]))
        sides = Sides(folding, rhs, data[keys.LOWER_BOUNDS], data[keys.UPPER_BOUNDS], _tol(settings))
        solver = self._load(
            q=data[keys.Q],
            P=data[keys.P],
            A=folding.matrix,
            l=sides.l,
            u=sides.u,
            lb=sides.lb,
            ub=sides.ub,
            offset=np.asarray(data[keys.OFFSET], dtype=np.float64).item(),
        )
        # Settings go with the call, so that none outlives it.
        result = solver.solve(**settings)
        return Answer(result, np.clip(result.x, sides.lb, sides.ub), _duals(result, sides))

    def _fold(self, equalities: Any, inequalities: Any) -> Folding:
        snapshot = _snapshot(equalities) + _snapshot(inequalities)
        if self._folding is None or snapshot != self._folded:
            self._folding, self._folded = fold(equalities, inequalities), snapshot
        return self._folding

    def _load(self, **fields: Any) -> Solver:
        """Give the solver the fields that differ from its own, or make one."""
        snapshots = {name: _snapshot(value) for name, value in fields.items()}
        changed = {name: fields[name] for name in fields if snapshots[name] != self._loaded.get(name)}
        if "P" in changed:
            changed["P"] = symmetric_part(changed["P"])
        self._loaded = {}  # if the core refuses the data, the next solve gives it every field
        if self._solver is None:
            self._solver = Solver(Problem(**changed))
        elif changed:
            self._solver.update(**changed)
        self._loaded = snapshots
        return self._solver


def _snapshot(value: Any) -> tuple[bytes, ...]:
    """A copy of a number, vector or compressed sparse matrix that is quick to compare."""
    if hasattr(value, "indptr"):
        return (
            repr(value.shape).encode(),
            value.indptr.tobytes(),
            value.indices.tobytes(),
            value.data.tobytes(),
        )
    return (np.asarray(value).tobytes(),)


def symmetric_part(P: Any) -> Any:
    """`psd_wrap` lets an unsymmetric P through, and xᵀPx depends only on (P + Pᵀ) / 2."""
    # A symmetric matrix has the same arrays by row as by column.
    return P if _snapshot(P.tocsr()) == _snapshot(P.tocsc()) else (P + P.T) / 2


def _tol(settings: dict[str, Any]) -> float:
    """The tolerance in force. An invalid one is left for the core to report."""
    tol = settings.get("tol")
    return float(tol) if isinstance(tol, Real) else DEFAULT_TOL


def _duals(result: Result, sides: Sides) -> Vector | None:
    if result.status == Status.UNBOUNDED:
        return None
    if result.status != Status.INFEASIBLE:
        return sides.duals(result.y, result.z)
    ray = result.certificate
    if ray is None or ray.y is None or ray.z is None:
        return sides.crossing_certificate()
    return sides.duals(ray.y, ray.z)
