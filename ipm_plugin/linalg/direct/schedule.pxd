from ...runtime.memory cimport Arena
from .layout cimport Layout


cdef struct Count:
    # Counted work of a factorization or a solve, in about nanoseconds
    double work  # all of it
    double lower  # the heaviest group, the top's sparse columns, and the partial sums
    double alone  # the top's panels on one thread
    double shared  # and on a thread for each part


cdef int choose_partials(Layout* layout, double factor_cost, Arena scratch) except -1 nogil
cdef int count_schedule(const Layout* layout, Count* factor, Count* solve, Arena scratch) except -1 nogil
