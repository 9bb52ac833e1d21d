"""Exponential and power cones, with the scaling and the corrector of Dahl and Andersen.

The shadows are s̃ = −∇F(w), and the w̃ with −∇F(w̃) = s. With the cone's own μ = sᵀw / 3, p = s − μs̃, r = w − μw̃ and
a = w × w̃,

    H = ssᵀ / sᵀw + ppᵀ / pᵀr + μ aaᵀ / (aᵀ∇²F⁻¹a),

so that Hw = s and Hw̃ = s̃. On the central path p and r vanish, and H is μ∇²F.
"""

from libc.math cimport INFINITY, fabs, sqrt

from ..data.cone_list cimport Cone
from ..parameters.compiled cimport STEP
from .barrier cimport Barrier, Surface, Vector, cross, inner, plus, store, times, vector, vector_at
from .dual_barrier cimport (
    Derivatives, barrier_of, differentiate, is_inside, third_derivative, under_hessian, under_root
)
from .span cimport (
    CORRECTOR, PREDICTOR, WEIGHTS, Direction, Pairs, Span, Tally, Target, WeightedSteps, add_curved_rhs,
    count_products, recover_curved, set_middle, shorten_steps,
)

cdef double CENTRAL = 3e-6  # of μ: a smaller pᵀr is mostly rounding


cdef struct Scaling:
    Derivatives at
    Vector[3] axis  # H's eigenvectors, each times the root of its eigenvalue


cdef inline Scaling* scaling_of(const Span* span, int c) noexcept nogil:
    return <Scaling*>span.state + (c - span.first_cone)


cdef inline Vector part(const Pairs* p, const double* v, int c) noexcept nogil:
    return vector_at(v + p.sides + p.cone[c].start)


cdef void update_scaling(const Pairs* p, const Span* span, double* diagonal) noexcept nogil:
    cdef Scaling* z
    cdef int c
    for c in range(span.first_cone, span.end_cone):
        z = scaling_of(span, c)
        find_axes(p.cone + c, part(p, p.s, c), part(p, p.w, c), z)
        orthogonalize(z.axis)
        expand(p, p.cone + c, z.axis, diagonal)


cdef inline void find_axes(const Cone* cone, Vector s, Vector w, Scaling* z) noexcept nogil:
    """Three vectors whose outer products add up to H."""
    cdef double mu = max(inner(s, w) / 3, 1e-200)
    cdef Vector w_shadow = barrier_of(cone).shadow(cone, s)
    cdef int k
    differentiate(cone, w, True, &z.at)
    cdef Vector off = plus(s, -mu, z.at.shadow)
    cdef double distance = inner(off, plus(w, -mu, w_shadow))
    # Late in a run w and w̃ are nearly parallel, and their own cross product would keep a rounding error along w.
    cdef Vector across = cross(w, plus(w_shadow, -w_shadow.z / w.z, w))
    cdef Vector scaled = under_root(&z.at, across)
    if CENTRAL * mu < distance < INFINITY and inner(scaled, scaled) > 0:
        z.axis[0] = times(1 / sqrt(3 * mu), s)
        z.axis[1] = times(1 / sqrt(distance), off)
        z.axis[2] = times(sqrt(mu / inner(scaled, scaled)), across)
    else:
        for k in range(3):
            z.axis[k] = times(sqrt(mu), z.at.root[k])


cdef inline void orthogonalize(Vector* axis) noexcept nogil:
    """One-sided Jacobi rotations, which keep H and find even its least eigenvalue to high relative accuracy."""
    cdef int calm = 0
    cdef int turn
    for turn in range(30):
        calm = 0 if rotate(axis + turn % 3, axis + (turn + 1) % 3) else calm + 1
        if calm >= 2 and turn >= 2:
            break


cdef inline bint rotate(Vector* a, Vector* b) noexcept nogil:
    """False if the two are orthogonal already."""
    cdef double first = inner(a[0], a[0])
    cdef double second = inner(b[0], b[0])
    cdef double overlap = inner(a[0], b[0])
    if not overlap * overlap > 1e-28 * first * second:
        return False
    cdef double gap = second - first
    cdef double hypotenuse = sqrt(gap * gap + 4 * overlap * overlap)
    cdef double tangent = 2 * overlap / (gap + hypotenuse if gap > 0 else gap - hypotenuse)
    cdef double cosine = 1 / sqrt(1 + tangent * tangent)
    cdef Vector before = a[0]
    a[0] = times(cosine, plus(before, -tangent, b[0]))
    b[0] = times(cosine, plus(b[0], tangent, before))
    return True


