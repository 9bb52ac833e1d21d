#include "barrier.h"
#include "nonsymmetric.h"

#define CENTRAL 3e-6 /* of mu: a smaller p'r is mostly rounding */

typedef struct {
    Derivatives at;
    Triple s, w, axis[3]; /* the outer products of the axes add up to H */
} Batch;

typedef char batch_fits[sizeof(Batch) <= BATCH_VECTORS * sizeof(V) ? 1 : -1];

INLINE Batch *batch_of(const Group *group, int c) { return (Batch *)group->state + c / LANES; }

INLINE Triple read_triple(const double *v, const Group *group, int c) {
    return (Triple){entries(v, group->first + c), entries(v + 1, group->first + c), entries(v + 2, group->first + c)};
}

#define WRITE_TRIPLE(v, places, triple) do { \
    SET_ENTRIES(v, places, (triple).x); \
    SET_ENTRIES((v) + 1, places, (triple).y); \
    SET_ENTRIES((v) + 2, places, (triple).z); \
} while (0)

INLINE void find_axes(const int is_power, Batch *z) {
    V mu = most(splat(1e-200), inner(z->s, z->w) * (1.0 / 3));
    Triple w_shadow = shadow_of_slack(is_power, z->at.alpha, z->s);
    Triple off = plus(z->s, -mu, z->at.shadow);
    V distance = inner(off, plus(z->w, -mu, w_shadow));
    /* Late in a run w and its shadow are nearly parallel, and their own cross product would keep an error along w. */
    Triple across = cross(z->w, plus(w_shadow, -w_shadow.z / z->w.z, z->w));
    V squares = dual_squares(is_power, &z->at, across);
    M is_off = (distance > CENTRAL * mu) & (distance < INFINITY) & (squares > 0);
    z->axis[0] = times(1 / root(3 * mu), z->s);
    z->axis[1] = times(1 / root(distance), off);
    z->axis[2] = times(root(mu / squares), across);
    if (any(NOT(is_off))) EACH(k, 3) {
        Triple own = z->axis[k], central = times(root(mu), hessian_axis(is_power, &z->at, k));
        z->axis[k] = (Triple){
            pick(is_off, own.x, central.x), pick(is_off, own.y, central.y), pick(is_off, own.z, central.z),
        };
    }
}

INLINE void update_scaling(const int is_power, const Group *group, const double *s, const double *w, double *blocks) {
    FOR_BATCHES(c, group) {
        Batch *z = batch_of(group, c);
        z->s = read_triple(s, group, c);
        z->w = read_triple(w, group, c);
        find_gradient(is_power, load(group->alpha + c, LANES), z->w, &z->at);
        factor_hessian(is_power, &z->at);
        find_axes(is_power, z);
        EACH(k, 3) WRITE_TRIPLE(blocks + 3 * k, group->block + c, z->axis[k]);
    }
}

/* The product after the trial steps is a multiple of the shadow, plus a rest. The rest's length stands for the spread
   of the eigenvalues, and both ends are pulled into the box, as in a second-order cone. */
INLINE Triple centrality_change(const int is_power, const Batch *z, Triple ds, Triple dw, Triple third,
                                const Target *target) {
    Triple product = moved(moved(z->s, target->primal_step, ds), -0.5 * target->primal_step * target->dual_step, third);
    EACH(k, 3) product = plus(product, target->dual_step * inner(z->axis[k], dw), z->axis[k]);
    V mu = inner(z->w, product) * (1.0 / 3);
    Triple rest = plus(product, -mu, z->at.shadow);
    V spread = root(dual_squares(is_power, &z->at, rest));
    V upper = into_box(mu + spread, target->low, target->high);
    V lower = into_box(mu - spread, target->low, target->high);
    return plus(times(0.5 * (upper + lower), z->at.shadow), (upper - lower) / (2 * most(splat(1e-300), spread)), rest);
}

INLINE void build_rhs(const int is_power, const Group *group, const Target *target, double *rhs) {
    FOR_BATCHES(c, group) {
        const Batch *z = batch_of(group, c);
        Triple ds = read_triple(target->base->ds, group, c), dw = read_triple(target->base->dw, group, c);
        Triple third = third_derivative(is_power, &z->at, dw, ds), own;
        if (target->goal == CORRECTOR)
            own = moved(moved(times(splat(target->mu), z->at.shadow), -1, z->s), 0.5 * target->trust, third);
        else
            own = centrality_change(is_power, z, ds, dw, third, target);
        WRITE_TRIPLE(rhs, group->first + c, own);
    }
}

