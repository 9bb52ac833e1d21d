"""The exponential cone y · exp(x/y + α) ≤ z, in which φ = y log(z/y). Only scaling makes α other than zero."""

from libc.math cimport fabs, log, log1p

from ..data.cone_list cimport Cone
from .barrier cimport Surface, Vector, vector


cdef Vector into_frame(const Cone* cone, bint is_dual, Vector v) noexcept nogil:
    if is_dual:
        return vector((1 + cone.alpha) * v.x - v.y, -v.x, v.z)
    return vector(v.x + cone.alpha * v.y, v.y, v.z)


cdef Vector out_of_frame(const Cone* cone, bint is_dual, Vector g) noexcept nogil:
    if is_dual:
        return vector((1 + cone.alpha) * g.x - g.y, -g.x, g.z)
    return vector(g.x, g.y + cone.alpha * g.x, g.z)


cdef double height(const Cone* cone, double y, double z) noexcept nogil:
    return y * log(z / y)


cdef Surface surface(const Cone* cone, double y, double z) noexcept nogil:
    cdef double ratio = log(z / y)
    return Surface(
        value=y * ratio, by_y=ratio - 1, by_z=y / z, gamma=y, gamma_by_y=1, gamma_by_z=0, y_weight=1, z_weight=1
    )


cdef Vector shadow(const Cone* cone, Vector s) noexcept nogil:
    """It needs the d with d + log(1 + d) = (φ − x) / y. Newton's method approaches that from below."""
    cdef double ratio = log(s.z / s.y)
    cdef double depth = max(ratio - cone.alpha - s.x / s.y, 1e-17)
    cdef double d = max(depth / 2, depth - log1p(depth))
    cdef double step
    for _ in range(20):
        step = (depth - d - log1p(d)) * (1 + d) / (2 + d)
        d += step
        if not fabs(step) > 1e-8 * d:
            break
    cdef double y = 1 / (s.y * d)
    cdef double x = y * (depth - d - ratio) - 1 / s.y
    return vector(-y, -(1 + cone.alpha) * y - x, (1 + d) / (d * s.z))


cdef Vector centre(const Cone* cone, bint is_dual) noexcept nogil:
    cdef Vector e = vector(-1.051383945322714, 0.556409619469370, 1.258967884768947)
    if is_dual:
        return vector(e.x, e.y + cone.alpha * e.x, e.z)
    return vector(e.x - cone.alpha * e.y, e.y, e.z)


EXPONENTIAL_BARRIER.into_frame = into_frame
EXPONENTIAL_BARRIER.out_of_frame = out_of_frame
EXPONENTIAL_BARRIER.height = height
EXPONENTIAL_BARRIER.surface = surface
EXPONENTIAL_BARRIER.shadow = shadow
EXPONENTIAL_BARRIER.centre = centre
