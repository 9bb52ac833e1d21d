"""Pairs bare nodes of opposite signs, so that each pair acts as one 2×2 pivot.

A bare node has a tiny diagonal entry δ. As a first pivot it would add a aᵀ/δ to its neighbours' block, and wipe out
their diagonal. Right after a bare neighbour of the other sign it has a sound diagonal.
"""

from libc.string cimport memset

from ...runtime.memory cimport Mark
from ..sparse cimport Matrix, allocate_matrix
from .graphs cimport degree
from .symbolic cimport NONE


cdef int* pair_up(const Symmetric* K, const Graph* graph, const int* origin, const unsigned char* bare,
                  Arena arena) except? NULL nogil:
    """The partner of each node, or NONE; or NULL if no pair is possible. Large entries are matched first."""
    cdef Mark start = arena.top
    cdef int* partner = arena.ints(K.size)
    cdef Mark mark = arena.top
    cdef Matrix squares
    cdef int* node = gather_squares(K, graph, origin, bare, &squares, arena)
    if not squares.nnz:
        arena.release(start)
        return NULL
    memset(partner, NONE, K.size * sizeof(int))
    cdef double least = 0.5
    cdef double most
    cdef int j, best
    cdef Py_ssize_t p
    balance(&squares, arena)
    while least >= 1e-4:  # the least scaled entry of a pair
        for j in range(squares.columns):
            if partner[node[j]] != NONE:
                continue
            best = NONE
            most = least
            for p in range(squares.start[j], squares.start[j + 1]):
                if squares.value[p] >= most and partner[squares.row[p]] == NONE:
                    best = squares.row[p]
                    most = squares.value[p]
            if best != NONE:
                partner[node[j]] = best
                partner[best] = node[j]
        least /= 2
    arena.release(mark)
    return partner


cdef int* gather_squares(const Symmetric* K, const Graph* graph, const int* origin, const unsigned char* bare,
                         Matrix* squares, Arena arena) except NULL nogil:
    """The squared entries between bare nodes, in a column for each positive one. Returns the columns' nodes."""
    cdef int* node = arena.ints(K.size + 1)
    cdef Py_ssize_t room = 0
    cdef Py_ssize_t p
    cdef int count = 0
    cdef int j, i
    for j in range(K.size):
        if bare[j] and K.sign[j] > 0:
            node[count] = j
            count += 1
            room += degree(graph, j)
    allocate_matrix(squares, K.size, count, room, arena)
    squares.nnz = 0
    for j in range(count):
        for p in range(graph.start[node[j]], graph.start[node[j] + 1]):
            i = graph.neighbour[p]
            if bare[i] and K.sign[i] < 0:
                squares.row[squares.nnz] = i
                squares.value[squares.nnz] = value_of(K, origin[p]) ** 2
                squares.nnz += 1
        squares.start[j + 1] = <int>squares.nnz
    return node


cdef inline double value_of(const Symmetric* K, Py_ssize_t entry) noexcept nogil:
    cdef int k = 0
    while entry >= K.piece[k].entries.nnz:
        entry -= K.piece[k].entries.nnz
        k += 1
    return K.piece[k].entries.value[entry]


cdef int balance(Matrix* M, Arena arena) except -1 nogil:
    """Sinkhorn's scaling, after which rows sum to 1 and columns to no more.

    The entries of the best matching then stand out, whatever the scaling was.
    """
    cdef double* row_factor = arena.filled(M.rows, 0)
    cdef double* column_factor = arena.doubles(M.columns)
    cdef double* sums = arena.filled(M.rows, 0)
    cdef Py_ssize_t i, j, p
    cdef double total
    for _ in range(10):
        for j in range(M.columns):
            total = 1e-300
            for p in range(M.start[j], M.start[j + 1]):
                total += M.value[p] * row_factor[M.row[p]]
            column_factor[j] = min(1 / total, 1.0)
            for p in range(M.start[j], M.start[j + 1]):
                sums[M.row[p]] += M.value[p] * column_factor[j]
        for i in range(M.rows):
            row_factor[i] = 1 / sums[i] if sums[i] else 0
            sums[i] = 0
    for j in range(M.columns):
        for p in range(M.start[j], M.start[j + 1]):
            M.value[p] *= row_factor[M.row[p]] * column_factor[j]
    return 0