cdef inline void expand(const Pairs* p, const Cone* cone, const Vector* axis, double* diagonal) noexcept nogil:
    cdef double[3] value
    cdef int low = 0
    cdef int high = 2
    cdef int k
    for k in range(3):
        value[k] = max(inner(axis[k], axis[k]), 1e-300)
    for k in range(3):
        low = k if value[k] < value[low] else low
        high = k if value[k] > value[high] else high
    cdef double middle = value[3 - low - high] if low != high else value[low]
    store(times(sqrt(1 - middle / value[high]), axis[high]), p.border + 2 * cone.start)
    store(times(sqrt(middle / value[low] - 1), axis[low]), p.border + 2 * cone.start + 3)
    set_middle(p, cone, middle, diagonal)


cdef void build_rhs(const Pairs* p, const Span* span, const Target* target, const Direction* d,
                    double* rhs) noexcept nogil:
    """The corrector is −s + target · s̃ + ½∇³F[Δw, ∇²F⁻¹Δs]. A centrality corrector moves along s̃."""
    cdef const Scaling* z
    cdef Vector t, ds, dw
    cdef double mu, high
    cdef int c
    for c in range(span.first_cone, span.end_cone):
        z = scaling_of(span, c)
        t = times(-1, part(p, p.s, c))
        if target.goal != PREDICTOR:
            ds = part(p, target.base.ds, c)
            dw = part(p, target.base.dw, c)
        if target.goal == CORRECTOR:
            t = plus(t, target.mu, z.at.shadow)
            t = plus(t, target.trust / 2, third_derivative(p.cone + c, &z.at, dw, under_hessian(&z.at, ds)))
        elif target.goal != PREDICTOR:
            mu = inner(plus(part(p, p.s, c), target.primal_step, ds), plus(part(p, p.w, c), target.dual_step, dw)) / 3
            high = target.high
            t = times(max(min(max(mu, target.low), high) - mu, -high), z.at.shadow)
        store(t, d.ds + p.sides + p.cone[c].start)
    add_curved_rhs(p, span, target, d.ds, rhs)


cdef inline bint allows(const Cone* cone, bint is_dual, Vector v, Vector change, double fall) noexcept nogil:
    return is_inside(cone, is_dual, plus(v, 1 / (fall * STEP.cone_fraction), change))


cdef double raised_fall(const Cone* cone, bint is_dual, Vector v, Vector change, double fall) noexcept nogil:
    """At least this fall. Most cones allow the step that others have left, and need no search."""
    cdef double too_low = fall
    cdef double middle
    while not allows(cone, is_dual, v, change, fall):
        too_low = fall
        fall *= 2
        if fall > 1e15:
            return INFINITY
    while fall - too_low > 1e-3 * fall:
        middle = (fall + too_low) / 2
        if allows(cone, is_dual, v, change, middle):
            fall = middle
        else:
            too_low = middle
    return fall


cdef void step_length(const Pairs* p, const Span* span, const Direction* d, Tally* tally) noexcept nogil:
    """Steps beyond 1 are never taken, so they are not told apart."""
    cdef double primal, dual
    cdef int c
    count_products(p, span, d, tally)
    for c in range(span.first_cone, span.end_cone):
        primal = raised_fall(p.cone + c, False, part(p, p.s, c), part(p, d.ds, c), max(tally.inverse_primal, 1.0))
        dual = raised_fall(p.cone + c, True, part(p, p.w, c), part(p, d.dw, c), max(tally.inverse_dual, 1.0))
        shorten_steps(tally, p.sides + p.cone[c].start, primal, dual)


cdef void weighted_steps(const Pairs* p, const Span* span, const Direction* base, const Direction* corrector,
                         WeightedSteps* steps) noexcept nogil:
    cdef int c
    for c in range(span.first_cone, span.end_cone):
        raise_falls(p.cone + c, False, part(p, p.s, c), part(p, base.ds, c), part(p, corrector.ds, c), steps.inverse_primal)
        raise_falls(p.cone + c, True, part(p, p.w, c), part(p, base.dw, c), part(p, corrector.dw, c), steps.inverse_dual)


