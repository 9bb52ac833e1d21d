/* The barrier of the exponential and of the power cone, side by side. `is_power` is a constant wherever it is passed.

   In a frame of their own, a cone and its dual are both x <= phi(y, z), or |x| <= phi(y, z), with y, z > 0. The height
   phi is y log(z/y), or y^alpha z^(1 - alpha). It is concave and homogeneous, so its Hessian is -gamma kk' with
   k = (1/y, -1/z). The dual cone's barrier is

       F = -log(phi - x) [- log(phi + x)] - y_weight log y - z_weight log z.

   Near the boundary the condition number of F's Hessian passes 1e16. In the frame, its factor L D L' has a closed form
   in which nothing cancels. The exponential cone is y exp(x/y + alpha) <= z, where only scaling sets alpha. */
#include "cone_lanes.h"

typedef struct {
    V x, y, z;
} Triple;

INLINE V inner(Triple a, Triple b) { return a.x * b.x + a.y * b.y + a.z * b.z; }
INLINE Triple times(V t, Triple a) { return (Triple){t * a.x, t * a.y, t * a.z}; }
INLINE Triple plus(Triple a, V t, Triple b) { return (Triple){a.x + t * b.x, a.y + t * b.y, a.z + t * b.z}; }
INLINE Triple moved(Triple a, double t, Triple b) { return plus(a, splat(t), b); }

