cimport cython

from ...runtime.memory cimport Mark
from ...runtime.resources cimport Resources
from ..ordering.plan cimport Plan
from .factorization cimport Factorization
from .groups cimport Numeric
from .layout cimport Layout


@cython.final
cdef class SparseLDL(Factorization):
    cdef Layout layout
    cdef Numeric numeric
    cdef Mark laid_out
    cdef readonly double entries
    cdef double stored
    cdef bint for_single
    cdef readonly bint shares_factor, shares_solve  # whether threads share the top's panels
    cdef int eliminated, kept  # the positive nodes that come first, and the others
    cdef bint by_dissection

    cdef int adopt(self, Plan* plan, bint for_single, bint may_share, Resources resources) except -1 nogil
    cdef int forward(self, const double* rhs, Resources resources) except -1 nogil
    cdef int backward(self, double* out, Resources resources) except -1 nogil
