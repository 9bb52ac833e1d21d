"""The block of a small cone. Its values are as many axes as it has entries, whose outer products add up to H.

Gram–Schmidt on them gives H + diag(g) = L D Lᵀ without forming H, so its least eigenvalue is not rounded away. K then
holds D and the rows of L⁻¹G, and no further nodes. The unknowns are LᵀΔw, whose small entries have not cancelled.
"""

from libc.math cimport sqrt

from ..data.cone_list cimport Cone
from ..linalg.sparse cimport Matrix, allocate_matrix, append, column_length, dot
from ..runtime.memory cimport Arena, zero
from ..runtime.resources cimport Resources
from ..runtime.widths cimport vector_width
from .block_form cimport Blocks, Surroundings


cdef extern from "factored.h" nogil:
    enum:
        LARGEST_BLOCK

    ctypedef struct SmallFactor:
        int size, first
        int[LARGEST_BLOCK] constraint

    ctypedef struct ColumnPart:
        int block, first
        double[LARGEST_BLOCK] value

    ctypedef struct FactorKernels:
        void (*factor)(SmallFactor*, int, double**, double*) noexcept nogil
        void (*reduce_columns)(const SmallFactor*, const ColumnPart*, int, double*) noexcept nogil
        void (*reduce)(const SmallFactor*, int, double*) noexcept nogil
        void (*restore)(const SmallFactor*, int, double*) noexcept nogil
        void (*multiply)(const SmallFactor*, int, const double*, double*) noexcept nogil
    const FactorKernels* factor_kernels_for(int width) noexcept


cdef struct FactoredState:
    SmallFactor* factor
    int* place  # of each row of A: LARGEST_BLOCK times its block plus its turn there, or −1
    ColumnPart* part
    int parts
    Matrix constant  # the entries of A that L⁻¹ leaves alone


cdef Py_ssize_t values(const Cone* cone) noexcept nogil:
    return cone.size * cone.size


cdef int declare(Blocks* blocks, const Surroundings* around, Arena arena) except -1 nogil:
    """A cone's shortest row goes first, so that a long row is never copied into others."""
    cdef Matrix* A = around.A
    cdef FactoredState* state = <FactoredState*>arena.take(sizeof(FactoredState))
    cdef int* length = arena.ints_filled(A.rows, 0)
    cdef Py_ssize_t n = A.columns
    cdef Py_ssize_t parts = 0
    cdef Py_ssize_t added = 0
    cdef SmallFactor* f
    cdef Py_ssize_t p
    cdef int c, i
    for p in range(A.nnz):
        length[A.row[p]] += 1
    cdef int* rank = <int*>arena.duplicate(length, A.rows * sizeof(int))
    for p in range(n):  # a column singleton stays one if its row goes last, and that is more stable
        if column_length(A, p) == 1 and not column_length(around.P, p):
            rank[A.row[A.start[p]]] += LARGEST_BLOCK
    state.factor = <SmallFactor*>arena.take(blocks.count * sizeof(SmallFactor))
    state.place = arena.ints_filled(A.rows, -1)
    for c in range(blocks.count):
        f = state.factor + c
        f.size = blocks.cone[c].size
        f.first = blocks.cone[c].start
        sort_constraints(f, rank + (f.first - n))
        for i in range(f.size):
            state.place[f.constraint[i] - n] = LARGEST_BLOCK * c + i
            parts += length[f.constraint[i] - n] * (i < f.size - 1)
            added += <Py_ssize_t>length[f.constraint[i] - n] * (f.size - 1 - i)
    state.part = <ColumnPart*>arena.take((parts + 1) * sizeof(ColumnPart))
    allocate_matrix(&state.constant, A.rows, A.columns, A.nnz, arena)
    allocate_matrix(&blocks.piece[0].entries, A.rows, A.columns, added, arena)
    zero(blocks.piece[0].entries.value, added)
    blocks.piece[0].row = A.columns
    blocks.piece[0].column = 0
    blocks.state = state
    load(blocks, around.P, A)
    return 0


cdef void sort_constraints(SmallFactor* f, const int* rank) noexcept nogil:
    cdef int i, k
    for i in range(f.size):
        k = i
        while k and rank[i] < rank[f.constraint[k - 1] - f.first]:
            f.constraint[k] = f.constraint[k - 1]
            k -= 1
        f.constraint[k] = f.first + i


