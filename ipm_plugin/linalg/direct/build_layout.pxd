from ...runtime.memory cimport Arena
from ..ordering.plan cimport Plan
from .layout cimport Layout


cdef int lay_out(Plan* plan, int parts, bint may_scatter, Layout* layout, Arena arena, Arena scratch) except -1 nogil
