"""One step: Mehrotra's predictor and corrector, Gondzio's centrality correctors, and the step lengths."""

from ..kkt.interface import Accuracy, KKTSolver
from .neighbourhood import guarded_steps
from .variables import Direction, Iterate

POOR = 20.0  # a solve this many times over its allowance would undo the step's progress
BLOCK = 0.05  # of the next μ: what the product that blocks a step keeps
LEAST_FRACTION, MOST_FRACTION = 0.9, 1 - 1e-6  # of the way to the boundary
REACH = 0.3  # by how much a corrector tries to lengthen the step
GAIN = 0.02  # the least lengthening after which another is tried
POWER = 3  # Mehrotra's: the target is μ (μ_affine / μ)³
LEAD = 1e-2  # how far complementarity may run ahead of the residuals' effect on the objective


class Stepper:
    """Finds and takes steps. `direction` is the last one found."""

    def __init__(self, iterate: Iterate, backend: KKTSolver) -> None:
        self.it, self.backend = iterate, backend
        self.direction, self.spare = Direction(iterate), Direction(iterate)
        self.primal_step = self.dual_step = 0.0

    def find(self, accuracy: Accuracy) -> float:
        """Returns the direction's residual as a multiple of what is allowed."""
        it, affine = self.it, self.spare
        if not it.sides:
            it.predictor_rhs(self.direction)
            return self.solve(self.direction, accuracy)
        it.predictor_rhs(affine)
        self.solve(affine, Accuracy(10 * accuracy.dual, 10 * accuracy.primal, *accuracy[2:]))
        primal, dual = min(affine.primal_step, 1.0), min(affine.dual_step, 1.0)
        target = it.mu * min(max(it.mu_after(affine, primal, dual), 0.0) / it.mu, 1.0) ** POWER
        # μ must not vanish while the residuals still move the objective, or the steps jam at the boundary.
        effects = abs(it.primal_effect) + abs(it.dual_effect)
        if effects < 1e-2 * abs(it.objective) and max(it.primal_error, it.dual_error) < 1e-5:
            target = max(target, min(0.5 * it.mu, LEAD * effects / it.sides))
        # After a very short predictor its second-order term says little about the step that will be taken.
        it.corrector_rhs(self.direction, affine, target, min(1.0, 10 * min(primal, dual)))
        excess = self.solve(self.direction, accuracy)
        if excess <= POOR:
            self.centre(target, accuracy)
        return excess

    def solve(self, direction: Direction, accuracy: Accuracy) -> float:
        excess = self.backend.solve(self.it.rhs, direction.reduced, accuracy)
        self.it.expand(direction)
        return excess

    def centre(self, target: float, accuracy: Accuracy) -> None:
        """Keeps each corrector that lengthens the step."""
        for _ in range(self.backend.correctors):
            base, trial = self.direction, self.spare
            primal, dual = min(base.primal_step, 1.0), min(base.dual_step, 1.0)
            if min(primal, dual) > 0.9:
                return
            self.it.centrality_rhs(trial, base, min(primal + REACH, 1.0), min(dual + REACH, 1.0), target)
            if self.solve(trial, accuracy) > POOR:
                return
            gain = min(trial.primal_step, 1.0) * min(trial.dual_step, 1.0) / (primal * dual)
            if gain > 1:
                self.direction, self.spare = trial, base
            if gain < 1 + GAIN:
                return

    def take(self) -> None:
        """Mehrotra's rule: stop where the blocking product is still a set share of the mean."""
        it, d = self.it, self.direction
        primal, dual = min(d.primal_step, 1.0), min(d.dual_step, 1.0)
        least = BLOCK * it.mu_after(d, primal, dual)
        primal_product, dual_product = it.blocking_products(d, primal, dual)
        self.primal_step = min(1.0, d.primal_step * fraction(least, primal_product))
        self.dual_step = min(1.0, d.dual_step * fraction(least, dual_product))
        if self.backend.inexact and it.sides:
            self.primal_step, self.dual_step = guarded_steps(it, d, self.primal_step, self.dual_step)
        it.advance(d, self.primal_step, self.dual_step)


def fraction(least: float, product: float) -> float:
    return min(max(1 - least / product, LEAST_FRACTION), MOST_FRACTION) if product > 0 else LEAST_FRACTION
