from ..data.cone_list cimport Cone


cdef bint holds_within(const Cone* cone, const double* s, const double* sizes, double share) noexcept nogil
cdef double cone_error(const Cone* cone, const double* s, const double* sizes, double least) noexcept nogil
cdef void move_into_dual(const Cone* cone, double* w) noexcept nogil
cdef int in_one_unit(const Cone* cone) noexcept nogil
cdef bint is_factor(const Cone* cone, int i) noexcept nogil
cdef int first_of_tail(const Cone* cone) noexcept nogil
cdef bint only_converts(const Cone* cone, const double* h, int i) noexcept nogil
cdef bint is_exponential_value(const Cone* cone, int i) noexcept nogil
cdef int needed_entries(const Cone* cone, const double* w, int i, int* needed) noexcept nogil
