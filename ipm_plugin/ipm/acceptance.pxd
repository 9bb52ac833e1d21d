from .run cimport InteriorPoint


cdef bint is_solved(InteriorPoint self) except -1 nogil
cdef int settle(InteriorPoint self) except -1 nogil
