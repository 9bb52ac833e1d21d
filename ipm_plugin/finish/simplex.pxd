cimport cython

from ..runtime.memory cimport Arena
from .tableau cimport Tableau

cpdef enum Ending:
    GOING, AT_OPTIMUM, NO_ENTERING, NO_LEAVING, GAVE_UP
    STALE  # the factor must be renewed
    RAISED  # an exception


cdef struct Candidates:
    # Variables or slots that may be infeasible, each listed once, with the weights of the pricing rule
    int count
    int* index
    unsigned char* is_listed
    double* weight


@cython.final
cdef class Simplex:
    cdef Tableau t
    cdef Arena arena
    cdef Candidates candidates
    cdef int* flipped
    cdef double* kept
    cdef unsigned long long draw
    cdef double shift, least_pivot
    cdef long long most_pivots
    cdef int put_off, last_put_off  # how many variables since the last pivot, and which
    cdef int ray_at  # the slot or the variable that ended the last run
    cdef double ray_sign

    cdef int set_up(self, Tableau t) except -1 nogil
    cdef Ending run(self) except RAISED nogil
    cdef Ending resume(self, Ending ending) except RAISED nogil
