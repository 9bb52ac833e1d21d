cimport cython

from ..runtime.memory cimport Arena

cdef enum Kind:
    SECOND_ORDER, EXPONENTIAL, POWER


cdef struct Cone:
    Kind kind
    int start, size  # its rows, counted from the first row of the first cone
    # A second-order cone with a partner is rotated: 2 s[0] s[partner] ≥ the other squares, and neither is negative.
    int partner
    # The exponent of a power cone. An exponential cone is y · exp(x/y + alpha) ≤ z, where only scaling sets alpha.
    double alpha


@cython.final
cdef class ConeList:
    cdef Arena arena
    cdef Cone* cone
    cdef readonly int count, rows


cdef ConeList copy_of(const Cone* cone, int count)
