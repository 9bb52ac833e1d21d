"""Builds the back end that the settings name, or the one that is predicted cheapest.

Costs are counted work, in about nanoseconds, and never come from a clock.
"""

cimport cython
from libc.math cimport INFINITY

from ..linalg.direct.factorization cimport Factorization
from ..linalg.sparse cimport matrix_of, to_python
from ..parameters.compiled cimport COST
from ..runtime.memory cimport bytes_of
from ..runtime.resources cimport current_resources
from .assembly cimport DENSE, SPARSE, KKTFactor
from .interface cimport corrector_budget

from .. import backends
from ..backends import BACKENDS


@cython.final
cdef class Selection:
    """Holds the back end of a solver, and builds another when the pattern changes.

    The compiled back end exists from the start as an empty shell, so that building it needs no GIL.
    """

    def __cinit__(self):
        self.native = KKTSolver.__new__(KKTSolver)
        self.native.factorization = KKTFactor.__new__(KKTFactor)
        self.native.is_exact = True
        self.solver = self.native

    def __init__(self, P, A, settings, free=None):
        cdef Matrix hessian = matrix_of(P)
        cdef Matrix rows = matrix_of(A)
        self.configure(settings)
        self.native.resources = current_resources()
        self.prepare(&hessian, &rows, NULL if free is None else bytes_of(free, rows.columns + rows.rows),
                     self.native.resources)

    @property
    def reason(self):
        """Why a back end that adapts chose this one."""
        if self.solver.factorization is None:
            return "a matrix is given by its products"
        kind = "dense" if self.solver.factorization.is_dense else "sparse"
        return f"a {kind} factorization costs about {self.solves_per_factor:.1f} solves"

    cdef int configure(self, settings) except -1:
        """Reads what the back end declares."""
        backend = BACKENDS[settings.backend]
        self.settings = settings
        self.backend = backend
        self.adapts = backend.adapts
        self.has_builder = backend.build is not None
        self.analysis = Analysis(
            storage=(SPARSE if backend.sparse_factor else 0) | (DENSE if backend.dense_factor else 0),
            factorizations=COST.iterations,
            single_from=COST.mixed_wins if self.adapts else 0 if backend.float32 else INFINITY,
            insists=not self.adapts,
        )
        return 0

    cdef int prepare(self, const Matrix* P, const Matrix* A, const unsigned char* free,
                     Resources resources) except -1 nogil:
        """Makes `solver` ready for these matrices. True if that took a new analysis."""
        if self.is_ready:
            self.is_ready = False
            self.is_ready = self.solver.adopt(P, A)
            if self.is_ready:
                return False
        cdef bint is_factored = self.analysis.storage and not (P.operator or A.operator)
        if is_factored:
            analyse(self, P, A, free, resources)
        if is_factored and not (self.has_builder or self.native.factorization.for_single):
            build_native(self, P, A, resources)
        else:
            build_in_python(self, P, A, is_factored)
        self.is_ready = True
        return True


cdef int analyse(Selection self, const Matrix* P, const Matrix* A, const unsigned char* free,
                 Resources resources) except -1 nogil:
    self.native.factorization.analyse(P, A, free, self.analysis, resources)
    cdef double factor = (<Factorization>self.native.factorization.chosen).factor_cost
    cdef double solve = self.native.factorization.checked_solve_cost
    self.solves_per_factor = factor / solve
    self.iteration_cost = factor + COST.solves * solve
    self.native.correctors = corrector_budget(factor, solve)
    return 0


cdef int build_native(Selection self, const Matrix* P, const Matrix* A, Resources resources) except -1 nogil:
    (<Factorization>self.native.factorization.chosen).allocate(False, resources)
    self.native.set_up(P, A)
    self.native.load_values()
    return 0 if self.solver is self.native else switch_to_native(self)


cdef int switch_to_native(Selection self) except -1 with gil:
    self.solver = self.native
    return 0


cdef int build_in_python(Selection self, const Matrix* P, const Matrix* A, bint is_factored) except -1 with gil:
    cdef KKTSolver solver
    backend = self.backend
    if not self.has_builder:
        backend = backends.MIXED if is_factored else backends.MATRIX_FREE
    self.solver = self.native  # frees the last one first
    factorization = self.native.factorization if is_factored else None
    solver = backend.build(to_python(P), to_python(A), factorization, self.settings)
    solver.label = backend.name
    self.solver = solver
    return 0
