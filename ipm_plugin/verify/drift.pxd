from ..runtime.memory cimport Arena
from .weights cimport Weights


cdef int weigh_drift(Weights* w, Arena scratch) except -1 nogil
