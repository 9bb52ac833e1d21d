cimport cython

from ...runtime.memory cimport Mark
from ...runtime.resources cimport Resources
from ..symmetric cimport Symmetric
from .cholesky cimport DenseFactor
from .factorization cimport Factorization
from .panel cimport Block


@cython.final
cdef class DenseLDL(Factorization):
    cdef int first  # the sign of the nodes that are eliminated in advance
    cdef int depth  # their number
    cdef int* node  # at each place: those nodes, and then the kept ones
    cdef int* place  # of each node
    cdef const signed char* sign
    cdef bint is_full, has_inner
    cdef Mark analysed
    cdef double shift  # of a float32 factor's unit diagonal
    cdef DenseFactor ldl
    cdef Block gram, columns
    cdef double* C
    cdef double* inner  # the entries among the kept nodes
    cdef double* weight
    cdef double* squares
    cdef double* scale
    cdef double* kept
    cdef double* spare

    cdef int analyse(self, const Symmetric* K) except -1 nogil
    cdef void solve_kept(self, double* v) noexcept nogil
