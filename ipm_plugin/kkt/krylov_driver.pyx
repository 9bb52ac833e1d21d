"""The one driver of Krylov methods. A back end gives it a preconditioner and a stopping rule.

W is the inverse of the diagonal of P + diag(h), and M = A W Aᵀ + diag(g).

    GMRES         On K, with any preconditioner.
    NORMAL_CG     For a diagonal P. Eliminating Δx leaves M Δy = A W r₁ − r₂, and whatever residual CG leaves there
                  is exactly that of K's second block.
    AUGMENTED_CG  CG's recurrences on K itself, preconditioned by the same elimination.
    PROJECTED_CG  On K, with a preconditioner that keeps the second block of equations exact. There K is definite.
    MINRES        On K, with a definite preconditioner.
"""

from libc.math cimport INFINITY, fabs, hypot, sqrt

from ..linalg.sparse cimport SUM, Matrix, dot, get_diagonal, is_diagonal, multiply, multiply_adjoint, norm
from ..parameters.compiled cimport REFINEMENT
from ..runtime.memory cimport Mark, copy, zero
from .interface cimport correct_by_gmres

cdef enum:
    DELAY = 4  # steps of CG over which its error is estimated


cdef class KrylovSolver(KKTSolver):
    cdef int set_up(self, const Matrix* P, const Matrix* A) except -1 nogil:
        KKTSolver.set_up(self, P, A)
        self.is_separable = not (self.blocks or P.operator) and is_diagonal(P)
        self.weight = self.arena.doubles(self.n)
        self.next_residual = self.arena.doubles(self.size)
        return 0

    cdef int take_diagonal(self) except -1 nogil:
        cdef Py_ssize_t j
        get_diagonal(&self.products.P, self.weight)
        for j in range(self.n):
            self.weight[j] = 1 / (self.diagonal[j] + max(self.weight[j], 0.0))
        self.g = self.diagonal + self.n
        return 0

    cdef int iterate(self, Method method, double ratio, double* step) except -1 nogil:
        """A correction for `residual`. Returns what `reconsider` has decided, or else GO_ON."""
        cdef Mark mark = self.resources.scratch.top
        cdef int before = self.report.krylov_steps
        cdef int ending = GO_ON
        if method == GMRES:
            correct_by_gmres(self, ratio, <int>(self.most_steps - self.steps), step)
            self.steps += self.report.krylov_steps - before
        elif method == NORMAL_CG:
            ending = run_normal_cg(self, step)
        elif method == AUGMENTED_CG:
            ending = run_cg(self, method, self.resources.scratch.copy(self.residual, self.size), step)
        elif method == PROJECTED_CG:
            ending = run_projected_cg(self, step)
        else:
            ending = run_minres(self, step)
        self.resources.scratch.release(mark)
        return ending

    cdef int solve_by_elimination(self, const double* rhs, double* out) except -1 nogil:
        """About K⁻¹ rhs, from W and `solve_normal`."""
        cdef Py_ssize_t n = self.n
        cdef double* b = self.next_residual
        cdef Py_ssize_t k
        for k in range(n):
            out[k] = self.weight[k] * rhs[k]
        if not self.m:
            return 0
        self.products.forward(out, b)
        for k in range(self.m):
            b[k] -= rhs[n + k]
        self.solve_normal(b, out + n)
        return self.eliminate(rhs, out + n, out, NULL, False)

    cdef int solve_normal(self, const double* rhs, double* out) except -1 nogil:
        """About M⁻¹ rhs. Without a factor it is rhs itself."""
        if self.factorization is not None:
            return self.factorization.solve_normal(rhs, out, self.resources)
        copy(out, rhs, self.m)
        return 0

    cdef int reconsider(self) except -1 nogil:
        """The method has reached `most_steps`. To go on, this must raise that limit."""
        return GIVE_UP

    cdef int eliminate(self, const double* r, const double* y, double* x, double* Ax, bint is_rough) except -1 nogil:
        """x = W (r − Aᵀy), and A x. NULL stands for r = 0, or for a result that is not wanted."""
        cdef Py_ssize_t j
        if not self.products.A.operator:
            self.products.eliminate(self.weight, r, y, x, Ax if Ax else self.next_residual, is_rough)
            return 0
        x = x if x else self.next_residual
        multiply_adjoint(&self.products.A, SUM, y, x)
        for j in range(self.n):
            x[j] = self.weight[j] * ((r[j] if r else 0) - x[j])
        return multiply(&self.products.A, SUM, x, Ax) if Ax else 0

    cdef double measure(self, const double* rhs, double* solution) except -1 nogil:
        """Beside a float32 factor a pass over a dense A is costly, so the correction's own gives the residual."""
        if not self.has_residual:
            return KKTSolver.measure(self, rhs, solution)
        self.has_residual = False
        copy(self.residual, self.next_residual, self.size)
        return norm(self.residual + self.n, self.m) / self.tolerance.primal


