#include <float.h>

#include "lanes.h"
#include "variables.h"

INLINE void raise_to(double *largest, V v) { *largest = highest(most(v, splat(*largest))); }

/* A residual within the rounding of its own terms counts as zero. A NaN stays. */
INLINE V above(V residual, V rounding) { return pick(magnitude(residual) <= rounding, splat(0), residual); }

KERNEL void measure_variables(const Variables *given, double *residual, Measures *m) {
    const Variables v = *given;
    V error = splat(0), norm = error, objective = error, gap = error, effect = error, x_norm = error, x_sum = error;
    V drift = error, farthest = error, natural = error;
    FOR_VECTORS(k, v.first, v.end,
        V x = stream(v.x + k, left), z = stream(v.z + k, left), q = stream(v.q + k, left);
        V Px = v.Px ? stream(v.Px + k, left) : splat(0);
        V size = magnitude(q) + magnitude(Px) + magnitude(z);
        V r = above(Px + q + stream(residual + k, left) + z, DBL_EPSILON * size);
        V distance = x - stream(v.centre + k, left);
        store(residual + k, left, r);
        error = most(magnitude(r) / (1 + size), error);
        norm = most(magnitude(r), norm);
        objective += x * (0.5 * Px + q);
        gap += x * (Px + q);
        effect += x * r;
        x_norm = most(magnitude(x), x_norm);
        x_sum += magnitude(x);
        drift += x * distance;
        farthest = most(magnitude(distance), farthest);
        natural = most(magnitude(r + v.rho * distance), natural);
    );
    m->objective += total(objective);
    m->gap += total(gap);
    m->dual_effect += total(effect);
    m->x_sum += total(x_sum);
    m->x_drift += total(drift);
    raise_to(&m->dual_error, error);
    raise_to(&m->dual_norm, norm);
    raise_to(&m->x_norm, x_norm);
    raise_to(&m->x_distance, farthest);
    raise_to(&m->natural, natural);
}

/* The proximal centre waits for the complementarity of sides, but not for that of curved cones. */
KERNEL void measure_entries(const SpanEntries *given, double *residual, Measures *m) {
    const SpanEntries e = *given;
    V error = splat(0), norm = error, product = error, gap = error, effect = error, w_norm = error, w_sum = error;
    V drift = error, farthest = error, natural = error;
    FOR_VECTORS(k, e.first, e.end,
        V w = stream(e.w + k, left), limit = stream(e.limit + k, left);
        V s = e.s ? stream(e.s + k, left) : splat(0);
        V activity = gather(e.activity, e.constraint + k, left);
        V r = above(e.sign * activity - limit + s, 2 * DBL_EPSILON * magnitude(limit));
        V distance = w - stream(e.centre + k, left);
        store(residual + k, left, r);
        error = most(magnitude(r) / (1 + magnitude(limit) + magnitude(s)), error);
        norm = most(magnitude(r), norm);
        product += s * w;
        gap += limit * w;
        effect += w * r;
        w_norm = most(magnitude(w), w_norm);
        w_sum += magnitude(w);
        drift += w * distance;
        farthest = most(magnitude(distance), farthest);
        natural = most(magnitude(r - e.delta * distance), natural);
        if (e.are_sides) natural = most(least(s, w), natural);
    );
    m->complementarity += total(product);
    m->gap += total(gap);
    m->primal_effect += total(effect);
    m->w_sum += total(w_sum);
    m->w_drift += total(drift);
    raise_to(&m->primal_error, error);
    raise_to(&m->primal_norm, norm);
    raise_to(&m->w_norm, w_norm);
    raise_to(&m->w_distance, farthest);
    raise_to(&m->natural, natural);
}

/* v = max(v + step * change, floor). A NaN stays. */
KERNEL void move(ptrdiff_t first, ptrdiff_t end, double step, const double *change, double floor, double *v) {
    FOR_VECTORS(k, first, end,
        V moved = stream(v + k, left) + step * stream(change + k, left);
        store(v + k, left, pick(moved < floor, splat(floor), moved));
    );
}

/* sums[at] += sign * w. */
KERNEL void scatter_sum(ptrdiff_t first, ptrdiff_t end, const int *at, double sign, const double *w, double *sums) {
    FOR_VECTORS(k, first, end, scatter_add(sums, at + k, left, sign * load(w + k, left)););
}

const IterateKernels EXPORTED(iterate_kernels) = {measure_variables, measure_entries, move, scatter_sum};
