"""A `Symmetric` matrix without some nodes that have no entries. It shares the values of the whole one."""

from .sparse cimport Matrix
from .symmetric cimport Submatrix, is_mirrored


cdef int compact(const Symmetric* K, const unsigned char* is_gone, Symmetric* out, int** node,
                 Arena arena) except -1 nogil:
    """`node` gets the place in K of each node that is left."""
    cdef int* before = arena.ints(K.size + 1)  # the nodes that are left before each one
    cdef signed char* sign = <signed char*>arena.take(K.size + 1)
    cdef int k
    node[0] = arena.ints(K.size)
    out.size = 0
    for k in range(K.size):
        before[k] = out.size
        node[0][out.size] = k
        sign[out.size] = K.sign[k]
        out.size += not is_gone[k]
    before[K.size] = out.size
    out.sign = sign
    out.count = K.count
    out.labelled = 0
    for k in range(K.count):
        renumber(&K.piece[k], before, &out.piece[k], arena)
    return 0


cdef int renumber(const Submatrix* piece, const int* before, Submatrix* out, Arena arena) except -1 nogil:
    cdef const Matrix* M = &piece.entries
    cdef Py_ssize_t p
    cdef int j
    out[0] = Submatrix(entries=M[0], row=before[piece.row], column=before[piece.column])
    if is_mirrored(piece) and not is_mirrored(out):  # a strict lower triangle has lost its first column
        out.row += 1
    out.entries.rows = max(before[piece.row + M.rows] - out.row, 0)
    out.entries.columns = before[piece.column + M.columns] - out.column
    out.entries.start = arena.ints(out.entries.columns + 1)
    out.entries.row = arena.ints(M.nnz)
    for j in range(M.columns + 1):
        out.entries.start[before[piece.column + j] - out.column] = M.start[j]
    for p in range(M.nnz):
        out.entries.row[p] = before[piece.row + M.row[p]] - out.row
    return 0


cdef void share_values(const Symmetric* K, Symmetric* out) noexcept nogil:
    cdef int k
    for k in range(K.count):
        out.piece[k].entries.value = K.piece[k].entries.value
