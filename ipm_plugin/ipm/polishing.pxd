from .run cimport InteriorPoint


cdef bint try_polishing(InteriorPoint self) except -1 nogil
cdef bint polished_warm(InteriorPoint self, bint trusts_zeros) except -1 nogil
cdef bint polished(InteriorPoint self, int rounds, int steps, bint trusts_zeros) except -1 nogil
