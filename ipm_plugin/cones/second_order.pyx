"""The second-order cone s₀ ≥ ‖s₁‖, with the scaling of Nesterov and Todd.

Its eigenvalues are s₀ ± ‖s₁‖, and a bar divides by the root of their product. With J = diag(1, −I), the scaling
point is p = (s̄ + Jw̄) / √(2 + 2 s̄ᵀw̄), and W is η times the hyperbolic rotation that takes e = (1, 0) to p. Then
λ = Ww = W⁻¹s and H = W². The Jordan product is a∘b = (aᵀb, a₀b₁ + b₀a₁).

A rotated cone differs by an orthogonal turn of two entries. Vectors are turned as they are read and written.
"""

from libc.math cimport INFINITY, M_SQRT1_2, sqrt

from ..data.cone_list cimport Cone
from ..parameters.compiled cimport STEP
from .span cimport (
    CORRECTOR, PREDICTOR, WEIGHTS, Direction, Pairs, Span, Tally, Target, WeightedSteps, add_curved_rhs,
    count_products, recover_curved, set_middle, shorten_steps,
)

cdef enum:
    SCALARS = 4
    VECTORS = 6


cdef struct Scaling:
    # One cone's view of its span's memory
    int size
    Py_ssize_t first  # its first entry
    double* scalar  # η, and the inverse roots of det s and of det w
    double* s  # s̄
    double* w  # w̄
    double* point
    double* scaled  # λ over the root of its determinant
    double* a  # two vectors to work in
    double* b


cdef inline Scaling scaling_of(const Pairs* p, const Span* span, int c) noexcept nogil:
    cdef const Cone* cone = p.cone + c
    cdef Py_ssize_t first = p.sides + cone.start
    cdef double* scalar = span.state + SCALARS * (c - span.first_cone) + VECTORS * (first - span.first)
    cdef double* v = scalar + SCALARS
    cdef int n = cone.size
    return Scaling(
        size=n, first=first, scalar=scalar, s=v, w=v + n, point=v + 2 * n, scaled=v + 3 * n, a=v + 4 * n, b=v + 5 * n
    )


cdef inline void turn(const Cone* cone, double* v) noexcept nogil:
    """Between a rotated cone and the plain one, either way."""
    cdef double first = v[0]
    if cone.partner:
        v[0] = (first + v[cone.partner]) * M_SQRT1_2
        v[cone.partner] = (first - v[cone.partner]) * M_SQRT1_2


cdef inline void read(const Cone* cone, const double* source, double factor, double* v) noexcept nogil:
    cdef int i
    for i in range(cone.size):
        v[i] = factor * source[i]
    turn(cone, v)


cdef inline double tails(const double* a, const double* b, int size) noexcept nogil:
    cdef double total = 0
    cdef int i
    for i in range(1, size):
        total += a[i] * b[i]
    return total


cdef inline double root(const Cone* cone, const double* v) noexcept nogil:
    """Of the determinant. A rotated cone's is found without the turn, in which a small entry would be lost."""
    cdef double squares = 0
    cdef int i
    for i in range(1, cone.size):
        squares += v[i] * v[i] if i != cone.partner else 0
    cdef double product = 2 * v[0] * v[cone.partner] if cone.partner else v[0] * v[0]
    return sqrt(max(product - squares, 1e-17 * product, 1e-200))


cdef inline void boost(const double* point, double sign, double factor, double* v, int size) noexcept nogil:
    """v becomes `factor` times its image under the rotation that takes e to the point, or with sign −1 back."""
    cdef double inner = tails(point, v, size)
    cdef double along = sign * v[0] + inner / (1 + point[0])
    cdef int i
    v[0] = factor * (point[0] * v[0] + sign * inner)
    for i in range(1, size):
        v[i] = factor * (v[i] + along * point[i])


cdef void update_scaling(const Pairs* p, const Span* span, double* diagonal) noexcept nogil:
    cdef int c
    for c in range(span.first_cone, span.end_cone):
        scale_one(p, p.cone + c, scaling_of(p, span, c), diagonal)


