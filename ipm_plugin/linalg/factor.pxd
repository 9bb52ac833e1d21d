from libc.math cimport fabs


cdef class Factor:
    cdef readonly int size, first_replaced
    cdef readonly object indptr, indices
    cdef const int[::1] start, row
    cdef signed char[::1] sign

    cdef int substitute(self, double[::1] b) except -1 nogil


cdef inline double safe_pivot(double pivot, double peak, double roundoff, int* replaced) noexcept nogil:
    """A pivot, times its expected sign, that cancellation from `peak` has left as noise becomes a safe one."""
    if pivot > 2 * roundoff * peak:
        return pivot
    replaced[0] += 1
    return max(1e4 * roundoff * peak, 1e3 * fabs(pivot), 1e-30)
