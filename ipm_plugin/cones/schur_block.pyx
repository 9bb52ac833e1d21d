"""The dense block of one semidefinite cone in K: the inner products of Bₖ and W Bₗ W, for sparse matrices Bₖ.

Each Bₖ is written as U + Uᴴ, with the entries of U in few columns, its *pivots*. Then F Bₖ Fᴴ is (FU) Fᴴ plus its
adjoint, a product whose depth is the number of pivots.

The block is either read entry by entry from each W Bₖ W, or it is the *Gram matrix* of the FᴴBₖF, where W = FFᴴ. That
is usually dearer, but loses half as many digits where Bₖ lies almost in W's null space. Costs are counted work, in
about nanoseconds.
"""

from libc.math cimport M_SQRT1_2
from libc.string cimport memset

from ..linalg.hermitian cimport column_of, pack_sum, product, triangle
from ..linalg.sparse cimport allocate_matrix, append_column, column_length
from ..parameters.compiled cimport COST, MATRICES
from ..runtime.memory cimport Mark, copy, zero


cdef int plan_block(SchurBlock* block, const Matrix* B, const int* node, bint is_gram, Arena arena) except -1 nogil:
    """`is_gram` insists on the Gram matrix of the transformed columns. Otherwise that is taken if it is cheaper."""
    cdef int k
    allocate_matrix(&block.B, B.rows, B.columns, B.nnz, arena)
    block.node = arena.ints(B.columns)
    block.pivots = arena.ints(B.columns)
    block.term = <Term*>arena.take(B.nnz * sizeof(Term))
    cdef Mark mark = arena.top
    cdef int* order = longest_first(B, arena)
    cdef int* degree = arena.ints_filled(block.shape.order, 0)
    cdef Term* unsorted = <Term*>arena.take(B.rows * sizeof(Term))
    block.B.columns = 0
    block.B.nnz = 0
    for k in range(B.columns):
        block.node[k] = node[order[k]]
        append_column(&block.B, B, order[k], 1)
        list_terms(block, k, unsorted, degree)
        sort_terms(block, k, unsorted, degree)
    arena.release(mark)
    cdef double by_gram = block_cost(block, True)
    cdef double by_entries = block_cost(block, False)
    cdef double others = COST.dense_flop * (B.columns**3.0 / 3 + 60.0 * block.shape.doubles * block.shape.order)
    cdef bint fits = <double>B.columns * B.rows < MATRICES.largest_gram
    block.may_be_gram = is_gram or (fits and by_gram < MATRICES.gram_cost * (by_entries + others))
    block.is_gram = is_gram or (fits and by_gram < by_entries)
    return 0


cdef int* longest_first(const Matrix* B, Arena arena) except NULL nogil:
    cdef int* order = arena.ints(B.columns + 1)
    cdef int* before = arena.ints_filled(B.rows + 2, 0)
    cdef int k, rank
    for k in range(B.columns):
        before[B.rows - column_length(B, k) + 1] += 1
    for k in range(B.rows):
        before[k + 1] += before[k]
    for k in range(B.columns):
        rank = B.rows - column_length(B, k)
        order[before[rank]] = k
        before[rank] += 1
    return order


cdef void list_terms(const SchurBlock* block, int k, Term* term, int* degree) noexcept nogil:
    """An entry's pivot is that of its two indices with more entries. `degree` is zero before and after."""
    cdef Py_ssize_t reals = triangle(block.shape.order)
    cdef const int* entry = block.B.row + block.B.start[k]
    cdef int count = column_length(&block.B, k)
    cdef Term* t
    cdef int e
    for e in range(count):
        t = term + e
        t.part = entry[e] >= reals
        t.pivot = column_of(entry[e] - t.part * reals)
        t.row = <int>(entry[e] - t.part * reals - triangle(t.pivot))
        t.pivot += t.part
        t.value = block.B.value[block.B.start[k] + e] * (0.5 if t.row == t.pivot else M_SQRT1_2)
        degree[t.row] += 1
        degree[t.pivot] += 1
    for e in range(count):
        t = term + e
        if degree[t.row] > degree[t.pivot]:
            t.row, t.pivot = t.pivot, t.row
            t.value *= -1 if t.part else 1
    memset(degree, 0, block.shape.order * sizeof(int))


cdef void sort_terms(SchurBlock* block, int k, const Term* term, int* place) noexcept nogil:
    """By their pivots. `place` is zero before and after."""
    cdef int at = block.B.start[k]
    cdef int e, i, count
    block.pivots[k] = 0
    for e in range(column_length(&block.B, k)):
        place[term[e].pivot] += 1
    for i in range(block.shape.order):
        count = place[i]
        block.pivots[k] += count > 0
        place[i] = at
        at += count
    for e in range(column_length(&block.B, k)):
        block.term[place[term[e].pivot]] = term[e]
        place[term[e].pivot] += 1
    memset(place, 0, block.shape.order * sizeof(int))


cdef inline double product_cost(const SchurBlock* block, int k) noexcept nogil:
    return 100 + block.shape.doubles * (COST.stream + 2 * COST.dense_flop * block.shape.width * block.pivots[k])


cdef inline double lookup_cost(const SchurBlock* block, int k, int passes) noexcept nogil:
    """Of reading the entries that column k and the later ones have."""
    return COST.schur_entry * passes * (block.B.nnz - block.B.start[k])


