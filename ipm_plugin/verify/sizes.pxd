from ..runtime.memory cimport Arena
from .equations cimport Equations, Sizes


cdef int find_sizes(Equations* at, Sizes* sizes, bint is_for_slacks, Arena scratch) except -1 nogil
cdef int lend(const Equations* at, Sizes* sizes, Arena scratch) except -1 nogil
cdef double* slack_noise(const Equations* at, Arena scratch) except NULL nogil
