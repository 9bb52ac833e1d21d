"""The products A x, Aᵀy and P x, each in the fastest form for its matrix."""

cimport cython
from scipy.linalg cimport cython_blas as blas

from ..runtime.memory cimport copy, doubles_of, new_doubles, zero
from .direct.panel cimport PADDING, Block, at, subtract_adjoint, subtract_product
from .sparse cimport SUM, multiply, multiply_adjoint, scatter_dense, transpose

cdef enum:
    CACHED = 32768  # entries that stay in cache between two products, which halves the reads from memory
    BLAS_ENTRIES = 200000  # from which BLAS's threads pay


@cython.final
cdef class Products:
    """It borrows P and A. Dense matrices are held as arrays, and A also by rows if threads share the work."""

    def __cinit__(self):
        self.arena = Arena.__new__(Arena)

    cdef int load(self, const Matrix* P, const Matrix* A, Resources resources) except -1 nogil:
        cdef int parts = self.parts
        self.arena.clear()
        self.P = P[0]
        self.A = A[0]
        self.dense_P = as_dense(P, self.arena)
        self.dense_A = as_dense(A, self.arena)
        self.narrow_A = NULL
        self.spare = self.arena.doubles(A.columns + PADDING) if self.dense_A else NULL
        self.parts = 1
        return self.share(parts)

    cdef int share(self, int parts) except -1 nogil:
        if parts > 1 and self.parts == 1 and not (self.dense_A or self.dense_P or self.A.operator or self.P.operator):
            transpose(&self.A, &self.At, self.arena)
            self.parts = parts
        return 0

    cdef int multiply(self, const double* x, const double* y, double* Ax, double* Aty, double* Px,  # no-cython-lint
                      Resources resources) except -1 nogil:
        """Px is left alone if P is zero."""
        if self.parts > 1:
            self.operands = Operands(x=x, y=y, Ax=Ax, Aty=Aty, Px=Px)
            resources.run(multiply_part, <void*>self, self.parts)
            return 0
        if self.dense_A:
            dense_products(self.dense_A, self.A.rows, self.A.columns, x, y, Ax, Aty)
        elif self.A.operator:
            operator_products(&self.A, x, y, Ax, Aty)
        else:
            sparse_products(&self.A, x, y, Ax, Aty)
        if self.dense_P:
            dense_products(self.dense_P, self.P.rows, self.P.rows, x, NULL, Px, NULL)
        elif self.P.nnz:
            multiply_adjoint(&self.P, SUM, x, Px)
        return 0

    cdef int forward(self, const double* x, double* Ax) except -1 nogil:
        if not self.dense_A:
            return multiply(&self.A, SUM, x, Ax)
        dense_products(self.dense_A, self.A.rows, self.A.columns, x, NULL, Ax, NULL)
        return 0

    cdef int make_narrow(self) except -1 nogil:
        """A copy in float32 halves the reads. It costs CG only the root of the condition number in accuracy."""
        cdef Py_ssize_t count = <Py_ssize_t>self.A.rows * self.A.columns + PADDING
        cdef Py_ssize_t k
        if self.dense_A and not self.narrow_A:
            self.narrow_A = <float*>self.arena.take(count * sizeof(float))
            for k in range(count):
                self.narrow_A[k] = <float>self.dense_A[k]
        return 0

    cdef void eliminate(self, const double* weight, const double* r, const double* y, double* x, double* Ax,
                        bint is_rough) noexcept nogil:
        """x = weight · (r − Aᵀy) and A x, in one pass over a stored A. NULL stands for r = 0, and for no x."""
        cdef Block block = Block(values=self.dense_A, ld=self.A.rows, single=False)
        if is_rough and self.narrow_A:
            block = Block(values=self.narrow_A, ld=self.A.rows, single=True)
        zero(Ax, self.A.rows)
        if self.dense_A:
            eliminate_dense(block, self.A.columns, weight, r, y, x if x else self.spare, Ax)
        else:
            eliminate_sparse(&self.A, weight, r, y, x, Ax)


cdef void eliminate_sparse(const Matrix* A, const double* weight, const double* r, const double* y, double* x,
                           double* Ax) noexcept nogil:
    cdef const int* row = A.row
    cdef const double* value = A.value
    cdef Py_ssize_t j, p, first, end
    cdef double t
    for j in range(A.columns):
        first = A.start[j]
        end = A.start[j + 1]
        t = r[j] if r else 0
        for p in range(first, end):
            t -= value[p] * y[row[p]]
        t *= weight[j]
        for p in range(first, end):
            Ax[row[p]] += value[p] * t
        if x:
            x[j] = t


