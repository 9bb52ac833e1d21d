from .tableau cimport Tableau


cdef int cross_over(Tableau t) except -1 nogil