cdef inline void scale_one(const Pairs* p, const Cone* cone, Scaling z, double* diagonal) noexcept nogil:
    cdef double per_s = 1 / root(cone, p.s + z.first)
    cdef double per_w = 1 / root(cone, p.w + z.first)
    cdef double eta = sqrt(per_w / per_s)
    cdef double inner = 0
    cdef int i
    for i in range(z.size):
        inner += p.s[z.first + i] * p.w[z.first + i]
    cdef double gamma = sqrt((1 + max(inner * per_s * per_w, 1.0)) / 2)
    z.scalar[0] = eta
    z.scalar[1] = per_s
    z.scalar[2] = per_w
    read(cone, p.s + z.first, per_s, z.s)
    read(cone, p.w + z.first, per_w, z.w)
    cdef double half = 0.5 / gamma
    cdef double mean = 1 / (z.s[0] + z.w[0] + 2 * gamma)
    for i in range(1, z.size):
        z.point[i] = (z.s[i] - z.w[i]) * half
        z.scaled[i] = ((gamma + z.w[0]) * z.s[i] + (gamma + z.s[0]) * z.w[i]) * mean
    cdef double squares = tails(z.point, z.point, z.size)
    z.point[0] = sqrt(1 + squares)
    z.scaled[0] = gamma
    expand(p, cone, z.point, sqrt(squares), eta)
    set_middle(p, cone, eta * eta, diagonal)


cdef inline void expand(const Pairs* p, const Cone* cone, const double* point, double length, double eta) noexcept nogil:
    """H has the eigenvalues η²κ along (1, p₁/‖p₁‖) and η²/κ along (1, −p₁/‖p₁‖), where κ = (p₀ + ‖p₁‖)²."""
    cdef double* u = p.border + 2 * cone.start
    cdef double* v = u + cone.size
    cdef double largest = point[0] + length
    cdef double per_length = 1 / max(length, 1e-300)
    cdef int i
    u[0] = eta * sqrt(length * largest)  # κ − 1 is 2‖p₁‖√κ
    v[0] = u[0] / largest
    for i in range(1, cone.size):
        u[i] = u[0] * (point[i] * per_length)
        v[i] = -v[0] * (point[i] * per_length)
    turn(cone, u)
    turn(cone, v)


cdef void build_rhs(const Pairs* p, const Span* span, const Target* target, const Direction* d,
                    double* rhs) noexcept nogil:
    cdef Py_ssize_t k
    cdef int c
    if target.goal == PREDICTOR:
        for k in range(span.first, span.end):
            d.ds[k] = -p.s[k]
    else:
        for c in range(span.first_cone, span.end_cone):
            correct_one(p, p.cone + c, scaling_of(p, span, c), target, d)
    add_curved_rhs(p, span, target, d.ds, rhs)


cdef inline void correct_one(const Pairs* p, const Cone* cone, Scaling z, const Target* target,
                             const Direction* d) noexcept nogil:
    """Δs + HΔw = W t, where λ∘t is the change that is wanted of the product λ∘λ."""
    cdef double* t = d.ds + z.first
    cdef double size = 1 / sqrt(z.scalar[1] * z.scalar[2])  # of λ
    cdef const double* before = p.s + z.first
    cdef int i
    read(cone, target.base.ds + z.first, 1, z.a)
    read(cone, target.base.dw + z.first, 1, z.b)
    boost(z.point, -1, 1 / z.scalar[0], z.a, z.size)
    boost(z.point, 1, z.scalar[0], z.b, z.size)
    if target.goal == CORRECTOR:
        t[0] = target.mu - target.trust * (z.a[0] * z.b[0] + tails(z.a, z.b, z.size))
        for i in range(1, z.size):
            t[i] = -target.trust * (z.a[0] * z.b[i] + z.b[0] * z.a[i])
    else:
        pull_to_centre(z, size, target, t)
    divide(z.scaled, size, t, z.size)
    boost(z.point, 1, z.scalar[0], t, z.size)
    turn(cone, t)
    if target.goal == CORRECTOR:
        for i in range(z.size):
            t[i] -= before[i]


cdef inline void pull_to_centre(Scaling z, double size, const Target* target, double* t) noexcept nogil:
    """The change that brings both eigenvalues of the product after the trial steps into the box."""
    cdef double s0 = size * z.scaled[0] + target.primal_step * z.a[0]
    cdef double w0 = size * z.scaled[0] + target.dual_step * z.b[0]
    cdef double head = s0 * w0
    cdef double s, w
    cdef int i
    for i in range(1, z.size):
        s = size * z.scaled[i] + target.primal_step * z.a[i]
        w = size * z.scaled[i] + target.dual_step * z.b[i]
        head += s * w
        t[i] = s0 * w + w0 * s
    cdef double length = sqrt(tails(t, t, z.size))
    cdef double first = pull(head + length, target.mu)
    cdef double second = pull(head - length, target.mu)
    cdef double share = (first - second) / (2 * max(length, 1e-300))
    t[0] = (first + second) / 2
    for i in range(1, z.size):
        t[i] *= share


cdef inline double pull(double product, double target) noexcept nogil:
    cdef double high = target * STEP.most_product
    return max(min(max(product, target * STEP.least_product), high) - product, -high)


