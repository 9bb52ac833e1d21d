"""The sides of a folded problem for each right-hand side, and the way back for its multipliers.

`_folding` defines targets, slots and claims. The tightest claim on a slot sets its limit and owns
its multiplier. A slot with no owner is free.
"""

import numpy as np

from ipm_plugin.data.stand_ins import stand_ins
from ipm_plugin.parameters.promises import INPUT

from ._folding import Folding, Vector
from ._parallel_rows import Indices

NO_OWNER = -1


def sides_of(folding: Folding, weights: Vector, rhs: Vector) -> list["Sides"]:
    """For each row of `rhs`."""
    count = len(rhs)
    targets = sum(folding.pattern.shape)
    claimed = _claimed_limits(folding, weights, rhs).ravel()
    slots = (folding.slot + 2 * targets * np.arange(count)[:, None]).ravel()
    limits = np.full(count * 2 * targets, np.inf)
    with np.errstate(invalid="ignore"):  # NaN goes on to the core, which refuses it
        np.minimum.at(limits, slots, claimed)
    tightest = np.flatnonzero(claimed == limits[slots])
    owners = np.full((count, 2 * targets), NO_OWNER)
    owners.put(slots[tightest], tightest % max(folding.slot.size, 1))

    # Subtracting from zero, and adding it, leaves no -0.0 to show up in a solution.
    by_item = limits.reshape(count, 2 * targets)
    lower = 0.0 - by_item[:, targets:]
    upper = by_item[:, :targets] + 0.0
    return [
        Sides(folding, weights[k] if weights.ndim == 2 else weights, owners[k], lower[k], upper[k], rhs.shape[1])
        for k in range(count)
    ]


class Sides:
    """`l`, `u`, `lb` and `ub` for the core."""

    def __init__(
        self, folding: Folding, weights: Vector, owner: Indices, lower: Vector, upper: Vector, rows: int
    ) -> None:
        self._folding = folding
        self._weights = weights
        self._owner = owner
        self._lower = lower
        self._upper = upper
        self._rows = rows
        self._targets = lower.size
        n = folding.pattern.shape[1]
        self.fields = {"lb": lower[:n], "ub": upper[:n], "l": lower[n:], "u": upper[n:]}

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
        shares = by_slot[folding.slot[claims]] * folding.sign[claims] / self._weights[claims]
        return np.bincount(folding.source[claims], shares, self._rows).astype(np.float64, copy=False)

    def _crossed(self) -> Indices:
        lower, upper = self._lower, self._upper
        return np.flatnonzero((lower > upper) & np.isfinite(lower) & np.isfinite(upper))


def _claimed_limits(folding: Folding, weights: Vector, rhs: Vector) -> Vector:
    side = folding.sign * rhs.take(folding.source, 1)
    limits = side / weights
    if side.max(initial=0.0) >= INPUT.infinity:  # a stand-in for no limit would be none after a division
        divisors = np.broadcast_to(weights, side.shape).ravel()
        limits.flat[stand_ins(side.ravel(), divisors.copy()) & (divisors != 1)] = np.inf
    # Round inwards, so that a point on the bound satisfies the row as it was written.
    outside = limits * weights > side
    limits[outside] = np.nextafter(limits[outside], -np.inf)
    return limits
