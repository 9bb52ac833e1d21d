"""The bridge to back ends that are written in Python."""

from ..linalg.sparse cimport Matrix, matrix_of, to_python
from ..runtime.memory cimport bytes_of, copy, doubles_of, new_doubles, new_flags, view
from ..runtime.resources cimport current_resources
from .assembly cimport KKTFactor
from .interface cimport KKTSolver, Tolerance, correct_by_gmres, corrector_budget

from collections import namedtuple

import numpy as np

Allowed = namedtuple("Allowed", "dual primal mu x_sum w_sum", defaults=(0.0, 1.0, 1.0), module=__name__)
Allowed.__doc__ = "The tolerance of a solve: the fields of `Tolerance` in interface.pxd."
Work = namedtuple("Work", "ratio krylov_steps factorizations float32_factorizations", module=__name__)
Work.__doc__ = "What one call did: the fields of `Report` in interface.pxd."


cdef class PythonSolver(KKTSolver):
    """The base class of back ends in Python. A subclass sets its capabilities, as `KKTSolver` lists them, and
    defines `refactor` and either `preconditioned` or `correction`. The other methods have defaults."""

    cdef readonly object P, A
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
        return self.factorization.solved(rhs)

    def correction(self, residual, allowed, ratio):
        """An approximate solution for a residual that is `ratio` times what is allowed."""
        return self.by_gmres(ratio, 0)[0]

    def improve(self):
        """Becomes more accurate for the same diagonal, or returns False."""
        return False

    def own_residual(self, rhs, solution):
        """rhs − K·solution if the back end has a faster way to it, in which it may improve the solution."""
        return None

    # For a subclass to call

    def count(self, int krylov_steps=0, int factorizations=0, int float32_factorizations=0):
        """Adds to the report of the present call."""
        self.report.krylov_steps += krylov_steps
        self.report.factorizations += factorizations
        self.report.float32_factorizations += float32_factorizations

    def cut_short(self):
        """Says that the present correction stopped early, and that another would go further."""
        self.was_cut_short = True

    def times(self, v):
        """K v."""
        product = new_doubles(NULL, self.size)
        self.apply(doubles_of(v, self.size), doubles_of(product, self.size))
        return product

    def by_gmres(self, double ratio, int steps):
        """The correction by at most so many steps of GMRES, or by the usual few for 0. Also the steps taken."""
        step = new_doubles(NULL, self.size)
        cdef double* out = doubles_of(step, self.size)
        cdef int before = self.report.krylov_steps
        with nogil:
            if steps:
                correct_by_gmres(self, ratio, steps, out)
            else:
                KKTSolver.correct(self, ratio, out)
        return step, self.report.krylov_steps - before

    def afford_correctors(self, double factor_cost):
        self.correctors = corrector_budget(factor_cost, self.factorization.checked_solve_cost)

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
        with gil:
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

    cdef double measure(self, const double* rhs, double* solution) except -1 nogil:
        with gil:
            own = self.own_residual(view(rhs, self.size, self), view(solution, self.size, self))
            if own is not None:
                take(self.residual, own, self.size)
                own = np.nan_to_num(np.abs(own), nan=np.inf, posinf=np.inf)
                return max(
                    own[: self.n].max(initial=0) / self.tolerance.dual,
                    own[self.n :].max(initial=0) / self.tolerance.primal,
                )
        return KKTSolver.measure(self, rhs, solution)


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