cdef int next_step(KrylovSolver self) except -1 nogil:
    """Counts a step, unless the back end ends the run at its limit."""
    cdef int ending = self.reconsider() if self.steps >= self.most_steps else GO_ON
    if ending == GO_ON:
        self.resources.check(self.products.A.nnz + self.products.P.nnz + self.size)
        self.steps += 1
        self.report.krylov_steps += 1
    return ending


cdef int run_normal_cg(KrylovSolver self, double* step) except -1 nogil:
    cdef Py_ssize_t n = self.n
    cdef const double* top = self.residual
    cdef const double* bottom = self.residual + n
    cdef double* b = self.resources.scratch.filled(self.m, 0)
    cdef double* y = step + n
    cdef Py_ssize_t i
    if norm(top, n):
        for i in range(n):
            step[i] = self.weight[i] * top[i]
        self.products.forward(step, b)
    for i in range(self.m):
        b[i] -= bottom[i]
    cdef int ending = run_cg(self, NORMAL_CG, b, y)
    self.has_residual = self.products.narrow_A != NULL
    self.eliminate(top, y, step, b if self.has_residual else NULL, False)
    if self.has_residual:
        zero(self.next_residual, n)
        for i in range(self.m):
            self.next_residual[n + i] = bottom[i] - b[i] + self.diagonal[n + i] * y[i]
    return ending


cdef int run_projected_cg(KrylovSolver self, double* step) except -1 nogil:
    """The preconditioner meets the second block at once, and CG then moves within it."""
    cdef double* start = self.resources.scratch.doubles(self.size)
    cdef double* residual = self.resources.scratch.doubles(self.size)
    cdef Py_ssize_t k
    self.precondition(self.residual, start)
    first_residual(self, start, residual)
    cdef int ending = run_cg(self, PROJECTED_CG, residual, step)
    for k in range(self.size):
        step[k] += start[k]
    # CG hardly sees a residual in the range of Aᵀ, which only Δy can remove.
    first_residual(self, step, residual)
    self.precondition(residual, start)
    for k in range(self.n, self.size):
        step[k] += start[k]
    return ending


cdef int first_residual(KrylovSolver self, const double* step, double* left) except -1 nogil:
    """What the step leaves of the residual in the first block of equations, and zeros for the second."""
    cdef Py_ssize_t k
    multiply_for(self, PROJECTED_CG, step, left)
    for k in range(self.n):
        left[k] = self.residual[k] - left[k]
    return 0


cdef int run_cg(KrylovSolver self, Method method, double* residual, double* x) except -1 nogil:
    """Preconditioned CG from zero."""
    cdef Py_ssize_t size = self.m if method == NORMAL_CG else self.size
    cdef double* direction = self.resources.scratch.filled(size, 0)
    cdef double* work = self.resources.scratch.doubles(size)
    cdef double* falls = self.resources.scratch.filled(DELAY, INFINITY)  # of the squared error, in the last steps
    cdef double energy = INFINITY
    cdef double first_fall = 0
    cdef double before, share, length
    cdef Py_ssize_t k
    cdef int taken = 0
    cdef int ending
    zero(x, size)
    while not is_close_enough(self, method, residual, falls):
        ending = next_step(self)
        if ending != GO_ON:
            return ending
        precondition_for(self, method, residual, work)
        before = energy
        energy = dot(residual, work, size)
        share = energy / before
        for k in range(size):
            direction[k] = work[k] + share * direction[k]
        multiply_for(self, method, direction, work)
        length = energy / dot(direction, work, size)
        if not 0 < fabs(length) < INFINITY:
            break
        if self.error and not (length > 0 and length * energy > 1e-28 * first_fall):  # only rounding is left
            break
        for k in range(size):
            x[k] += length * direction[k]
            residual[k] -= length * work[k]
        falls[taken % DELAY] = length * energy
        first_fall = first_fall or falls[0]
        taken += 1
    return GO_ON