cdef void load(Blocks* blocks, Matrix* P, Matrix* A) noexcept nogil:
    """In each cone, a column keeps its first entry. All later ones change, whether or not A has them."""
    cdef FactoredState* state = <FactoredState*>blocks.state
    cdef Matrix* constant = &state.constant
    cdef Matrix* changed = &blocks.piece[0].entries
    cdef ColumnPart* part = state.part
    cdef const SmallFactor* f
    cdef Py_ssize_t j, p
    cdef int i
    constant.nnz = 0
    changed.nnz = 0
    for j in range(A.columns):
        p = A.start[j]
        while p < A.start[j + 1]:
            if state.place[A.row[p]] < 0:
                append(constant, A.row[p], A.value[p])
                p += 1
                continue
            p = read_part(A, p, A.start[j + 1], state.place, part)
            f = state.factor + part.block
            append(constant, f.constraint[part.first] - A.columns, part.value[part.first])
            for i in range(part.first + 1, f.size):
                append(changed, f.constraint[i] - A.columns, 0)
            part += part.first < f.size - 1
        constant.start[j + 1] = <int>constant.nnz
        changed.start[j + 1] = <int>changed.nnz
    state.parts = <int>(part - state.part)
    A[0] = constant[0]


cdef inline Py_ssize_t read_part(const Matrix* A, Py_ssize_t p, Py_ssize_t end, const int* place,
                                 ColumnPart* part) noexcept nogil:
    """From entry p on, those in one cone. Returns where they end."""
    cdef int before = place[A.row[p]] // LARGEST_BLOCK * LARGEST_BLOCK
    cdef int turn
    part.block = before // LARGEST_BLOCK
    part.first = LARGEST_BLOCK
    zero(part.value, LARGEST_BLOCK)
    while p < end and 0 <= place[A.row[p]] - before < LARGEST_BLOCK:
        turn = place[A.row[p]] - before
        part.value[turn] = A.value[p]
        part.first = min(part.first, turn)
        p += 1
    return p


cdef void set_spectrum(int size, double middle, const double* u, const double* v, double* value) noexcept nogil:
    """The axes are the columns of H's root."""
    cdef double root = sqrt(middle)
    cdef double up = sqrt(middle + dot(u, u, size)) + root
    cdef double down = sqrt(max(middle - dot(v, v, size), 0.0)) + root
    cdef int i, j
    for j in range(size):
        for i in range(size):
            value[size * j + i] = root * (i == j) + u[i] * u[j] / max(up, 1e-300) - v[i] * v[j] / max(down, 1e-300)


cdef int fill(Blocks* blocks, double* diagonal, Resources resources) except -1 nogil:
    cdef const FactorKernels* kernels = factor_kernels_for(vector_width)
    cdef const FactoredState* state = <FactoredState*>blocks.state
    kernels.factor(state.factor, blocks.count, blocks.value, diagonal)
    kernels.reduce_columns(state.factor, state.part, state.parts, blocks.piece[0].entries.value)
    return 0


cdef void reduce(const Blocks* blocks, double* rhs) noexcept nogil:
    factor_kernels_for(vector_width).reduce((<FactoredState*>blocks.state).factor, blocks.count, rhs)


cdef void restore(const Blocks* blocks, int first, int end, double* solution) noexcept nogil:
    factor_kernels_for(vector_width).restore((<FactoredState*>blocks.state).factor + first, end - first, solution)


cdef void multiply(const Blocks* blocks, int first, int end, const double* g, const double* solution, double* rows,
                   double* nodes) noexcept nogil:
    cdef const FactoredState* state = <FactoredState*>blocks.state
    factor_kernels_for(vector_width).multiply(state.factor + first, end - first, solution, rows)


FACTORED_FORM.pieces = 1
FACTORED_FORM.values = values
FACTORED_FORM.declare = declare
FACTORED_FORM.load = load
FACTORED_FORM.set_spectrum = set_spectrum
FACTORED_FORM.fill = fill
FACTORED_FORM.reduce = reduce
FACTORED_FORM.restore = restore
FACTORED_FORM.multiply = multiply
