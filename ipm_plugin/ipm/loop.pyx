"""The one loop of the interior-point method."""

from ..parameters.compiled cimport RECOVERY, TERMINATION
from .acceptance cimport is_solved
from .context cimport FACTOR_TIME
from .exit_reason cimport CONTINUE, OPTIMAL, STALLED, USELESS_WARM_START, WRONG_UNIT
from .initial_point cimport choose_start
from .regularization cimport update_regularization
from .termination cimport after_lost_step, find_ray, has_stalled, is_residual_done
from .warm_start cimport is_losing


cdef int start_cold(InteriorPoint self) except -1 nogil:
    choose_start(&self.it, self.form.P.nnz > 0, self.kkt, self.context)
    self.context.book(FACTOR_TIME)
    return self.begin()


cdef ExitReason run_loop(InteriorPoint self) except FAILED nogil:
    """Proximal-stabilized predictor-corrector steps. After a ray that proved nothing, it may be called again."""
    cdef ExitReason reason
    while True:
        reason = check(self)
        if reason == CONTINUE and not self.stepper.find(self.termination.objective_size):
            reason = after_lost_step(&self.termination, &self.stepper.direction, self.context.resources.scratch)
        if reason != CONTINUE:
            self.make_room()
            return reason
        self.stepper.take()
        self.context.iterations += 1
        self.observe()
        follow_centre(self)
        self.report()


cdef ExitReason check(InteriorPoint self) except FAILED nogil:
    """A verified answer, a ray, a stall or a limit."""
    cdef ExitReason reason = CONTINUE
    if not self.is_checked:
        self.is_checked = True
        if is_solved(self):
            return OPTIMAL
        if has_wrong_units(self):
            return STALLED
        reason = find_ray(
            &self.termination, &self.stepper.direction, self.stepper.spare.reduced, self.context.resources.scratch
        )
    if reason != CONTINUE:
        return reason
    if self.it.at.x_norm > self.x_limit:
        return WRONG_UNIT
    if has_stalled(&self.termination):
        return STALLED
    # Stronger regularization usually cures the first poor solve, at less cost than a crossover.
    self.stepper.may_pause = (
        self.may_pause and self.termination.error < TERMINATION.pivoting and self.stepper.troubles == 1
    )
    if self.most_warm_steps and is_losing(self):
        return USELESS_WARM_START
    return self.context.limit()


cdef inline bint has_wrong_units(InteriorPoint self) noexcept nogil:
    """Whether a run on cones has converged in its own units, while its answer is still far from passing the test."""
    cdef bint has_converged = self.termination.error <= self.tol and self.termination.gap <= self.tol
    return self.form.cones and has_converged and self.incumbent.best.error > RECOVERY.fairly_near


cdef void follow_centre(InteriorPoint self) noexcept nogil:
    """The outer loop: the proximal centre moves once the subproblem is solved well enough, and ρ and δ follow μ."""
    self.it.pairs.centre_follows = update_regularization(
        &self.stepper.regularization, &self.it.at,
        is_residual_done(&self.termination, self.it.at.primal_error, self.it.at.primal_effect),
        is_residual_done(&self.termination, self.it.at.dual_error, self.it.at.dual_effect),
    )
    self.context.proximal_iterations += self.it.pairs.centre_follows