cdef double block_cost(const SchurBlock* block, bint is_gram) noexcept nogil:
    cdef double columns = block.B.columns
    cdef double total = columns * (COST.dense_flop * columns + 2) * block.shape.size if is_gram else 0
    cdef int k
    for k in range(block.B.columns):
        if is_gram:
            total += product_cost(block, k)
        else:
            total += min(product_cost(block, k) + lookup_cost(block, k, 1),
                         lookup_cost(block, k, block.shape.width * block.pivots[k]))
    return total


cdef Py_ssize_t block_room(const SchurBlock* block) noexcept nogil:
    """The work that the two functions below need."""
    return 3 * block.shape.doubles


cdef void thin_factors(const SchurBlock* block, int k, const double* F, double* FU, double* chosen) noexcept nogil:
    """The columns of FU and of F at the pivots."""
    cdef Py_ssize_t stride = block.shape.width * block.shape.order
    cdef const Term* t
    cdef const double* column
    cdef int pivot = -1
    cdef Py_ssize_t e, i
    cdef double value
    zero(FU, block.pivots[k] * stride)
    FU -= stride
    for e in range(block.B.start[k], block.B.start[k + 1]):
        t = block.term + e
        if t.pivot != pivot:
            pivot = t.pivot
            copy(chosen, F + pivot * stride, stride)
            chosen += stride
            FU += stride
        column = F + t.row * stride
        value = t.value
        if t.part:
            for i in range(block.shape.order):
                FU[2 * i] -= value * column[2 * i + 1]
                FU[2 * i + 1] += value * column[2 * i]
        else:
            for i in range(stride):
                FU[i] += value * column[i]


cdef void transformed_column(const SchurBlock* block, int k, const double* F, double* out, double* work) noexcept nogil:
    """Packs F Bₖ Fᴴ."""
    cdef double* chosen = work + block.shape.doubles
    cdef double* whole = chosen + block.shape.doubles
    thin_factors(block, k, F, work, chosen)
    product(block.shape, block.shape.order, block.pivots[k], work, chosen, True, whole)
    pack_sum(block.shape, whole, out)


cdef void block_column(const SchurBlock* block, int k, const double* W, double* out, double* work) noexcept nogil:
    """The inner products of W Bₖ W with Bₖ and the later columns. It forms all of W Bₖ W only where that pays."""
    cdef Py_ssize_t stride = block.shape.width * block.shape.order
    cdef double* chosen = work + block.shape.doubles
    cdef double* whole = chosen + block.shape.doubles
    cdef int passes = block.shape.width * block.pivots[k]
    cdef Py_ssize_t a
    thin_factors(block, k, W, work, chosen)
    zero(out, block.B.columns - k)
    if product_cost(block, k) + lookup_cost(block, k, 1) < lookup_cost(block, k, passes):
        product(block.shape, block.shape.order, block.pivots[k], work, chosen, True, whole)
        read_whole(block, k, whole, out - k)
        return
    for a in range(block.pivots[k]):
        if block.shape.width == 1:
            add_real_pair(block, k, work + a * stride, chosen + a * stride, out - k)
        else:
            add_complex_pair(block, k, work + a * stride, chosen + a * stride, out - k)


cdef void read_whole(const SchurBlock* block, int first, const double* M, double* out) noexcept nogil:
    """The inner products with M + Mᴴ."""
    cdef Py_ssize_t width = block.shape.width
    cdef Py_ssize_t stride = width * block.shape.order
    cdef const Term* t = block.term + block.B.start[first]
    cdef double total, own, across
    cdef int k
    for k in range(first, block.B.columns):
        total = 0
        while t < block.term + block.B.start[k + 1]:
            own = M[t.row * width + t.pivot * stride + t.part]
            across = M[t.pivot * width + t.row * stride + t.part]
            total += t.value * (own - across if t.part else own + across)
            t += 1
        out[k] = 2 * total


cdef void add_real_pair(const SchurBlock* block, int first, const double* u, const double* v,
                        double* out) noexcept nogil:
    """Adds the inner products with uvᵀ + vuᵀ."""
    cdef const Term* t = block.term + block.B.start[first]
    cdef double total
    cdef int k
    for k in range(first, block.B.columns):
        total = 0
        while t < block.term + block.B.start[k + 1]:
            total += t.value * (u[t.row] * v[t.pivot] + v[t.row] * u[t.pivot])
            t += 1
        out[k] += 2 * total


cdef void add_complex_pair(const SchurBlock* block, int first, const double* u, const double* v,
                           double* out) noexcept nogil:
    """Adds the inner products with uvᴴ + vuᴴ."""
    cdef const Term* t = block.term + block.B.start[first]
    cdef double total
    cdef int k, i, j
    for k in range(first, block.B.columns):
        total = 0
        while t < block.term + block.B.start[k + 1]:
            i = 2 * t.row
            j = 2 * t.pivot
            if t.part:
                total += t.value * (u[i + 1] * v[j] - u[i] * v[j + 1] + v[i + 1] * u[j] - v[i] * u[j + 1])
            else:
                total += t.value * (u[i] * v[j] + u[i + 1] * v[j + 1] + v[i] * u[j] + v[i + 1] * u[j + 1])
            t += 1
        out[k] += 2 * total
