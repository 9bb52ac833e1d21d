from ...runtime.memory cimport Arena
from ..symmetric cimport Symmetric
from .minimum_degree cimport Graph


cdef int* pair_up(const Symmetric* K, const Graph* graph, const int* origin, const unsigned char* bare,
                  Arena arena) except? NULL nogil
