"""Dense factorizations of K = [[P + diag(h), Aᵀ], [A, −diag(g)]], and of definite matrices.

Write K as ±[[B, Cᵀ], [C, −D]]. If B is diagonal, it is eliminated in advance and only the Schur complement
D + C B⁻¹ Cᵀ is factored. B may be the block of the variables or that of the rows.
"""

cimport cython
from libc.float cimport DBL_EPSILON, FLT_EPSILON
from libc.math cimport INFINITY, fabs, sqrt
from libc.string cimport memset

from ..parameters.compiled cimport COST, MIXED
from .memory cimport Arena, copy, data_of, doubles_of, new_doubles, zero
from .panel cimport PADDING, WIDEST, at, backward, entry, factor_panel, forward, narrowed, takes_blas, update, update_room
from .products cimport dense_products
from .resources cimport current_resources
from .sparse cimport Sparse, dot, get_diagonal, is_diagonal, scatter_dense

cdef enum:
    PIECE = 1048576  # entries that are cleared between two looks at the clock

cdef enum:  # the block that is eliminated in advance
    VARIABLES, ROWS, NEITHER


cdef int allocate_factor(DenseFactor* f, int size, int positive, bint single, Arena arena) except -1 nogil:
    cdef int j
    f.size, f.positive, f.lower = size, positive, Block(new_values(size, size, single, arena), size, single)
    f.sign, f.inverse, f.peak = arena.doubles(size), arena.doubles(size), arena.doubles(size)
    f.work = arena.doubles(update_room(size))
    for j in range(size):
        f.sign[j] = 1 if j < positive else -1
    return 0


cdef void* new_values(Py_ssize_t rows, Py_ssize_t columns, bint single, Arena arena) except NULL nogil:
    """Large blocks are not cleared, so that their pages are touched only when they are used."""
    cdef size_t size = (rows * columns + PADDING) * (4 if single else 8)
    return arena.zeroed(size) if size < 2**22 else arena.take(size)


