"""The seam between the interior-point method and its linear algebra.

Every back end solves K (Δx, Δy) = rhs with K = [[P + diag(h), Aᵀ], [A, −diag(g)]] and h, g > 0. It is built once
for a pattern of P and A. In each iteration it takes the diagonal (h, g), which only the caller chooses, and solves
for several right-hand sides. The residual is measured here in float64, so a factor need only be a preconditioner.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, log2, lrint
from libc.string cimport memcmp, memcpy, memset

from ..cones.blocks cimport eliminates, multiply_blocks, restore_multipliers
from ..cones.kind cimport SCHUR
from ..cones.schur_pattern cimport prefer_accuracy
from ..linalg.direct.factorization cimport Factorization
from ..linalg.sparse cimport fingerprint_of, norm
from ..parameters.compiled cimport MATRICES, REFINEMENT, STEP
from ..runtime.memory cimport Mark, copy, zero
from ..runtime.resources cimport MOST_THREADS
from ..runtime.system cimport discard

from .. import backends


cdef struct Miss:
    double largest, effect  # of the residual in one block of equations


cdef struct Check:
    void* solver
    const double* rhs
    const double* solution
    Miss[<int>MOST_THREADS] dual, primal


cdef class KKTSolver(Refinement):
    """The interface, and itself the back end that factors afresh each time: `direct` or `dense`.

    A back end declares what it can do in these attributes:

    correctors              how many centrality correctors are worth a solve each
    polish_rounds           factorizations that polishing may take unasked; 0 if it has no use for active sets
    corrections             how many the refinement of one solve may take
    looseness               multiplies the residual that a step's solves may leave, where a digit costs many steps
    is_exact                it holds a float64 factor of K itself, so only more regularization cures a poor solve
    is_iterative            its present factor is rough, so a solve starts from the last solution
    stops_by_own_rule       each solve runs at least once, to a tolerance in the method's own norm
    needs_safeguard         its directions are inexact, so steps must stay in a neighbourhood of the central path
    leaves_room_for_pivots  it is not there to save memory, so crossover may factor a basis after a stall
    fallback                the back end to turn to if the iteration stalls with this one
    """

    def __cinit__(self):
        self.arena = Arena.__new__(Arena)
        self.products = Products.__new__(Products)
        self.correctors = 1
        self.polish_rounds = REFINEMENT.polish_rounds
        self.corrections = REFINEMENT.corrections
        self.looseness = 1
        self.leaves_room_for_pivots = True

    @property
    def name(self):
        return self.label or (backends.DENSE if self.factorization.is_dense else backends.DIRECT).name

    def describe(self):
        """A phrase for the log."""
        return str(self.factorization)

    def fallbacks(self):
        """Sentences on what it did in this run, other than its own method."""
        is_spread = self.factorization is not None and self.factorization.spread is not None
        return self.factorization.spread.losses if is_spread else []

    def release_factor(self):
        """Makes room for other work. The next factorization takes its memory again."""
        if self.is_exact and (<Factorization>self.factorization.chosen).release():
            self.is_released = True
            self.holds_active_set = False

    cdef void discard_idle(self) noexcept nogil:
        """Returns to the system what is needed only from the next `factor` on."""
        discard(self.residual, self.size * sizeof(double))
        discard(self.trial, self.size * sizeof(double))
        if self.is_exact and not self.is_released:
            self.holds_active_set = False
            (<Factorization>self.factorization.chosen).discard_values()

    cdef int set_up(self, const Matrix* P, const Matrix* A) except -1 nogil:
        self.n = A.columns
        self.m = A.rows
        self.size = A.columns + A.rows + (self.blocks.nodes if self.blocks else 0)
        self.holds_active_set = False
        self.is_released = False
        self.arena.clear()
        self.seen_P = fingerprint_of(P)
        self.seen_A = fingerprint_of(A)
        self.residual = self.arena.doubles(self.size)
        self.trial = self.arena.doubles(self.size)
        self.restored = self.arena.doubles(self.size) if self.blocks else NULL
        self.own_diagonal = self.arena.doubles(self.size) if eliminates(self.blocks) else NULL
        self.last = self.arena.doubles(self.size)
        self.last_product = self.arena.doubles(self.size)
        self.curvature = self.arena.filled(self.n, 0) if P.nnz else self.arena.idle_zeros(self.n)
        self.held = <unsigned char*>self.arena.take(self.size)
        self.products.parts = 1
        self.uses_blas = False
        if self.factorization is not None:
            self.products.parts = (<Factorization>self.factorization.chosen).parts
            self.uses_blas = (<Factorization>self.factorization.chosen).uses_blas
            self.wants_blas_threads = (<Factorization>self.factorization.chosen).wants_blas_threads
        self.products.load(P, A, self.resources)
        if eliminates(self.blocks):
            self.uses_blas = True
            self.wants_blas_threads |= self.blocks.start[self.blocks.cones] > MATRICES.blas_threads * self.blocks.cones
        self.uses_blas |= self.products.dense_A != NULL and A.nnz > 1e5
        self.uses_blas |= self.products.dense_P != NULL and P.nnz > 1e5
        return 0

    cdef int adopt(self, const Matrix* P, const Matrix* A) except -1 nogil:
        """Borrows new matrices, since the old ones may be gone. False if the pattern differs."""
        if not self.residual or P.operator or A.operator or self.products.P.operator or self.products.A.operator:
            return False
        cdef Fingerprint new_P = fingerprint_of(P)
        cdef Fingerprint new_A = fingerprint_of(A)
        if not (have_one_pattern(new_P, self.seen_P) and have_one_pattern(new_A, self.seen_A)):
            return False
        self.products.P = P[0]
        self.products.A = A[0]
        if new_P.values != self.seen_P.values or new_A.values != self.seen_A.values:
            self.holds_active_set = False
            self.seen_P = new_P
            self.seen_A = new_A
            self.products.load(P, A, self.resources)
            if not self.is_released:
                self.load_values()
        return True

    cdef const Effort* factor(self, const double* diagonal) except NULL nogil:
        """The diagonal is borrowed, for as long as this factor is used."""
        self.holds_active_set = False
        return renew(self, diagonal)

    cdef const Effort* factor_active_set(self, const double* diagonal, const unsigned char* held) except NULL nogil:
        """`held` marks the constraints that a huge diagonal entry takes out of the system.

        A re-solve often begins with the active set on which the last solve ended, and then that factor serves.
        """
        cdef bint may_serve = self.is_exact and self.holds_active_set and not self.blocks
        if may_serve and not memcmp(held, self.held, self.size):
            self.diagonal = diagonal
            self.report = no_work()
            return &self.report
        self.holds_active_set = True
        memset(self.held, 2, self.size)  # matches no active set, in case the factorization is interrupted
        renew(self, diagonal)
        memcpy(self.held, held, self.size)
        return &self.report

    cdef const Effort* solve(self, const double* rhs, double* out, Tolerance tolerance) except NULL nogil:
        self.report = no_work()
        self.tolerance = tolerance
        self.allowed_dual = tolerance.dual
        self.allowed_primal = tolerance.primal
        while self.is_iterative:
            self.report.ratio = solve_iteratively(self, rhs, out)
            if self.report.ratio <= 2 or self.stops_by_own_rule:
                return &self.report
            if self.is_iterative and not self.become_accurate():
                return &self.report
            self.has_last = False
        self.report.ratio = solve_directly(self, rhs, out)
        return &self.report

    cdef const Effort* estimate(self, const double* rhs, double* out) except NULL nogil:
        """A few digits of (Δx, Δy), for a caller that refines."""
        if self.is_exact:
            self.precondition(rhs, out)
            self.report = no_work()
        else:
            self.solve(rhs, out, uniform_tolerance(max(1e-5 * norm(rhs, self.size), 1e-300)))
        if self.blocks:
            restore_multipliers(self.blocks, 0, self.blocks.cones, out)
        return &self.report

    cdef const Effort* try_harder(self) except NULL nogil:
        """After a poor solve, becomes more accurate for the same diagonal. The ratio is infinite if it cannot."""
        self.report = no_work()
        self.has_last = False
        self.report.ratio = 0 if self.become_accurate() else INFINITY
        return &self.report

    cdef int load_values(self) except -1 nogil:
        return self.factorization.load(&self.products.P, &self.products.A, self.resources)

    cdef int restart_run(self, const unsigned char* free) except -1 nogil:
        """Comes before each run, so that none changes the next. `free` marks the variables without sides."""
        return 0

    cdef int factor_diagonal(self) except -1 nogil:
        self.report.factorizations += 1
        self.report.float32_factorizations += (<Factorization>self.factorization.chosen).single
        return self.factorization.factor(self.diagonal, self.resources)

    cdef int become_accurate(self) except -1 nogil:
        return eliminates(self.blocks) and prefer_accuracy(&self.blocks.of_form[<int>SCHUR])

    cdef int precondition(self, const double* rhs, double* out) except -1 nogil:
        return self.factorization.solve(rhs, out, self.resources)

    cdef int apply(self, const double* v, double* product) except -1 nogil:
        cdef Py_ssize_t n = self.n
        cdef Py_ssize_t k
        multiply_off_diagonal(self, v, product)
        for k in range(n):
            product[k] += self.curvature[k] + self.diagonal[k] * v[k]
        for k in range(n, linear_nodes(self)):
            product[k] -= self.diagonal[k] * v[k]
        return 0

    cdef double measure(self, const double* rhs, double* solution) except -1 nogil:
        cdef Check check
        multiply_off_diagonal(self, solution, self.residual)
        check.solver = <void*>self
        check.rhs = rhs
        check.solution = solution
        self.resources.run(subtract_part, &check, self.products.parts)
        cdef Miss dual = combined(check.dual, self.products.parts)
        cdef Miss primal = combined(check.primal, self.products.parts)
        self.allowed_dual = max(self.tolerance.dual, allowed_by_effect(&self.tolerance, dual))
        self.allowed_primal = max(self.tolerance.primal, allowed_by_effect(&self.tolerance, primal))
        return max(dual.largest / self.allowed_dual, primal.largest / self.allowed_primal)

    cdef int correct(self, double ratio, double* step) except -1 nogil:
        return correct_by_gmres(self, ratio, REFINEMENT.gmres_steps, step)


cdef inline bint have_one_pattern(Fingerprint a, Fingerprint b) noexcept nogil:
    return a.rows == b.rows and a.columns == b.columns and a.nnz == b.nnz and a.pattern == b.pattern


cdef const Effort* renew(KKTSolver self, const double* diagonal) except NULL nogil:
    self.report = no_work()
    self.has_last = False
    self.is_trusted = False
    self.diagonal = without_gone(self, diagonal) if self.own_diagonal else diagonal
    if self.is_released:
        (<Factorization>self.factorization.chosen).allocate(False, self.resources)
        self.load_values()
        self.is_released = False
    self.factor_diagonal()
    return &self.report


cdef const double* without_gone(KKTSolver self, const double* diagonal) noexcept nogil:
    """What a semidefinite cone eliminates has no proximal term. It needs none, since H is definite."""
    cdef Py_ssize_t k
    for k in range(self.size):
        self.own_diagonal[k] = 0 if self.blocks.is_gone[k] else diagonal[k]
    return self.own_diagonal


cdef int correct_by_gmres(KKTSolver self, double ratio, int steps, double* step) except -1 nogil:
    cdef Mark mark = self.resources.scratch.top
    cdef double* allowed = self.resources.scratch.doubles(self.size)
    cdef Py_ssize_t k
    for k in range(self.size):
        allowed[k] = self.allowed_dual if k < self.n else self.allowed_primal
    steps = self.gmres(allowed, REFINEMENT.fall / max(ratio, 1.0), steps, step, self.resources)
    self.report.krylov_steps += steps
    self.resources.scratch.release(mark)
    return False


cdef double solve_directly(KKTSolver self, const double* rhs, double* out) except -1 nogil:
    """A factor whose first solve is far within its tolerance is trusted for the rest of the iteration."""
    if self.is_trusted:
        self.precondition(rhs, out)
        return 0
    cdef double ratio = solve_and_measure(self, rhs, out)
    self.is_trusted = ratio < 1e-3 and self.tolerance.mu > 0
    return self.refine(rhs, out, ratio, self.corrections, False)


cdef double solve_and_measure(KKTSolver self, const double* rhs, double* out) except -1 nogil:
    """The workers of a cluster measure and refine their own blocks. It is done here only if that is not enough."""
    cdef double ratio = INFINITY
    cdef bint is_spread = self.factorization is not None and self.factorization.spread is not None
    if is_spread and self.size and not self.blocks:  # with cones, the workers hold other equations
        ratio = self.factorization.spread.solve_refined(
            rhs, out, self.tolerance.dual, self.tolerance.primal, self.tolerance.entry if self.tolerance.effect else 0
        )
    else:
        self.precondition(rhs, out)
    return ratio if ratio <= 1 else self.measure(rhs, out)


cdef double solve_iteratively(KKTSolver self, const double* rhs, double* out) except -1 nogil:
    """A corrector is nearer to its predictor than to zero, so each solve starts from the last."""
    cdef Py_ssize_t k
    cdef double ratio
    if not self.has_last:
        zero(self.last, self.size)
        zero(self.last_product, self.size)
    for k in range(self.size):
        out[k] = self.last[k]
        self.residual[k] = rhs[k] - self.last_product[k]
    ratio = norm(self.residual + self.n, self.size - self.n) / self.tolerance.primal
    ratio = max(ratio, norm(self.residual, self.n) / self.tolerance.dual)
    ratio = self.refine(rhs, out, ratio, self.corrections, ratio > 1 or self.stops_by_own_rule)
    if 1 < ratio < INFINITY:  # the last correction may have been dropped, and its residual with it
        self.measure(rhs, out)
    self.has_last = ratio < INFINITY
    for k in range(self.size):
        self.last[k] = out[k]
        self.last_product[k] = rhs[k] - self.residual[k]
    return ratio


cdef inline Py_ssize_t linear_nodes(KKTSolver self) noexcept nogil:
    return self.blocks.first_node if self.blocks else self.size


cdef int multiply_off_diagonal(KKTSolver self, const double* v, double* product) except -1 nogil:
    """K v without the diagonal of the variables and of the linear rows. P v goes to `curvature`."""
    cdef const double* y = v + self.n
    if self.blocks:
        copy(self.restored + self.n, y, self.m)
        restore_multipliers(self.blocks, 0, self.blocks.cones, self.restored)
        y = self.restored + self.n
    self.products.multiply(v, y, product + self.n, product, self.curvature, self.resources)
    if self.blocks:
        multiply_blocks(self.blocks, 0, self.blocks.cones, self.diagonal, v, product, product)
    return 0


cdef inline Miss combined(const Miss* parts, int count) noexcept nogil:
    cdef Miss total = Miss(largest=0, effect=0)
    cdef int part
    for part in range(count):
        total.largest = max(total.largest, parts[part].largest)
        total.effect += parts[part].effect
    return total


cdef inline double allowed_by_effect(const Tolerance* tolerance, Miss miss) noexcept nogil:
    """The largest entry that a residual of this shape may have."""
    if not (tolerance.effect and miss.largest < INFINITY):
        return 0
    return min(tolerance.entry, tolerance.effect * miss.largest / max(miss.effect, 1e-300))


cdef void subtract_part(void* data, int part) noexcept nogil:
    cdef Check* check = <Check*>data
    cdef Py_ssize_t n = (<KKTSolver>check.solver).n
    cdef Py_ssize_t m = (<KKTSolver>check.solver).size - n
    cdef Py_ssize_t parts = (<KKTSolver>check.solver).products.parts
    cdef Py_ssize_t first = n + m * part // parts
    check.dual[part] = subtract(<KKTSolver>check.solver, check, n * part // parts, n * (part + 1) // parts, True)
    check.primal[part] = subtract(<KKTSolver>check.solver, check, first, n + m * (part + 1) // parts, False)


cdef inline Miss subtract(KKTSolver self, const Check* check, Py_ssize_t first, Py_ssize_t end,
                          bint is_dual) noexcept nogil:
    """Turns the products in `residual` into rhs − K·solution.

    An entry within its own rounding error becomes zero.
    """
    cdef const double* rhs = check.rhs
    cdef const double* solution = check.solution
    cdef const double* point = self.tolerance.x if is_dual else self.tolerance.dual_point
    cdef Py_ssize_t constraints = self.n + self.m if self.tolerance.effect else 0
    cdef Py_ssize_t linear = linear_nodes(self)
    cdef double effect = 0
    cdef const double* diagonal = self.diagonal
    cdef const double* curvature = self.curvature
    cdef double* residual = self.residual
    cdef double total = 0
    cdef double worst = 0
    cdef double term, r
    cdef Py_ssize_t k
    for k in range(first, end):
        term = diagonal[k] * solution[k] if k < linear else 0
        r = rhs[k] - term - curvature[k] - residual[k] if is_dual else rhs[k] + term - residual[k]
        total += r
        r *= fabs(r) > 4 * DBL_EPSILON * (fabs(term) + fabs(rhs[k]))
        residual[k] = r
        worst = max(worst, fabs(r))
        if k < constraints:
            effect += fabs(point[k] * r)
    return Miss(largest=worst if total - total == 0 else INFINITY, effect=effect)


cdef int corrector_budget(double factor_cost, double solve_cost) noexcept nogil:
    cdef double wanted = lrint(1 + log2(1 + STEP.correctors_per_cost * factor_cost / solve_cost))
    return <int>min(wanted, STEP.most_correctors)
