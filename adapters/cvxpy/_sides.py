"""The sides of a folded problem for one right-hand side, and the way back for its multipliers.

`_folding` defines targets, slots and claims. The tightest claim on a slot sets its limit and owns
its multiplier. A slot with no owner is free.
"""

import numpy as np

from .._shared import widened
from ._folding import Folding, Vector
from ._parallel_rows import Indices

NO_OWNER = -1


class Sides:
    """`l`, `u`, `lb` and `ub` for the core. Sides that cross by less than `tol`, relatively, meet."""

    def __init__(self, folding: Folding, rhs: Vector, tol: float) -> None:
        self._folding, self._rows = folding, rhs.size
        kept, variables = folding.matrix.shape
        self._targets = targets = variables + kept

        limits = np.full(2 * targets, np.inf)
        claimed = _claimed_limits(folding, rhs)
        with np.errstate(invalid="ignore"):  # NaN goes on to the core, which refuses it
            np.minimum.at(limits, folding.slot, claimed)
        tightest = np.flatnonzero(claimed == limits[folding.slot])
        self._owner = np.full(2 * targets, NO_OWNER)
        self._owner[folding.slot[tightest]] = tightest

        # Subtracting from zero, and adding it, leaves no -0.0 to show up in a solution.
        self._lower, self._upper = 0.0 - limits[targets:], limits[:targets] + 0.0
        if (self._lower > self._upper).any():
            self._close_small_crossings(rhs, tol)
        self.lb, self.l = self._lower[:variables], self._lower[variables:]
        self.ub, self.u = self._upper[:variables], self._upper[variables:]

    def duals(self, y: Vector, z: Vector) -> Vector:
        """The multipliers of [A; F], from the core's: positive at an upper side, negative at a lower."""
        return self._hand_back(np.maximum(np.concatenate((z, y, -z, -y)), 0.0))

    def crossing_certificate(self) -> Vector | None:
        """Multipliers of [A; F] that add up t ≤ upper and -t ≤ -lower to 0 ≤ upper - lower < 0."""
        crossed = self._crossed()
        if not crossed.size:
            return None
        worst = crossed[np.argmax(self._lower[crossed] - self._upper[crossed])]
        by_slot = np.zeros(2 * self._targets)
        by_slot[[worst, self._targets + worst]] = 1.0
        return self._hand_back(by_slot)

    def _hand_back(self, by_slot: Vector) -> Vector:
        folding = self._folding
        claims = self._owner[(self._owner != NO_OWNER) & (by_slot != 0)]
        shares = by_slot[folding.slot[claims]] * folding.sign[claims] / folding.weight[claims]
        return np.bincount(folding.source[claims], shares, self._rows).astype(np.float64, copy=False)

    def _crossed(self) -> Indices:
        lower, upper = self._lower, self._upper
        return np.flatnonzero((lower > upper) & np.isfinite(lower) & np.isfinite(upper))

    def _close_small_crossings(self, rhs: Vector, tol: float) -> None:
        """As rows, x ≥ 0.1 + 0.2 and x ≤ 0.3 hold within the tolerance, so as bounds they must too."""
        crossed = self._crossed()
        lower, upper = self._lower[crossed], self._upper[crossed]
        weights = np.append(self._folding.weight, 1.0)  # NO_OWNER picks the last
        weight = np.maximum(weights[self._owner[crossed]], weights[self._owner[self._targets + crossed]])
        # Near zero the tolerance is absolute, for the target and its rows, unless all sides are tiny.
        sizes = np.abs(np.concatenate((rhs, self._lower, self._upper)))
        floor = np.minimum(1.0 / np.maximum(weight, 1.0), sizes[np.isfinite(sizes)].max(initial=0.0))
        small = lower - upper <= tol * np.maximum(np.maximum(np.abs(lower), np.abs(upper)), floor)
        nearer_zero = np.where(np.abs(lower) <= np.abs(upper), lower, upper)
        self._lower[crossed[small]] = self._upper[crossed[small]] = nearer_zero[small]


def _claimed_limits(folding: Folding, rhs: Vector) -> Vector:
    side = widened(folding.sign * rhs[folding.source])  # before a division can move it across the threshold
    limits = side / folding.weight
    # Round inwards, so that a point on the bound satisfies the row as it was written.
    outside = limits * folding.weight > side
    limits[outside] = np.nextafter(limits[outside], -np.inf)
    return limits
