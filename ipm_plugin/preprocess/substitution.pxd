from .presolver cimport Presolver

cdef void absorb(Presolver* self, int pivot) noexcept nogil
cdef bint substitute(Presolver* self, int pivot) noexcept nogil
cdef void substitute_if_free(Presolver* self, int j) noexcept nogil
cdef bint substitute_epigraph(Presolver* self, int j) noexcept nogil
