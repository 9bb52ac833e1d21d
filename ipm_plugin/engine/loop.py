"""The main loop."""

from ..linalg.limits import OutOfTime
from ..newton.backend import Accuracy, Backend
from ..program import Program
from ..result import Iteration, Status
from .iterate import Iterate
from .outcome import Outcome, Referee
from .proximal import Proximal, fixed_weight
from .run import Run
from .start import cold_start
from .step import POOR, Stepper
from .termination import Termination

ROUNDING = 1e-14  # of the iterate's size, the least residual worth asking for
SHARE = 0.05  # of the present residual, what a Newton solve may leave


class Engine:
    """Solves one scaled program, and lets a referee judge the answers on the original data."""

    def __init__(self, program: Program, backend: Backend, referee: Referee, run: Run, tol: float) -> None:
        self.program, self.backend, self.referee, self.run = program, backend, referee, run
        self.it = Iterate(program.q, program.lower, program.upper)
        self.stepper = Stepper(self.it, backend)
        self.termination = Termination(self.it, program, referee, tol)

    def solve(self) -> Outcome:
        try:
            return self.iterate()
        except (KeyboardInterrupt, OutOfTime) as cause:
            return self.termination.give_up(self.run.stop(cause))

    def iterate(self) -> Outcome:
        it, run, stepper, termination = self.it, self.run, self.stepper, self.termination
        self.backend.restart(self.program.free)
        cold_start(it, self.program, self.backend, stepper.direction)
        self.proximal = proximal = Proximal(
            it, fixed_weight(self.program, run.settings.regularization, termination.tol)
        )
        self.measure()
        self.residual_per_mu = max(it.primal_norm, it.dual_norm, 1.0) / max(it.mu, 1e-300)
        while True:
            self.report()
            if outcome := termination.check(stepper.direction):
                return outcome
            if limit := run.limit_reached():
                return termination.give_up(limit)
            if not self.find_direction():
                return termination.give_up(Status.NUMERICAL_ERROR)
            stepper.take()
            run.iterations += 1
            self.measure()
            run.stats.proximal_iterations += proximal.update(*termination.residuals_done())

    def measure(self) -> None:
        it, backend = self.it, self.backend
        it.sum_multipliers()
        backend.A.both_products(it.x, it.y, it.Ax, it.Aty)
        if backend.is_quadratic:
            backend.P.matvec(it.x, it.Px)
        it.measure()
        self.termination.measure_gap()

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
            if excess <= POOR or not proximal.stiffen():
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

    def report(self) -> None:
        it, stepper, run = self.it, self.stepper, self.run
        run.record(
            Iteration(
                run.iterations,
                (it.objective + self.program.offset) / self.referee.cost,
                it.primal_error,
                it.dual_error,
                self.termination.gap,
                it.mu,
                stepper.primal_step,
                stepper.dual_step,
                self.proximal.rho.value,
                self.proximal.delta.value,
                run.elapsed,
            )
        )
