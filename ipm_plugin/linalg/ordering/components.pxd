from ...runtime.memory cimport Arena
from ...runtime.resources cimport Resources
from .minimum_degree cimport Graph


cdef struct Components:
    # What a graph falls into without its linking nodes
    int size, count, patterns
    int* member  # the nodes of each component in turn, and then the linking ones
    int* first  # where each component starts in `member`
    int* pattern  # of each component
    Graph* shape  # of each pattern, whose nodes are numbered as in `member`, from 0


cdef int find_components(const Graph* graph, const unsigned char* links, const unsigned char* weak, Components* found,
                         Arena arena) except -1 nogil
cdef int order_components(const Components* found, const unsigned char* weak, double budget, int* order,
                          Resources resources) except -1 nogil
cdef int join_patterns(const Components* found, Graph* joined, Arena arena) except -1 nogil
cdef int spread_order(const Components* found, const int* joined_order, int* order, Arena arena) except -1 nogil
cdef int* joined_members(const Components* found, Arena arena) except NULL nogil
cdef int number_components(const Graph* graph, const unsigned char* links, const int* earlier, int* component,
                           int* queue) noexcept nogil
