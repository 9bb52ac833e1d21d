from ...runtime.resources cimport Resources
from ..symmetric cimport Symmetric
from .minimum_degree cimport Graph
from .symbolic cimport Tree


cdef struct Plan:
    # One way to factor a pattern
    Graph graph
    int* origin  # of each edge: the number of its entry
    Py_ssize_t entries
    unsigned char* eliminated  # the positive nodes that come first
    int eliminated_count, positive_count
    bint leaves_definite  # whether only negative nodes are left after those
    bint by_dissection
    Tree tree


cdef int make_plan(const Symmetric* K, const unsigned char* bare, double factorizations, double budget, Plan* best,
                   Resources resources) except -1 nogil
