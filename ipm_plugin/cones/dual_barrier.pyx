"""The derivatives of a nonsymmetric cone's dual barrier.

Near the boundary the Hessian's condition number passes 1e16. It is a sum of outer products, so only its root is formed.
"""

from libc.math cimport fabs, sqrt

from ..data.cone_list cimport POWER
from .barrier cimport inner, plus, times, vector
from .exponential cimport EXPONENTIAL_BARRIER
from .power cimport POWER_BARRIER


cdef const Barrier* barrier_of(const Cone* cone) noexcept nogil:
    return &POWER_BARRIER if cone.kind == POWER else &EXPONENTIAL_BARRIER


cdef bint is_inside(const Cone* cone, bint is_dual, Vector v) noexcept nogil:
    cdef const Barrier* barrier = barrier_of(cone)
    cdef Vector a = barrier.into_frame(cone, is_dual, v)
    return a.y > 0 and a.z > 0 and barrier.height(cone, a.y, a.z) > (fabs(a.x) if barrier.is_two_sided else a.x)


cdef inline double distance(const Derivatives* d, double sign) noexcept nogil:
    """φ − sign · x, but at least its rounding."""
    return max(d.surface.value - sign * d.point.x, 1e-16 * fabs(d.point.x), 1e-150)


cdef void differentiate(const Cone* cone, Vector w, bint with_hessian, Derivatives* d) noexcept nogil:
    cdef const Barrier* barrier = barrier_of(cone)
    cdef Vector a = barrier.into_frame(cone, True, w)
    cdef Surface f = barrier.surface(cone, a.y, a.z)
    cdef Vector gradient = vector(0, f.y_weight / a.y, f.z_weight / a.z)
    cdef Vector pull
    cdef double bend = 0
    cdef double inverse
    cdef int k
    d.point = a
    d.surface = f
    for k in range(3):
        d.root[k] = vector(0, 0, 0)
    for k in range(1 + barrier.is_two_sided):
        inverse = 1 / distance(d, 1 - 2 * k)
        pull = times(inverse, vector(2 * k - 1, f.by_y, f.by_z))
        gradient = plus(gradient, 1, pull)
        bend += f.gamma * inverse
        if with_hessian:
            add_row(d.root, barrier.out_of_frame(cone, True, pull))
    d.shadow = barrier.out_of_frame(cone, True, gradient)
    if with_hessian:
        add_row(d.root, barrier.out_of_frame(cone, True, times(sqrt(bend), vector(0, 1 / a.y, -1 / a.z))))
        add_row(d.root, barrier.out_of_frame(cone, True, vector(0, sqrt(f.y_weight) / a.y, 0)))
        add_row(d.root, barrier.out_of_frame(cone, True, vector(0, 0, sqrt(f.z_weight) / a.z)))


cdef inline void add_row(Vector* root, Vector row) noexcept nogil:
    """RᵀR += row rowᵀ, by Givens rotations."""
    if row.x:
        rotate(root, &row, root[0].x, row.x)
    row.x = 0
    if row.y:
        rotate(root + 1, &row, root[1].y, row.y)
    root[2].z = sqrt(root[2].z * root[2].z + row.z * row.z)


cdef inline void rotate(Vector* kept, Vector* row, double a, double b) noexcept nogil:
    cdef double inverse = 1 / sqrt(a * a + b * b)
    cdef Vector before = kept[0]
    kept[0] = plus(times(a * inverse, before), b * inverse, row[0])
    row[0] = plus(times(a * inverse, row[0]), -b * inverse, before)


cdef Vector under_root(const Derivatives* d, Vector v) noexcept nogil:
    """R⁻ᵀ v."""
    cdef const Vector* R = d.root
    cdef double x = v.x / R[0].x
    cdef double y = (v.y - R[0].y * x) / R[1].y
    return vector(x, y, (v.z - R[0].z * x - R[1].z * y) / R[2].z)


cdef Vector under_hessian(const Derivatives* d, Vector v) noexcept nogil:
    """∇²F⁻¹ v."""
    cdef const Vector* R = d.root
    cdef Vector t = under_root(d, v)
    cdef double z = t.z / R[2].z
    cdef double y = (t.y - R[1].z * z) / R[1].y
    return vector((t.x - R[0].y * y - R[0].z * z) / R[0].x, y, z)


cdef Vector third_derivative(const Cone* cone, const Derivatives* d, Vector u, Vector v) noexcept nogil:
    """∇³F[u, v]."""
    cdef const Barrier* barrier = barrier_of(cone)
    cdef const Surface* f = &d.surface
    cdef double per_y = 1 / d.point.y
    cdef double per_z = 1 / d.point.z
    u = barrier.into_frame(cone, True, u)
    v = barrier.into_frame(cone, True, v)
    cdef Vector k = vector(0, per_y, -per_z)
    cdef double ku = inner(k, u)
    cdef double kv = inner(k, v)
    cdef Vector mixed = vector(0, -(kv * u.y + ku * v.y) * per_y ** 2, (kv * u.z + ku * v.z) * per_z ** 2)
    cdef Vector bend = plus(times(f.gamma, mixed), ku * kv, vector(0, f.gamma_by_y, f.gamma_by_z))  # −∇³φ[u, v]
    cdef Vector total = vector(0, -2 * f.y_weight * u.y * v.y * per_y ** 3, -2 * f.z_weight * u.z * v.z * per_z ** 3)
    cdef Vector g
    cdef double inverse, gu, gv
    cdef int side
    for side in range(1 + barrier.is_two_sided):
        inverse = 1 / distance(d, 1 - 2 * side)
        g = times(inverse, vector(2 * side - 1, f.by_y, f.by_z))
        gu = inner(g, u)
        gv = inner(g, v)
        total = plus(total, inverse, bend)
        total = plus(total, -f.gamma * inverse * (ku * gv + kv * gu), k)
        total = plus(total, -f.gamma * inverse * ku * kv - 2 * gu * gv, g)
    return barrier.out_of_frame(cone, True, total)
