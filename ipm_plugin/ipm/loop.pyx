"""The one loop of the interior-point method."""

cimport cython
from libc.math cimport sqrt

from ..cones.span cimport Direction
from ..finish.polish cimport allocate_active_set, close_narrow_boxes, mark_side, solve_eqp, update_active_set
from ..finish.polish_cones cimport ActiveSet, guess_cones
from ..linalg.sparse cimport ABSOLUTE_SUM, multiply, norm
from ..parameters.compiled cimport POLISH, RECOVERY, REGULARIZATION, TERMINATION, WARM
from ..runtime.memory cimport Mark, give_back
from ..runtime.system cimport discard
from ..verify.verifier cimport Answer, Errors
from .context cimport ALWAYS, FACTOR_TIME, NEVER, POLISH_TIME, VERIFY_TIME, Record, record_of
from .dual_repair cimport repair_dual
from .exit_reason cimport CONTINUE, OPTIMAL, STALLED, USELESS_WARM_START, WRONG_UNIT
from .initial_point cimport centre_guess, choose_start, estimate_multipliers, lift
from .regularization cimport update_regularization
from .termination cimport (
    after_lost_step, allocate_termination, assess, find_ray, forget_progress, has_stalled, is_residual_done
)
from .variables cimport Measures, allocate_direction, allocate_iterate, load_point, measure


