"""The block of a semidefinite cone. The cone is eliminated from K, so H is never formed.

Both forms of ownership.pyx have a sparse matrix B from some nodes u of K to the cone's entries, and a matrix F:

                 u           B                          F    k                              ΔZ̃
    LMI form     variables   the cone's rows G          Q    the rows' right-hand side r    Fᴴ(Bu − k)F
    variable     rows        −(the owned columns) / g   R    the owned columns' r / g       Fᴴ(Bu + k)F

g is an owned variable's coefficient in its entry. An entry that owns none is one of the rows, with a 1 in B. K gains
±Bᵀ(FFᴴ · FFᴴ)B on those nodes.

Where P is pI on the entries, the variable form has (H⁻¹ + pI)⁻¹ for H. With RᴴR = VΩVᴴ and F = RV, that multiplies
entry (i, j) of Fᴴ(Bu + k)F by Dᵢⱼ = 1 / (1 + pωᵢωⱼ), and ΔZ̃ is the result turned back by V.
"""

from libc.math cimport sqrt
from libc.string cimport memcmp
from scipy.linalg cimport cython_blas as blas

from ..data.cone_list cimport Cone
from ..linalg.hermitian cimport Shape, congruence, decompose, product, take_adjoint
from ..linalg.sparse cimport SUM, Matrix
from ..linalg.sparse cimport multiply as multiply_sparse
from ..parameters.compiled cimport MATRICES
from ..runtime.memory cimport copy, zero
from ..runtime.resources cimport Resources
from .block_form cimport Blocks
from .matrix_scaling cimport MatrixScaling, scaling_at, scaling_size, shape_of
from .ownership cimport Ownership
from .schur_block cimport SchurBlock, block_column, block_room, transformed_column
from .schur_pattern cimport Eliminated, SchurState, declare_schur


cdef Py_ssize_t values(const Cone* cone) noexcept nogil:
    return scaling_size(shape_of(cone))


cdef inline MatrixScaling scaling_of(const Blocks* blocks, int c) noexcept nogil:
    return scaling_at((<SchurState*>blocks.state).cone[c].block.shape, blocks.value[c])


cdef void load(Blocks* blocks, Matrix* P, Matrix* A) noexcept nogil:
    """The forms depend on the values, so new ones are declared anew."""
    P[0] = (<SchurState*>blocks.state).flat
    A[0] = (<SchurState*>blocks.state).reduced


cdef int fill(Blocks* blocks, double* diagonal, Resources resources) except -1 nogil:
    cdef SchurState* state = <SchurState*>blocks.state
    cdef MatrixScaling m
    cdef bint is_lmi
    cdef int c
    for c in range(2):
        zero(blocks.piece[c].entries.value, blocks.piece[c].entries.nnz)
    if state.constant:
        copy(blocks.piece[0].entries.value, state.constant, blocks.piece[0].entries.nnz)
    for c in range(blocks.count):
        m = scaling_of(blocks, c)
        is_lmi = state.ownership.is_lmi[c]
        if not m.status.is_scaled:
            set_identity(&m)
            zero(diagonal + blocks.cone[c].start, m.shape.size)
        take_adjoint(m.shape, m.Q if is_lmi else m.R, state.cone[c].adjoint)
        if state.cone[c].turn:
            turn_scaling(state.cone + c, &m, state.ownership.curvature[c])
        add_block(state, c, &m, blocks.piece[not is_lmi].entries.value, diagonal, resources)
    return 0


cdef void set_identity(const MatrixScaling* m) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(m.shape.order):
        m.R[m.shape.width * i * (m.shape.order + 1)] = 1
        m.Q[m.shape.width * i * (m.shape.order + 1)] = 1


cdef void turn_scaling(Eliminated* cone, const MatrixScaling* m, double p) noexcept nogil:
    """Finds V and D, and makes the adjoint that of RV."""
    cdef Shape shape = m.shape
    cdef double* V = cone.turn
    cdef double* D = V + 2 * shape.doubles
    cdef double* omega = m.packed
    cdef Py_ssize_t i, j, part
    product(shape, shape.order, shape.order, cone.adjoint, m.R, False, V)
    decompose(shape, True, V, omega, m.work)
    take_adjoint(shape, V, V + shape.doubles)
    product(shape, shape.order, shape.order, V + shape.doubles, m.R, True, cone.adjoint)
    for part in range(shape.width):
        for j in range(shape.order):
            for i in range(j + 1 - part):
                D[i] = 1 / (1 + p * max(omega[i] * omega[j], 0.0))
            D += j + 1 - part