INLINE Triple cross(Triple a, Triple b) {
    return (Triple){a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}

INLINE Triple into_frame(const int is_power, V alpha, int is_dual, Triple v) {
    if (is_power) return is_dual ? (Triple){v.z, v.x / alpha, v.y / (1 - alpha)} : (Triple){v.z, v.x, v.y};
    return is_dual ? (Triple){(1 + alpha) * v.x - v.y, -v.x, v.z} : (Triple){v.x + alpha * v.y, v.y, v.z};
}

/* The transpose, which takes a gradient out of the frame. */
INLINE Triple out_of_frame(const int is_power, V alpha, int is_dual, Triple g) {
    if (is_power) return is_dual ? (Triple){g.y / alpha, g.z / (1 - alpha), g.x} : (Triple){g.y, g.z, g.x};
    return is_dual ? (Triple){(1 + alpha) * g.x - g.y, -g.x, g.z} : (Triple){g.x, g.y + alpha * g.x, g.z};
}

/* The inverse of that, for the dual cone. */
INLINE Triple gradient_in_frame(const int is_power, V alpha, Triple s) {
    return is_power ? (Triple){s.z, alpha * s.x, (1 - alpha) * s.y} : (Triple){-s.y, -(1 + alpha) * s.y - s.x, s.z};
}

typedef struct {
    V height, by_y, by_z, gamma;
} Surface;

INLINE Surface surface_at(const int is_power, V alpha, V y, V z) {
    V quotient = y / z, ratio = -logarithm(quotient);
    if (!is_power) return (Surface){y * ratio, ratio - 1, quotient, y};
    V share = exponential(-alpha * ratio), height = z * share;
    return (Surface){height, alpha * share / quotient, (1 - alpha) * share, alpha * (1 - alpha) * height};
}

/* How far a point in the frame is under the surface. */
INLINE V depth_of(const int is_power, Surface f, Triple a) { return f.height - (is_power ? magnitude(a.x) : a.x); }

INLINE M is_inside(const int is_power, V alpha, Triple a) {
    return (a.y > 0) & (a.z > 0) & (depth_of(is_power, surface_at(is_power, alpha, a.y, a.z), a) > 0);
}

/* The w with -grad F(w) = s needs the d with d + log(1 + d) = (phi - x) / y. Halley's method finds it. */
INLINE Triple exponential_shadow(V alpha, Triple s) {
    V per_y = 1 / s.y, ratio = logarithm(s.z * per_y);
    V depth = most(ratio - alpha - s.x * per_y, splat(1e-17));
    V d = depth * (0.5 + depth / 16);
    if (any(depth > 3)) d = pick(depth > 3, depth - logarithm(1 + depth) * (depth / (1 + depth)), d);
    for (int turn = 0; turn < 8; turn++) {
        V miss = depth - d - logarithm_of_one_plus(d);
        V step = miss * (1 + d) * (2 + d) / ((2 + d) * (2 + d) - 0.5 * miss);
        d += step;
        if (!any(magnitude(step) > 1e-5 * d)) break;
    }
    V y = per_y / d, x = y * (depth - d - ratio) - per_y;
    return (Triple){-y, -(1 + alpha) * y - x, (1 + d) / (d * s.z)};
}

/* With tau = x^2 / (phi^2 - x^2) at the shadow, each of its entries follows from one equation of -grad F = s. And
   sigma = 1 / tau solves 2 alpha log(1 + a sigma) + 2 beta log(1 + b sigma) - log(1 + sigma) = depth, by Newton's
   method in log sigma. */
INLINE Triple power_shadow(V alpha, Triple s) {
    V beta = 1 - alpha, a = (1 + alpha) / (2 * alpha), b = (1 + beta) / (2 * beta);
    V height = surface_at(1, alpha, s.x, s.y).height;
    V depth = most(2 * logarithm(height / most(magnitude(s.z), 1e-17 * height)), splat(1e-17));
    V sigma = 0.5 * pick(depth < 1e-5, depth, exponential(depth) - 1);
    for (int turn = 0; turn < 30; turn++) {
        V value = 2 * alpha * logarithm_of_one_plus(a * sigma) + 2 * beta * logarithm_of_one_plus(b * sigma);
        V slope = sigma * ((1 + alpha) / (1 + a * sigma) + (1 + beta) / (1 + b * sigma) - 1 / (1 + sigma));
        V step = (depth - value + logarithm_of_one_plus(sigma)) / slope;
        sigma *= exponential(step);
        if (!any(magnitude(step) > 1e-7)) break;
    }
    V tau = 1 / sigma;
    V first = (2 * alpha * tau + 1 + alpha) / s.x, second = (2 * beta * tau + 1 + beta) / s.y;
    height = surface_at(1, alpha, first / alpha, second / beta).height;
    return (Triple){first, second, -s.z * height * height / (2 + 2 * tau)};
}

INLINE Triple shadow_of_slack(const int is_power, V alpha, Triple s) {
    return is_power ? power_shadow(alpha, s) : exponential_shadow(alpha, s);
}

/* F at a point w. The Hessian's factor is for changes of y and z relative to their values. */
typedef struct {
    V alpha, y_weight, z_weight;
    Triple point; /* in the frame */
    Surface f;
    V per_y, per_z;
    V inverse[2];  /* of phi - x and of phi + x */
    Triple shadow; /* -grad F */
    V tilt, l;     /* L has tilt * grad phi under its first pivot, and l under its second */
    Triple per_pivot;
} Derivatives;

INLINE void find_gradient(const int is_power, V alpha, Triple w, Derivatives *d) {
    Triple a = d->point = into_frame(is_power, alpha, 1, w);
    Surface f = d->f = surface_at(is_power, alpha, a.y, a.z);
    V rounding = most(1e-16 * magnitude(a.x), splat(1e-150));
    d->alpha = alpha;
    d->y_weight = is_power ? 1 - alpha : splat(1);
    d->z_weight = is_power ? alpha : splat(1);
    d->per_y = 1 / a.y;
    d->per_z = 1 / a.z;
    d->inverse[0] = 1 / most(rounding, f.height - a.x);
    d->inverse[1] = is_power ? 1 / most(rounding, f.height + a.x) : splat(0);
    V both = d->inverse[0] + d->inverse[1];
    Triple gradient = {
        d->inverse[1] - d->inverse[0], both * f.by_y + d->y_weight * d->per_y, both * f.by_z + d->z_weight * d->per_z,
    };
    d->shadow = out_of_frame(is_power, alpha, 1, gradient);
}

INLINE void factor_hessian(const int is_power, Derivatives *d) {
    V lower = d->inverse[0] * d->inverse[0], upper = d->inverse[1] * d->inverse[1];
    V bend = d->f.gamma * (d->inverse[0] + d->inverse[1]);
    V second = bend + d->y_weight, mixed = -bend;
    V determinant = d->y_weight * d->z_weight + bend * (d->y_weight + d->z_weight); /* of the last two rows */
    d->per_pivot.x = 1 / (lower + upper);
    d->tilt = is_power ? (upper - lower) * d->per_pivot.x : splat(-1);
    if (is_power) {
        V rest = 4 * lower * (upper * d->per_pivot.x), y = d->f.by_y * d->point.y, z = d->f.by_z * d->point.z;
        second += rest * y * y;
        mixed += rest * y * z;
        determinant += rest * (y * y * d->z_weight + z * z * d->y_weight + bend * (y + z) * (y + z));
    }
    d->per_pivot.y = 1 / second;
    d->per_pivot.z = second / determinant;
    d->l = mixed * d->per_pivot.y;
}

/* The inverse of L, times a slack. */
INLINE Triple under_triangle(const int is_power, const Derivatives *d, Triple s) {
    Triple g = gradient_in_frame(is_power, d->alpha, s);
    V y = (g.y - d->tilt * d->f.by_y * g.x) * d->point.y;
    return (Triple){g.x, y, (g.z - d->tilt * d->f.by_z * g.x) * d->point.z - d->l * y};
}

/* The square of a slack's length under the inverse of the Hessian. */
INLINE V dual_squares(const int is_power, const Derivatives *d, Triple s) {
    Triple t = under_triangle(is_power, d, s);
    return t.x * t.x * d->per_pivot.x + t.y * t.y * d->per_pivot.y + t.z * t.z * d->per_pivot.z;
}

/* Column k of the Hessian's root. */
INLINE Triple hessian_axis(const int is_power, const Derivatives *d, const int k) {
    Triple column[3] = {
        {splat(1), d->tilt * d->f.by_y, d->tilt * d->f.by_z},
        {splat(0), d->per_y, d->l * d->per_z},
        {splat(0), splat(0), d->per_z},
    };
    V per_pivot = k == 0 ? d->per_pivot.x : k == 1 ? d->per_pivot.y : d->per_pivot.z;
    return out_of_frame(is_power, d->alpha, 1, times(1 / root(per_pivot), column[k]));
}

/* The third derivative of F along u = dw and v, where the Hessian times v is ds. */
INLINE Triple third_derivative(const int is_power, const Derivatives *d, Triple dw, Triple ds) {
    const Surface f = d->f;
    Triple u = into_frame(is_power, d->alpha, 1, dw), t = under_triangle(is_power, d, ds);
    V uy = u.y * d->per_y, uz = u.z * d->per_z;
    V vz = t.z * d->per_pivot.z, vy = t.y * d->per_pivot.y - d->l * vz;
    V rise_u = f.by_y * u.y + f.by_z * u.z, rise_v = f.by_y * d->point.y * vy + f.by_z * d->point.z * vz;
    V ku = uy - uz, kv = vy - vz;
    V gamma_by_y = is_power ? d->y_weight * d->z_weight * f.by_y : splat(1);
    V gamma_by_z = is_power ? d->y_weight * d->z_weight * f.by_z : splat(0);
    V bend_y = ku * kv * gamma_by_y - f.gamma * (kv * uy + ku * vy) * d->per_y; /* minus the third derivative of phi */
    V bend_z = ku * kv * gamma_by_z + f.gamma * (kv * uz + ku * vz) * d->per_z;
    Triple sum = {splat(0), -2 * d->y_weight * uy * vy * d->per_y, -2 * d->z_weight * uz * vz * d->per_z};
    EACH(side, 1 + is_power) {
        const double sign = 2 * side - 1;
        V inverse = d->inverse[side];
        V gu = inverse * (sign * u.x + rise_u);
        V gv = inverse * (sign * t.x * d->per_pivot.x + (1 - sign * d->tilt) * rise_v);
        V along_k = -f.gamma * inverse * (ku * gv + kv * gu);
        V along_gradient = -(f.gamma * inverse * ku * kv + 2 * gu * gv) * inverse;
        sum.x += sign * along_gradient;
        sum.y += inverse * bend_y + along_k * d->per_y + along_gradient * f.by_y;
        sum.z += inverse * bend_z - along_k * d->per_z + along_gradient * f.by_z;
    }
    return out_of_frame(is_power, d->alpha, 1, sum);
}