@cython.final
cdef class InteriorPoint:
    """One run on one internal problem: a start, and then steps until there is an `ExitReason`."""

    def __cinit__(self):
        self.arena = Arena.__new__(Arena)
        self.stepper = Stepper.__new__(Stepper)
        self.incumbent = Incumbent.__new__(Incumbent)

    cdef int attach(self, KKTSolver kkt, SolveContext context) except -1:
        """Takes the back end and the solve that the next run belongs to."""
        kkt.resources = context.resources
        self.kkt = kkt
        self.context = context
        self.stepper.kkt = kkt
        self.stepper.context = context
        return 0

    cdef ExitReason run(self) except FAILED nogil:
        """Proximal-stabilized predictor-corrector steps. After a ray that proved nothing, it may be called again."""
        cdef ExitReason reason
        while True:
            reason = self.check()
            if reason == CONTINUE and not self.stepper.find(self.termination.objective_size):
                reason = after_lost_step(&self.termination, &self.stepper.direction, self.context.resources.scratch)
            if reason != CONTINUE:
                make_room(self)
                return reason
            self.stepper.take()
            self.context.iterations += 1
            observe(self)
            follow_centre(self)
            report(self)

    cdef ExitReason check(self) except FAILED nogil:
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

    cdef int set_up(self, const Form* form, double tol, Wish polish) except -1 nogil:
        """Allocates all that the run needs."""
        self.arena.clear()
        self.form = form
        self.tol = tol
        self.polish = polish
        self.sharpenings = POLISH.sharpenings * (polish == ALWAYS)
        self.polish_from = max(tol, POLISH.early_with_cones if form.cones else POLISH.early if form.P.nnz else 0)
        self.most_warm_steps = 0
        allocate_iterate(&self.it, form, self.kkt.blocks, self.kkt.products.parts, self.arena)
        allocate_direction(&self.stepper.direction, &self.it, self.arena)
        allocate_direction(&self.stepper.spare, &self.it, self.arena)
        allocate_termination(&self.termination, form, &self.it, tol, self.arena)
        self.stepper.it = &self.it
        return self.incumbent.reset(tol, self.arena)

    cdef int start_cold(self) except -1 nogil:
        choose_start(&self.it, self.form.P.nnz > 0, self.kkt, self.context)
        self.context.book(FACTOR_TIME)
        return self.begin()

    cdef ExitReason start_warm(self, const double* x, const double* dual, bint has_dual, bint is_polished,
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
            history.misses = 0 if self.polished(warm_rounds(self), WARM.steps, is_polished) else history.misses + 1
            history.pause = <int>min(<double>(1 << min(history.misses, 20) >> 2), WARM.longest_pause)
            if not history.misses:
                self.context.note("The warm start's active set gave the solution.")
                report_answer(self)
                return OPTIMAL
        self.context.note("Starting warm.")
        self.polish_from = max(self.tol, WARM.finish_quadratic if is_curved(self.form) else WARM.finish_linear)
        if is_guess:
            centre_guess(&self.it, self.context)
        else:
            lift(&self.it, min(max(WARM.lift * residual, WARM.least_lift), 1.0), self.context)
        self.begin()
        return CONTINUE

    cdef int begin(self) except -1 nogil:
        """Takes the iterate as the start of a run."""
        forget_progress(&self.termination)
        self.repairs = 0
        self.it.pairs.centre_follows = True
        observe(self)
        self.stepper.restart(self.tol, fixed_regularization(self), self.most_warm_steps > 0)
        return report(self)

    cdef int load(self, const double* x, const double* dual) except -1 nogil:
        """Makes a point the iterate, on the boundary and with no step behind it."""
        self.stepper.primal_step = 0
        self.stepper.dual_step = 0
        load_point(&self.it, x, dual, self.kkt.products, self.context.resources)
        return measure(&self.it, self.kkt.products, self.context.resources)

    cdef bint polished(self, int rounds, int steps, bint trusts_zeros) except -1 nogil:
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
                make_room(self)
                self.incumbent.submit(active.activity, active.dual, True, self.context.resources.scratch)
                is_verified = self.incumbent.trial.error <= self.tol
            if not (0 < active.changes <= max(POLISH.changes_fall * before, POLISH.few_changes) and residual < 1e300):
                break
            before = active.changes
        if is_verified:
            self.incumbent.keep()
        self.context.count(&active.work)
        self.context.resources.scratch.release(mark)
        self.context.book(POLISH_TIME)
        return is_verified

    cdef bint settle(self) except -1 nogil:
        """Makes the best iterate the answer, unless a better one stands. True if that is optimal."""
        if not self.incumbent.best.error <= self.tol:
            make_room(self)
            self.incumbent.submit(
                self.termination.best_x, self.termination.best_dual, False, self.context.resources.scratch
            )
            if not self.incumbent.best.error <= self.incumbent.trial.error:
                self.incumbent.keep()
        if self.is_frugal:
            give_back()
        return self.incumbent.best.error <= self.tol


cdef void make_room(InteriorPoint self) noexcept nogil:
    """A test takes as much memory as a step, so a large solve first gives up what only a step needs."""
    cdef const Iterate* it = &self.it
    if not self.is_frugal:
        return
    self.kkt.discard_idle()
    discard(it.diagonal, it.size * sizeof(double))
    discard(it.rhs, it.size * sizeof(double))
    discard(self.stepper.spare.reduced, it.size * sizeof(double))
    discard(self.stepper.spare.ds, it.pairs.slacks * sizeof(double))
    discard(self.stepper.spare.dw, it.pairs.count * sizeof(double))


cdef int observe(InteriorPoint self) except -1 nogil:
    self.is_checked = False
    self.context.resources.check(50.0 * self.it.size + 1000)
    measure(&self.it, self.kkt.products, self.context.resources)
    return assess(&self.termination, self.context.resources.scratch)


cdef void follow_centre(InteriorPoint self) noexcept nogil:
    """The outer loop: the proximal centre moves once the subproblem is solved well enough, and ρ and δ follow μ."""
    self.it.pairs.centre_follows = update_regularization(
        &self.stepper.regularization, &self.it.at,
        is_residual_done(&self.termination, self.it.at.primal_error, self.it.at.primal_effect),
        is_residual_done(&self.termination, self.it.at.dual_error, self.it.at.dual_effect),
    )
    self.context.proximal_iterations += self.it.pairs.centre_follows


cdef int report(InteriorPoint self) except -1 nogil:
    cdef const Measures* at = &self.it.at
    cdef double objective = (at.objective + self.form.offset) / self.cost
    cdef Record record = record_of(objective, at.primal_error, at.dual_error, self.termination.gap)
    record.mu = at.mu
    record.primal_step = self.stepper.primal_step
    record.dual_step = self.stepper.dual_step
    record.rho = self.stepper.regularization.rho.value
    record.delta = self.stepper.regularization.delta.value
    return self.context.record(record)


cdef int report_answer(InteriorPoint self) except -1 nogil:
    cdef const Answer* best = &self.incumbent.best
    return self.context.record(record_of(best.objective, best.errors.primal, best.errors.dual, best.errors.gap))


cdef bint is_solved(InteriorPoint self) except -1 nogil:
    """Whether an answer has been verified: the polished one if the active set gives it, or else the iterate."""
    cdef double error = self.termination.error
    if is_feasible_enough(self):
        return True
    cdef bint may_polish = self.polish != NEVER and (self.it.degree or not self.it.size)
    cdef bint is_due = may_polish and (error <= self.polish_from or self.incumbent.best.error <= self.tol)
    if is_due and try_polishing(self):
        return True
    if error <= self.tol and self.termination.gap <= self.tol and verified(self):
        if may_polish and not is_due and try_polishing(self):
            return True
    elif not self.incumbent.best.error <= self.tol:
        return False
    self.sharpenings -= 1
    return self.sharpenings < 0 or not may_polish


cdef bint is_feasible_enough(InteriorPoint self) except -1 nogil:
    """Without an objective, any feasible point is optimal with zero multipliers. A helper problem needs no more."""
    cdef const Form* form = self.form
    if not (form.cones and self.polish == NEVER and self.it.at.primal_error < RECOVERY.fairly_near):
        return False
    if form.P.nnz or norm(form.q, form.n):
        return False
    cdef Mark mark = self.context.resources.scratch.top
    cdef bint is_verified = submitted(self, self.it.activity, self.context.resources.scratch.filled(form.size, 0))
    self.context.resources.scratch.release(mark)
    return is_verified


cdef inline bint has_wrong_units(InteriorPoint self) noexcept nogil:
    """Whether a run on cones has converged in its own units, while its answer is still far from passing the test."""
    cdef bint has_converged = self.termination.error <= self.tol and self.termination.gap <= self.tol
    return self.form.cones and has_converged and self.incumbent.best.error > RECOVERY.fairly_near


cdef bint verified(InteriorPoint self) except -1 nogil:
    """Submits the iterate. If that fails, it tries again with each narrow variable on the side of its multiplier, and
    then, if solves have been poor, with repaired multipliers."""
    cdef Mark mark = self.context.resources.scratch.top
    cdef bint may_repair = self.stepper.troubles and self.kkt.is_exact and self.repairs < POLISH.repairs
    may_repair &= not self.form.cones
    cdef bint is_verified = submitted(self, self.it.activity, self.it.dual)
    cdef double* x = self.context.resources.scratch.copy(self.it.activity, self.it.n)
    self.stepper.note_failed_test(self.incumbent.trial.error / self.tol)
    if not is_verified and close_narrow_boxes(self.form, x, self.it.dual):
        is_verified = submitted(self, x, self.it.dual)
    if not is_verified and may_repair and fails_on_columns(&self.incumbent.best.errors):
        self.repairs += 1
        submitted(self, x, repair_dual(&self.it, self.form, self.kkt, self.context))
    self.context.resources.scratch.release(mark)
    if self.is_frugal:
        give_back()
    self.context.book(VERIFY_TIME)
    return self.incumbent.best.error <= self.tol


cdef inline bint fails_on_columns(const Errors* errors) noexcept nogil:
    return max(errors.dual, errors.column) >= max(errors.row, errors.complementarity)


cdef bint submitted(InteriorPoint self, const double* x, const double* dual) except -1 nogil:
    """Keeps the point unless a better answer stands."""
    make_room(self)
    cdef double error = self.incumbent.submit(x, dual, False, self.context.resources.scratch)
    if not self.incumbent.best.error < error:
        self.incumbent.keep()
    return error <= self.tol


cdef bint try_polishing(InteriorPoint self) except -1 nogil:
    self.polish_from = POLISH.retry_fall * self.termination.error
    if self.polish == ALWAYS and self.termination.error <= self.tol:
        return self.polished(POLISH.insisting_rounds, POLISH.insisting_steps, False)
    if self.most_warm_steps and self.termination.error > self.tol and self.kkt.polish_rounds:
        return self.polished(warm_rounds(self), WARM.steps, False)
    return self.kkt.polish_rounds and self.polished(self.kkt.polish_rounds, POLISH.steps, False)


cdef inline bint is_curved(const Form* form) noexcept nogil:
    return form.P.nnz or form.cones


cdef inline int warm_rounds(InteriorPoint self) noexcept nogil:
    """Correcting a wrong guess works for QPs. An LP's next vertex needs a ratio test."""
    return WARM.rounds if is_curved(self.form) else 1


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
        mark_side(active, it.pairs.line[k], it.pairs.sign[k], is_active)
    guess_cones(active, &it.pairs, d if primal else NULL, primal, dual)


cdef bint is_losing(InteriorPoint self) noexcept nogil:
    """Whether a warm run has jammed at the boundary, or has lasted as long as a cold one and is still far off."""
    if self.stepper.primal_step:
        self.warm_steps += 1
        self.warm_residual *= 1 - min(self.stepper.primal_step, self.stepper.dual_step)
    if self.warm_steps >= WARM.trial_steps and self.warm_residual > WARM.jammed_share:
        return True
    return self.warm_steps > self.most_warm_steps and self.termination.error > WARM.still_far


cdef double fixed_regularization(InteriorPoint self) except -1 nogil:
    """ρ = δ from the settings, or 0 if they adapt. "fixed" is Cipolla and Gondzio's formula."""
    if self.context.regularization >= 0:
        return self.context.regularization
    cdef Mark mark = self.context.resources.scratch.top
    cdef double* ones = self.context.resources.scratch.filled(self.form.n, 1)
    cdef double* sums = self.context.resources.scratch.doubles(self.form.size)
    multiply(&self.form.P, ABSOLUTE_SUM, ones, sums)
    multiply(&self.form.A, ABSOLUTE_SUM, ones, sums + self.form.n)
    cdef double weight = max(self.tol / max(norm(sums, self.form.size), 1.0), REGULARIZATION.least_fixed)
    self.context.resources.scratch.release(mark)
    return weight
