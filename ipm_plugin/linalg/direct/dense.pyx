"""The dense factorization of a `Symmetric` matrix.

Nodes of one sign σ that are not tied to each other are eliminated in advance. With their diagonal σB, their
entries C to the kept nodes, and the kept nodes' own block F, what is factored is M = C B⁻¹ Cᵀ − σF.
"""

cimport cython
from libc.float cimport DBL_EPSILON, FLT_EPSILON
from libc.math cimport sqrt
from libc.string cimport memset

from ...parameters.compiled cimport COST, MIXED
from ...runtime.memory cimport copy, zero
from ..products cimport dense_products
from ..sparse cimport dot
from ..symmetric cimport Submatrix, is_mirrored, joins_like_signs
from .cholesky cimport allocate_factor, clear, factor_in_place, new_values, substitute
from .panel cimport PADDING, WIDEST, at, narrowed, takes_blas, update


@cython.final
cdef class DenseLDL(Factorization):
    def __str__(self):
        kind = "positive" if self.first > 0 else "negative"
        return f"a dense factor of order {self.size - self.depth}, after {self.depth} {kind} pivots"

    cdef int analyse(self, const Symmetric* K) except -1 nogil:
        """Chooses the sign that goes first. The negative one is less stable, so it must save more."""
        cdef int positive = 0
        cdef int negative = 0
        cdef double entries = 0
        cdef int j
        self.arena.clear()
        self.size = K.size
        self.sign = K.sign
        self.node = self.arena.ints(K.size)
        self.place = self.arena.ints_filled(K.size, 0)
        self.analysed = self.arena.top
        mark_tied(K, self.place)
        for j in range(K.size):
            positive += K.sign[j] > 0 and not self.place[j]
            negative += K.sign[j] < 0 and not self.place[j]
        self.first = 1
        self.depth = positive
        if COST.rows_first_penalty * flops(K.size, negative) < flops(K.size, positive):
            self.first = -1
            self.depth = negative
        self.has_inner = positive + negative < K.size
        self.is_normal = self.first > 0 and not self.has_inner
        arrange(self)
        for j in range(K.count):
            if is_mirrored(&K.piece[j]):
                entries += K.piece[j].entries.nnz
        count_costs(self, entries)
        return 0

    cdef int allocate(self, bint single, Resources resources) except -1 nogil:
        cdef Py_ssize_t size = self.size - self.depth
        cdef Py_ssize_t k
        self.arena.release(self.analysed)
        self.memory = 8.0 * size * (size + self.depth + self.has_inner * size)
        resources.reserve(self.memory, "the dense factor")
        self.single = single
        self.shift = MIXED.shift * FLT_EPSILON
        allocate_factor(&self.ldl, <int>size, single, self.arena)
        for k in range(size):
            self.ldl.sign[k] = -self.first * self.sign[self.node[self.depth + k]]
        self.gram = self.ldl.lower
        if single and self.depth:
            self.gram.values = new_values(size, size, True, self.arena)
        self.columns = self.ldl.lower
        self.columns.values = new_values(size, min(self.depth, WIDEST), single, self.arena)
        self.C = self.arena.doubles(size * self.depth + PADDING)
        self.inner = self.arena.doubles(size * size) if self.has_inner else NULL
        self.scale = self.arena.filled(size, 1)
        self.weight = self.arena.doubles(self.depth)
        self.squares = self.arena.doubles(self.depth)
        self.kept = self.arena.doubles(size)
        self.spare = self.arena.doubles(self.size + PADDING)
        return 0

    cdef int load(self, const Symmetric* K, int first_piece, Resources resources) except -1 nogil:
        cdef Py_ssize_t size = self.ldl.size
        cdef int k
        if not first_piece:
            clear(self.C, size * self.depth + PADDING, resources)
            clear(self.inner, self.has_inner * size * size, resources)
        for k in range(first_piece, K.count):
            scatter(self, &K.piece[k])
        if self.is_full:
            for k in range(self.depth):
                self.squares[k] = dot(self.C + k * size, self.C + k * size, size)
        return 0

    cdef int factor(self, const double* diagonal, Resources resources) except -1 nogil:
        cdef Py_ssize_t k
        cdef double heaviest
        cdef int replaced
        for k in range(self.depth):
            self.weight[k] = 1 / diagonal[self.node[k]]
        for k in range(self.ldl.size):
            self.kept[k] = diagonal[self.node[self.depth + k]]
        if not self.single:
            assemble(self, resources)
            add_gram(self, 1, resources)
            return factor_in_place(&self.ldl, resources)
        heaviest = float32_gram(self, resources)
        while True:
            assemble_scaled(self, heaviest)
            replaced = factor_in_place(&self.ldl, resources)
            if not replaced or self.shift > MIXED.largest_shift:
                return replaced
            self.shift *= 10

    cdef int solve(self, const double* rhs, double* out, Resources resources) except -1 nogil:
        """With the eliminated nodes' unknown u and the kept ones' v: M v = C B⁻¹ r_u − σ r_v, σB u = r_u − Cᵀ v."""
        cdef const int* node = self.node
        cdef double* u = self.spare
        cdef double* v = self.spare + self.depth
        cdef int size = self.ldl.size
        cdef Py_ssize_t k
        for k in range(self.depth):
            u[k] = self.weight[k] * rhs[node[k]]
        dense_products(self.C, size, self.depth, u, NULL, v, NULL)
        for k in range(size):
            v[k] -= self.first * rhs[node[self.depth + k]]
        self.solve_kept(v)
        dense_products(self.C, size, self.depth, NULL, v, NULL, u)
        for k in range(self.depth):
            out[node[k]] = self.first * self.weight[k] * (rhs[node[k]] - u[k])
        for k in range(size):
            out[node[self.depth + k]] = v[k]
        return 0

    cdef void solve_kept(self, double* v) noexcept nogil:
        """v = M⁻¹ v, without a pass over C."""
        cdef Py_ssize_t k
        for k in range(self.ldl.size):
            v[k] *= self.scale[k]
        substitute(&self.ldl, v)
        for k in range(self.ldl.size):
            v[k] *= self.scale[k]


