"""Memory for code that runs without the GIL, and the passage between NumPy's arrays and pointers.

An arena hands out pieces of a few large chunks, and frees them together. Chunks of ordinary size go back to a
pool, so that a solve which follows another asks the system for nothing.
"""

cimport cython
cimport numpy as cnp
from libc.stdlib cimport free, malloc

from .system cimport atomic_replace, atomic_store, discard, prefer_huge_pages, trim

cnp.import_array()

cdef extern from *:
    """
    #ifdef __SANITIZE_ADDRESS__
    #define IS_CHECKED 1
    #else
    #define IS_CHECKED 0
    #endif
    """
    const bint IS_CHECKED  # under AddressSanitizer each piece is a chunk, so that every overrun is seen

cdef enum:
    HEADER = 64  # bytes before a chunk's first piece
    SMALLEST = 32768  # pooled chunks have this size times a power of two
    CLASSES = 8
    POOLED = 33554432  # bytes that the pool may hold

cdef Chunk* pool[CLASSES]
cdef size_t pooled = 0
cdef long pool_lock = 0  # never waited for: a thread that finds it taken goes to the system instead


cdef Chunk* new_chunk(size_t size) noexcept nogil:
    global pooled
    cdef Chunk* chunk = NULL
    cdef int k = 0
    while k < CLASSES and (<size_t>SMALLEST << k) < size:
        k += 1
    if k < CLASSES and not IS_CHECKED:
        size = <size_t>SMALLEST << k
        if atomic_replace(&pool_lock, 0, 1):
            chunk = pool[k]
            if chunk:
                pool[k] = chunk.previous
                pooled -= size
            atomic_store(&pool_lock, 0)
    if not chunk:
        chunk = <Chunk*>malloc(size)
        if chunk and k == CLASSES:
            prefer_huge_pages(chunk, size)
    if chunk:
        chunk.size = size
    return chunk


cdef void free_chunk(Chunk* chunk) noexcept nogil:
    global pooled
    cdef int k = 0
    while k < CLASSES and (<size_t>SMALLEST << k) != chunk.size:
        k += 1
    if k < CLASSES and not IS_CHECKED and atomic_replace(&pool_lock, 0, 1):
        if pooled + chunk.size <= POOLED:
            chunk.previous = pool[k]
            pool[k] = chunk
            pooled += chunk.size
            chunk = NULL
        atomic_store(&pool_lock, 0)
    free(chunk)


cdef void give_back() noexcept nogil:
    """Returns all freed memory to the system, that of the pool too."""
    global pooled
    cdef Chunk* chunk
    cdef int k
    if atomic_replace(&pool_lock, 0, 1):
        for k in range(CLASSES):
            while pool[k]:
                chunk = pool[k]
                pool[k] = chunk.previous
                free(chunk)
        pooled = 0
        atomic_store(&pool_lock, 0)
    trim()


cdef int out_of_memory(size_t size) except -1 with gil:
    raise MemoryError(f"could not allocate {size} bytes")


@cython.final
cdef class Arena:
    """A stack of allocations. `release(mark)` frees what was taken since `top` was that mark."""

    def __dealloc__(self):
        self.clear()
        if self.taken > 2 * POOLED:
            trim()

    cdef void* take(self, size_t size) except NULL nogil:
        cdef Chunk* chunk = self.top.chunk
        cdef size_t wanted = size + HEADER
        if not chunk or IS_CHECKED or self.top.used + size > chunk.size:
            if chunk and chunk.size <= SMALLEST << (CLASSES - 1) and not IS_CHECKED:  # pooled chunks double in size
                wanted = max(wanted, min(2 * chunk.size, <size_t>SMALLEST << (CLASSES - 1)))
            chunk = new_chunk(wanted)
            if not chunk:
                out_of_memory(size)
            self.taken += chunk.size if chunk.size > SMALLEST << (CLASSES - 1) else 0
            chunk.previous = self.top.chunk
            self.top = Mark(chunk=chunk, used=HEADER + (0 if IS_CHECKED else (0 - <size_t>chunk) % 32))
            if self.top.used + size > chunk.size:
                self.top.used = HEADER
        wanted = self.top.used
        self.top.used += (size + 31) // 32 * 32
        return <char*>chunk + wanted

    cdef void release(self, Mark mark) noexcept nogil:
        cdef Chunk* chunk
        while self.top.chunk != mark.chunk:
            chunk = self.top.chunk
            self.top.chunk = chunk.previous
            free_chunk(chunk)
        self.top.used = mark.used

    cdef void clear(self) noexcept nogil:
        self.release(Mark(chunk=NULL, used=0))

    cdef double* doubles(self, Py_ssize_t count) except NULL nogil:
        return <double*>self.take(count * sizeof(double))

    cdef double* filled(self, Py_ssize_t count, double value) except NULL nogil:
        cdef double* values = self.doubles(count)
        cdef Py_ssize_t k
        for k in range(count):
            values[k] = value
        return values

    cdef double* idle_zeros(self, Py_ssize_t count) except NULL nogil:
        """Zeros that are only read, so the system need not keep pages for them."""
        cdef double* values = self.filled(count, 0)
        discard(values, count * sizeof(double))
        return values

    cdef double* copy(self, const double* values, Py_ssize_t count) except NULL nogil:
        return <double*>self.duplicate(values, count * sizeof(double))

    cdef int* ints(self, Py_ssize_t count) except NULL nogil:
        return <int*>self.take(count * sizeof(int))

    cdef int* ints_filled(self, Py_ssize_t count, int value) except NULL nogil:
        cdef int* values = self.ints(count)
        cdef Py_ssize_t k
        for k in range(count):
            values[k] = value
        return values

    cdef Py_ssize_t* offsets(self, Py_ssize_t count) except NULL nogil:
        return <Py_ssize_t*>self.take(count * sizeof(Py_ssize_t))

    cdef void* zeroed(self, size_t size) except NULL nogil:
        return memset(self.take(size), 0, size)

    cdef void* duplicate(self, const void* source, size_t size) except NULL nogil:
        return memcpy(self.take(size), source, size)