/* The longest step up to `step` that all lanes allow, within 0.1%. The depth in the cone is concave along a line, so
   Newton's method comes down to its root from outside. Both vectors are in the frame. */
INLINE double longest_step(const int is_power, V alpha, Triple v, Triple change, double step) {
    if (!any(NOT(is_inside(is_power, alpha, moved(v, step, change))))) return step;
    step = 1 / highest(most(1.001 * most(-change.y / v.y, -change.z / v.z), splat(1 / step)));
    for (int turn = 0; turn < 40 && step > 1e-15; turn++) {
        Triple a = moved(v, step, change);
        Surface f = surface_at(is_power, alpha, a.y, a.z);
        V depth = depth_of(is_power, f, a);
        M is_out = NOT(depth > 0);
        if (!any(is_out)) return step;
        V slope = f.by_y * change.y + f.by_z * change.z - (is_power ? pick(a.x > 0, change.x, -change.x) : change.x);
        V next = step - depth / slope;
        next = pick((next > 0) & (next <= step) & (splat(turn) < 12), next, splat(step / 3));
        step = 0.999 * lowest(pick(is_out, next, splat(step)));
    }
    return 0;
}

INLINE Triple point_of(const int is_power, const Batch *z, int is_dual) {
    return is_dual ? z->at.point : into_frame(is_power, z->at.alpha, 0, z->s);
}

/* Steps beyond 1 are never taken, so they are not told apart. */
INLINE void step_length(const int is_power, const Group *group, const Direction *d, double fraction, Tally *tally) {
    double step[2] = {1 / (fmax(tally->inverse_primal, 1) * fraction), 1 / (fmax(tally->inverse_dual, 1) * fraction)};
    FOR_BATCHES(c, group) {
        const Batch *z = batch_of(group, c);
        EACH(is_dual, 2) {
            Triple change = into_frame(is_power, z->at.alpha, is_dual, read_triple(is_dual ? d->dw : d->ds, group, c));
            step[is_dual] = longest_step(is_power, z->at.alpha, point_of(is_power, z, is_dual), change, step[is_dual]);
        }
    }
    shorten_steps(tally, group->first[0], 1 / (step[0] * fraction), 1 / (step[1] * fraction));
}

/* The cone is convex, so if both ends allow the longest of the steps, so do all weights between them. */
INLINE void weighted_steps(const int is_power, const Group *group, int is_dual, const double *base,
                           const double *corrector, double fraction, double heaviest, double *inverse_steps) {
    double step[WEIGHTS], longest = 0;
    EACH(j, WEIGHTS) {
        step[j] = 1 / (inverse_steps[j] * fraction);
        longest = step[j] > longest ? step[j] : longest;
    }
    FOR_BATCHES(c, group) {
        const Batch *z = batch_of(group, c);
        V alpha = z->at.alpha;
        Triple v = point_of(is_power, z, is_dual);
        Triple change = into_frame(is_power, alpha, is_dual, read_triple(base, group, c));
        Triple added = into_frame(is_power, alpha, is_dual, read_triple(corrector, group, c));
        Triple end = moved(v, longest, change);
        Triple other_end = moved(end, longest * heaviest, added);
        if (!any(NOT(is_inside(is_power, alpha, end) & is_inside(is_power, alpha, other_end)))) continue;
        longest = 0;
        for (int j = 0; j < WEIGHTS; j++) {
            step[j] = longest_step(is_power, alpha, v, moved(change, heaviest * j / (WEIGHTS - 1), added), step[j]);
            longest = step[j] > longest ? step[j] : longest;
        }
    }
    EACH(j, WEIGHTS) inverse_steps[j] = 1 / (step[j] * fraction);
}

/* 3 over the inner product of the two shadows. */
INLINE double least_product(const int is_power, const Group *group, const double *s, const double *w,
                            const Direction *d, double primal_step, double dual_step) {
    V largest = splat(0);
    FOR_BATCHES(c, group) {
        V alpha = load(group->alpha + c, LANES);
        Triple slack = moved(read_triple(s, group, c), primal_step, read_triple(d->ds, group, c));
        Derivatives at;
        find_gradient(is_power, alpha, moved(read_triple(w, group, c), dual_step, read_triple(d->dw, group, c)), &at);
        largest = most(magnitude(inner(at.shadow, shadow_of_slack(is_power, alpha, slack))), largest);
    }
    return 3 / highest(largest);
}

