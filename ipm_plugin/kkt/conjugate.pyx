"""Corrections by conjugate gradients, given a preconditioner for M = A W Aᵀ + diag(g).

W is the inverse of the diagonal of P + diag(h). If P is diagonal, eliminating Δx leaves M Δy = A W r₁ − r₂, and
whatever residual CG leaves there is exactly that of K's second block. Otherwise CG's recurrences run on K itself,
and are preconditioned by the same elimination.
"""

from libc.math cimport INFINITY, fabs

from ..linalg.sparse cimport SUM, Matrix, dot, get_diagonal, is_diagonal, multiply, norm
from ..parameters.compiled cimport REFINEMENT
from ..runtime.memory cimport Mark, copy, zero


cdef class ConjugateSolver(KKTSolver):
    """While `runs_cg` is set, its corrections come from CG."""

    cdef int set_up(self, const Matrix* P, const Matrix* A) except -1 nogil:
        KKTSolver.set_up(self, P, A)
        self.is_separable = is_diagonal(P) and not self.blocks
        self.weight = self.arena.doubles(self.n)
        self.next_residual = self.arena.doubles(self.size)
        return 0

    cdef int take_diagonal(self) except -1 nogil:
        cdef Py_ssize_t j
        get_diagonal(&self.products.P, self.weight)
        for j in range(self.n):
            self.weight[j] = 1 / (self.diagonal[j] + max(self.weight[j], 0.0))
        return 0

    cdef int solve_normal(self, const double* rhs, double* out) except -1 nogil:
        """About M⁻¹ rhs."""
        return 0

    cdef int reconsider(self) except -1 nogil:
        """CG has reached `most_steps`. To go on, it must raise that limit."""
        return GIVE_UP

    cdef int correct(self, double ratio, double* step) except -1 nogil:
        if not self.runs_cg:
            return KKTSolver.correct(self, ratio, step)
        cdef Mark mark = self.resources.scratch.top
        cdef int ending
        if self.is_separable:
            ending = correct_on_normal_equations(self, step)
        else:
            ending = run_cg(self, self.resources.scratch.copy(self.residual, self.size), step, self.size)
        self.resources.scratch.release(mark)
        return ending == START_AGAIN

    cdef double measure(self, const double* rhs, double* solution) except -1 nogil:
        """A pass over a dense A is most of a solve's work, so the correction's own pass gives the residual."""
        if not self.has_residual:
            return KKTSolver.measure(self, rhs, solution)
        self.has_residual = False
        copy(self.residual, self.next_residual, self.size)
        return norm(self.residual + self.n, self.m) / self.tolerance.primal


cdef int correct_on_normal_equations(ConjugateSolver self, double* step) except -1 nogil:
    cdef Py_ssize_t n = self.n
    cdef const double* top = self.residual
    cdef const double* bottom = self.residual + n
    cdef double* b = self.resources.scratch.filled(self.m, 0)
    cdef double* y = step + n
    cdef Py_ssize_t i
    zero(y, self.m)
    if norm(top, n):
        self.products.eliminate(self.weight, top, y, NULL, b, False)
    for i in range(self.m):
        b[i] -= bottom[i]
    cdef int ending = run_cg(self, b, y, self.m)
    self.products.eliminate(self.weight, top, y, step, b, False)
    self.has_residual = self.products.dense_A != NULL
    if self.has_residual:
        zero(self.next_residual, n)
        for i in range(self.m):
            self.next_residual[n + i] = bottom[i] - b[i] + self.diagonal[n + i] * y[i]
    return ending


cdef int run_cg(ConjugateSolver self, double* residual, double* x, Py_ssize_t size) except -1 nogil:
    """Preconditioned CG from zero, until the residual is within the tolerance."""
    cdef double* direction = self.resources.scratch.filled(size, 0)
    cdef double* work = self.resources.scratch.doubles(size)
    cdef double energy = INFINITY
    cdef double before, share, length
    cdef Py_ssize_t k
    cdef int ending
    zero(x, size)
    while excess(self, residual) > REFINEMENT.margin:
        if self.steps >= self.most_steps:
            ending = self.reconsider()
            if ending != GO_ON:
                return ending
        self.resources.check(self.products.A.nnz + self.products.P.nnz + size)
        self.steps += 1
        self.report.krylov_steps += 1
        precondition(self, residual, work)
        before = energy
        energy = dot(residual, work, size)
        share = energy / before
        for k in range(size):
            direction[k] = work[k] + share * direction[k]
        multiply_by_system(self, direction, work)
        length = energy / dot(direction, work, size)
        if not 0 < fabs(length) < INFINITY:
            break
        for k in range(size):
            x[k] += length * direction[k]
            residual[k] -= length * work[k]
    return GO_ON


cdef inline double excess(ConjugateSolver self, const double* residual) noexcept nogil:
    if self.is_separable:
        return norm(residual, self.m) / self.tolerance.primal
    return max(norm(residual, self.n) / self.tolerance.dual, norm(residual + self.n, self.m) / self.tolerance.primal)


cdef int multiply_by_system(ConjugateSolver self, const double* v, double* product) except -1 nogil:
    cdef const double* g = self.diagonal + self.n
    cdef Py_ssize_t i
    if not self.is_separable:
        return self.apply(v, product)
    self.products.eliminate(self.weight, NULL, v, NULL, product, self.is_rough_product)
    for i in range(self.m):
        product[i] = g[i] * v[i] - product[i]
    return 0


cdef int precondition(ConjugateSolver self, const double* rhs, double* out) except -1 nogil:
    cdef Py_ssize_t n = self.n
    cdef Py_ssize_t k
    if self.is_separable:
        return self.solve_normal(rhs, out)
    for k in range(n):
        out[k] = self.weight[k] * rhs[k]
    if not self.m:
        return 0
    cdef double* b = self.next_residual
    multiply(&self.products.A, SUM, out, b)
    for k in range(self.m):
        b[k] -= rhs[n + k]
    self.solve_normal(b, out + n)
    self.products.eliminate(self.weight, rhs, out + n, out, b, False)
    return 0