cdef double* doubles_of(array, Py_ssize_t count) except NULL:
    if vector_kind(array) != FLOAT64 or length_of(array) != count:
        raise ValueError(f"a contiguous float64 vector of {count} entries is needed")
    return <double*>cnp.PyArray_DATA(array)


cdef int* ints_of(array, Py_ssize_t count) except NULL:
    if vector_kind(array) != INT32 or length_of(array) != count:
        raise ValueError(f"a contiguous int32 vector of {count} entries is needed")
    return <int*>cnp.PyArray_DATA(array)


cdef long long* longs_of(array, Py_ssize_t count) except NULL:
    if vector_kind(array) != INT64 or length_of(array) != count:
        raise ValueError(f"a contiguous int64 vector of {count} entries is needed")
    return <long long*>cnp.PyArray_DATA(array)


cdef unsigned char* bytes_of(array, Py_ssize_t count) except NULL:
    cdef bint is_array = cnp.PyArray_Check(array) and cnp.PyArray_IS_C_CONTIGUOUS(array)
    if not is_array or cnp.PyArray_ITEMSIZE(array) != 1 or length_of(array) != count:
        raise ValueError(f"a contiguous vector of {count} flags is needed")
    return <unsigned char*>cnp.PyArray_DATA(array)


cdef object new_array(const void* source, cnp.npy_intp count, int kind, size_t itemsize):
    array = cnp.PyArray_EMPTY(1, &count, kind, 0)
    if source:
        memcpy(cnp.PyArray_DATA(array), source, count * itemsize)
    return array


cdef object new_doubles(const double* source, Py_ssize_t count):
    """A copy, or an empty array if there is no source."""
    return new_array(source, count, cnp.NPY_DOUBLE, sizeof(double))


cdef object new_ints(const int* source, Py_ssize_t count):
    return new_array(source, count, cnp.NPY_INT, sizeof(int))


cdef object new_flags(const void* source, Py_ssize_t count):
    return new_array(source, count, cnp.NPY_BOOL, 1)


cdef object view(const double* values, Py_ssize_t count, owner):
    """An array on memory that `owner` holds."""
    cdef cnp.npy_intp size = count
    array = cnp.PyArray_SimpleNewFromData(1, &size, cnp.NPY_DOUBLE, <void*>values)
    cnp.set_array_base(array, owner)
    return array


cdef int vector_kind(given) noexcept:
    if not (cnp.PyArray_CheckExact(given) and cnp.PyArray_NDIM(given) == 1 and cnp.PyArray_ISCARRAY_RO(given)):
        return OTHER
    if cnp.PyArray_TYPE(given) == cnp.NPY_DOUBLE:
        return FLOAT64
    if cnp.PyArray_ISSIGNED(given) and cnp.PyArray_ITEMSIZE(given) >= 4:
        return INT32 if cnp.PyArray_ITEMSIZE(given) == 4 else INT64
    return OTHER


cdef Py_ssize_t length_of(array) noexcept:
    return cnp.PyArray_SIZE(array)


cdef void freeze(array) noexcept:
    cnp.PyArray_CLEARFLAGS(array, cnp.NPY_ARRAY_WRITEABLE)
