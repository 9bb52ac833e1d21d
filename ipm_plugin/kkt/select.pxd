cimport cython

from ..linalg.dense cimport DenseLDL
from ..linalg.ldl cimport SparseLDL
from ..linalg.resources cimport Resources
from ..linalg.sparse cimport Matrix
from .interface cimport KKTSolver

cdef enum Backend:  # in the order of settings.BACKENDS
    AUTO, DIRECT, DENSE, REUSE, MIXED, KRYLOV, MATRIX_FREE, STABLE


@cython.final
cdef class Selection:
    cdef readonly KKTSolver solver
    cdef KKTSolver on_sparse, on_dense
    cdef object settings
    cdef Backend chosen
    cdef double solves_per_factor, iteration_cost
    cdef bint is_ready

    cdef int prepare(self, Backend wanted, const Matrix* P, const Matrix* A, const unsigned char* free,
                     Resources resources) except -1 nogil
