"""One step: Mehrotra's predictor and corrector, weighted centrality correctors, and the step lengths."""

cimport cython
from libc.math cimport INFINITY, fabs, sqrt

from ..cones.kinds cimport kind_of
from ..cones.span cimport CENTRALITY, CORRECTOR, PREDICTOR, Pairs
from ..data.cone_list cimport Cone
from ..kkt.interface cimport loosened
from ..linalg.sparse cimport norm
from ..parameters.compiled cimport MATRICES, STEP
from ..runtime.resources cimport Resources
from .context cimport FACTOR_TIME, SOLVE_TIME
from .neighbourhood cimport central_share, common_step_inside, stays_inside
from .newton cimport build_rhs, linearize, recover_step
from .outliers cimport pass_outliers
from .regularization cimport increase_regularization, initial_regularization, may_increase
from .variables cimport Measures, advance, mu_after, sum_multipliers
from .weights cimport add_corrector


@cython.final
cdef class Stepper:
    """Finds and takes steps. `direction` is the last one found, and `spare` holds the predictor or a trial."""

    cdef void restart(self, double tol, double fixed_regularization, bint is_warm) noexcept nogil:
        """A run begins at the iterate, which has been measured."""
        cdef const Measures* at = &self.it.at
        self.regularization = initial_regularization(fixed_regularization, self.it.cones and not self.it.has_matrices)
        self.unseen = tol
        self.tol = tol
        self.primal_step = 0
        self.dual_step = 0
        self.short_steps = 0
        self.troubles = 0
        self.has_paused = False
        # Nonsymmetric and semidefinite cones would not find their centre again after a lift.
        self.may_lift = not (is_warm or self.it.has_matrices) and self.it.is_symmetric
        self.residual_per_mu = max(at.primal_norm, at.dual_norm, 1.0) / max(at.mu, 1e-300)

    cdef bint find(self, double objective_size) except -1 nogil:
        """Finds a direction and its lengths. False if no regularization gives a finite one, or if it has paused."""
        cdef Tolerance tolerance = tolerance_at(self, objective_size)
        cdef double ratio
        cdef double before = self.regularization.rho.value * self.regularization.delta.value
        self.enough = MATRICES.enough * self.tol * objective_size / max(self.it.degree, 1.0)
        self.factor()
        while True:
            ratio = self.predict_and_correct(tolerance)
            self.has_paused = ratio > STEP.poor and self.may_pause and self.kkt.is_exact
            if self.has_paused:
                self.troubles += 1
                return False
            if (ratio <= STEP.poor and self.choose_lengths()) or not self.recover(ratio):
                break
        self.context.book(SOLVE_TIME)
        self.troubles += self.regularization.rho.value * self.regularization.delta.value > before
        if STEP.poor < ratio < INFINITY:
            self.choose_lengths()
        return ratio < INFINITY and not (self.it.cones and self.would_explode())

    cdef void note_failed_test(self, double excess) noexcept nogil:
        """The iterate's answer erred by so many times `tol`, so the test sees residuals that much smaller."""
        self.unseen = min(self.unseen, max(self.it.at.primal_norm, self.it.at.dual_norm)) / max(excess, 1.0)

    cdef bint would_explode(self) noexcept nogil:
        """An iterate that rounding has put on a cone's boundary has no scaling, and its direction is noise."""
        cdef const Measures* at = &self.it.at
        cdef double length = norm(self.direction.reduced, self.it.size) * max(self.primal_step, self.dual_step)
        return not (at.mu > 0 and length < STEP.explosion * (1 + at.x_norm + at.w_norm))

    cdef int take(self) except -1 nogil:
        cdef bint is_linear = not (self.it.cones or self.kkt.products.P.nnz)
        if is_linear and self.kkt.is_exact and not self.kkt.needs_safeguard:
            self.dual_step = pass_outliers(
                self.it, &self.direction, self.primal_step, self.dual_step, self.context.resources
            )
        advance(self.it, &self.direction, self.primal_step, self.dual_step, self.context.resources)
        self.short_steps = self.short_steps + 1 if max(self.primal_step, self.dual_step) < STEP.crawl else 0
        if self.short_steps >= 2 and self.may_lift:
            self.may_lift = not lift_from_crawl(self.it, &self.direction, self.context.resources)
        return 0

    cdef double predict_and_correct(self, Tolerance tolerance) except -1 nogil:
        """Returns the direction's residual as a multiple of the tolerance."""
        cdef Iterate* it = self.it
        cdef Target target = Target(
            goal=PREDICTOR, base=&self.spare, mu=0, trust=0, low=0, high=0, primal_step=0, dual_step=0
        )
        cdef double looseness = STEP.exact_predictor_looseness if tolerance.effect else STEP.predictor_looseness
        cdef double ratio = self.solve(&target, &self.spare, loosened(tolerance, looseness if it.degree else 1))
        cdef bint will_retry = ratio > STEP.poor and self.kkt.is_exact and may_increase(&self.regularization)
        if will_retry or not it.degree:
            self.direction, self.spare = self.spare, self.direction
            return ratio
        target.goal = CORRECTOR
        target.mu = centering_target(it, &self.spare)
        if self.kkt.correctors:
            target.mu = min(target.mu, most_centering(sqrt(self.primal_step * self.dual_step)) * it.at.mu)
        if it.has_matrices:  # a lower μ would only spoil the next solves
            target.mu = max(target.mu, min(0.5 * it.at.mu, self.enough))
        if self.kkt.stops_by_own_rule:
            target.mu = max(target.mu, 3e-4 * it.at.mu)  # Krylov solves cannot mend a residual that μ has left behind
        # After a very short predictor, its second-order term says little about the step that will be taken.
        target.trust = min(1.0, STEP.second_order_trust * min(self.spare.primal_step, self.spare.dual_step))
        ratio = self.solve(&target, &self.direction, tolerance)
        # A centrality corrector has a smaller right-hand side than this solve, and so a smaller error.
        self.kkt.is_trusted |= tolerance.effect > 0 and ratio <= 1 and not self.kkt.report.krylov_steps
        if it.has_matrices and ratio <= STEP.poor and self.kkt.report.krylov_steps > MATRICES.easy_steps:
            self.kkt.try_harder()
        if ratio <= STEP.poor:
            self.centre(target.mu, tolerance)
        return ratio if is_finite(&self.direction) else INFINITY

    cdef int centre(self, double mu, Tolerance tolerance) except -1 nogil:
        """Adds Gondzio's centrality correctors, for as long as they lengthen the step."""
        cdef Target target = Target(
            goal=CENTRALITY, base=&self.direction, mu=mu, trust=0, low=STEP.least_product * mu,
            high=STEP.most_product * mu, primal_step=0, dual_step=0,
        )
        for _ in range(self.kkt.correctors):
            if min(self.direction.primal_step, self.direction.dual_step) > STEP.long_enough:
                break
            target.primal_step = trial_step(self.direction.primal_step)
            target.dual_step = trial_step(self.direction.dual_step)
            self.kkt.has_last = False  # an addition is nearer to zero than to the last solution
            if self.solve(&target, &self.spare, tolerance) > STEP.poor:
                break
            if not add_corrector(self.it, &self.direction, &self.spare, self.context.resources) >= 1 + STEP.least_gain:
                break
        return 0

    cdef int factor(self) except -1 nogil:
        linearize(self.it, self.regularization.rho.value, self.regularization.delta.value, self.context.resources)
        self.context.count(self.kkt.factor(self.it.diagonal))
        self.context.book(FACTOR_TIME)
        return 0

    cdef double solve(self, const Target* target, Direction* d, Tolerance tolerance) except -1 nogil:
        build_rhs(self.it, target, d, self.context.resources)
        cdef double ratio = self.context.count(self.kkt.solve(self.it.rhs, d.reduced, tolerance))
        recover_step(self.it, target, d, self.context.resources)
        return ratio if is_finite(d) else INFINITY

    cdef bint choose_lengths(self) except -1 nogil:
        """Mehrotra's rule: the blocking pair keeps s·w ≥ blocking_share · μ. False if the safeguard refuses."""
        cdef const Iterate* it = self.it
        cdef const Pairs* p = &it.pairs
        cdef const Direction* d = &self.direction
        cdef double primal = min(d.primal_step, 1.0)
        cdef double dual = min(d.dual_step, 1.0)
        cdef double least = STEP.blocking_share * mu_after(it, d, primal, dual)
        cdef double common
        cdef double primal_share = fraction(least, blocking_side(p, d.tally.primal_block), p.s, p.w, d.dw, dual)
        cdef double dual_share = fraction(least, blocking_side(p, d.tally.dual_block), p.w, p.s, d.ds, primal)
        self.primal_step = min(1.0, d.primal_step * primal_share)
        self.dual_step = min(1.0, d.dual_step * dual_share)
        # A short step meets the boundary where the iterate is least central, so it stays further away.
        self.primal_step *= 1 - STEP.caution * (1 - primal)
        self.dual_step *= 1 - STEP.caution * (1 - dual)
        common = min(self.primal_step, self.dual_step)
        cdef bint lags = it.at.dual_norm > STEP.lagging * self.residual_per_mu * it.at.mu
        if it.is_quadratic and common > (STEP.common_step if lags else STEP.nearly_full):
            self.primal_step = common  # unequal steps α and β would add (α − β) PΔx to r_d
            self.dual_step = common
        if not it.is_symmetric:
            common = central_share(it, d, self.primal_step, self.dual_step)
            self.primal_step *= common
            self.dual_step *= common
        if not (self.kkt.needs_safeguard and it.degree) or stays_inside(it, d, self.primal_step, self.dual_step):
            return True
        self.context.guarded_steps += 1
        primal = common_step_inside(it, d, min(self.primal_step, self.dual_step))
        if primal:
            self.primal_step = primal
            self.dual_step = primal
        return primal > 0

    cdef bint recover(self, double ratio) except -1 nogil:
        """After a poor solve or a refused step the back end tries harder. If it cannot, the regularization rises."""
        if self.context.count(self.kkt.try_harder()) == 0:
            if self.it.has_matrices:  # their blocks change only with a factorization
                self.factor()
            return True
        if ratio <= STEP.poor or not increase_regularization(&self.regularization):
            return False
        self.factor()
        return True