cdef int add_block(SchurState* state, int c, const MatrixScaling* m, double* values, double* diagonal,
                   Resources resources) except -1 nogil:
    cdef const Eliminated* cone = state.cone + c
    cdef const SchurBlock* block = &cone.block
    cdef Py_ssize_t count = block.B.columns
    cdef double sign = 1 if state.ownership.is_lmi[c] else -1
    cdef double* W = state.work + block_room(block)
    cdef double* column = W + m.shape.doubles
    cdef const int* place = cone.place
    cdef const double* F = m.Q if sign > 0 else m.R
    cdef Py_ssize_t k, i
    resources.check(<double>m.shape.doubles * m.shape.order)
    if block.is_gram:
        form_gram(cone, column, state.work, resources)
    else:
        product(m.shape, m.shape.order, m.shape.order, F, cone.adjoint, False, W)
    for k in range(count):
        if not block.is_gram:
            resources.check(<double>block.pivots[k] * m.shape.doubles / 10 + block.B.nnz - block.B.start[k])
            block_column(block, <int>k, W, column, state.work)
        diagonal[block.node[k]] += column[0] * (1 + MATRICES.shift)
        for i in range(count - k - 1):
            values[place[i]] += sign * column[i + 1]
        place += count - k - 1
        column += count + 1 if block.is_gram else 0
    return 0


cdef int form_gram(const Eliminated* cone, double* gram, double* work, Resources resources) except -1 nogil:
    """The lower triangle of the inner products of the matrices FᴴBₖF, which are kept behind it."""
    cdef int count = cone.block.B.columns
    cdef int size = <int>cone.block.shape.size
    cdef double* columns = gram + <Py_ssize_t>count * count
    cdef double one = 1
    cdef double nothing = 0
    cdef Py_ssize_t k, i
    for k in range(count):
        resources.check(<double>cone.block.pivots[k] * size / 5 + size)
        transformed_column(&cone.block, <int>k, cone.adjoint, columns + k * size, work)
    if cone.turn:
        for i in range(size):
            work[i] = sqrt(cone.turn[2 * cone.block.shape.doubles + i])
        for k in range(count):
            for i in range(size):
                columns[k * size + i] *= work[i]
    if count:
        blas.dsyrk(b"L", b"T", &count, &size, &one, columns, &size, &nothing, gram, &count)
    return 0


cdef inline void transform(const MatrixScaling* m, const double* F, const double* v, double* out) noexcept nogil:
    """F X Fᴴ, where F is one of R, Q and their adjoints."""
    if m.status.is_scaled:
        congruence(m.shape, F, v, out, m.work)
    elif out != v:
        copy(out, v, m.shape.size)


cdef void to_scaled(const Eliminated* cone, const MatrixScaling* m, const double* v, double* out) noexcept nogil:
    """What v, as a part of Bu ± k, adds to ΔZ̃."""
    cdef Py_ssize_t i
    if not cone.turn:
        transform(m, cone.adjoint, v, out)
        return
    congruence(m.shape, cone.adjoint, v, out, m.work)
    for i in range(m.shape.size):
        out[i] *= cone.turn[2 * m.shape.doubles + i]
    congruence(m.shape, cone.turn, out, out, m.work)


cdef void reduce(const Blocks* blocks, double* rhs) noexcept nogil:
    """The entries of the nodes that are gone stay as they are."""
    cdef SchurState* state = <SchurState*>blocks.state
    cdef const Matrix* beside = &state.beside
    cdef const Ownership* o = &state.ownership
    cdef Py_ssize_t j, p
    cdef int c
    for c in range(blocks.count):
        reduce_cone(blocks, c, rhs)
    for j in range(beside.columns if beside.nnz else 0):
        for p in range(beside.start[j], beside.start[j + 1]):
            rhs[j] -= beside.value[p] * rhs[o.owned[beside.row[p]]] / o.coefficient[beside.row[p]]


cdef void reduce_cone(const Blocks* blocks, int c, double* rhs) noexcept nogil:
    cdef SchurState* state = <SchurState*>blocks.state
    cdef const Eliminated* cone = state.cone + c
    cdef const Matrix* B = &cone.block.B
    cdef MatrixScaling m = scaling_of(blocks, c)
    cdef const double* own = rhs + blocks.cone[c].start
    cdef Py_ssize_t first = blocks.cone[c].start - state.reduced.columns
    cdef const int* owned = state.ownership.owned + first
    cdef double* v = m.packed
    cdef double total
    cdef Py_ssize_t i, k
    if state.ownership.is_lmi[c]:
        to_scaled(cone, &m, own, cone.known)
        transform(&m, m.Q, cone.known, v)
        for i in range(m.shape.size):
            cone.known[i] = -cone.known[i]
    else:
        for i in range(m.shape.size):
            v[i] = rhs[owned[i]] / state.ownership.coefficient[first + i] if owned[i] >= 0 else 0
            v[i] -= state.ownership.curvature[c] * own[i]
        to_scaled(cone, &m, v, cone.known)
        transform(&m, m.R, cone.known, v)
        for i in range(m.shape.size):
            v[i] += own[i] if owned[i] >= 0 else 0
    for k in range(B.columns):
        total = 0
        for i in range(B.start[k], B.start[k + 1]):
            total += B.value[i] * v[B.row[i]]
        rhs[cone.block.node[k]] += total


