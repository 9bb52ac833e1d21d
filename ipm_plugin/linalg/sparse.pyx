"""Compressed-column matrices: a struct for compiled code, and a class for Python without SciPy's call overhead."""

cimport cython
from libc.string cimport memcmp, memcpy, memset

from ..runtime.memory cimport bytes_of, copy, doubles_of, ints_of, length_of, new_doubles, new_flags, new_ints, zero

import numpy as np


cdef int multiply(const Matrix* M, Terms terms, const double* x, double* y) except -1 nogil:
    """y = M x."""
    cdef Py_ssize_t j, p
    cdef double t
    if M.operator:
        return call_operator(M, terms, False, x, y)
    zero(y, M.rows)
    if M.nnz:
        for j in range(M.columns):
            t = x[j]
            if terms == SUM:
                for p in range(M.start[j], M.start[j + 1]):
                    y[M.row[p]] += M.value[p] * t
            elif terms == ABSOLUTE_SUM:
                for p in range(M.start[j], M.start[j + 1]):
                    y[M.row[p]] += fabs(M.value[p] * t)
            else:
                for p in range(M.start[j], M.start[j + 1]):
                    y[M.row[p]] = max(y[M.row[p]], fabs(M.value[p] * t))
    return 0


cdef int multiply_adjoint(const Matrix* M, Terms terms, const double* y, double* x) except -1 nogil:
    """x = Mᵀ y."""
    cdef Py_ssize_t j, p
    cdef double t
    if M.operator:
        return call_operator(M, terms, True, y, x)
    for j in range(M.columns):
        t = 0
        if terms == SUM:
            for p in range(M.start[j], M.start[j + 1]):
                t += M.value[p] * y[M.row[p]]
        elif terms == ABSOLUTE_SUM:
            for p in range(M.start[j], M.start[j + 1]):
                t += fabs(M.value[p] * y[M.row[p]])
        else:
            for p in range(M.start[j], M.start[j + 1]):
                t = max(t, fabs(M.value[p] * y[M.row[p]]))
        x[j] = t
    return 0


cdef int call_operator(const Matrix* M, Terms terms, bint is_adjoint, const double* v, double* out) except -1 with gil:
    cdef int given = M.rows if is_adjoint else M.columns
    cdef int wanted = M.columns if is_adjoint else M.rows
    method = getattr(<object>M.operator, ("" if terms == SUM else "abs_") + ("rmatvec" if is_adjoint else "matvec"))
    result = np.ascontiguousarray(method(new_doubles(v, given)))
    copy(out, doubles_of(result, wanted), wanted)
    return 0


cdef int get_diagonal(const Matrix* M, double* diagonal) except -1 nogil:
    cdef Py_ssize_t j, p
    if M.operator:
        return operator_diagonal(M, diagonal)
    zero(diagonal, M.columns)
    if M.nnz:
        for j in range(M.columns):
            if column_length(M, j) == M.rows:
                diagonal[j] = M.value[M.start[j] + j]
                continue
            for p in range(M.start[j], M.start[j + 1]):
                if M.row[p] >= j:
                    diagonal[j] = M.value[p] if M.row[p] == j else 0
                    break
    return 0


cdef int operator_diagonal(const Matrix* M, double* diagonal) except -1 with gil:
    result = np.ascontiguousarray((<object>M.operator).diagonal())
    copy(diagonal, doubles_of(result, M.columns), M.columns)
    return 0


cdef int allocate_matrix(Matrix* M, int rows, int columns, Py_ssize_t nnz, Arena arena) except -1 nogil:
    M[0] = Matrix(
        rows=rows,
        columns=columns,
        nnz=nnz,
        start=arena.ints(columns + 2),
        row=arena.ints(nnz + 1),
        value=arena.doubles(nnz + 1),
        operator=NULL,
    )
    M.start[0] = 0
    return 0


cdef int transpose(const Matrix* M, Matrix* out, Arena arena) except -1 nogil:
    """Its rows are sorted even if those of M are not."""
    cdef Py_ssize_t i, j, p, at
    allocate_matrix(out, M.columns, M.rows, M.nnz, arena)
    cdef int* start = out.start
    memset(start, 0, (M.rows + 2) * sizeof(int))
    for p in range(M.nnz):
        start[M.row[p] + 2] += 1
    for i in range(M.rows):
        start[i + 2] += start[i + 1]
    for j in range(M.columns):
        for p in range(M.start[j], M.start[j + 1]):
            at = start[M.row[p] + 1]
            start[M.row[p] + 1] += 1
            out.row[at] = <int>j
            out.value[at] = M.value[p]
    return 0