INLINE Triple in_all_lanes(const double *v) { return (Triple){splat(v[0]), splat(v[1]), splat(v[2])}; }

/* Within 1%, by a search over its logarithm in which each lane tries another share. */
INLINE double deficit(const int is_power, double alpha, int is_dual, const double *given, const double *centre) {
    Triple v = into_frame(is_power, splat(alpha), is_dual, in_all_lanes(given));
    Triple e = into_frame(is_power, splat(alpha), is_dual, in_all_lanes(centre));
    if (any(is_inside(is_power, splat(alpha), v))) return 0;
    double enough = 10 * (1 + fabs(alpha)) * sqrt(given[0] * given[0] + given[1] * given[1] + given[2] * given[2]);
    for (double range = 42; range > 0.01; range /= LANES + 1) {
        V shares = enough * exponential((1 + lane_numbers()) * (-range / (LANES + 1)));
        enough = lowest(pick(is_inside(is_power, splat(alpha), plus(v, shares, e)), shares, splat(enough)));
    }
    return enough;
}

INLINE double normal_and_curvature(const int is_power, double given_alpha, int is_dual, const double *given,
                                   double *normal) {
    V alpha = splat(given_alpha);
    Triple v = in_all_lanes(given), a = into_frame(is_power, alpha, is_dual, v);
    if (!any((a.y > 0) & (a.z > 0))) return -1;
    Surface f = surface_at(is_power, alpha, a.y, a.z);
    V sign = is_power ? pick(a.x < 0, splat(1), splat(-1)) : splat(-1);
    Triple gradient = out_of_frame(is_power, alpha, is_dual, (Triple){sign, f.by_y, f.by_z});
    Triple across = cross(v, gradient), framed = into_frame(is_power, alpha, is_dual, across);
    V length = root(inner(gradient, gradient)), along_k = framed.y / a.y - framed.z / a.z;
    V curvature = f.gamma * along_k * along_k / (inner(across, across) * length);
    normal[0] = LANE(gradient.x, 0) / LANE(length, 0);
    normal[1] = LANE(gradient.y, 0) / LANE(length, 0);
    normal[2] = LANE(gradient.z, 0) / LANE(length, 0);
    return LANE(length, 0) < INFINITY ? LANE(curvature, 0) : -1;
}

/* The tables of one kind. */
#define KIND(name, is_power) \
    KERNEL void name##_scaling(const Group *g, const double *s, const double *w, double *blocks) { \
        update_scaling(is_power, g, s, w, blocks); \
    } \
    KERNEL void name##_rhs(const Group *g, const Target *target, const double *s, double *c) { \
        build_rhs(is_power, g, target, c); \
    } \
    KERNEL void name##_step(const Group *g, const Direction *d, double fraction, Tally *tally) { \
        step_length(is_power, g, d, fraction, tally); \
    } \
    KERNEL void name##_weighted(const Group *g, int is_dual, const double *base, const double *corrector, \
                                double fraction, double heaviest, double *inverse_steps) { \
        weighted_steps(is_power, g, is_dual, base, corrector, fraction, heaviest, inverse_steps); \
    } \
    KERNEL double name##_product(const Group *g, const double *s, const double *w, const Direction *d, double primal, \
                                 double dual) { \
        return least_product(is_power, g, s, w, d, primal, dual); \
    } \
    KERNEL double name##_deficit(double alpha, int is_dual, const double *v, const double *centre) { \
        return deficit(is_power, alpha, is_dual, v, centre); \
    } \
    KERNEL double name##_normal(double alpha, int is_dual, const double *v, double *normal) { \
        return normal_and_curvature(is_power, alpha, is_dual, v, normal); \
    } \
    const ConeOperations EXPORTED(name##_operations) = { \
        name##_scaling, name##_rhs, name##_step, name##_weighted, name##_product, \
    }; \
    const Geometry EXPORTED(name##_geometry) = {name##_deficit, name##_normal};

KIND(exponential, 0)
KIND(power, 1)
