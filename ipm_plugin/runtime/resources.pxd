cimport cython

from .memory cimport Arena

ctypedef void (*Task)(void* data, int part) noexcept nogil

cdef enum:
    MOST_THREADS = 64


@cython.final
cdef class Resources:
    cdef public double deadline  # on the clock of `now`
    cdef readonly double memory  # bytes that a factor may take; 0 stands for what is available
    cdef double beside  # bytes that the solve has yet to take beside its factor
    cdef int allowed_threads  # 0 until the default has been looked up
    cdef Arena scratch
    cdef double pending, polled
    cdef long stopped
    cdef object cause, token, exits, blas
    cdef size_t owner
    # The team
    cdef int members, parts
    cdef Task task
    cdef void* task_data
    cdef long generation, finished
    cdef long team  # members serve until it changes
    cdef long[MOST_THREADS] claimed

    cdef bint expired(self, double work) noexcept nogil
    cdef int check(self, double work) except -1 nogil
    cdef int reserve(self, double size, const char* what) except -1 nogil
    cdef int thread_count(self) except -1 nogil
    cdef int start_team(self, int count) except -1 with gil
    cdef void run(self, Task task, void* data, int parts) noexcept nogil
    cdef void take_parts(self, long generation, int member) noexcept nogil
    cdef int limit_blas(self, bint is_threaded) except -1 with gil
    cdef int close(self) except -1


cdef Resources current_resources()
cdef Resources new_resources(time_limit, memory_limit, threads)
