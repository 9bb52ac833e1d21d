from ...runtime.memory cimport Arena
from ..symmetric cimport Symmetric
from .minimum_degree cimport Graph


cdef int* build_graph(const Symmetric* K, Graph* graph, Arena arena) except NULL nogil
cdef double estimated_edges(const Graph* graph, const unsigned char* eliminated, Arena arena) except -1 nogil
cdef int* eliminate(const Graph* graph, const unsigned char* eliminated, Graph* rest, Arena arena) except NULL nogil
cdef int* contract_pairs(Graph* rest, const int* given, const int* partner, int nodes, Arena arena) except NULL nogil
cdef int contract(const Graph* whole, const int* place, int size, Graph* merged, Arena arena) except -1 nogil


cdef inline int degree(const Graph* graph, Py_ssize_t i) noexcept nogil:
    return graph.start[i + 1] - graph.start[i]
