"""The second-order cone s₀ ≥ ‖s₁‖, with the scaling of Nesterov and Todd.

Its eigenvalues are s₀ ± ‖s₁‖, and a bar divides by the root of their product. With J = diag(1, −I), the scaling
point is p = (s̄ + Jw̄) / √(2 + 2 s̄ᵀw̄), and W is η times the hyperbolic rotation that takes e = (1, 0) to p. Then
λ = Ww = W⁻¹s and H = W². The Jordan product is a∘b = (aᵀb, a₀b₁ + b₀a₁).

A rotated cone differs by an orthogonal turn of two entries. Vectors are turned as they are read and written.
The loop's operations are in second_order_kernels.h.
"""

from libc.math cimport M_SQRT1_2, sqrt

from ..data.cone_list cimport Cone
from ..runtime.widths cimport vector_width
from .kind cimport EXPANDED, FACTOR, FACTORED, HEAD, MOST_LANES, TAIL, BlockFormName, ConeOperations, Role
from .long_second_order cimport long_operations


cdef extern from "second_order.h" nogil:
    enum:
        LARGEST_FACTORED, SCALARS, VECTORS, WORK_VECTORS
    const ConeOperations* short_cone_operations_for(int width) noexcept

cdef enum:
    LONGEST_IN_LANES = 12


cdef const ConeOperations* operations(const Cone* cone) noexcept nogil:
    return short_cone_operations_for(vector_width) if cone.size <= LONGEST_IN_LANES else long_operations()


cdef BlockFormName form(const Cone* cone) noexcept nogil:
    return FACTORED if cone.size <= LARGEST_FACTORED else EXPANDED


cdef Py_ssize_t state_size(const Cone* cone, int count) noexcept nogil:
    cdef Py_ssize_t lanes = MOST_LANES if cone.size <= LONGEST_IN_LANES else 1
    cdef Py_ssize_t batches = (count + lanes - 1) // lanes
    return lanes * (WORK_VECTORS * <Py_ssize_t>cone.size + batches * (SCALARS + VECTORS * <Py_ssize_t>cone.size))


cdef int degree(const Cone* cone) noexcept nogil:
    return 1


cdef Role role(const Cone* cone, int i) noexcept nogil:
    if cone.partner:
        return FACTOR if i == 0 or i == cone.partner else TAIL
    return TAIL if i else HEAD


cdef void shift(const Cone* cone, bint is_dual, double share, double* v) noexcept nogil:
    v[0] += share * (M_SQRT1_2 if cone.partner else 1)
    if cone.partner:
        v[cone.partner] += share * M_SQRT1_2


cdef inline double tail_length(const Cone* cone, const double* v) noexcept nogil:
    cdef double squares = 0
    cdef int i
    for i in range(1, cone.size):
        squares += v[i] * v[i] if i != cone.partner else (v[0] - v[i]) ** 2 / 2
    return sqrt(squares)


cdef double deficit(const Cone* cone, bint is_dual, const double* v) noexcept nogil:
    cdef double head = (v[0] + v[cone.partner]) * M_SQRT1_2 if cone.partner else v[0]
    return max(tail_length(cone, v) - head, 0.0)


cdef double normal_and_curvature(const Cone* cone, bint is_dual, const double* v, double* normal) noexcept nogil:
    cdef double length = tail_length(cone, v)
    cdef int i
    if not length > 0:
        return -1
    for i in range(cone.size):
        normal[i] = -M_SQRT1_2 / length * v[i]
    normal[0] = M_SQRT1_2
    cdef double across = (v[0] - v[cone.partner]) * M_SQRT1_2 / length
    if cone.partner:
        normal[0] = (1 - across) / 2
        normal[cone.partner] = (1 + across) / 2
    return M_SQRT1_2 / length


SECOND_ORDER_CONE.operations = operations
SECOND_ORDER_CONE.form = form
SECOND_ORDER_CONE.state_size = state_size
SECOND_ORDER_CONE.degree = degree
SECOND_ORDER_CONE.is_symmetric = True
SECOND_ORDER_CONE.role = role
SECOND_ORDER_CONE.shift = shift
SECOND_ORDER_CONE.deficit = deficit
SECOND_ORDER_CONE.normal_and_curvature = normal_and_curvature
ROTATED_CONE = SECOND_ORDER_CONE
ROTATED_CONE.is_quotient = True