cdef void scale_values(const Matrix* M, const double* left, const double* right, double* out) noexcept nogil:
    """The values of diag(left) M diag(right)."""
    cdef Py_ssize_t j, p
    if M.nnz:
        for j in range(M.columns):
            for p in range(M.start[j], M.start[j + 1]):
                out[p] = M.value[p] * left[M.row[p]] * right[j]


cdef void scatter_dense(const Matrix* M, double* dense, Py_ssize_t row_step, Py_ssize_t column_step) noexcept nogil:
    """Writes the entries into a dense array, whose zeros are there already."""
    cdef Py_ssize_t j, p
    for j in range(M.columns):
        for p in range(M.start[j], M.start[j + 1]):
            dense[M.row[p] * row_step + j * column_step] = M.value[p]


cdef bint same_pattern(const Matrix* M, const Matrix* other) noexcept nogil:
    if M.operator or other.operator or M.rows != other.rows or M.columns != other.columns or M.nnz != other.nnz:
        return False
    if memcmp(M.start, other.start, (M.columns + 1) * sizeof(int)):
        return False
    return not memcmp(M.row, other.row, M.nnz * sizeof(int))


cdef bint same_values(const Matrix* M, const Matrix* other) noexcept nogil:
    return not memcmp(M.value, other.value, M.nnz * sizeof(double))


cdef inline unsigned long long mixed(unsigned long long code, const char* word, size_t size) noexcept nogil:
    cdef unsigned long long bits = 0
    memcpy(&bits, word, size)
    code = (code ^ bits) * 0x9E3779B97F4A7C15ULL
    return code ^ (code >> 32)


cdef unsigned long long hash_of(const void* data, size_t size, unsigned long long seed) noexcept nogil:
    """Four chains of words, so that their multiplications overlap. The size is a multiple of four bytes."""
    cdef const char* text = <const char*>data
    cdef unsigned long long[4] code = [seed, 1, 2, 3]
    cdef size_t at = 0
    cdef int k
    while at + 32 <= size:
        for k in range(4):
            code[k] = mixed(code[k], text + at + 8 * k, 8)
        at += 32
    while at < size:
        code[0] = mixed(code[0], text + at, 4)
        at += 4
    for k in range(4):
        seed = mixed(seed, <const char*>&code[k], 8)
    return seed


cdef Fingerprint fingerprint_of(const Matrix* M) noexcept nogil:
    cdef Fingerprint found = Fingerprint(rows=M.rows, columns=M.columns, nnz=M.nnz, pattern=0, values=0)
    if M.nnz and not M.operator:
        found.pattern = hash_of(M.row, M.nnz * sizeof(int), hash_of(M.start, (M.columns + 1) * sizeof(int), 0))
        found.values = hash_of(M.value, M.nnz * sizeof(double), 0)
    return found


cdef Sparse sparse_of(int rows, indptr, indices, data):
    cdef Sparse self = Sparse.__new__(Sparse)
    hold(self, rows, indptr, indices, data)
    return self


cdef int hold(Sparse self, int rows, indptr, indices, data) except -1:
    self.indptr = indptr
    self.indices = indices
    self.data = data
    self.matrix = Matrix(
        rows=rows,
        columns=<int>length_of(indptr) - 1,
        nnz=length_of(indices),
        start=ints_of(indptr, length_of(indptr)),
        row=ints_of(indices, length_of(indices)),
        value=doubles_of(data, length_of(indices)),
        operator=NULL,
    )
    return 0


cdef Matrix matrix_of(given) except *:
    """Of a Sparse or an operator, which the caller keeps alive."""
    if type(given) is Sparse:
        return (<Sparse>given).matrix
    return Matrix(
        rows=given.rows,
        columns=given.columns,
        nnz=given.nnz,
        start=NULL,
        row=NULL,
        value=NULL,
        operator=<PyObject*>given,
    )


cdef object to_python(const Matrix* M):
    """The operator, or a copy of the entries."""
    if M.operator:
        return <object>M.operator
    return sparse_of(M.rows, new_ints(M.start, M.columns + 1), new_ints(M.row, M.nnz), new_doubles(M.value, M.nnz))


