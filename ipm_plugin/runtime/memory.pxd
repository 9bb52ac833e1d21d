cimport cython
from libc.string cimport memcpy, memset


cdef struct Chunk:
    Chunk* previous
    size_t size


cdef struct Mark:
    Chunk* chunk
    size_t used


@cython.final
cdef class Arena:
    cdef Mark top
    cdef size_t taken  # ever, in chunks too large for the pool

    cdef void* take(self, size_t size) except NULL nogil
    cdef void release(self, Mark mark) noexcept nogil
    cdef void clear(self) noexcept nogil
    cdef double* doubles(self, Py_ssize_t count) except NULL nogil
    cdef double* filled(self, Py_ssize_t count, double value) except NULL nogil
    cdef double* idle_zeros(self, Py_ssize_t count) except NULL nogil
    cdef double* copy(self, const double* values, Py_ssize_t count) except NULL nogil
    cdef int* ints(self, Py_ssize_t count) except NULL nogil
    cdef int* ints_filled(self, Py_ssize_t count, int value) except NULL nogil
    cdef Py_ssize_t* offsets(self, Py_ssize_t count) except NULL nogil
    cdef void* zeroed(self, size_t size) except NULL nogil
    cdef void* duplicate(self, const void* source, size_t size) except NULL nogil


cdef void give_back() noexcept nogil
cdef int out_of_memory(size_t size) except -1 with gil


cdef inline void copy(double* target, const double* source, Py_ssize_t count) noexcept nogil:
    memcpy(target, source, count * sizeof(double))


cdef inline void zero(double* target, Py_ssize_t count) noexcept nogil:
    memset(target, 0, count * sizeof(double))


# Between NumPy's arrays and pointers
cdef double* doubles_of(array, Py_ssize_t count) except NULL
cdef int* ints_of(array, Py_ssize_t count) except NULL
cdef long long* longs_of(array, Py_ssize_t count) except NULL
cdef unsigned char* bytes_of(array, Py_ssize_t count) except NULL
cdef object new_doubles(const double* source, Py_ssize_t count)
cdef object new_ints(const int* source, Py_ssize_t count)
cdef object new_flags(const void* source, Py_ssize_t count)
cdef object view(const double* values, Py_ssize_t count, owner)
cdef int vector_kind(given) noexcept
cdef Py_ssize_t length_of(array) noexcept
cdef void freeze(array) noexcept

cdef enum:  # what `vector_kind` tells of a contiguous one-dimensional array
    OTHER, FLOAT64, INT32, INT64
