"""The cones of semidefinite matrices, real or complex, with the scaling of Nesterov and Todd.

With S = UᴴU and U Z Uᴴ = VΛ²Vᴴ, the scaling is R = UᴴVΛ^−½ and Q = U⁻¹VΛ^½, and H takes X to RRᴴ X RRᴴ. In scaled
form complementarity is ΔS̃ + ΔZ̃ = −Λ + T, where the corrector has Tᵢⱼ = (2σμI − ΔS̃ΔZ̃ − ΔZ̃ΔS̃)ᵢⱼ / (λᵢ + λⱼ).

A step's length, and the corrector after it, are read from the direction that was recovered last. There are no
centrality correctors, since each would take another eigendecomposition.
"""

from libc.math cimport INFINITY, NAN, sqrt
from libc.stdlib cimport free, malloc

from ..data.cone_list cimport Cone
from ..linalg.hermitian cimport (
    Shape, apply_factor, cholesky, column_of, congruence, decompose, diagonal_entry, eigen_room, is_definite,
    least_ritz_value, mirror, pack_sum, product, scale_entries, shape_for, triangle, unpack
)
from ..linalg.sparse cimport norm
from ..parameters.compiled cimport MATRICES
from ..runtime.memory cimport copy, zero
from .kind cimport DIAGONAL, SCHUR, TAIL, BlockFormName, ConeOperations, Group, Role, shorten_steps
from .matrix_scaling cimport MatrixScaling, Status, scaling_at, shape_of
from .span cimport Direction, Tally, Target

cdef ConeOperations OPERATIONS


cdef inline MatrixScaling member(const Group* group, int k) noexcept nogil:
    """A group's state is the address of the blocks' values."""
    return scaling_at(shape_for(group.size, group.is_complex), (<double**>group.state)[0] + group.block[k])


cdef void update_scaling(const Group* group, const double* s, const double* w, double* blocks) noexcept nogil:
    cdef MatrixScaling m
    cdef Py_ssize_t i
    cdef int k
    (<double**>group.state)[0] = blocks
    for k in range(group.count):
        m = member(group, k)
        m.status[0] = Status(is_scaled=True, has_multiplier=False, has_slack=False)
        if not scale(&m, s + group.first[k], w + group.first[k]):  # rounding has put the iterate on the boundary
            for i in range(m.shape.doubles):
                m.R[i] = NAN
                m.Q[i] = NAN
        zero(m.aim, m.shape.size)
        for i in range(m.shape.order):
            m.aim[diagonal_entry(i)] = -m.spectrum[i]


cdef bint scale(const MatrixScaling* m, const double* s, const double* z) noexcept nogil:
    cdef Shape shape = m.shape
    cdef Py_ssize_t stride = shape.width * shape.order
    cdef double* U = m.work
    cdef Py_ssize_t i, j
    cdef double root
    unpack(shape, s, 1, m.Q)
    if not cholesky(shape, m.Q):
        return False
    congruence(shape, m.Q, z, m.packed, m.work)
    unpack(shape, m.packed, 1, m.R)
    if not (norm(m.packed, shape.size) < INFINITY and decompose(shape, True, m.R, m.spectrum, m.work)):
        return False
    copy(U, m.Q, shape.doubles)
    for j in range(shape.order):
        m.spectrum[j] = sqrt(max(m.spectrum[j], 1e-16 * m.spectrum[shape.order - 1]))
        root = sqrt(m.spectrum[j])
        for i in range(j * stride, (j + 1) * stride):
            m.Q[i] = m.R[i] * root
            m.R[i] /= root
    apply_factor(shape, U, False, m.R)
    apply_factor(shape, U, True, m.Q)
    return True


cdef void build_rhs(const Group* group, const Target* target, const double* s, double* c) noexcept nogil:
    """c = −S + R T Rᴴ."""
    cdef MatrixScaling m
    cdef Py_ssize_t first, i
    cdef int k
    for k in range(group.count):
        m = member(group, k)
        first = group.first[k]
        aim_corrector(&m, target)
        congruence(m.shape, m.R, m.aim, c + first, m.work)
        for i in range(first, first + group.size):
            c[i] -= s[i]
        for i in range(m.shape.order):
            m.aim[diagonal_entry(i)] -= m.spectrum[i]


cdef void aim_corrector(const MatrixScaling* m, const Target* target) noexcept nogil:
    """Sets `aim` to T. The predictor has ΔS̃ = −Λ − ΔZ̃, so its term is 2ΔZ̃² / (λᵢ + λⱼ) + ΔZ̃."""
    cdef Shape shape = m.shape
    cdef double* square = m.work + shape.doubles
    cdef Py_ssize_t e = 0
    cdef Py_ssize_t i, j, part
    unpack(shape, m.unknown, 1, m.work)
    mirror(shape, m.work)
    product(shape, shape.order, shape.order, m.work, m.work, False, square)
    pack_sum(shape, square, m.aim)
    for part in range(shape.width):
        for j in range(shape.order):
            for i in range(j + 1 - part):
                m.aim[e + i] = target.trust * (m.aim[e + i] / (m.spectrum[i] + m.spectrum[j]) + m.unknown[e + i])
            e += j + 1 - part
    for j in range(shape.order):
        m.aim[diagonal_entry(j)] += target.mu / m.spectrum[j]