cdef bint is_close_enough(KrylovSolver self, Method method, const double* residual, const double* falls) noexcept nogil:
    """Strakoš and Tichý: the last few falls add up to about the squared error before them."""
    cdef double primal = REFINEMENT.margin * self.tolerance.primal
    cdef double dual = REFINEMENT.margin * self.tolerance.dual
    cdef double total = 0
    cdef int k
    if self.error:
        for k in range(DELAY):
            total += falls[k]
        return total <= self.error * self.error
    if method == NORMAL_CG:
        return norm(residual, self.m) <= primal
    return norm(residual, self.n) <= dual and norm(residual + self.n, self.m) <= primal


cdef int precondition_for(KrylovSolver self, Method method, const double* rhs, double* out) except -1 nogil:
    if method == NORMAL_CG:
        return self.solve_normal(rhs, out)
    return self.solve_by_elimination(rhs, out) if method == AUGMENTED_CG else self.precondition(rhs, out)


cdef int multiply_for(KrylovSolver self, Method method, const double* v, double* product) except -1 nogil:
    cdef Py_ssize_t i
    if method == NORMAL_CG:
        self.eliminate(NULL, v, NULL, product, self.is_rough_product)
        for i in range(self.m):
            product[i] = self.g[i] * v[i] - product[i]
        return 0
    self.apply(v, product)
    if method == PROJECTED_CG:
        zero(product + self.n, self.m)
    return 0


cdef int run_minres(KrylovSolver self, double* x) except -1 nogil:
    """From zero, until the residual is `error` in the preconditioner's norm. z is the preconditioned Lanczos vector."""
    cdef Py_ssize_t size = self.size
    cdef double* v = self.resources.scratch.copy(self.residual, size)
    cdef double* v_before = self.resources.scratch.filled(size, 0)
    cdef double* d = self.resources.scratch.filled(size, 0)
    cdef double* d_before = self.resources.scratch.filled(size, 0)
    cdef double* z = self.resources.scratch.doubles(size)
    cdef double* z_next = self.resources.scratch.doubles(size)
    cdef double[2] c = [1, 1]  # the last two rotations
    cdef double[2] s = [0, 0]
    cdef double alpha, beta_next, far, near, unrotated, pivot
    cdef Py_ssize_t k
    zero(x, size)
    self.precondition(v, z)
    cdef double beta = sqrt(max(dot(v, z, size), 0.0))
    cdef double left = beta
    cdef double allowed = max(self.error, 1e-15 * left)
    while fabs(left) > allowed:
        if next_step(self) != GO_ON:
            return GIVE_UP
        for k in range(size):
            v[k] /= beta
            z[k] /= beta
        self.apply(z, z_next)
        for k in range(size):
            v_before[k] = z_next[k] - beta * v_before[k]
        alpha = dot(z, v_before, size)
        for k in range(size):
            v_before[k] -= alpha * v[k]
        v, v_before = v_before, v
        self.precondition(v, z_next)
        beta_next = sqrt(max(dot(v, z_next, size), 0.0))
        # The Lanczos column (β, α, β_next), rotated to (far, near, pivot)
        far = s[1] * beta
        near = c[0] * c[1] * beta + s[0] * alpha
        unrotated = c[0] * alpha - s[0] * c[1] * beta
        pivot = hypot(unrotated, beta_next)
        if not pivot > 0:
            break
        c[0], c[1] = unrotated / pivot, c[0]
        s[0], s[1] = beta_next / pivot, s[0]
        d, d_before = d_before, d
        for k in range(size):
            d[k] = (z[k] - near * d_before[k] - far * d[k]) / pivot
            x[k] += c[0] * left * d[k]
        left *= -s[0]
        z, z_next = z_next, z
        beta = beta_next
    return GO_ON
