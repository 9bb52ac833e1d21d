from .barrier cimport Barrier


cdef Barrier EXPONENTIAL_BARRIER