cdef int clear(double* values, Py_ssize_t count, Resources resources) except -1 nogil:
    """In pieces, since touching gigabytes of new memory takes seconds."""
    cdef Py_ssize_t piece
    for piece in range((count + PIECE - 1) // PIECE):
        zero(values + piece * PIECE, min(count - piece * PIECE, PIECE))
        resources.check(min(count, PIECE))
    return 0


cdef int factor_in_place(DenseFactor* f, Resources resources) except -1 nogil:
    """Left-looking by panels. Returns the number of replaced pivots."""
    cdef int panel, first, source, width, j, replaced = 0
    for panel in range((f.size + WIDEST - 1) // WIDEST):
        first = panel * WIDEST
        width = min(WIDEST, f.size - first)
        for j in range(first, first + width):
            f.peak[j] = fabs(entry(f.lower, j, j))
        for source in range(panel):
            resources.check(0.05 * (f.size - first) * width * WIDEST)
            update(f.size - first, width, WIDEST, at(f.lower, first, source * WIDEST), f.sign + source * WIDEST,
                   at(f.lower, first, first), NULL, f.work)
        replaced += factor_panel(f.size - first, width, at(f.lower, first, first), f.sign + first, f.peak + first,
                                 f.inverse + first, f.work)
    f.first_replaced = 0
    while replaced and f.peak[f.first_replaced] >= 0:
        f.first_replaced += 1
    return replaced


cdef void substitute(const DenseFactor* f, double* b) noexcept nogil:
    cdef int j
    forward(f.size, f.size, f.lower, f.inverse, b)
    for j in range(f.positive, f.size):
        b[j] = -b[j]
    backward(f.size, f.size, f.lower, f.inverse, b)


cdef int failing_pivot(const Matrix* P, double shift, Resources resources) except -2 nogil:
    """Where the Cholesky factorization of P + shift·I breaks down, or −1."""
    cdef Mark mark = resources.scratch.top
    cdef DenseFactor f
    cdef Py_ssize_t j, n = P.columns
    resources.reserve(8.0 * n * n, "the factor of P")
    allocate_factor(&f, P.columns, P.columns, False, resources.scratch)
    clear(<double*>f.lower.values, n * n, resources)
    scatter_dense(P, <double*>f.lower.values, 1, n)
    for j in range(n):
        (<double*>f.lower.values)[j * (n + 1)] += shift
    j = f.first_replaced if factor_in_place(&f, resources) else -1
    resources.scratch.release(mark)
    return <int>j


@cython.final
cdef class Cholesky:
    """The factor of a semidefinite matrix plus diag(extra). Pivots that are only rounding are replaced."""

    cdef DenseFactor ldl
    cdef Arena arena

    def __init__(self, matrix, extra):
        cdef Resources resources = current_resources()
        cdef Py_ssize_t j, n = len(matrix)
        cdef const double* diagonal = doubles_of(extra, n)
        self.arena = Arena()
        allocate_factor(&self.ldl, <int>n, <int>n, False, self.arena)
        cdef double* lower = <double*>self.ldl.lower.values
        flat = matrix.ravel("K")
        copy(lower, doubles_of(flat, n * n), n * n)
        with nogil:
            for j in range(n):
                lower[j * (n + 1)] = lower[j * (n + 1)] * (1 + 2 * DBL_EPSILON) + diagonal[j]
            factor_in_place(&self.ldl, resources)

    def solve(self, rhs):
        result = new_doubles(doubles_of(rhs, self.ldl.size), self.ldl.size)
        substitute(&self.ldl, <double*>data_of(result))
        return result


@cython.final
cdef class DenseLDL(Factorization):
    """The dense factor of K. `C` is A, or Aᵀ if the rows are eliminated first."""

    def __init__(self, Sparse P, Sparse A):
        self.analyse(&P.matrix, &A.matrix)

    def __str__(self):
        return f"a dense factor, {('variables', 'rows', 'nothing')[self.first]} eliminated in advance"

    cdef void analyse(self, const Matrix* P, const Matrix* A) noexcept nogil:
        cdef double m = A.rows, n = A.columns, size
        self.n, self.m, self.is_coupled, self.is_full = A.columns, A.rows, not is_diagonal(P), A.nnz > 0.9 * m * n
        cdef double variables_first = (n + m) ** 3 / 3 if self.is_coupled else m * m * n + m**3 / 3
        cdef double rows_first = n * n * m + n**3 / 3
        self.first = ROWS if COST.rows_first_penalty * rows_first < variables_first else NEITHER if self.is_coupled else VARIABLES
        self.depth = self.m if self.first == ROWS else self.n if self.first == VARIABLES else 0
        size, self.is_normal = n + m - self.depth, self.first == VARIABLES
        cdef double flops = rows_first if self.first == ROWS else variables_first
        self.factor_cost = COST.dense_flop * flops + COST.dense_entry * size * (size + self.depth) + 30 * size
        self.solve_cost = COST.stream * (size * size + 2 * size * self.depth) + 10 * size
        self.uses_blas = takes_blas(size, min(size, WIDEST), min(n + m, WIDEST)) or m * n + self.is_coupled * n * n > 1e5
        self.wants_blas_threads = flops > COST.blas_threads

    cdef int allocate(self, bint single, Resources resources) except -1 nogil:
        cdef Py_ssize_t n = self.n, m = self.m, size = n + m - self.depth
        self.arena.clear()
        resources.reserve(8.0 * (size * size + m * n + self.is_coupled * n * n), "the dense factor")
        self.single = single
        allocate_factor(&self.ldl, <int>size, self.n if self.first == NEITHER else <int>size, single, self.arena)
        self.gram = Block(new_values(size, size, True, self.arena), size, True) if single and self.depth else self.ldl.lower
        self.columns = Block(new_values(size, min(self.depth, WIDEST), single, self.arena), size, single)
        self.C = <double*>self.arena.take((m * n + PADDING) * sizeof(double))
        self.P = self.arena.doubles(n * n) if self.is_coupled else NULL
        self.curvature, self.scale = self.arena.doubles(n), self.arena.filled(size, 1)
        self.weight, self.squares = self.arena.doubles(self.depth), self.arena.doubles(self.depth)
        self.kept, self.spare = self.arena.doubles(size), self.arena.doubles(n + m)
        return 0

    cdef int load(self, const Matrix* P, const Matrix* A, Resources resources) except -1 nogil:
        cdef Py_ssize_t k, n = self.n, m = self.m, size = self.ldl.size
        clear(self.C, m * n + PADDING, resources)
        scatter_dense(A, self.C, n if self.first == ROWS else 1, 1 if self.first == ROWS else m)
        get_diagonal(P, self.curvature)
        for k in range(n):
            self.curvature[k] = max(self.curvature[k], 0.0)
        if self.P:
            clear(self.P, n * n, resources)
            scatter_dense(P, self.P, 1, n)
        for k in range(self.depth):
            self.squares[k] = dot(self.C + k * size, self.C + k * size, size)
        return 0

    cdef int factor(self, const double* diagonal, Resources resources) except -1 nogil:
        cdef Py_ssize_t k, n = self.n
        cdef double* d = self.spare
        cdef double shift = MIXED.shift * FLT_EPSILON, heaviest
        cdef int replaced
        for k in range(n + self.m):
            d[k] = diagonal[k] + (self.curvature[k] if k < n else 0)
        for k in range(self.depth):
            self.weight[k] = 1 / d[k + n * (self.first == ROWS)]
        copy(self.kept, d + n * (self.first == VARIABLES), self.ldl.size)
        if not self.single:
            assemble(self, resources)
            add_gram(self, 1, resources)
            return factor_in_place(&self.ldl, resources)
        heaviest = float32_gram(self, resources)
        while True:
            assemble_scaled(self, heaviest, shift)
            replaced = factor_in_place(&self.ldl, resources)
            if not replaced or shift > MIXED.largest_shift:
                return replaced
            shift *= 10

    cdef int solve(self, const double* rhs, double* out, Resources resources) except -1 nogil:
        """With the eliminated block's unknown u and the other's v: S v = C B⁻¹ r_u − r_v, B u = r_u − Cᵀ v, up to signs."""
        cdef Py_ssize_t k, size = self.ldl.size
        cdef Py_ssize_t u = self.n * (self.first == ROWS), v = self.n * (self.first == VARIABLES)
        cdef double sign = -1 if self.first == VARIABLES else 1
        for k in range(self.depth):
            out[u + k] = self.weight[k] * rhs[u + k]
        dense_products(self.C, <int>size, self.depth, out + u, NULL, out + v, NULL)
        for k in range(size):
            out[v + k] = (out[v + k] + sign * rhs[v + k]) * self.scale[k]
        substitute(&self.ldl, out + v)
        for k in range(size):
            out[v + k] *= self.scale[k]
        dense_products(self.C, <int>size, self.depth, NULL, out + v, NULL, out + u)
        for k in range(self.depth):
            out[u + k] = sign * self.weight[k] * (out[u + k] - rhs[u + k])
        return 0

    def solved_normal(self, rhs):
        """M⁻¹ rhs for the normal equations, without a pass over A."""
        cdef Py_ssize_t k
        if not self.is_normal:
            raise ValueError("this is no factor of the normal equations")
        result = new_doubles(doubles_of(rhs, self.m), self.m)
        cdef double* y = <double*>data_of(result)
        for k in range(self.m):
            y[k] *= self.scale[k]
        substitute(&self.ldl, y)
        for k in range(self.m):
            y[k] *= self.scale[k]
        return result


cdef inline double constant(DenseLDL self, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
    """An entry under the diagonal of the matrix to factor, without the Gram matrix."""
    if not self.P or j >= self.n:
        return 0
    return self.P[j * self.n + i] if i < self.n else self.C[j * self.m + i - self.n]


cdef int assemble(DenseLDL self, Resources resources) except -1 nogil:
    cdef Py_ssize_t j, n = self.n, size = self.ldl.size
    cdef double* column
    for j in range(size):
        column = <double*>self.ldl.lower.values + j * size
        resources.check(size)
        if self.P and j < n:
            copy(column, self.P + j * n, n)
            copy(column + n, self.C + j * self.m, size - n)
        else:
            zero(column, size)
        column[j] = self.ldl.sign[j] * self.kept[j]
    return 0


cdef double float32_gram(DenseLDL self, Resources resources) except -1 nogil:
    """Forms the Gram matrix over the heaviest weight, which it returns, and the scale to a unit diagonal."""
    cdef Py_ssize_t i, j, size = self.ldl.size
    cdef double heaviest = 0
    for j in range(self.depth):
        heaviest = max(heaviest, self.weight[j])
    if self.depth:
        memset(self.gram.values, 0, size * size * sizeof(float))
        add_gram(self, 1 / heaviest, resources)
    for i in range(size):
        self.scale[i] = self.kept[i] + (heaviest * entry(self.gram, i, i) if self.depth else 0)
    for j in range(self.n if self.first == NEITHER else 0):  # about the diagonal of the rows' Schur complement
        for i in range(self.m):
            self.scale[self.n + i] += self.C[j * self.m + i] ** 2 / self.kept[j]
    for i in range(size):
        self.scale[i] = 1 / sqrt(self.scale[i])
    return heaviest


cdef void assemble_scaled(DenseLDL self, double heaviest, double shift) noexcept nogil:
    cdef Py_ssize_t i, j, size = self.ldl.size
    cdef float* column
    cdef double value
    for j in range(size):
        column = <float*>self.ldl.lower.values + j * size
        memset(column, 0, j * sizeof(float))
        for i in range(j + 1, size):
            value = constant(self, i, j) + (heaviest * (<float*>self.gram.values)[j * size + i] if self.depth else 0)
            column[i] = narrowed(value * self.scale[i] * self.scale[j])
        value = self.kept[j] * self.scale[j] * self.scale[j] if self.first == NEITHER else 1
        column[j] = <float>(self.ldl.sign[j] * (value + shift))


cdef double negligible_share(DenseLDL self) noexcept nogil:
    """A column of C with a smaller weighted square vanishes in the rounding of the Gram matrix.

    Only in a full C does every row hold a share of the heavy columns, and only enough of them span the rows.
    """
    cdef Py_ssize_t k, heavy = 0
    cdef double total = 0, share
    if not self.is_full or not COST.skips_light_columns:
        return 0
    for k in range(self.depth):
        total += self.weight[k] * self.squares[k]
    share = (FLT_EPSILON if self.single else DBL_EPSILON) * total / self.depth
    for k in range(self.depth):
        heavy += 1e-5 * self.weight[k] * self.squares[k] >= share
    return share if heavy >= self.ldl.size else 0


cdef int add_gram(DenseLDL self, double factor, Resources resources) except -1 nogil:
    """gram += factor · C diag(weight) Cᵀ. BLAS gets scaled copies of the columns, a few at a time."""
    cdef Py_ssize_t i, k = 0, size = self.ldl.size
    cdef int depth, first
    cdef double[WIDEST] d
    cdef double root, least = 0
    cdef bint copies = self.single or takes_blas(size, min(size, WIDEST), min(self.depth, WIDEST))
    cdef Block block = self.columns
    if copies:
        least = negligible_share(self)
    while k < self.depth:
        depth = 0
        if not copies:
            block = Block(self.C + k * size, size, False)
        while k < self.depth and depth < WIDEST:
            d[depth], root = -1 if copies else -self.weight[k], sqrt(factor * self.weight[k]) if copies else 0
            if copies and self.weight[k] * self.squares[k] < least:
                depth -= 1
            elif self.single:
                for i in range(size):
                    (<float*>block.values)[depth * size + i] = narrowed(root * self.C[k * size + i])
            elif copies:
                for i in range(size):
                    (<double*>block.values)[depth * size + i] = root * self.C[k * size + i]
            k, depth = k + 1, depth + 1
        first = 0
        while depth and first < size:
            resources.check(0.05 * (size - first) * min(size, WIDEST) * depth)
            update(<int>size - first, min(WIDEST, <int>size - first), depth, at(block, first, 0), d,
                   at(self.gram, first, first), NULL, self.ldl.work)
            first += WIDEST
    return 0
