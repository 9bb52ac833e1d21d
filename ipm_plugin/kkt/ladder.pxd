cimport cython

from ..linalg.sparse cimport Matrix
from .assembly cimport KKTFactor
from .krylov_driver cimport KrylovSolver
from .thinned cimport ThinnedNormal

cpdef enum Rung:
    DIAGONAL, HEAVIEST_COLUMNS, FLOAT32, FLOAT64


@cython.final
cdef class Ladder(KrylovSolver):
    cdef readonly Rung first, rung
    cdef ThinnedNormal thinned
    cdef object method  # the setting `mixed_method`
    cdef object refusal  # why the next rung does not fit in memory, or None
    cdef unsigned char* free
    cdef int systems  # that this run has factored or preconditioned
    cdef int columns, most_columns  # that the thinned factor keeps
    cdef double product_cost  # of one step without its preconditioner
    cdef double full_cost  # of an iteration with a factor of K; a lower bound until `is_priced`
    cdef double spent  # in this iteration, on rungs that it has left
    cdef double next_cost  # of the first thinned factor
    cdef bint runs_cg, is_bounded, is_priced, is_full_refused

    cdef int build(self, const Matrix* P, const Matrix* A, const unsigned char* free, KKTFactor factorization,
                   Rung first, method) except -1


cdef double product_cost(const Matrix* P, const Matrix* A) noexcept nogil
