"""The power cone s₀^α · s₁^β ≥ |s₂| with β = 1 − α, in which φ = y^α z^β. Its dual divides w₀ by α and w₁ by β."""

from libc.math cimport exp, expm1, fabs, log, log1p, sqrt

from ..data.cone_list cimport Cone
from .barrier cimport Surface, Vector, vector


cdef Vector into_frame(const Cone* cone, bint is_dual, Vector v) noexcept nogil:
    if is_dual:
        return vector(v.z, v.x / cone.alpha, v.y / (1 - cone.alpha))
    return vector(v.z, v.x, v.y)


cdef Vector out_of_frame(const Cone* cone, bint is_dual, Vector g) noexcept nogil:
    if is_dual:
        return vector(g.y / cone.alpha, g.z / (1 - cone.alpha), g.x)
    return vector(g.y, g.z, g.x)


cdef double height(const Cone* cone, double y, double z) noexcept nogil:
    return z * exp(cone.alpha * log(y / z))


cdef Surface surface(const Cone* cone, double y, double z) noexcept nogil:
    cdef double alpha = cone.alpha
    cdef double beta = 1 - alpha
    cdef double value = height(cone, y, z)
    cdef double by_y = alpha * value / y
    cdef double by_z = beta * value / z
    return Surface(
        value=value,
        by_y=by_y,
        by_z=by_z,
        gamma=alpha * beta * value,
        gamma_by_y=alpha * beta * by_y,
        gamma_by_z=alpha * beta * by_z,
        y_weight=beta,
        z_weight=alpha,
    )


cdef Vector shadow(const Cone* cone, Vector s) noexcept nogil:
    """With τ = x² / (φ² − x²) at the shadow, each of its entries follows from one equation of −∇F = s."""
    cdef double alpha = cone.alpha
    cdef double beta = 1 - alpha
    cdef double depth = 2 * log(height(cone, s.x, s.y) / fabs(s.z))
    cdef double tau = 1 / inverse_tau(alpha, max(depth, 1e-17)) if depth < 80 else 0
    cdef double first = (2 * alpha * tau + 1 + alpha) / s.x
    cdef double second = (2 * beta * tau + 1 + beta) / s.y
    return vector(first, second, -s.z * height(cone, first / alpha, second / beta) ** 2 / (2 + 2 * tau))


cdef double inverse_tau(double alpha, double depth) noexcept nogil:
    """The σ with 2α log(1 + aσ) + 2β log(1 + bσ) − log(1 + σ) = depth, by Newton's method in log σ."""
    cdef double beta = 1 - alpha
    cdef double a = (1 + alpha) / (2 * alpha)
    cdef double b = (1 + beta) / (2 * beta)
    cdef double sigma = expm1(depth) / 2
    cdef double value, slope, step
    for _ in range(30):
        value = 2 * alpha * log1p(a * sigma) + 2 * beta * log1p(b * sigma) - log1p(sigma)
        slope = sigma * ((1 + alpha) / (1 + a * sigma) + (1 + beta) / (1 + b * sigma) - 1 / (1 + sigma))
        step = (depth - value) / slope
        sigma *= exp(step)
        if not fabs(step) > 1e-8:
            break
    return sigma


cdef Vector centre(const Cone* cone, bint is_dual) noexcept nogil:
    return vector(sqrt(1 + cone.alpha), sqrt(2 - cone.alpha), 0)


POWER_BARRIER.is_two_sided = True
POWER_BARRIER.into_frame = into_frame
POWER_BARRIER.out_of_frame = out_of_frame
POWER_BARRIER.height = height
POWER_BARRIER.surface = surface
POWER_BARRIER.shadow = shadow
POWER_BARRIER.centre = centre
