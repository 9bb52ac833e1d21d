cimport cython

from ..direct.factorization cimport Factorization
from ..symmetric cimport Symmetric


@cython.final
cdef class SpreadLDL(Factorization):
    cdef object cluster, complement
    cdef readonly list losses  # a sentence for each worker that was lost

    cdef int analyse(self, const Symmetric* K, const unsigned char* bare) except -1 with gil
    cdef double solve_refined(self, const double* rhs, double* out, double positive, double negative,
                              double enough) except -1 with gil
