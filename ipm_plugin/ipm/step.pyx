"""One step: Mehrotra's predictor and corrector, weighted centrality correctors, and the step lengths."""

from libc.math cimport INFINITY, fabs, pow, sqrt

from ..linalg.memory cimport copy, doubles_of, new_doubles, new_ints, view
from ..linalg.resources cimport Resources
from ..linalg.sparse cimport dot
from ..parameters.compiled cimport SAFEGUARD, STEP
from .context cimport FACTOR_TIME, SOLVE_TIME, STABLE_TIME
from .neighbourhood cimport common_step_inside, stays_inside
from .newton cimport centrality_rhs, corrector_rhs, linearize, predictor_rhs, recover_step
from .regularization cimport increase_regularization, may_increase
from .variables cimport Measures, advance, for_each_span, mu_after, sum_multipliers
from .weights cimport add_corrector


cdef class Stepper:
    """Finds and takes steps. `direction` is the last one found, and `spare` holds the predictor or a trial."""

    cdef bint find(self) except -1 nogil:
        """Finds a direction and its lengths. False if no regularization gives a finite one, or if it has paused."""
        cdef Tolerance tolerance = tolerance_at(&self.it.at, self.residual_per_mu, self.kkt.looseness * STEP.residual_share)
        cdef double ratio
        cdef double before = self.regularization.rho.value * self.regularization.delta.value
        self.factor()
        while True:
            ratio = self.predict_and_correct(tolerance)
            self.has_paused = ratio > STEP.poor and self.may_pause and self.kkt.keeps_factor
            if self.has_paused:
                self.troubles += 1
                return False
            if (ratio <= STEP.poor and self.choose_lengths()) or not self.recover(ratio):
                break
        self.context.book(SOLVE_TIME)
        self.troubles += self.regularization.rho.value * self.regularization.delta.value > before
        if STEP.poor < ratio < INFINITY:
            self.choose_lengths()
        return ratio < INFINITY

    cdef int take(self) except -1 nogil:
        advance(self.it, &self.direction, self.primal_step, self.dual_step, self.floor, self.context.resources)
        self.short_steps = self.short_steps + 1 if max(self.primal_step, self.dual_step) < STEP.crawl else 0
        if self.short_steps >= 2 and self.may_lift:
            self.may_lift = not lift_from_crawl(self.it, &self.direction, self.context.resources)
        return 0

    cdef double predict_and_correct(self, Tolerance tolerance) except -1 nogil:
        """Returns the direction's residual as a multiple of the tolerance."""
        cdef Iterate* it = self.it
        cdef Tolerance loose = tolerance
        cdef double ratio, step, target
        if it.sides:
            loose.dual, loose.primal = STEP.predictor_looseness * loose.dual, STEP.predictor_looseness * loose.primal
        predictor_rhs(it, &self.spare, self.context.resources)
        ratio = self.solve(&self.spare, loose)
        if self.is_pure_newton() or not it.sides or (ratio > STEP.poor and self.will_retry()):
            self.direction, self.spare = self.spare, self.direction
            return ratio
        step, target = min(self.spare.primal_step, self.spare.dual_step), centering_target(it, &self.spare)
        if self.correctors:
            target = min(target, most_centering(sqrt(self.primal_step * self.dual_step)) * it.at.mu)
        if self.kkt.stops_by_own_rule:
            target = max(target, SAFEGUARD.least_centering * it.at.mu)
        # After a very short predictor, its second-order term says little about the step that will be taken.
        corrector_rhs(it, &self.direction, &self.spare, target, min(1.0, STEP.second_order_trust * step), self.context.resources)
        ratio = self.solve(&self.direction, tolerance)
        if ratio <= STEP.poor and not (self.kkt.keeps_factor and self.kkt.report.krylov_steps >= STEP.dear):
            self.centre(target, tolerance)
        return ratio

    cdef int centre(self, double target, Tolerance tolerance) except -1 nogil:
        """Adds centrality correctors, for as long as they lengthen the step."""
        cdef double primal, dual
        cdef int count
        for count in range(self.correctors):
            primal, dual = self.direction.primal_step, self.direction.dual_step
            if min(primal, dual) > STEP.long_enough:
                break
            centrality_rhs(self.it, &self.spare, &self.direction, trial_step(primal), trial_step(dual), target, self.context.resources)
            if self.solve(&self.spare, tolerance) > STEP.poor:
                break
            if not add_corrector(self.it, &self.direction, &self.spare, self.context.resources) >= 1 + STEP.least_gain:
                break
        return 0

    cdef int factor(self) except -1 nogil:
        linearize(self.it, self.regularization.rho.value, self.regularization.delta.value, self.context.resources)
        self.context.count(self.kkt.factor(self.it.diagonal))
        self.context.book(FACTOR_TIME)
        return 0

    cdef double solve(self, Direction* d, Tolerance tolerance) except -1 nogil:
        cdef double ratio = self.context.count(self.kkt.solve(self.it.rhs, d.reduced, tolerance))
        recover_step(self.it, d, self.context.resources)
        return ratio if fabs(d.w_ds + d.s_dw) < INFINITY else INFINITY

    cdef bint is_pure_newton(self) except -1 nogil:
        return False

    cdef bint will_retry(self) noexcept nogil:
        """Whether a poor predictor will be solved again, so that its corrector would be wasted."""
        return self.kkt.keeps_factor and may_increase(&self.regularization)

    cdef bint choose_lengths(self) except -1 nogil:
        """Mehrotra's rule: the blocking pair keeps s·w ≥ blocking_share · μ. False if the safeguard refuses the step."""
        cdef const Iterate* it = self.it
        cdef const Direction* d = &self.direction
        cdef double primal = min(d.primal_step, 1.0), dual = min(d.dual_step, 1.0)
        cdef double least = STEP.blocking_share * mu_after(it, d, primal, dual)
        cdef double common
        cdef Py_ssize_t p = d.primal_block, k = d.dual_block
        self.primal_step = min(1.0, d.primal_step * fraction(least, it.s[p] * (it.w[p] + dual * d.dw[p]) if p >= 0 else INFINITY))
        self.dual_step = min(1.0, d.dual_step * fraction(least, it.w[k] * (it.s[k] + primal * d.ds[k]) if k >= 0 else INFINITY))
        # A short step meets the boundary where the iterate is least central, so it stays further away.
        self.primal_step *= 1 - STEP.caution * (1 - primal)
        self.dual_step *= 1 - STEP.caution * (1 - dual)
        common = min(self.primal_step, self.dual_step)
        if self.kkt.products.P.nnz and common > STEP.common_step and it.at.dual_norm > STEP.lagging * self.residual_per_mu * it.at.mu:
            self.primal_step = self.dual_step = common  # unequal steps α and β would add (α − β) PΔx to r_d
        if not (self.kkt.needs_safeguard and it.sides) or stays_inside(it, d, self.primal_step, self.dual_step):
            return True
        self.context.guarded_steps += 1
        primal = common_step_inside(it, d, min(self.primal_step, self.dual_step))
        if primal:
            self.primal_step = self.dual_step = primal
        return primal > 0

    cdef bint recover(self, double ratio) except -1 nogil:
        """After a poor solve or a refused step the back end tries harder. If it cannot, the regularization rises."""
        if self.context.count(self.kkt.try_harder()) == 0:
            return True
        if ratio <= STEP.poor or not increase_regularization(&self.regularization):
            return False
        self.factor()
        return True