cdef inline bint is_finite(const Direction* d) noexcept nogil:
    return fabs(d.tally.w_ds + d.tally.s_dw) < INFINITY


cdef inline bint is_held_by(double error, double effect, const Measures* at) noexcept nogil:
    return error > STEP.crawl_error and effect > 0.3 * at.complementarity


cdef bint lift_from_crawl(Iterate* it, const Direction* d, Resources resources) noexcept nogil:
    """An infeasible method crawls from a start that is smaller than the solution. The Newton step tells by how much.

    A primal residual that holds the steps back calls for larger multipliers, and a dual one for larger slacks.
    """
    cdef Py_ssize_t k
    if is_held_by(it.at.primal_error, it.at.primal_effect, &it.at):
        for k in range(it.pairs.sides):
            it.pairs.w[k] += STEP.crawl_lift * fabs(d.dw[k])
        lift_cones(it, True, d.dw, it.pairs.w)
        sum_multipliers(it, resources)
    elif is_held_by(it.at.dual_error, fabs(it.at.dual_effect), &it.at):
        for k in range(it.pairs.sides):
            it.pairs.s[k] += STEP.crawl_lift * fabs(d.ds[k])
        lift_cones(it, False, d.ds, it.pairs.s)
    else:
        return False
    return True


cdef void lift_cones(const Iterate* it, bint is_dual, const double* change, double* v) noexcept nogil:
    cdef const Cone* cone
    cdef Py_ssize_t first
    cdef int c
    for c in range(it.cones):
        cone = it.pairs.cone + c
        first = it.pairs.sides + cone.start
        kind_of(cone).shift(cone, is_dual, STEP.crawl_lift * norm(change + first, cone.size), v + first)