cdef object product(Sparse self, Terms terms, bint is_adjoint, given):
    cdef Matrix* M = &self.matrix
    given = np.ascontiguousarray(given)
    result = new_doubles(NULL, M.columns if is_adjoint else M.rows)
    cdef const double* v = doubles_of(given, M.rows if is_adjoint else M.columns)
    cdef double* out = doubles_of(result, length_of(result))
    with nogil:
        if is_adjoint:
            multiply_adjoint(M, terms, v, out)
        else:
            multiply(M, terms, v, out)
    return result


@cython.final
cdef class Sparse:
    """A matrix on int32 and float64 arrays that the caller has checked: rows in range, sorted and not repeated."""

    def __init__(self, int rows, indptr, indices, data):
        hold(self, rows, indptr, indices, data)

    def __reduce__(self):
        return Sparse, (self.rows, self.indptr, self.indices, self.data)

    @staticmethod
    def zeros(int rows, int columns):
        start = new_ints(NULL, columns + 1)
        memset(ints_of(start, columns + 1), 0, (columns + 1) * sizeof(int))
        return sparse_of(rows, start, new_ints(NULL, 0), new_doubles(NULL, 0))

    @staticmethod
    def from_scipy(matrix):
        """From a SciPy matrix that this package built. Users' matrices go through the input checks."""
        matrix = matrix.tocsc(copy=True)
        matrix.eliminate_zeros()
        matrix.sort_indices()
        return sparse_of(matrix.shape[0], matrix.indptr.astype(np.intc), matrix.indices.astype(np.intc),
                         matrix.data.astype(float))

    @property
    def rows(self):
        return self.matrix.rows

    @property
    def columns(self):
        return self.matrix.columns

    @property
    def nnz(self):
        return self.matrix.nnz

    @property
    def shape(self):
        return self.matrix.rows, self.matrix.columns

    def matvec(self, x):
        """A x."""
        return product(self, SUM, False, x)

    def rmatvec(self, y):
        """Aᵀ y."""
        return product(self, SUM, True, y)

    def abs_matvec(self, x):
        """|A| |x|: the size of the terms of A x."""
        return product(self, ABSOLUTE_SUM, False, x)

    def abs_rmatvec(self, y):
        """|A|ᵀ |y|."""
        return product(self, ABSOLUTE_SUM, True, y)

    def diagonal(self):
        out = new_doubles(NULL, self.matrix.columns)
        get_diagonal(&self.matrix, doubles_of(out, self.matrix.columns))
        return out

    def coupled_columns(self):
        """Marks the columns that have an entry off the diagonal."""
        out = new_flags(NULL, self.matrix.columns)
        cdef unsigned char* coupled = bytes_of(out, self.matrix.columns)
        cdef Py_ssize_t j
        for j in range(self.matrix.columns):
            coupled[j] = is_coupled(&self.matrix, j)
        return out

    def scaled(self, left, right):
        """diag(left) A diag(right), sharing this pattern."""
        out = new_doubles(NULL, self.matrix.nnz)
        scale_values(&self.matrix, doubles_of(left, self.matrix.rows), doubles_of(right, self.matrix.columns),
                     doubles_of(out, self.matrix.nnz))
        return sparse_of(self.matrix.rows, self.indptr, self.indices, out)

    def part(self, rows, columns):
        """The submatrix that two masks mark."""
        rows = np.ascontiguousarray(rows, bool).reshape(self.rows)
        columns = np.ascontiguousarray(columns, bool).reshape(self.columns)
        cdef const unsigned char* has_row = bytes_of(rows, self.matrix.rows)
        cdef const unsigned char* has_column = bytes_of(columns, self.matrix.columns)
        cdef Arena arena = Arena()
        cdef int* place = arena.ints(self.matrix.rows)
        cdef Py_ssize_t k, p
        cdef Matrix out
        allocate_matrix(&out, 0, self.matrix.columns, self.matrix.nnz, arena)
        out.columns = 0
        out.nnz = 0
        for k in range(self.matrix.rows):
            place[k] = out.rows
            out.rows += has_row[k]
        for k in range(self.matrix.columns):
            if has_column[k]:
                for p in range(self.matrix.start[k], self.matrix.start[k + 1]):
                    if has_row[self.matrix.row[p]]:
                        append(&out, place[self.matrix.row[p]], self.matrix.value[p])
                end_column(&out)
        return to_python(&out)

    def transposed(self):
        cdef Arena arena = Arena()
        cdef Matrix out
        transpose(&self.matrix, &out, arena)
        return to_python(&out)

    def to_scipy(self):
        from scipy.sparse import csc_array

        return csc_array((self.data, self.indices, self.indptr), shape=self.shape)