cdef inline bint is_held_by(double error, double effect, const Measures* at) noexcept nogil:
    return error > STEP.crawl_error and effect > STEP.crawl_effect * at.complementarity


cdef bint lift_from_crawl(Iterate* it, const Direction* d, Resources resources) noexcept nogil:
    """An infeasible method crawls from a start that is smaller than the solution. The Newton step tells by how much.

    A primal residual that holds the steps back calls for larger multipliers, and a dual one for larger slacks.
    """
    cdef Py_ssize_t k
    if is_held_by(it.at.primal_error, it.at.primal_effect, &it.at):
        for k in range(it.sides):
            it.w[k] += STEP.crawl_lift * fabs(d.dw[k])
        for_each_span(it, sum_multipliers, resources)
    elif is_held_by(it.at.dual_error, fabs(it.at.dual_effect), &it.at):
        for k in range(it.sides):
            it.s[k] += STEP.crawl_lift * fabs(d.ds[k])
    else:
        return False
    return True


cdef inline double trial_step(double step) noexcept nogil:
    return min(STEP.stretch * step + STEP.increment, 1.0)


cdef inline double fraction(double least, double product) noexcept nogil:
    """Of the way to the boundary, given the blocking value times its partner's after the step."""
    return min(max(1 - least / product, STEP.least_fraction), STEP.most_fraction) if product > 0 else STEP.least_fraction


