"""How far one cost or one side of an LP may move while its basis stays optimal."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ..linalg.direct.square import SquareLU
from ..linalg.types import Array, Vector
from ..parameters.tuning import SENSITIVITY
from ..result import Basis
from .optimum import Optimum


class Ranging:
    """Ratio tests on the scaled problem. B holds the nonbasic rows and the basic variables."""

    def __init__(self, at: Optimum, basis: Basis) -> None:
        self.at = at
        form = at.form
        n = at.n
        self.state = np.concatenate((basis.variables, basis.rows))
        self.is_basic = self.state == "basic"
        self.columns = self.is_basic[:n]
        self.rows = ~self.is_basic[n:]
        self.B = SquareLU(at.scaled_rows(self.rows, self.columns))
        self.A = at.A.scaled(at.factor[n:], 1 / at.factor[:n])
        # The room of each basic value, and of each nonbasic multiplier, to fall and to rise
        self.value_room = [
            np.where(self.is_basic, np.maximum(room, 0) * at.factor, np.inf)
            for room in (at.activity - form.lower, form.upper - at.activity)
        ]
        dual = at.dual * at.cost / at.factor
        is_loose = self.is_basic | at.is_equality
        self.dual_room = [
            np.where(is_loose | (self.state == side), np.inf, np.maximum(sign * dual, 0))
            for side, sign in (("lower", 1), ("upper", -1))
        ]

    def cost(self, j: int) -> tuple[float, float]:
        at = self.at
        step = np.zeros(self.is_basic.size)
        step[j] = -1  # Δ(z, y) for a unit of cost
        if self.is_basic[j]:
            step[at.n :][self.rows] = self.B.solved_adjoint(step[: at.n][self.columns])
            step[: at.n] = -self.A.rmatvec(step[at.n :])
        down, up = reach(step, *self.dual_room) * (at.factor[j] / at.cost)
        return at.form.q[j] - down, at.form.q[j] + up

    def side(self, position: int, value: float) -> tuple[float, float]:
        """A constraint has no active side if it is basic, or has another value. Its nearer side may move out."""
        at = self.at
        lower = self.at.form.lower[position]
        upper = self.at.form.upper[position]
        if lower == -np.inf and upper == np.inf:
            return lower, upper
        if self.is_basic[position] and lower == upper:
            return lower, upper
        if self.is_basic[position] or (value != at.activity[position] and lower < upper):
            return (value, np.inf) if upper - value <= value - lower else (-np.inf, value)
        step = np.zeros(self.is_basic.size)
        step[position] = 1  # Δ(x, Ax) for a unit of the side
        step[: at.n][self.columns] = self.B.solved((step[at.n :] - self.A.matvec(step[: at.n]))[self.rows])
        step[at.n :] = self.A.matvec(step[: at.n])
        down, up = reach(step, *self.value_room) / at.factor[position]
        if lower == upper:
            return lower - down, upper + up
        if self.state[position] == "lower":
            return lower - down, min(lower + up, upper)
        return max(upper - down, lower), upper + up


def reach(step: Vector, below: Vector, above: Vector) -> Vector:
    """How far one may go against and along a step, when each entry has this room to fall and to rise."""
    moving = np.flatnonzero(np.abs(step) > SENSITIVITY.pivot)
    rises = step[moving] > 0
    size = np.abs(step[moving])
    below = below[moving]
    above = above[moving]
    return np.array([(np.where(rises, a, b) / size).min(initial=np.inf) for a, b in ((below, above), (above, below))])


class Ranges(np.lib.mixins.NDArrayOperatorsMixin):
    """An array of shape (count, 2) whose rows are computed when they are first read."""

    ndim = 2
    dtype = np.dtype(float)

    def __init__(self, count: int, find: Callable[[int], tuple[float, float]]) -> None:
        self.shape = (count, 2)
        self._find = find
        self._known = np.full((count, 2), np.nan)

    def __getitem__(self, key: Any) -> Any:
        first = key[0] if isinstance(key, tuple) and key else key
        is_by_row = first is not None and np.ndim(first) < 2 and not isinstance(first, tuple)
        wanted = np.arange(len(self))[first if is_by_row else ...].reshape(-1)
        for k in wanted[np.isnan(self._known[wanted, 0])].tolist():
            self._known[k] = self._find(k)
        return self._known[key].copy()

    def __len__(self) -> int:
        return self.shape[0]

    def __iter__(self) -> Iterator[Vector]:
        return iter(self[:])

    def __array__(self, dtype: Any = None, copy: Any = None) -> Array:
        return np.asarray(self[:], dtype)

    def __array_ufunc__(self, function: Any, method: str, *operands: Any, **options: Any) -> Any:
        return getattr(function, method)(*(a[:] if isinstance(a, Ranges) else a for a in operands), **options)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or not hasattr(np.ndarray, name):
            raise AttributeError(name)
        return getattr(self[:], name)

    def __repr__(self) -> str:
        return repr(self[:]) if len(self) <= 100 else f"<{len(self)} ranges, computed as they are read>"