cdef void mark_tied(const Symmetric* K, int* is_tied) noexcept nogil:
    """Marks enough nodes that no two of the others with the same sign share an entry."""
    cdef const Submatrix* piece
    cdef int k, j
    for k in range(K.count):
        piece = &K.piece[k]
        for j in range(piece.entries.columns):
            if joins_like_signs(K, piece, j):
                is_tied[piece.column + j] = True


cdef inline double flops(double size, double depth) noexcept nogil:
    cdef double kept = size - depth
    return kept * kept * (depth + kept / 3)


cdef void arrange(DenseLDL self) noexcept nogil:
    """Turns the marks of tied nodes into places."""
    cdef int early = 0
    cdef int late = self.depth
    cdef int j
    for j in range(self.size):
        if self.sign[j] == self.first and not self.place[j]:
            self.place[j] = early
            early += 1
        else:
            self.place[j] = late
            late += 1
        self.node[self.place[j]] = j


cdef void count_costs(DenseLDL self, double entries) noexcept nogil:
    cdef double size = self.size - self.depth
    cdef double work = flops(self.size, self.depth)
    self.is_full = entries > 0.9 * size * self.depth
    self.factor_cost = COST.dense_flop * work + COST.dense_entry * size * self.size + 30 * size
    self.solve_cost = COST.stream * size * (size + 2 * self.depth) + 10 * size
    self.uses_blas = takes_blas(size, min(size, WIDEST), min(self.size, WIDEST))
    self.uses_blas |= size * (self.depth + self.has_inner * size) > 1e5
    self.wants_blas_threads = work > COST.blas_threads


cdef void scatter(DenseLDL self, const Submatrix* piece) noexcept nogil:
    """Writes each entry into C or into the lower triangle of −σF."""
    cdef const int* place = self.place + piece.row
    cdef Py_ssize_t size = self.ldl.size
    cdef Py_ssize_t depth = self.depth
    cdef Py_ssize_t j, p, own, early, late
    for j in range(piece.entries.columns):
        own = self.place[piece.column + j]
        for p in range(piece.entries.start[j], piece.entries.start[j + 1]):
            early = min(own, place[piece.entries.row[p]])
            late = max(own, place[piece.entries.row[p]])
            if early == late:
                continue
            if early < depth:
                self.C[early * size + late - depth] = piece.entries.value[p]
            else:
                self.inner[(early - depth) * size + late - depth] = -self.first * piece.entries.value[p]


cdef int assemble(DenseLDL self, Resources resources) except -1 nogil:
    cdef Py_ssize_t size = self.ldl.size
    cdef Py_ssize_t j
    cdef double* column
    for j in range(size):
        column = <double*>self.ldl.lower.values + j * size
        resources.check(size)
        if self.inner:
            copy(column, self.inner + j * size, size)
        else:
            zero(column, size)
        column[j] = self.ldl.sign[j] * self.kept[j]
    return 0


