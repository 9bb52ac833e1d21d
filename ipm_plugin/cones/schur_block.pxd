from ..linalg.hermitian cimport Shape
from ..linalg.sparse cimport Matrix
from ..runtime.memory cimport Arena


cdef struct Term:
    # Of a matrix U, in the row `row` and the column `pivot`. It is imaginary if `part` is 1.
    int row, pivot, part
    double value


cdef struct SchurBlock:
    Shape shape
    Matrix B  # each column is a packed matrix, and the longest comes first
    int* node  # of K, for each column
    Term* term  # those of B's entries, with the same `start`, sorted by pivot within a column
    int* pivots  # how many each column has
    bint is_gram, may_be_gram


cdef int plan_block(SchurBlock* block, const Matrix* B, const int* node, bint is_gram, Arena arena) except -1 nogil
cdef Py_ssize_t block_room(const SchurBlock* block) noexcept nogil
cdef void block_column(const SchurBlock* block, int k, const double* W, double* out, double* work) noexcept nogil
cdef void transformed_column(const SchurBlock* block, int k, const double* F, double* out, double* work) noexcept nogil