cdef double centering_target(const Iterate* it, const Direction* affine) noexcept nogil:
    """σμ, with Mehrotra's σ = (μ_affine / μ)³."""
    cdef const Measures* at = &it.at
    cdef double share = mu_after(it, affine, min(affine.primal_step, 1.0), min(affine.dual_step, 1.0)) / max(at.mu, 1e-300)
    return at.mu * pow(min(share, 1.0), STEP.centering_power)


cdef inline double most_centering(double last_step) noexcept nogil:
    """The limit on σ where centrality correctors follow. It rises after a short step."""
    return STEP.most_centering + (STEP.short_centering * max(1 - last_step / STEP.crawl, 0.0) if last_step else 0)


cdef Tolerance tolerance_at(const Measures* at, double residual_per_mu, double share) noexcept nogil:
    """A solve may leave a share of the present residual, or whatever cannot yet disturb the gap."""
    cdef double on_course = residual_per_mu * at.mu
    cdef double primal = min(at.complementarity / (1 + at.w_sum), on_course)
    cdef double dual = min(at.complementarity / (1 + at.x_sum), on_course)
    return Tolerance(
        share * max(at.dual_norm, dual, STEP.rounding * (10 + at.w_norm)),
        share * max(at.primal_norm, primal, STEP.rounding * (10 + at.x_norm)),
        at.mu, at.x_sum, at.w_sum,
    )


cdef class PythonStepper(Stepper):
    """The bridge to another linearization, written in Python. The predictor and the corrector stay the same.

    A subclass defines `linearize()`, `direction_for(wanted)`, `turns_to_newton()`, `lengths(primal, dual)` and
    `after_step()`. The arrays that it reads are views, and last as long as the run.
    """

    cdef bint has_failed

    def arrays(self):
        """x, s, w, the two residuals, and the line and the sign of each side."""
        cdef Iterate* it = self.it
        return (view(it.activity, it.n, self), view(it.s, it.sides, self), view(it.w, it.count, self),
                view(it.primal_residual, it.count, self), view(it.dual_residual, it.n, self),
                new_ints(it.line, it.count), new_doubles(it.sign, it.count))

    @property
    def mu(self):
        return self.it.at.mu

    cdef int factor(self) except -1 nogil:
        with gil:
            try:
                self.linearize()
            except (ArithmeticError, MemoryError):
                self.has_failed = True
        return 0

    cdef double solve(self, Direction* d, Tolerance tolerance) except -1 nogil:
        cdef Iterate* it = self.it
        if self.has_failed:
            return INFINITY
        with gil:
            dx, ds, dw, d.primal_step, d.dual_step = self.direction_for(new_doubles(it.wanted, it.sides))
            copy(d.reduced, doubles_of(dx, it.n), it.n)
            copy(d.ds, doubles_of(ds, it.sides), it.sides)
            copy(d.dw, doubles_of(dw, it.count), it.count)
        d.w_ds, d.s_dw, d.ds_dw = dot(it.w, d.ds, it.sides), dot(it.s, d.dw, it.sides), dot(d.ds, d.dw, it.sides)
        return 0

    cdef bint is_pure_newton(self) except -1 nogil:
        with gil:
            return self.has_failed or self.turns_to_newton()

    cdef bint choose_lengths(self) except -1 nogil:
        with gil:
            self.primal_step, self.dual_step = self.lengths(self.direction.primal_step, self.direction.dual_step)
        return True

    cdef bint recover(self, double ratio) except -1 nogil:
        return False

    cdef int take(self) except -1 nogil:
        advance(self.it, &self.direction, self.primal_step, self.dual_step, -INFINITY, self.context.resources)
        with gil:
            self.after_step()
        for_each_span(self.it, sum_multipliers, self.context.resources)
        self.context.stable_iterations += 1
        self.context.book(STABLE_TIME)
        return 0