cdef void expand(const Blocks* blocks, const double* rhs, double* solution) noexcept nogil:
    cdef SchurState* state = <SchurState*>blocks.state
    cdef int c
    multiply_sparse(&state.beside, SUM, solution, state.rows)
    for c in range(blocks.count):
        expand_cone(blocks, c, rhs, solution)


cdef void expand_cone(const Blocks* blocks, int c, const double* rhs, double* solution) noexcept nogil:
    """ΔZ̃, and then each owned variable from its entry's equation."""
    cdef SchurState* state = <SchurState*>blocks.state
    cdef const Ownership* o = &state.ownership
    cdef const Eliminated* cone = state.cone + c
    cdef const Matrix* B = &cone.block.B
    cdef MatrixScaling m = scaling_of(blocks, c)
    cdef double* unknown = solution + blocks.cone[c].start
    cdef Py_ssize_t n = state.reduced.columns
    cdef Py_ssize_t first = blocks.cone[c].start - n
    cdef Py_ssize_t i, k
    zero(m.packed, m.shape.size)
    for k in range(B.columns):
        for i in range(B.start[k], B.start[k + 1]):
            m.packed[B.row[i]] += B.value[i] * solution[cone.block.node[k]]
    to_scaled(cone, &m, m.packed, unknown)
    for i in range(m.shape.size):
        unknown[i] += cone.known[i]
    if o.is_lmi[c]:
        return
    cdef const double* slack = slack_of(&m, unknown) - first
    for i in range(first, first + m.shape.size):
        if o.owned[i] >= 0:
            solution[o.owned[i]] = (rhs[n + i] + slack[i] - state.rows[i]) / o.coefficient[i]


cdef void look_at(const MatrixScaling* m, const double* unknown) noexcept nogil:
    """A solve, its check and the recovery of its step all need the images of one ΔZ̃, so these are kept."""
    if memcmp(unknown, m.unknown, m.shape.size * sizeof(double)):
        copy(m.unknown, unknown, m.shape.size)
        m.status.has_multiplier = False
        m.status.has_slack = False


cdef const double* slack_of(const MatrixScaling* m, const double* unknown) noexcept nogil:
    look_at(m, unknown)
    if not m.status.has_slack:
        transform(m, m.R, unknown, m.slack)
        m.status.has_slack = True
    return m.slack


cdef const double* multiplier_of(const MatrixScaling* m, const double* unknown) noexcept nogil:
    look_at(m, unknown)
    if not m.status.has_multiplier:
        transform(m, m.Q, unknown, m.multiplier)
        m.status.has_multiplier = True
    return m.multiplier


cdef void restore(const Blocks* blocks, int first, int end, double* solution) noexcept nogil:
    cdef MatrixScaling m
    cdef int c
    for c in range(first, end):
        m = scaling_of(blocks, c)
        copy(solution + blocks.cone[c].start, multiplier_of(&m, solution + blocks.cone[c].start), m.shape.size)


cdef void multiply(const Blocks* blocks, int first, int end, const double* g, const double* solution, double* rows,
                   double* nodes) noexcept nogil:
    """Without a scaling H is I, which stands for the start's g."""
    cdef MatrixScaling m
    cdef const double* slack
    cdef const double* multiplier
    cdef Py_ssize_t i, start
    cdef int c
    for c in range(first, end):
        m = scaling_of(blocks, c)
        start = blocks.cone[c].start
        slack = slack_of(&m, solution + start)
        multiplier = multiplier_of(&m, solution + start)
        for i in range(m.shape.size):
            rows[start + i] -= slack[i] + m.status.is_scaled * g[start + i] * multiplier[i]


SCHUR_FORM.pieces = 2
SCHUR_FORM.values = values
SCHUR_FORM.declare = declare_schur
SCHUR_FORM.load = load
SCHUR_FORM.fill = fill
SCHUR_FORM.reduce = reduce
SCHUR_FORM.expand = expand
SCHUR_FORM.restore = restore
SCHUR_FORM.multiply = multiply
