"""The main loop."""

from ..data.standard_form import Point, StandardForm
from ..kkt.interface import Accuracy, KKTSolver
from ..result import Iteration, Status
from .context import SolveContext
from .outcome import Outcome, Referee
from .regularization import Regularization, fixed_weight
from .step import POOR, Stepper
from .termination import Termination
from .variables import Iterate

ROUNDING = 1e-14  # of the iterate's size, the least residual worth asking for
SHARE = 0.05  # of the present residual, what a Newton solve may leave


class Engine:
    """Solves one scaled program, and lets a referee judge the answers on the original data."""

    def __init__(
        self, program: StandardForm, backend: KKTSolver, referee: Referee, run: SolveContext, tol: float
    ) -> None:
        self.program, self.backend, self.referee, self.run = program, backend, referee, run
        self.it, self.tol = Iterate(program.q, program.lower, program.upper), tol
        self.stepper = Stepper(self.it, backend)
        self.termination = Termination(self.it, program, referee, tol)
        backend.restart(program.free)

    def begin(self) -> None:
        """Takes the iterate as the start of a new run."""
        it = self.it
        self.termination.restart()
        self.stepper.primal_step = self.stepper.dual_step = 0.0
        self.proximal = Regularization(
            it, fixed_weight(self.program, self.run.settings.regularization, self.tol)
        )
        self.measure()
        self.residual_per_mu = max(it.primal_norm, it.dual_norm, 1.0) / max(it.mu, 1e-300)
        self.report(0.0, 0.0, self.proximal.rho.value, self.proximal.delta.value)

    def iterate(self) -> Outcome:
        while not (outcome := self.verdict() or self.step()):
            pass
        return outcome

    def verdict(self) -> Outcome | None:
        """A proof, a stall or a limit."""
        stepper = self.stepper
        if outcome := self.termination.check(stepper.direction, max(stepper.primal_step, stepper.dual_step)):
            return outcome
        return self.termination.give_up(limit) if (limit := self.run.limit_reached()) else None

    def step(self) -> Outcome | None:
        """One predictor-corrector step on the proximal subproblem, whose centre and weights then follow."""
        stepper, proximal, run = self.stepper, self.proximal, self.run
        if not self.find_direction():
            return self.termination.give_up(Status.NUMERICAL_ERROR)
        stepper.take()
        run.iterations += 1
        self.measure()
        run.stats.proximal_iterations += proximal.update(*self.termination.residuals_done())
        self.report(stepper.primal_step, stepper.dual_step, proximal.rho.value, proximal.delta.value)
        return None

    def multiply(self) -> None:
        it, backend = self.it, self.backend
        backend.A.both_products(it.x, it.y, it.Ax, it.Aty)
        if backend.is_quadratic:
            backend.P.matvec(it.x, it.Px)

    def measure(self) -> None:
        self.it.sum_multipliers()
        self.multiply()
        self.it.measure()
        self.termination.measure_gap()

    def point(self) -> Point:
        return Point(self.it.x, self.it.dual)

    def load(self, point: Point) -> None:
        """Makes a point the iterate, on the boundary and with no step behind it."""
        self.stepper.primal_step = self.stepper.dual_step = 0.0
        self.it.x[:], self.it.dual[:] = point
        self.multiply()
        self.it.split_multipliers()

    def find_direction(self) -> bool:
        """After a poor solve the back end tries harder; when it cannot, the regularization rises."""
        it, backend, proximal, accuracy = self.it, self.backend, self.proximal, self.accuracy()
        while True:
            it.linearize(proximal.rho.value, proximal.delta.value)
            backend.factor(it.diagonal)
            self.run.lap("factor")
            excess = self.stepper.find(accuracy)
            while excess > POOR and backend.try_harder():
                excess = self.stepper.find(accuracy)
            self.run.lap("solve")
            if excess <= POOR or not proximal.increase():
                return excess < float("inf")

    def accuracy(self) -> Accuracy:
        """A solve may leave a share of the present residual, or whatever cannot yet disturb the gap."""
        it = self.it
        on_course = self.residual_per_mu * it.mu
        primal = min(it.complementarity / (1 + it.w_sum), on_course)
        dual = min(it.complementarity / (1 + it.x_sum), on_course)
        return Accuracy(
            SHARE * max(it.dual_norm, dual, ROUNDING * (10 + it.w_norm)),
            SHARE * max(it.primal_norm, primal, ROUNDING * (10 + it.x_norm)),
            it.mu,
            it.x_sum,
            it.w_sum,
        )

    def report(self, primal_step: float, dual_step: float, rho: float, delta: float) -> None:
        it, run = self.it, self.run
        run.record(
            Iteration(
                run.iterations,
                (it.objective + self.program.offset) / self.referee.cost,
                it.primal_error,
                it.dual_error,
                self.termination.gap,
                it.mu,
                primal_step,
                dual_step,
                rho,
                delta,
                run.elapsed,
            )
        )
