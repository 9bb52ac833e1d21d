"""Exponential and power cones, with the scaling and the corrector of Dahl and Andersen.

The shadows are s̃ = −∇F(w), and the w̃ with −∇F(w̃) = s. With the cone's own μ = sᵀw / 3, p = s − μs̃, r = w − μw̃ and
a = w × w̃,

    H = ssᵀ / sᵀw + ppᵀ / pᵀr + μ aaᵀ / (aᵀ∇²F⁻¹a),

so that Hw = s and Hw̃ = s̃. On the central path p and r vanish, and H is μ∇²F.
The corrector is −s + σμs̃ + ½∇³F[Δw, ∇²F⁻¹Δs]. barrier.h has F, and nonsymmetric_template.h the operations.
"""

from libc.math cimport sqrt

from ..data.cone_list cimport POWER, Cone
from ..runtime.widths cimport vector_width
from .kind cimport DIVISOR, EXPONENT, FACTOR, FACTORED, MOST_LANES, TAIL, BlockFormName, ConeOperations, Role


cdef extern from "nonsymmetric.h" nogil:
    enum:
        BATCH_VECTORS

    ctypedef struct Geometry:
        double (*deficit)(double, bint, const double*, const double*) noexcept nogil
        double (*normal_and_curvature)(double, bint, const double*, double*) noexcept nogil

    const ConeOperations* exponential_operations_for(int width) noexcept
    const ConeOperations* power_operations_for(int width) noexcept
    const Geometry* exponential_geometry_for(int width) noexcept
    const Geometry* power_geometry_for(int width) noexcept


cdef const ConeOperations* operations(const Cone* cone) noexcept nogil:
    return power_operations_for(vector_width) if cone.kind == POWER else exponential_operations_for(vector_width)


cdef inline const Geometry* geometry(const Cone* cone) noexcept nogil:
    return power_geometry_for(vector_width) if cone.kind == POWER else exponential_geometry_for(vector_width)


cdef BlockFormName form(const Cone* cone) noexcept nogil:
    return FACTORED


cdef Py_ssize_t state_size(const Cone* cone, int count) noexcept nogil:
    return BATCH_VECTORS * (<Py_ssize_t>count + MOST_LANES)


cdef int degree(const Cone* cone) noexcept nogil:
    return 3


cdef Role role(const Cone* cone, int i) noexcept nogil:
    if cone.kind == POWER:
        return TAIL if i == 2 else FACTOR
    return FACTOR if i == 2 else DIVISOR if i else EXPONENT


cdef void shift(const Cone* cone, bint is_dual, double share, double* v) noexcept nogil:
    """The central points of a cone and of its dual are each other's shadows."""
    cdef double x = -1.051383945322714
    cdef double y = 0.556409619469370
    if cone.kind == POWER:
        v[0] += share * sqrt(1 + cone.alpha)
        v[1] += share * sqrt(2 - cone.alpha)
        return
    v[0] += share * (x if is_dual else x - cone.alpha * y)
    v[1] += share * (y + cone.alpha * x if is_dual else y)
    v[2] += share * 1.258967884768947


cdef double deficit(const Cone* cone, bint is_dual, const double* v) noexcept nogil:
    cdef double[3] centre = [0, 0, 0]
    shift(cone, is_dual, 1, centre)
    return geometry(cone).deficit(cone.alpha, is_dual, v, centre)


cdef double normal_and_curvature(const Cone* cone, bint is_dual, const double* v, double* normal) noexcept nogil:
    return geometry(cone).normal_and_curvature(cone.alpha, is_dual, v, normal)


POWER_CONE.operations = operations
POWER_CONE.form = form
POWER_CONE.state_size = state_size
POWER_CONE.degree = degree
POWER_CONE.role = role
POWER_CONE.shift = shift
POWER_CONE.deficit = deficit
POWER_CONE.normal_and_curvature = normal_and_curvature
EXPONENTIAL_CONE = POWER_CONE
EXPONENTIAL_CONE.is_quotient = True