cdef void eliminate_dense(Block A, int columns, const double* weight, const double* r, const double* y, double* x,
                          double* Ax) noexcept nogil:
    cdef int rows = <int>A.ld
    cdef int width = max(CACHED // rows, 4)
    cdef int first = 0
    cdef int j
    while first < columns:
        width = min(width, columns - first)
        for j in range(first, first + width):
            x[j] = r[j] if r else 0
        subtract_adjoint(rows, width, at(A, 0, first), y, x + first)
        for j in range(first, first + width):
            x[j] *= weight[j]
        subtract_product(rows, width, at(A, 0, first), x + first, Ax)
        first += width
    for j in range(rows):
        Ax[j] = -Ax[j]


cdef bint is_dense(const Matrix* M) noexcept nogil:
    return not M.operator and M.nnz > 0.25 * M.rows * M.columns and M.nnz > 100 and M.rows >= 4


cdef double* as_dense(const Matrix* M, Arena arena) except? NULL nogil:
    if not is_dense(M):
        return NULL
    cdef double* dense = arena.filled(<Py_ssize_t>M.rows * M.columns + PADDING, 0)
    scatter_dense(M, dense, 1, M.rows)
    return dense


cdef void sparse_products(const Matrix* A, const double* x, const double* y, double* Ax, double* Aty) noexcept nogil:
    cdef Py_ssize_t i, j, p
    cdef double total, mine
    zero(Ax, A.rows)
    for j in range(A.columns):
        total = 0
        mine = x[j]
        for p in range(A.start[j], A.start[j + 1]):
            i = A.row[p]
            total += A.value[p] * y[i]
            Ax[i] += A.value[p] * mine
        Aty[j] = total


cdef void multiply_part(void* data, int part) noexcept nogil:
    cdef Operands v = (<Products>data).operands
    gather(&(<Products>data).A, part, (<Products>data).parts, v.y, v.Aty)
    gather(&(<Products>data).At, part, (<Products>data).parts, v.x, v.Ax)
    if (<Products>data).P.nnz:
        gather(&(<Products>data).P, part, (<Products>data).parts, v.x, v.Px)


cdef Py_ssize_t part_start(const Matrix* M, int part, int parts) noexcept nogil:
    """The first column of a part, when the parts have equal shares of entries and columns."""
    cdef Py_ssize_t low = 0
    cdef Py_ssize_t high = M.columns
    cdef Py_ssize_t wanted = (M.nnz + 3 * high) * part // parts
    cdef Py_ssize_t middle
    while low < high:
        middle = (low + high) // 2
        if M.start[middle] + 3 * middle < wanted:
            low = middle + 1
        else:
            high = middle
    return low


cdef void gather(const Matrix* M, int part, int parts, const double* y, double* x) noexcept nogil:
    """One part of x = Mᵀ y."""
    cdef Py_ssize_t j, p
    cdef double total
    for j in range(part_start(M, part, parts), part_start(M, part + 1, parts)):
        total = 0
        for p in range(M.start[j], M.start[j + 1]):
            total += M.value[p] * y[M.row[p]]
        x[j] = total


cdef void dense_products(const double* a, int rows, int columns, const double* x, const double* y, double* Ax,
                         double* Aty) noexcept nogil:
    """A x and Aᵀ y for a column-major array, in one pass over it. Either result may be NULL."""
    cdef bint is_large = <double>rows * columns > BLAS_ENTRIES
    cdef int first = 0
    cdef int width = max(CACHED // max(rows, 1), 4) * (2 if is_large else 1)
    cdef int one = 1
    cdef int k
    cdef double minus = -1
    cdef double plus = 1
    cdef double* block
    if Ax:
        zero(Ax, rows)
    if Aty:
        zero(Aty, columns)
    while first < columns and rows:
        width = min(width, columns - first) if Ax and Aty else columns
        block = <double*>a + <Py_ssize_t>first * rows
        if Aty and is_large:
            blas.dgemv(b"T", &rows, &width, &minus, block, &rows, <double*>y, &one, &plus, Aty + first, &one)
        elif Aty:
            subtract_adjoint(rows, width, Block(values=block, ld=rows, single=False), y, Aty + first)
        if Ax and is_large:
            blas.dgemv(b"N", &rows, &width, &minus, block, &rows, <double*>x + first, &one, &plus, Ax, &one)
        elif Ax:
            subtract_product(rows, width, Block(values=block, ld=rows, single=False), x + first, Ax)
        first += width
    if Ax:
        for k in range(rows):
            Ax[k] = -Ax[k]
    if Aty:
        for k in range(columns):
            Aty[k] = -Aty[k]


cdef int operator_products(const Matrix* A, const double* x, const double* y, double* Ax,
                           double* Aty) except -1 with gil:
    forward, adjoint = (<object>A.operator).both_products(new_doubles(x, A.columns), new_doubles(y, A.rows))
    copy(Ax, doubles_of(forward, A.rows), A.rows)
    copy(Aty, doubles_of(adjoint, A.columns), A.columns)
    return 0
