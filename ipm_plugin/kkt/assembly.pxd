cimport cython
from cpython.object cimport PyObject

from ..cones.blocks cimport ConeBlocks
from ..linalg.blocks.spread cimport SpreadLDL
from ..linalg.direct.dense cimport DenseLDL
from ..linalg.direct.factorization cimport Factorization
from ..linalg.direct.ldl cimport SparseLDL
from ..linalg.sparse cimport Matrix
from ..linalg.symmetric cimport Symmetric
from ..runtime.memory cimport Arena
from ..runtime.resources cimport Resources

cdef enum Storage:  # flags: how a factor may be held
    SPARSE = 1
    DENSE = 2


cdef struct Analysis:
    # What is asked of the analysis
    int storage
    double factorizations  # that the search for an order should pay for
    double budget  # the analysis gives up on a factorization that costs more
    double single_from  # the solves that a factorization must cost for float32 to be taken
    bint insists  # on float32 then, whether or not the factor suits it


@cython.final
cdef class KKTFactor:
    cdef Arena arena
    cdef Symmetric K
    cdef Symmetric compacted  # K without the nodes that the cones have eliminated
    cdef Symmetric* factored  # one of those two
    cdef int* node  # in K, of each node of the compacted matrix
    cdef double* compact_work
    cdef ConeBlocks* blocks  # or NULL
    cdef SparseLDL sparse
    cdef DenseLDL dense
    cdef SpreadLDL spread  # or None without a cluster
    cdef PyObject* chosen  # one of those three
    cdef readonly bint is_dense, for_single
    cdef readonly int n, m
    cdef double* curvature  # the diagonal of P, or NULL if P is zero
    cdef double* pivots
    cdef double* reduced_rhs
    cdef readonly double checked_solve_cost

    cdef int analyse(self, const Matrix* P, const Matrix* A, const unsigned char* free, Analysis wanted,
                     Resources resources) except -1 nogil
    cdef int load(self, const Matrix* P, const Matrix* A, Resources resources) except -1 nogil
    cdef int factor(self, const double* diagonal, Resources resources) except -1 nogil
    cdef int solve(self, const double* rhs, double* out, Resources resources) except -1 nogil
    cdef int solve_normal(self, const double* rhs, double* out, Resources resources) except -1 nogil
    cdef double iteration_cost(self) noexcept nogil
