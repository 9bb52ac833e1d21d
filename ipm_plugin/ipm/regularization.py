"""The outer loop: where the proximal centre is, and how strongly ρ and δ pull towards it."""

import numpy as np

from ..data.standard_form import StandardForm
from .variables import Iterate

FIRST, LAST, SLOPE = 1e-8, 1e-11, 1e-6  # the weights follow SLOPE · μ between FIRST and LAST
LEAST, MOST = 1e-20, 1e-6
HOLD = 0.3  # the share of a residual at which the proximal term is what holds it up


def fixed_weight(program: StandardForm, setting: float | str, tol: float) -> float | None:
    """ρ = δ for the `regularization` setting. "fixed" is Cipolla and Gondzio's formula."""
    if setting != "fixed":
        return None if isinstance(setting, str) else setting
    ones = np.ones(program.n)
    largest = max(program.A.abs_matvec(ones).max(initial=0), program.P.abs_matvec(ones).max(initial=0))
    return max(tol / max(float(largest), 1.0), 1e-10)


class Weight:
    """ρ or δ."""

    def __init__(self, fixed: float | None) -> None:
        self.fixed, self.value = fixed, fixed or FIRST
        self.cap = FIRST  # falls while the weight holds a residual up
        self.boost = 1.0  # above 1 while the linear algebra needs help
        self.holds = False

    def update(self, mu: float, distance: float, residual: float, is_done: bool) -> None:
        self.holds = not is_done and self.value * distance > HOLD * residual
        if self.holds:
            self.cap = max(min(self.cap, self.value) / 10, LEAST)
        if self.boost > 1:
            self.boost = max(self.boost / 3, 1.0)
        self.value = self.boost * (self.fixed or min(max(SLOPE * mu, LAST), self.cap))

    def increase(self) -> None:
        if self.value <= MOST:
            self.boost, self.value = 30 * self.boost, 30 * self.value


class Regularization:
    def __init__(self, iterate: Iterate, fixed: float | None) -> None:
        self.it, self.moves = iterate, 0
        self.rho, self.delta = Weight(fixed), Weight(fixed)
        iterate.move_centre()

    def update(self, primal_done: bool, dual_done: bool) -> bool:
        """Sets the weights for the next step, and returns whether the centre moved."""
        it = self.it
        far_x, far_w, natural = it.centre_distances()
        self.rho.update(it.mu, far_x, it.dual_norm, dual_done)
        self.delta.update(it.mu, far_w, it.primal_norm, primal_done)
        # Cipolla and Gondzio's test that the subproblem is solved well enough
        solved = natural < 1e4 * 0.7 ** min(self.moves, 20) * min(1.0, max(far_x, far_w))
        if solved:
            it.move_centre()
            self.moves += 1
        return solved

    def increase(self) -> bool:
        """After a poor solve, raises the weights: first only one that holds no residual up."""
        rho, delta = self.rho, self.delta
        if min(rho.value, delta.value) > MOST:
            return False
        for weight, other in ((rho, delta), (delta, rho)):
            if other.holds or not weight.holds:
                weight.increase()
        rho.holds = delta.holds = False
        return True