cdef inline void divide(const double* unit, double size, double* v, int count) noexcept nogil:
    """v becomes the t with λ∘t = v, for λ = size · unit, where the determinant of `unit` is 1."""
    cdef double head = unit[0] * v[0] - tails(unit, v, count)
    cdef double factor = 1 / (size * unit[0])
    cdef int i
    v[0] = head / size
    for i in range(1, count):
        v[i] = (v[i] - head * unit[i]) * factor


cdef inline void relative(const Cone* cone, const double* unit, double per_root, const double* change,
                          double* v) noexcept nogil:
    """The change of a point, in the frame in which that point is e. A step then ends where an eigenvalue is −1."""
    read(cone, change, 1, v)
    boost(unit, -1, per_root / STEP.cone_fraction, v, cone.size)


cdef void step_length(const Pairs* p, const Span* span, const Direction* d, Tally* tally) noexcept nogil:
    cdef Scaling z
    cdef int c
    count_products(p, span, d, tally)
    for c in range(span.first_cone, span.end_cone):
        z = scaling_of(p, span, c)
        relative(p.cone + c, z.s, z.scalar[1], d.ds + z.first, z.a)
        relative(p.cone + c, z.w, z.scalar[2], d.dw + z.first, z.b)
        shorten_steps(tally, z.first, sqrt(tails(z.a, z.a, z.size)) - z.a[0], sqrt(tails(z.b, z.b, z.size)) - z.b[0])


cdef void weighted_steps(const Pairs* p, const Span* span, const Direction* base, const Direction* corrector,
                         WeightedSteps* steps) noexcept nogil:
    cdef Scaling z
    cdef int c
    for c in range(span.first_cone, span.end_cone):
        z = scaling_of(p, span, c)
        relative(p.cone + c, z.s, z.scalar[1], base.ds + z.first, z.a)
        relative(p.cone + c, z.s, z.scalar[1], corrector.ds + z.first, z.b)
        raise_falls(z.a, z.b, z.size, steps.inverse_primal)
        relative(p.cone + c, z.w, z.scalar[2], base.dw + z.first, z.a)
        relative(p.cone + c, z.w, z.scalar[2], corrector.dw + z.first, z.b)
        raise_falls(z.a, z.b, z.size, steps.inverse_dual)


cdef inline void raise_falls(const double* before, double* after, int size, double* falls) noexcept nogil:
    cdef double weight, squares, allowed
    cdef int i
    cdef double constant = tails(before, before, size)
    cdef double linear = 2 * tails(before, after, size)
    cdef double quadratic = tails(after, after, size)
    for i in range(WEIGHTS):
        weight = STEP.heaviest * i / (WEIGHTS - 1)
        squares = constant + weight * (linear + weight * quadratic)
        allowed = falls[i] + before[0] + weight * after[0]
        if allowed < 0 or squares > allowed * allowed:
            falls[i] += sqrt(max(squares, 0.0)) - allowed


cdef double least_product(const Pairs* p, const Span* span, const Direction* d, double primal_step,
                          double dual_step) noexcept nogil:
    """det s · det w / sᵀw, which lies between the least eigenvalue of the scaled product and twice that."""
    cdef double least = INFINITY
    cdef double inner
    cdef Scaling z
    cdef int c, i
    for c in range(span.first_cone, span.end_cone):
        z = scaling_of(p, span, c)
        inner = 1e-300
        for i in range(z.size):
            z.a[i] = p.s[z.first + i] + primal_step * d.ds[z.first + i]
            z.b[i] = p.w[z.first + i] + dual_step * d.dw[z.first + i]
            inner += z.a[i] * z.b[i]
        least = min(least, (root(p.cone + c, z.a) * root(p.cone + c, z.b)) ** 2 / inner)
    return least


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
    if not length > 0:
        return -1
    read(cone, v, -M_SQRT1_2 / length, normal)
    normal[0] = M_SQRT1_2
    turn(cone, normal)
    return M_SQRT1_2 / length


SECOND_ORDER_CONE.update_scaling = update_scaling
SECOND_ORDER_CONE.build_rhs = build_rhs
SECOND_ORDER_CONE.recover_step = recover_curved
SECOND_ORDER_CONE.step_length = step_length
SECOND_ORDER_CONE.weighted_steps = weighted_steps
SECOND_ORDER_CONE.least_product = least_product
SECOND_ORDER_CONE.shift = shift
SECOND_ORDER_CONE.deficit = deficit
SECOND_ORDER_CONE.normal_and_curvature = normal_and_curvature
SECOND_ORDER_CONE.degree = 1
SECOND_ORDER_CONE.state_per_cone = SCALARS
SECOND_ORDER_CONE.state_per_entry = VECTORS
SECOND_ORDER_CONE.is_symmetric = True
