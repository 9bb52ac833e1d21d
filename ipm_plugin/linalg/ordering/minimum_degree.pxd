from ...runtime.resources cimport Resources


cdef struct Graph:
    # Symmetric and without loops: node i has neighbour[start[i]:start[i + 1]]
    int size
    int* start
    int* neighbour


cdef int order_by_degree(const Graph* graph, const unsigned char* weak, double budget, int* order,
                         Resources resources) except -1 nogil
cdef int order_side_by_side(const Graph* graphs, int count, const unsigned char* weak, double budget, int* order,
                            Resources resources) except -1 nogil
cdef void mark_dense(const Graph* graph, unsigned char* is_dense) noexcept nogil
