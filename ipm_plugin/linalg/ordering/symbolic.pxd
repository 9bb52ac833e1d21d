from ...runtime.memory cimport Arena
from .minimum_degree cimport Graph

cdef enum:
    NONE = -1


cdef struct Tree:
    # The elimination tree of an order. Arrays are indexed by place in that order, except `place`.
    int size
    int border  # the last nodes, which form one supernode that is assembled but not factored
    int* order  # the node at each place
    int* place  # of each node
    int* parent
    int* below  # entries of L under the diagonal
    int* top  # the last column of this column's supernode; a sparse column is its own
    unsigned char* is_sparse
    double* work  # of the supernode that ends here, in one factorization and its solves
    double entries, stored, factor_cost, solve_cost
    double flop_cost  # the part of factor_cost that is arithmetic in panels


cdef int analyse(const Graph* graph, const int* order, int border, Tree* tree, Arena arena) except -1 nogil
cdef int find_supernodes(Tree* tree, const unsigned char* only_sparse, Arena arena) except -1 nogil
cdef int arrange(Tree* tree, int parts, int* sparse_start, int* panel_start, Arena arena) except -1 nogil
