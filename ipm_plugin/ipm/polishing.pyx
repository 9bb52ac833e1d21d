"""Polishing within a run: when to try it, and the guess of the active set."""

from ..cones.span cimport Direction
from ..finish.polish cimport allocate_active_set, mark_side, solve_eqp, update_active_set
from ..finish.polish_cones cimport ActiveSet, guess_cones
from ..parameters.compiled cimport POLISH, WARM
from ..runtime.memory cimport Mark
from .context cimport ALWAYS, POLISH_TIME
from .variables cimport Iterate


cdef bint try_polishing(InteriorPoint self) except -1 nogil:
    self.polish_from = POLISH.retry_fall * self.termination.error
    if self.polish == ALWAYS and self.termination.error <= self.tol:
        return polished(self, POLISH.insisting_rounds, POLISH.insisting_steps, False)
    if self.most_warm_steps and self.termination.error > self.tol and self.kkt.polish_rounds:
        return polished_warm(self, False)
    return self.kkt.polish_rounds and polished(self, self.kkt.polish_rounds, POLISH.steps, False)


cdef bint polished_warm(InteriorPoint self, bint trusts_zeros) except -1 nogil:
    """Correcting a wrong guess works for QPs. An LP's next vertex needs a ratio test."""
    return polished(self, WARM.rounds if self.form.P.nnz or self.form.cones else 1, WARM.steps, trusts_zeros)


cdef bint polished(InteriorPoint self, int rounds, int steps, bint trusts_zeros) except -1 nogil:
    """Whether the iterate's active set gives a verified answer. Each round factors once, and corrects the guess."""
    cdef Mark mark = self.context.resources.scratch.top
    cdef ActiveSet active
    cdef double before = 1e300
    cdef double residual
    cdef bint is_verified = False
    allocate_active_set(&active, self.form, self.it.activity, self.it.dual, self.context.resources.scratch)
    guess_active_set(self, &active, trusts_zeros)
    while rounds and not is_verified:
        residual = solve_eqp(&active, self.kkt, steps)
        rounds -= 1
        update_active_set(&active)
        if max(residual, active.fault) <= POLISH.worth_verifying * self.tol:
            self.make_room()
            self.incumbent.submit(active.activity, active.dual, True, self.context.resources.scratch)
            is_verified = self.incumbent.trial.error <= self.tol
        if not (0 < active.changes <= max(before / 2, 3.0) and residual < 1e300):  # the guess does not settle
            break
        before = active.changes
    if is_verified:
        self.incumbent.keep()
    self.context.count(&active.work)
    self.context.resources.scratch.release(mark)
    self.context.book(POLISH_TIME)
    return is_verified


cdef void guess_active_set(InteriorPoint self, ActiveSet* active, bint trusts_zeros) noexcept nogil:
    """Tapia's indicator: over the last step, an active side's slack fell faster than its multiplier.

    With no step behind the iterate, a side is active if its multiplier exceeds its slack; or, in a point that
    was polished, if its multiplier is not zero.
    """
    cdef const Iterate* it = &self.it
    cdef const Direction* d = &self.stepper.direction
    cdef double primal = self.stepper.primal_step
    cdef double dual = self.stepper.dual_step
    cdef double s, w
    cdef bint is_active
    cdef Py_ssize_t k
    for k in range(it.pairs.sides):
        s = it.pairs.s[k]
        w = it.pairs.w[k]
        if primal:
            is_active = s * (w - dual * d.dw[k]) < w * (s - primal * d.ds[k])
        else:
            is_active = w > (POLISH.least_fault if trusts_zeros else max(s, 0.0))
        mark_side(active, it.pairs.constraint[k], it.pairs.sign[k], is_active)
    guess_cones(active, &it.pairs, d if primal else NULL, primal, dual)
