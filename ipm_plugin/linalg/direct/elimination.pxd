from ...runtime.resources cimport Resources
from ..sparse cimport Matrix


cdef struct Pool:
    # Entries in memory that grows
    int* index
    double* value
    Py_ssize_t used, room


cdef struct Pivots:
    # What elimination found, in its order. Pivot k has a column of L, by rows, and a row of U, by columns.
    int count
    int* row
    int* column
    double* value
    Py_ssize_t* lower_start
    Py_ssize_t* upper_start
    Pool lower, upper
    Pool columns, rows  # the active submatrix and its pattern, kept here so that one owner frees all
    double dependent  # given: a column that elimination shrinks by this factor is left out
    double work


cdef int make_room(Pool* pool, Py_ssize_t more, Resources resources) except -1 nogil
cdef void free_pool(Pool* pool) noexcept nogil
cdef int eliminate(const Matrix* B, double least, Pivots* pivots, Resources resources) except -1 nogil


cdef inline void append(Pool* pool, int index, double value) noexcept nogil:
    pool.index[pool.used] = index
    pool.value[pool.used] = value
    pool.used += 1
