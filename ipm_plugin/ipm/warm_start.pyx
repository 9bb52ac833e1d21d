"""A run that starts from an earlier solution, or from a guess of x."""

from libc.math cimport sqrt

from ..parameters.compiled cimport WARM
from ..verify.verifier cimport MeasuredPoint
from .context cimport record_of
from .exit_reason cimport CONTINUE, OPTIMAL, USELESS_WARM_START
from .initial_point cimport centre_guess, estimate_multipliers, lift
from .polishing cimport polished_warm


cdef ExitReason start_warm(InteriorPoint self, const double* x, const double* dual, bint has_dual, bint is_polished,
                           WarmStartHistory* history) except FAILED nogil:
    """Tries the old active set, and otherwise lifts the old solution off the boundary."""
    self.load(x, dual)
    if not has_dual and self.it.at.primal_norm <= WARM.largest_residual:
        estimate_multipliers(&self.it, self.kkt, self.context)
        self.load(x, self.it.dual)
    cdef double residual = max(self.it.at.primal_norm, self.it.at.dual_norm, sqrt(self.it.at.mu))
    cdef bint is_near = residual <= WARM.largest_residual
    cdef bint is_guess = not (has_dual or self.form.cones) and self.it.at.primal_norm <= WARM.largest_residual
    if not ((is_near or is_guess) and self.it.at.x_sum + self.it.at.w_sum < 1e300):
        return USELESS_WARM_START
    self.most_warm_steps = max(history.cold_iterations, 1)
    self.warm_steps = 0
    self.warm_residual = 1
    history.pause -= 1
    if is_near and self.kkt.polish_rounds and history.pause < 0:
        history.misses = 0 if polished_warm(self, is_polished) else history.misses + 1
        history.pause = <int>min(<double>(1 << min(history.misses, 20) >> 2), WARM.longest_pause)
        if not history.misses:
            self.context.note("The warm start's active set gave the solution.")
            report_answer(self)
            return OPTIMAL
    self.context.note("Starting warm.")
    cdef bint is_curved = self.form.P.nnz or self.form.cones
    self.polish_from = max(self.tol, 1e-3 if is_curved else 3e-5)
    if is_guess:
        centre_guess(&self.it, self.context)
    else:
        lift(&self.it, min(max(WARM.lift * residual, 1e-6), 1.0), self.context)
    self.begin()
    return CONTINUE


cdef bint is_losing(InteriorPoint self) noexcept nogil:
    """Whether a warm run has jammed at the boundary, or has lasted as long as a cold one and is still far off."""
    if self.stepper.primal_step:
        self.warm_steps += 1
        self.warm_residual *= 1 - min(self.stepper.primal_step, self.stepper.dual_step)
    if self.warm_steps >= 5 and self.warm_residual > 0.5:
        return True
    return self.warm_steps > self.most_warm_steps and self.termination.error > 1e-4


cdef int report_answer(InteriorPoint self) except -1 nogil:
    cdef const MeasuredPoint* best = &self.incumbent.best
    return self.context.record(record_of(best.objective, best.errors.primal, best.errors.dual, best.errors.gap))