cdef inline void raise_falls(const Cone* cone, bint is_dual, Vector v, Vector before, Vector after,
                             double* falls) noexcept nogil:
    """The cone is convex, so if both ends allow the longest of the steps, so do all weights between them."""
    cdef Vector difference = times(STEP.heaviest, after)
    cdef double least = falls[0]
    cdef int j
    for j in range(WEIGHTS):
        least = min(least, falls[j])
    if allows(cone, is_dual, v, before, least) and allows(cone, is_dual, v, plus(before, 1, difference), least):
        return
    for j in range(WEIGHTS):
        falls[j] = raised_fall(cone, is_dual, v, plus(before, j / (WEIGHTS - 1.0), difference), falls[j])


cdef double least_product(const Pairs* p, const Span* span, const Direction* d, double primal_step,
                          double dual_step) noexcept nogil:
    """3 / s̃ᵀw̃."""
    cdef double least = INFINITY
    cdef Derivatives at
    cdef Vector s
    cdef int c
    for c in range(span.first_cone, span.end_cone):
        s = plus(part(p, p.s, c), primal_step, part(p, d.ds, c))
        differentiate(p.cone + c, plus(part(p, p.w, c), dual_step, part(p, d.dw, c)), False, &at)
        least = min(least, 3 / fabs(inner(at.shadow, barrier_of(p.cone + c).shadow(p.cone + c, s))))
    return least


cdef void shift(const Cone* cone, bint is_dual, double share, double* v) noexcept nogil:
    store(plus(vector_at(v), share, barrier_of(cone).centre(cone, is_dual)), v)


cdef double deficit(const Cone* cone, bint is_dual, const double* given) noexcept nogil:
    """Within 1%, by bisection of its logarithm."""
    cdef Vector v = vector_at(given)
    if is_inside(cone, is_dual, v):
        return 0
    cdef Vector e = barrier_of(cone).centre(cone, is_dual)
    cdef double enough = 10 * (1 + fabs(cone.alpha)) * sqrt(inner(v, v))
    cdef double too_little = 1e-18 * enough
    cdef double middle
    for _ in range(12):
        middle = sqrt(enough * too_little)
        if is_inside(cone, is_dual, plus(v, middle, e)):
            enough = middle
        else:
            too_little = middle
    return enough


cdef double normal_and_curvature(const Cone* cone, bint is_dual, const double* given, double* normal) noexcept nogil:
    cdef const Barrier* barrier = barrier_of(cone)
    cdef Vector v = vector_at(given)
    cdef Vector a = barrier.into_frame(cone, is_dual, v)
    if not (a.y > 0 and a.z > 0):
        return -1
    cdef Surface f = barrier.surface(cone, a.y, a.z)
    cdef double sign = 1 if barrier.is_two_sided and a.x < 0 else -1
    cdef Vector gradient = barrier.out_of_frame(cone, is_dual, vector(sign, f.by_y, f.by_z))
    cdef double length = sqrt(inner(gradient, gradient))
    cdef Vector across = cross(v, gradient)
    cdef double along_k = inner(barrier.into_frame(cone, is_dual, across), vector(0, 1 / a.y, -1 / a.z))
    store(times(1 / length, gradient), normal)
    return f.gamma * along_k ** 2 / (inner(across, across) * length) if length < INFINITY else -1


NONSYMMETRIC_CONE.update_scaling = update_scaling
NONSYMMETRIC_CONE.build_rhs = build_rhs
NONSYMMETRIC_CONE.recover_step = recover_curved
NONSYMMETRIC_CONE.step_length = step_length
NONSYMMETRIC_CONE.weighted_steps = weighted_steps
NONSYMMETRIC_CONE.least_product = least_product
NONSYMMETRIC_CONE.shift = shift
NONSYMMETRIC_CONE.deficit = deficit
NONSYMMETRIC_CONE.normal_and_curvature = normal_and_curvature
NONSYMMETRIC_CONE.degree = 3
NONSYMMETRIC_CONE.state_per_cone = sizeof(Scaling) // sizeof(double)
