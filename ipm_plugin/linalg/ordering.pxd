from .minimum_degree cimport Graph
from .resources cimport Resources
from .sparse cimport Matrix
from .symbolic cimport Tree


cdef struct Plan:
    # One way to factor a pattern. Nodes are the variables and then the rows.
    Graph graph  # of K
    int* origin  # of each edge: its place among the entries of A, and then those of P
    unsigned char* eliminated  # the variables that come first, which leaves the normal equations
    int eliminated_count
    bint by_dissection
    Tree tree


cdef int make_plan(const Matrix* P, const Matrix* A, const unsigned char* free, double factorizations, Plan* best,
                   Resources resources) except -1 nogil
