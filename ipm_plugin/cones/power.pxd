from .barrier cimport Barrier


cdef Barrier POWER_BARRIER
