cimport cython

from ..runtime.memory cimport Arena

cdef enum Kind:
    SECOND_ORDER, ROTATED, EXPONENTIAL, POWER, SEMIDEFINITE
    HERMITIAN  # only in the internal problem. linalg/hermitian.pyx has the layout of both.
    KINDS


cdef struct Cone:
    Kind kind
    int start, size  # its rows, counted from the first row of the first cone
    # In a rotated cone 2 s[0] s[partner] ≥ the other squares, and neither is negative. It is 0 in any other cone.
    int partner
    # The exponent of a power cone. An exponential cone is y · exp(x/y + alpha) ≤ z, where only scaling sets alpha.
    double alpha


@cython.final
cdef class ConeList:
    cdef Arena arena
    cdef Cone* cone
    cdef readonly int count, rows


cdef ConeList copy_of(const Cone* cone, int count)


cdef inline bint is_matrix(const Cone* cone) noexcept nogil:
    return cone.kind == SEMIDEFINITE or cone.kind == HERMITIAN


cdef inline bint has_matrices(const Cone* cone, int count) noexcept nogil:
    cdef int c
    for c in range(count):
        if is_matrix(cone + c):
            return True
    return False