cdef double float32_gram(DenseLDL self, Resources resources) except -1 nogil:
    """Forms the Gram matrix over the heaviest weight, which it returns, and the scale to pivots of about 1."""
    cdef Py_ssize_t size = self.ldl.size
    cdef Py_ssize_t i, j
    cdef double heaviest = 0
    for j in range(self.depth):
        heaviest = max(heaviest, self.weight[j])
    if self.depth:
        memset(self.gram.values, 0, size * size * sizeof(float))
        add_gram(self, 1 / heaviest, resources)
    for j in range(size):
        self.scale[j] = self.kept[j] + gram_entry(self, heaviest, j, j)
    for j in range(size):
        if self.inner and self.ldl.sign[j] < 0:  # it adds to the pivots of the other sign
            for i in range(j + 1, size):
                if self.ldl.sign[i] > 0:
                    self.scale[i] += self.inner[j * size + i] ** 2 / self.kept[j]
    for j in range(size):
        self.scale[j] = 1 / sqrt(self.scale[j])
    return heaviest


cdef inline double gram_entry(DenseLDL self, double heaviest, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
    return heaviest * (<float*>self.gram.values)[j * self.ldl.size + i] if self.depth else 0


cdef void assemble_scaled(DenseLDL self, double heaviest) noexcept nogil:
    cdef Py_ssize_t size = self.ldl.size
    cdef Py_ssize_t i, j
    cdef float* column
    cdef double value
    for j in range(size):
        column = <float*>self.ldl.lower.values + j * size
        memset(column, 0, j * sizeof(float))
        for i in range(j + 1, size):
            value = gram_entry(self, heaviest, i, j) + (self.inner[j * size + i] if self.inner else 0)
            column[i] = narrowed(value * self.scale[i] * self.scale[j])
        value = self.ldl.sign[j] * self.kept[j] + gram_entry(self, heaviest, j, j)
        column[j] = <float>(value * self.scale[j] * self.scale[j] + self.ldl.sign[j] * self.shift)


cdef double negligible_share(DenseLDL self) noexcept nogil:
    """A column of C with a smaller weighted square vanishes in the rounding of the Gram matrix.

    Only in a full C does every row hold a share of the heavy columns, and only enough of them span the rows.
    """
    cdef Py_ssize_t heavy = 0
    cdef Py_ssize_t k
    cdef double total = 0
    cdef double share
    if not self.is_full:
        return 0
    for k in range(self.depth):
        total += self.weight[k] * self.squares[k]
    share = (FLT_EPSILON if self.single else DBL_EPSILON) * total / self.depth
    for k in range(self.depth):
        heavy += 1e-5 * self.weight[k] * self.squares[k] >= share
    return share if heavy >= self.ldl.size else 0


cdef int add_gram(DenseLDL self, double factor, Resources resources) except -1 nogil:
    """gram += factor · C diag(weight) Cᵀ. BLAS and float32 get scaled copies of the columns, a few at a time."""
    cdef Py_ssize_t size = self.ldl.size
    cdef bint copies = self.single or takes_blas(size, min(size, WIDEST), min(self.depth, WIDEST))
    cdef double least = negligible_share(self) if copies else 0
    cdef Block block = self.columns
    cdef double[<int>WIDEST] d
    cdef int count = 0
    cdef Py_ssize_t k
    for k in range(self.depth):
        if not copies:
            if not count:
                block.values = self.C + k * size
            d[count] = -self.weight[k]
            count += 1
        elif not least or self.weight[k] * self.squares[k] >= least:
            copy_scaled(at(block, 0, count), self.C + k * size, sqrt(factor * self.weight[k]), size)
            d[count] = -1
            count += 1
        if count == WIDEST or (count and k == self.depth - 1):
            add_columns(self, block, d, count, resources)
            count = 0
    return 0


cdef inline void copy_scaled(Block target, const double* column, double factor, Py_ssize_t size) noexcept nogil:
    cdef Py_ssize_t i
    if target.single:
        for i in range(size):
            (<float*>target.values)[i] = narrowed(factor * column[i])
    else:
        for i in range(size):
            (<double*>target.values)[i] = factor * column[i]


cdef int add_columns(DenseLDL self, Block block, const double* d, int count, Resources resources) except -1 nogil:
    """gram −= block diag(d) blockᵀ."""
    cdef int size = self.ldl.size
    cdef int first = 0
    while first < size:
        resources.check(0.05 * (size - first) * min(size, WIDEST) * count)
        update(size - first, min(<int>WIDEST, size - first), count, at(block, first, 0), d,
               at(self.gram, first, first), NULL, self.ldl.work)
        first += WIDEST
    return 0
