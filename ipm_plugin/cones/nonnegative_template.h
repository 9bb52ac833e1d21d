#include "lanes.h"
#include "nonnegative.h"

/* Some sides, with their linearization. One division gives both inverses. */
typedef struct {
    V s, w, per_w, weight, residual;
} Linearized;

INLINE Linearized linearized(const Sides *sides, ptrdiff_t k, int left) {
    V s = padded(stream(sides->s + k, left), left, 1);
    V w = padded(stream(sides->w + k, left), left, 1);
    V regularized = s + sides->delta * w;
    V inverse = 1 / (w * regularized);
    V residual = sides->residual ? stream(sides->residual + k, left) : splat(0);
    if (sides->centre) residual -= sides->delta * (w - stream(sides->centre + k, left));
    return (Linearized){s, w, inverse * regularized, w * (w * inverse), residual};
}

KERNEL void add_weights(const Sides *given, double *diagonal) {
    const Sides sides = *given;
    FOR_VECTORS(k, sides.first, sides.end,
        V w = padded(stream(sides.w + k, left), left, 1);
        scatter_add(diagonal, sides.constraint + k, left, w / (stream(sides.s + k, left) + sides.delta * w));
    );
}

/* A product says little about a slack or multiplier that the trial step makes negative, so that is made up too. */
INLINE V centrality_change(Linearized at, V ds, V dw, const Target *target) {
    V s = at.s + target->primal_step * ds;
    V w = at.w + target->dual_step * dw;
    V shortfall = at.w * least(s, splat(0)) * (1 / target->primal_step);
    shortfall += at.s * least(w, splat(0)) * (1 / target->dual_step);
    return into_box(s * w, target->low, target->high) - shortfall;
}

INLINE void build_rhs_for(const Goal goal, const Sides sides, const Target target, double *c, double *rhs) {
    const double *base_ds = target.base->ds, *base_dw = target.base->dw;
    FOR_VECTORS(k, sides.first, sides.end,
        Linearized at = linearized(&sides, k, left);
        V own = -at.s;
        if (goal != PREDICTOR) {
            V ds = stream(base_ds + k, left);
            V dw = stream(base_dw + k, left);
            if (goal == CORRECTOR) own += (target.mu - target.trust * ds * dw) * at.per_w;
            else own = centrality_change(at, ds, dw, &target) * at.per_w;
        }
        store(c + k, left, own);
        scatter_add(rhs, sides.constraint + k, left, -sides.sign * at.weight * (at.residual + own));
    );
}

KERNEL void build_rhs(const Sides *sides, const Target *target, double *c, double *rhs) {
    if (target->goal == PREDICTOR) build_rhs_for(PREDICTOR, *sides, *target, c, rhs);
    else if (target->goal == CORRECTOR) build_rhs_for(CORRECTOR, *sides, *target, c, rhs);
    else build_rhs_for(CENTRALITY, *sides, *target, c, rhs);
}

KERNEL void recover_step(const Sides *given, const double *change, const Direction *d) {
    const Sides sides = *given;
    double *ds = d->ds, *dw = d->dw;
    FOR_VECTORS(k, sides.first, sides.end,
        Linearized at = linearized(&sides, k, left);
        V c = stream(ds + k, left);
        V own = at.weight * (sides.sign * gather(change, sides.constraint + k, left) + c + at.residual);
        PREFETCH(dw + k + 64);
        store(dw + k, left, own);
        store(ds + k, left, c - at.s * at.per_w * own);
    );
}

/* Few entries shorten the step, so only those pay for a division. */
INLINE void shorten(V v, V change, ptrdiff_t k, double *inverse_step, ptrdiff_t *block) {
    if (!any(-change > *inverse_step * v)) return;
    V inverse = -change / v;
    EACH(l, LANES) if (LANE(inverse, l) > *inverse_step) {
        *inverse_step = LANE(inverse, l);
        *block = k + l;
    }
}

KERNEL void step_length(const Sides *sides, const Direction *d, Tally *tally) {
    Tally found = *tally;
    V w_ds = splat(0), s_dw = splat(0), ds_dw = splat(0);
    FOR_VECTORS(k, sides->first, sides->end,
        V s = padded(stream(sides->s + k, left), left, 1);
        V w = padded(stream(sides->w + k, left), left, 1);
        V ds = load(d->ds + k, left);
        V dw = load(d->dw + k, left);
        w_ds += w * ds;
        s_dw += s * dw;
        ds_dw += ds * dw;
        shorten(s, ds, k, &found.inverse_primal, &found.primal_block);
        shorten(w, dw, k, &found.inverse_dual, &found.dual_block);
    );
    found.w_ds += total(w_ds);
    found.s_dw += total(s_dw);
    found.ds_dw += total(ds_dw);
    *tally = found;
}

/* A side's inverse step is linear in the weight, so its two ends tell whether it can block at all. */
KERNEL void weighted_steps(const Sides *sides, const double *values, const double *base, const double *corrector,
                           double heaviest, double *inverse_steps) {
    V found[WEIGHTS];
    double smallest = INFINITY;
    EACH(j, WEIGHTS) {
        found[j] = splat(inverse_steps[j]);
        smallest = inverse_steps[j] < smallest ? inverse_steps[j] : smallest;
    }
    FOR_VECTORS(k, sides->first, sides->end,
        V v = padded(load(values + k, left), left, 1);
        V start = -stream(base + k, left);
        V slope = -heaviest * load(corrector + k, left);
        if (any(most(start, start + slope) > smallest * v)) {
            V per_v = 1 / v;
            EACH(j, WEIGHTS) found[j] = most((start + slope * (j / (WEIGHTS - 1.0))) * per_v, found[j]);
        }
    );
    EACH(j, WEIGHTS) inverse_steps[j] = highest(found[j]);
}

const SideKernels EXPORTED(side_kernels) = {add_weights, build_rhs, recover_step, step_length, weighted_steps};
