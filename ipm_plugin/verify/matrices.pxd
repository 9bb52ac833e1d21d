from ..data.cone_list cimport Cone


cdef bint matrix_holds_within(const Cone* cone, const double* s, const double* sizes, double share) noexcept nogil
cdef void clear_beside_zeros(const Cone* cone, double* w) noexcept nogil
cdef void raise_diagonal(const Cone* cone, double share, double* w) noexcept nogil
cdef void raise_to_diagonal(const Cone* cone, double* sizes) noexcept nogil
cdef int diagonal_of(int i, int* found) noexcept nogil
