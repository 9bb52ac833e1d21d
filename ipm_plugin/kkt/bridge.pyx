"""The bridge to back ends that are written in Python."""

from ..linalg.sparse cimport Matrix, matrix_of, to_python
from ..runtime.memory cimport bytes_of, copy, doubles_of, new_doubles, new_flags
from ..runtime.resources cimport current_resources
from .assembly cimport KKTFactor
from .interface cimport KKTSolver, Tolerance
from .krylov_driver cimport KrylovSolver, Method

from collections import namedtuple

import numpy as np

Allowed = namedtuple("Allowed", "dual primal mu x_sum w_sum", defaults=(0.0, 1.0, 1.0), module=__name__)
Allowed.__doc__ = "The tolerance of a solve: the fields of `Tolerance` in interface.pxd."
Work = namedtuple("Work", "ratio krylov_steps factorizations float32_factorizations", module=__name__)
Work.__doc__ = "What one call did: the fields of `Effort` in interface.pxd."


cdef class PythonSolver(KrylovSolver):
    """The base class of back ends in Python. A subclass sets its capabilities, as `KKTSolver` lists them, and
    defines `refactor`. The other methods have defaults. `weights` is W, the inverse of the diagonal of P + diag(h)."""

    cdef readonly object P, A, weights
    cdef bint was_cut_short

    def __init__(self, P, A, KKTFactor factorization=None, settings=None):
        cdef Matrix hessian = matrix_of(P)
        cdef Matrix rows = matrix_of(A)
        self.P = P
        self.A = A
        self.factorization = factorization
        self.resources = current_resources()
        self.products.lent = P, A
        self.set_up(&hessian, &rows)
        self.is_separable = not P.coupled_columns().any()
        self.uses_blas = True

    # For a subclass to define

    def load(self):
        """`P` and `A` have new values on the same pattern."""

    def restart(self, free):
        """A run begins. `free` marks the variables without sides."""

    def refactor(self, diagonal):
        """Takes the diagonal (h, g)."""
        raise NotImplementedError

    def preconditioned(self, rhs):
        """About K⁻¹ rhs."""
        out = new_doubles(NULL, self.size)
        if self.factorization is None:
            self.solve_by_elimination(doubles_of(rhs, self.size), doubles_of(out, self.size))
        else:
            KKTSolver.precondition(self, doubles_of(rhs, self.size), doubles_of(out, self.size))
        return out

    def preconditioned_normal(self, rhs):
        """About M⁻¹ rhs, for the normal equations M = A W Aᵀ + diag(g)."""
        return self.factorization.solved_normal(rhs)

    def correction(self, residual, allowed, ratio):
        """An approximate solution for a residual that is `ratio` times what is allowed."""
        step = new_doubles(NULL, self.size)
        KKTSolver.correct(self, ratio, doubles_of(step, self.size))
        return step

    def improve(self):
        """Becomes more accurate for the same diagonal, or returns False."""
        return False

    # For a subclass to call

    def count(self, int krylov_steps=0, int factorizations=0, int float32_factorizations=0):
        """Adds to the report of the present call."""
        self.report.krylov_steps += krylov_steps
        self.report.factorizations += factorizations
        self.report.float32_factorizations += float32_factorizations

    def cut_short(self):
        """Says that the present correction stopped early, and that another would go further."""
        self.was_cut_short = True

    def by_krylov(self, Method method, double ratio, int steps, double error=0, g=None):
        """The correction after at most so many steps, and the steps taken.

        CG and MINRES stop at this `error` in their own norm, and CG on the normal equations may be given another g.
        """
        step = new_doubles(NULL, self.size)
        cdef double* out = doubles_of(step, self.size)
        self.g = self.diagonal + self.n if g is None else doubles_of(g, self.m)
        self.error = error
        self.steps = 0
        self.most_steps = steps
        with nogil:
            self.iterate(method, ratio, out)
        return step, int(self.steps)

    # The compiled interface

    cdef int load_values(self) except -1 nogil:
        with gil:
            self.P = to_python(&self.products.P)
            self.A = to_python(&self.products.A)
            self.load()
        return 0

    cdef int restart_run(self, const unsigned char* free) except -1 nogil:
        with gil:
            self.restart(new_flags(free, self.n))
        return 0

    cdef int factor_diagonal(self) except -1 nogil:
        self.take_diagonal()
        with gil:
            self.weights = new_doubles(self.weight, self.n)
            self.refactor(new_doubles(self.diagonal, self.size))
        return 0

    cdef int become_accurate(self) except -1 nogil:
        with gil:
            return bool(self.improve())

    cdef int precondition(self, const double* rhs, double* out) except -1 nogil:
        with gil:
            take(out, self.preconditioned(new_doubles(rhs, self.size)), self.size)
        return 0

    cdef int correct(self, double ratio, double* step) except -1 nogil:
        cdef Tolerance t = self.tolerance
        with gil:
            self.was_cut_short = False
            allowed = Allowed(t.dual, t.primal, t.mu, t.x_sum, t.w_sum)
            take(step, self.correction(new_doubles(self.residual, self.size), allowed, ratio), self.size)
            return self.was_cut_short

    cdef int solve_normal(self, const double* rhs, double* out) except -1 nogil:
        with gil:
            take(out, self.preconditioned_normal(new_doubles(rhs, self.m)), self.m)
        return 0

    cdef int eliminate(self, const double* r, const double* y, double* x, double* Ax, bint is_rough) except -1 nogil:
        """An operator may have a quicker way to A W Aᵀ y, such as one round trip."""
        if r or not self.products.A.operator:
            return KrylovSolver.eliminate(self, r, y, x, Ax, is_rough)
        with gil:
            return take(Ax, -self.A.gram_matvec(self.weights, new_doubles(y, self.m)), self.m)


cdef int take(double* out, result, int size) except -1:
    result = np.ascontiguousarray(result, float)
    copy(out, doubles_of(result, size), size)
    return 0


def factor_and_solve(KKTSolver solver, free, diagonal, right_hand_sides, allowed):
    """Drives any back end through one iteration, as the loop does. Returns each solution with its `Work`."""
    cdef Tolerance tolerance = Tolerance(
        dual=allowed.dual, primal=allowed.primal, entry=0, effect=0, x=NULL, dual_point=NULL, mu=allowed.mu,
        x_sum=allowed.x_sum, w_sum=allowed.w_sum,
    )
    solver.resources = current_resources()
    found = []
    if free is not None:
        solver.restart_run(bytes_of(free, solver.n))
    solver.factor(doubles_of(diagonal, solver.size))
    for rhs in right_hand_sides:
        out = new_doubles(NULL, solver.size)
        report = solver.solve(doubles_of(rhs, solver.size), doubles_of(out, solver.size), tolerance)
        while report.ratio > 20 and solver.try_harder().ratio == 0:
            report = solver.solve(doubles_of(rhs, solver.size), doubles_of(out, solver.size), tolerance)
        found.append(
            (out, Work(report.ratio, report.krylov_steps, report.factorizations, report.float32_factorizations))
        )
    return found
