cdef enum:
    FIX, MERGE, FORCE, SLACK, COMBINE


cdef struct Step:
    int kind, subject, other
    Py_ssize_t first, end  # its terms
    double value, cost, lower, upper, row_lower, row_upper


cdef class PostsolveStack:
    cdef Step* step
    cdef object storage
    cdef readonly int count
    cdef int n
    cdef Py_ssize_t used
    cdef int[::1] index
    cdef double[::1] number

    cdef Step* begin(self, int kind, int subject) noexcept nogil
    cdef int term(self, int index, double number) except -1 nogil
    cdef double dot(self, Step* step, const double[::1] v) except? -1e300 nogil