cdef inline double trial_step(double step) noexcept nogil:
    return min(STEP.stretch * step + STEP.increment, 1.0)


cdef inline Py_ssize_t blocking_side(const Pairs* p, Py_ssize_t entry) noexcept nogil:
    """−1 for a curved cone, whose longest step keeps its distance already."""
    return entry if entry < p.sides else -1


cdef inline double fraction(double least, Py_ssize_t block, const double* own, const double* partner,
                            const double* change, double step) noexcept nogil:
    """Of the way to the boundary, so that the blocking entry times its partner after the step stays at `least`."""
    cdef double product = own[block] * (partner[block] + step * change[block]) if block >= 0 else INFINITY
    if not product > 0:
        return STEP.least_fraction
    return min(max(1 - least / product, STEP.least_fraction), STEP.most_fraction)


cdef double centering_target(const Iterate* it, const Direction* affine) noexcept nogil:
    """σμ, with Mehrotra's σ = (μ_affine / μ)³. Semidefinite cones have no correctors to centre them, so after a short
    predictor they take the square (Toh, Todd and Tütüncü)."""
    cdef const Measures* at = &it.at
    cdef double after = mu_after(it, affine, min(affine.primal_step, 1.0), min(affine.dual_step, 1.0))
    cdef double step = min(affine.primal_step, affine.dual_step, 1.0)
    cdef double power = max(2.0, 3 * step * step) if it.has_matrices else 3
    return at.mu * min(after / max(at.mu, 1e-300), 1.0) ** power


cdef inline double most_centering(double last_step) noexcept nogil:
    """The limit on σ where centrality correctors follow. It rises after a short step."""
    return STEP.most_centering + (STEP.short_centering * max(1 - last_step / STEP.crawl, 0.0) if last_step else 0)


cdef Tolerance tolerance_at(Stepper self, double objective_size) noexcept nogil:
    """A solve may leave a share of the present residual, or of what the test of answers cannot yet see.

    That test asks two things of a residual r: each entry is within `tol`, and the effect wᵀr on the gap is within
    `tol` of the objective. An exact factor leaves its errors in a few entries, so their effect is measured. An
    iterative method spreads them, and must stop by a norm, so there the effect is bounded by ‖w‖₁ ‖r‖∞.
    """
    cdef const Measures* at = &self.it.at
    cdef double share = self.kkt.looseness * STEP.residual_share
    cdef double on_course = self.residual_per_mu * at.mu
    cdef double primal = min(at.complementarity / (1 + at.w_sum), on_course)
    cdef double dual = min(at.complementarity / (1 + at.x_sum), on_course)
    cdef bint measures_effect = self.kkt.is_exact and self.it.degree and not self.it.cones
    return Tolerance(
        dual=share * max(at.dual_norm, dual, STEP.rounding * (10 + at.w_norm)),
        primal=share * max(at.primal_norm, primal, STEP.rounding * (10 + at.x_norm)),
        entry=share * max(on_course, self.unseen),
        effect=share * max(at.complementarity, self.unseen * objective_size) if measures_effect else 0,
        x=self.it.activity,
        dual_point=self.it.dual,
        mu=at.mu,
        x_sum=at.x_sum,
        w_sum=at.w_sum,
    )
