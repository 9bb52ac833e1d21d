from ...runtime.memory cimport Arena
from .minimum_degree cimport Graph
from .symbolic cimport Tree


cdef int* cheap_subtrees(const Tree* tree, const unsigned char* eliminated, Arena arena) except NULL nogil
cdef int dissect_core(const Graph* graph, const int* place, const int* root, int places, int* order,
                      Arena arena) except -1 nogil
cdef int expect_dissection() except -1 with gil