cdef void step_length(const Group* group, const Direction* d, double fraction, Tally* tally) noexcept nogil:
    cdef MatrixScaling m
    cdef double primal, dual
    cdef Py_ssize_t i
    cdef int k
    for k in range(group.count):
        m = member(group, k)
        for i in range(group.size):
            m.packed[i] = m.aim[i] - m.unknown[i]
        primal = inverse_step(&m, m.packed, fraction * max(tally.inverse_primal, 1.0))
        dual = inverse_step(&m, m.unknown, fraction * max(tally.inverse_dual, 1.0))
        shorten_steps(tally, group.first[k], primal / fraction, dual / fraction)


cdef double inverse_step(const MatrixScaling* m, const double* change, double known) noexcept nogil:
    """Just above the least t for which tΛ + change is definite, or 0 if `known` is such a t.

    Lanczos's method estimates it from below, and a Cholesky factorization confirms the bound.
    """
    cdef Py_ssize_t i
    cdef double margin = MATRICES.ritz_margin
    for i in range(m.shape.order):
        m.work[i] = 1 / sqrt(m.spectrum[i])
    scale_entries(m.shape, change, m.work, m.packed)
    if is_definite(m.shape, m.packed, known, m.work):
        return 0
    if not norm(m.packed, m.shape.size) < 1e150:
        return INFINITY
    cdef double estimate = max(known, -least_ritz_value(m.shape, m.packed, m.work))
    while margin < 1e300 and not is_definite(m.shape, m.packed, estimate * (1 + margin), m.work):
        margin *= 5
    return estimate * (1 + margin)


cdef const ConeOperations* operations(const Cone* cone) noexcept nogil:
    return &OPERATIONS


cdef BlockFormName form(const Cone* cone) noexcept nogil:
    return SCHUR


cdef Py_ssize_t state_size(const Cone* cone, int count) noexcept nogil:
    return 1


cdef int degree(const Cone* cone) noexcept nogil:
    return shape_of(cone).order


cdef Role role(const Cone* cone, int i) noexcept nogil:
    return DIAGONAL if i < triangle(degree(cone)) and i == diagonal_entry(column_of(i)) else TAIL


cdef void shift(const Cone* cone, bint is_dual, double share, double* v) noexcept nogil:
    cdef int i
    for i in range(degree(cone)):
        v[diagonal_entry(i)] += share


cdef double least_eigenvalue(Shape shape, const double* v, double* vector) noexcept nogil:
    """NaN if it cannot be found. Unless `vector` is NULL, it gets uuᴴ for the eigenvector u, packed."""
    cdef double* M = <double*>malloc((shape.doubles + shape.order + eigen_room(shape)) * sizeof(double))
    cdef double* values = M + shape.doubles
    cdef double least = NAN
    cdef Py_ssize_t i
    if M and norm(v, shape.size) < INFINITY:
        unpack(shape, v, 1, M)
        if decompose(shape, vector != NULL, M, values, values + shape.order):
            least = values[0]
    if vector and least == least:
        product(shape, shape.order, 1, M, M, True, values)
        pack_sum(shape, values, vector)
        for i in range(shape.size):
            vector[i] /= 2
    free(M)
    return least


cdef double deficit(const Cone* cone, bint is_dual, const double* v) noexcept nogil:
    cdef Shape shape = shape_of(cone)
    cdef double* work = <double*>malloc(shape.doubles * sizeof(double))
    cdef bint is_inside = work and is_definite(shape, v, 0, work)
    free(work)
    cdef double least = 0 if is_inside else least_eigenvalue(shape, v, NULL)
    return max(-least, 0.0) if least == least else INFINITY


cdef double normal_and_curvature(const Cone* cone, bint is_dual, const double* v, double* normal) noexcept nogil:
    """Only the cleaning of rays asks, and it needs no curvature."""
    return 0 if least_eigenvalue(shape_of(cone), v, normal) < INFINITY else -1


OPERATIONS.update_scaling = update_scaling
OPERATIONS.build_rhs = build_rhs
OPERATIONS.step_length = step_length
SEMIDEFINITE_CONE.operations = operations
SEMIDEFINITE_CONE.form = form
SEMIDEFINITE_CONE.state_size = state_size
SEMIDEFINITE_CONE.degree = degree
SEMIDEFINITE_CONE.is_symmetric = True
SEMIDEFINITE_CONE.role = role
SEMIDEFINITE_CONE.shift = shift
SEMIDEFINITE_CONE.deficit = deficit
SEMIDEFINITE_CONE.normal_and_curvature = normal_and_curvature
