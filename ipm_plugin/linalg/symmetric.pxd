# The matrices that are factored: symmetric, with the sign of each pivot known in advance.

from .sparse cimport Matrix

cdef enum:
    MOST_PIECES = 6


cdef struct Submatrix:
    # A block of entries off the diagonal, whose first row and column belong to these nodes. A piece with
    # row == column holds both triangles, and its own diagonal is ignored. Any other piece stands for its mirror
    # image too. All rows of a piece have one sign.
    Matrix entries
    int row, column


cdef struct Symmetric:
    # The pattern and the values off the diagonal, in pieces that do not overlap. Nothing is copied.
    int size, count
    const signed char* sign  # of each node's pivot
    const int* label  # the block of each of the first `labelled` nodes, or −1 if it links them
    int labelled
    Submatrix[<int>MOST_PIECES] piece


cdef inline Py_ssize_t entries_before(const Symmetric* K, int piece) noexcept nogil:
    """Entries are numbered through the pieces in turn."""
    cdef Py_ssize_t total = 0
    cdef int k
    for k in range(piece):
        total += K.piece[k].entries.nnz
    return total


cdef inline bint is_mirrored(const Submatrix* piece) noexcept nogil:
    return piece.row != piece.column


cdef inline bint joins_like_signs(const Symmetric* K, const Submatrix* piece, int j) noexcept nogil:
    """Whether column j of a piece ties its node to another one of the same sign."""
    cdef int first = piece.entries.start[j]
    cdef int length = piece.entries.start[j + 1] - first
    if not length or K.sign[piece.row] != K.sign[piece.column + j]:
        return False
    return is_mirrored(piece) or length > 1 or piece.entries.row[first] != j
