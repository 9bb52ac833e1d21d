"""The outer loop: where the proximal centre is, and how strongly ρ and δ pull towards it."""

from .iterate import Iterate

FIRST, LAST = 1e-8, 1e-11  # ρ and δ fall with μ between these
LEAST = 1e-20
SLOPE = 1e-6
HOLD = 0.3


class Proximal:
    def __init__(self, iterate: Iterate) -> None:
        self.it = iterate
        self.moves = 0
        self.rho = self.delta = FIRST
        self.rho_cap = self.delta_cap = FIRST
        self.rho_boost = self.delta_boost = 1.0  # above 1 while the linear algebra needs help
        self.rho_holds = self.delta_holds = False
        iterate.move_centre()

    def update(self, primal_step: float, dual_step: float, primal_done: bool, dual_done: bool) -> bool:
        """Returns whether the centre moved."""
        it = self.it
        far_x, far_w, natural = it.centre_distances()
        # Each weight falls on its own when its term is what holds a residual up.
        self.rho_holds = not dual_done and self.rho * far_x > HOLD * it.dual_norm
        self.delta_holds = not primal_done and self.delta * far_w > HOLD * it.primal_norm
        if self.rho_holds:
            self.rho_cap = max(min(self.rho_cap, self.rho) / 10, LEAST)
        if self.delta_holds:
            self.delta_cap = max(min(self.delta_cap, self.delta) / 10, LEAST)
        self.rho_boost, self.delta_boost = max(self.rho_boost / 3, 1.0), max(self.delta_boost / 3, 1.0)
        self.set_weights()
        # Cipolla and Gondzio's test that the subproblem is solved well enough
        solved = natural < 1e4 * 0.7 ** min(self.moves, 20) * min(1.0, max(far_x, far_w)) or ALWAYS
        if solved:
            it.move_centre()
            self.moves += 1
        return solved

    def set_weights(self) -> None:
        scheduled = max(min(SLOPE * self.it.mu, FIRST), LAST)
        self.rho = self.rho_boost * min(scheduled, self.rho_cap)
        self.delta = self.delta_boost * min(scheduled, self.delta_cap)

    def stiffen(self) -> bool:
        """After a poor solve, raises the weights: first only one that holds no residual up."""
        if min(self.rho, self.delta) > 1e-6:
            return False
        spare_rho, spare_delta = (
            self.rho_holds and not self.delta_holds,
            self.delta_holds and not self.rho_holds,
        )
        self.rho_boost *= 1 if spare_rho or self.rho > 1e-6 else 30
        self.delta_boost *= 1 if spare_delta or self.delta > 1e-6 else 30
        self.rho_holds = self.delta_holds = False
        self.set_weights()
        return True


ALWAYS = 0
