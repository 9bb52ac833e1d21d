/* The second-order cone on the lanes of the file that includes this one. second_order.pyx has the equations. */
#include "cone_lanes.h"
#include "second_order.h"

#define ROOT_HALF 0.70710678118654752440
#define TAIL(i) for (int i = 1; i < n; i++)

/* Runs a statement with `n` the size of the cones: a constant for the usual ones, so that the loops unroll. */
#define FOR_SIZE(group, statement) do { \
    if (LANES > 1 && (group)->size == 3) { const int n = 3; statement; } \
    else if (LANES > 1 && (group)->size == 4) { const int n = 4; statement; } \
    else { const int n = (group)->size; statement; } \
} while (0)

/* The state of a batch. Index 0 is for s, and 1 for w. */
typedef struct {
    V eta, per_eta, length;  /* `length` is the root of the determinant of lambda */
    V per_root[2], back[2];  /* 1 over the roots of the determinants, and 1 / (1 + head) of the unit vectors */
    V point_back;
} Scalars;

typedef struct {
    Scalars *is;
    V *unit[2], *point, *lambda; /* lambda has the determinant 1 here */
} Scaling;

INLINE Scaling scaling_of(const Group *group, int n, int c) {
    V *at = (V *)group->state + (WORK_VECTORS * (ptrdiff_t)n + (SCALARS + VECTORS * (ptrdiff_t)n) * (c / LANES));
    V *vectors = at + SCALARS;
    return (Scaling){(Scalars *)at, {vectors, vectors + n}, vectors + 2 * n, vectors + 3 * n};
}

/* Three vectors to work in, which stay in registers if they are short. */
#define WORK(group) \
    V own[WORK_VECTORS * LARGEST_FACTORED]; \
    V *a = n <= LARGEST_FACTORED ? own : (V *)(group)->state, *b = a + n, *t = b + n; \
    (void)t

/* Between a rotated cone and the plain one, either way. */
INLINE void turn(const int n, int partner, V *v) {
    if (partner) TAIL(i) if (i == partner) {
        V head = v[0];
        v[0] = (head + v[i]) * ROOT_HALF;
        v[i] = (head - v[i]) * ROOT_HALF;
    }
}

INLINE void read_batch(const int n, const double *from, const int *first, V *v) {
    for (int i = 0; i < n; i++) v[i] = entries(from + i, first);
}

INLINE void read_turned(const int n, const Group *group, int c, const double *from, V *v) {
    read_batch(n, from, group->first + c, v);
    turn(n, group->partner, v);
}

/* The inner product without the heads. Four sums keep a long one from waiting on each addition. */
INLINE V tails(const int n, const V *a, const V *b) {
    V sum[4] = {splat(0), splat(0), splat(0), splat(0)};
    int i = 1;
    for (; i + 4 <= n; i += 4) EACH(k, 4) sum[k] += a[i + k] * b[i + k];
    for (; i < n; i++) sum[0] += a[i] * b[i];
    return n <= 4 ? sum[0] : sum[0] + sum[1] + sum[2] + sum[3];
}

/* A rotated cone's determinant is found without the turn, in which a small entry would be lost. */
INLINE V root_of_determinant(const int n, int partner, const V *v) {
    V squares = splat(0), product = v[0] * v[0];
    TAIL(i) {
        if (i == partner) product = 2 * v[0] * v[i];
        else squares += v[i] * v[i];
    }
    return root(most(splat(1e-200), most(1e-17 * product, product - squares)));
}

/* v becomes `factor` times its image under the rotation that takes e to the point, or with sign -1 back. */
INLINE void boost(const int n, const V *point, V back, double sign, V factor, V *v) {
    V inner = tails(n, point, v);
    V along = sign * v[0] + inner * back;
    v[0] = factor * (point[0] * v[0] + sign * inner);
    TAIL(i) v[i] = factor * (v[i] + along * point[i]);
}

/* H = W W, so the columns of W are its axes. */
INLINE void write_axes(const int n, const Group *group, int c, Scaling z, V *column, double *blocks) {
    for (int j = 0; j < n; j++) {
        for (int i = 0; i < n; i++) column[i] = splat(i == j);
        boost(n, z.point, z.is->point_back, 1, z.is->eta, column);
        turn(n, group->partner, column);
        for (int i = 0; i < n; i++) SET_ENTRIES(blocks + n * j + i, group->block + c, column[i]);
    }
}

/* H = eta^2 I + uu' - vv'. Its eigenvalues are eta^2 times kappa along (1, p/|p|), and over kappa along (1, -p/|p|),
   where p is the point's tail and kappa = (head + |p|)^2. */
INLINE void write_expansion(const int n, const Group *group, int c, Scaling z, V *u, V *v, double *blocks) {
    V length = root(tails(n, z.point, z.point));
    V largest = z.point[0] + length;
    V per_length = 1 / most(splat(1e-300), length);
    u[0] = z.is->eta * root(length * largest); /* kappa - 1 is 2 |p| sqrt(kappa) */
    v[0] = u[0] / largest;
    TAIL(i) {
        u[i] = u[0] * (z.point[i] * per_length);
        v[i] = -v[0] * (z.point[i] * per_length);
    }
    turn(n, group->partner, u);
    turn(n, group->partner, v);
    SET_ENTRIES(blocks, group->block + c, z.is->eta * z.is->eta);
    for (int i = 0; i < n; i++) {
        SET_ENTRIES(blocks + 1 + i, group->block + c, u[i]);
        SET_ENTRIES(blocks + 1 + n + i, group->block + c, v[i]);
    }
}

INLINE void scale_group(const int n, const Group *group, const double *s, const double *w, double *blocks) {
    WORK(group);
    FOR_BATCHES(c, group) {
        Scaling z = scaling_of(group, n, c);
        read_batch(n, s, group->first + c, a);
        read_batch(n, w, group->first + c, b);
        V root_s = root_of_determinant(n, group->partner, a), per_s = 1 / root_s;
        V root_w = root_of_determinant(n, group->partner, b), per_w = 1 / root_w;
        V gamma = root(0.5 + 0.5 * most(splat(1), (a[0] * b[0] + tails(n, a, b)) * per_s * per_w));
        V eta = root(root_s * per_w);
        turn(n, group->partner, a);
        turn(n, group->partner, b);
        for (int i = 0; i < n; i++) {
            z.unit[0][i] = a[i] *= per_s;
            z.unit[1][i] = b[i] *= per_w;
        }
        V half = 0.5 / gamma, mean = 1 / (a[0] + b[0] + 2 * gamma);
        TAIL(i) {
            z.point[i] = (a[i] - b[i]) * half;
            z.lambda[i] = ((gamma + b[0]) * a[i] + (gamma + a[0]) * b[i]) * mean;
        }
        z.point[0] = root(1 + tails(n, z.point, z.point));
        z.lambda[0] = gamma;
        *z.is = (Scalars){
            eta, 1 / eta, eta * root_w, {per_s, per_w}, {1 / (1 + a[0]), 1 / (1 + b[0])}, 1 / (1 + z.point[0]),
        };
        if (n <= LARGEST_FACTORED) write_axes(n, group, c, z, a, blocks);
        else write_expansion(n, group, c, z, a, b, blocks);
    }
}

/* The change that brings both eigenvalues of the product after the trial steps into the box. */
INLINE void centrality_change(const int n, Scaling z, const V *ds, const V *dw, const Target *target, V *t) {
    V s0 = z.is->length * z.lambda[0] + target->primal_step * ds[0];
    V w0 = z.is->length * z.lambda[0] + target->dual_step * dw[0];
    V head = s0 * w0;
    TAIL(i) {
        V s = z.is->length * z.lambda[i] + target->primal_step * ds[i];
        V w = z.is->length * z.lambda[i] + target->dual_step * dw[i];
        head += s * w;
        t[i] = s0 * w + w0 * s;
    }
    V spread = root(tails(n, t, t));
    V upper = into_box(head + spread, target->low, target->high);
    V lower = into_box(head - spread, target->low, target->high);
    V share = (upper - lower) / (2 * most(splat(1e-300), spread));
    t[0] = 0.5 * (upper + lower);
    TAIL(i) t[i] *= share;
}

/* t becomes the x with lambda o x = t. */
INLINE void divide_by_lambda(const int n, Scaling z, V *t) {
    V head = z.lambda[0] * t[0] - tails(n, z.lambda, t);
    V factor = 1 / (z.is->length * z.lambda[0]);
    t[0] = head * z.lambda[0] * factor;
    TAIL(i) t[i] = (t[i] - head * z.lambda[i]) * factor;
}

/* c = W x, where lambda o x is the change that is wanted of the product lambda o lambda. */
INLINE void correct_group(const int n, const Group *group, const Target *target, const double *s, double *rhs) {
    WORK(group);
    FOR_BATCHES(c, group) {
        Scaling z = scaling_of(group, n, c);
        read_turned(n, group, c, target->base->ds, a);
        read_turned(n, group, c, target->base->dw, b);
        boost(n, z.point, z.is->point_back, -1, z.is->per_eta, a);
        boost(n, z.point, z.is->point_back, 1, z.is->eta, b);
        if (target->goal == CORRECTOR) {
            t[0] = target->mu - target->trust * (a[0] * b[0] + tails(n, a, b));
            TAIL(i) t[i] = -target->trust * (a[0] * b[i] + b[0] * a[i]);
        } else {
            centrality_change(n, z, a, b, target, t);
        }
        divide_by_lambda(n, z, t);
        boost(n, z.point, z.is->point_back, 1, z.is->eta, t);
        turn(n, group->partner, t);
        if (target->goal == CORRECTOR)
            for (int i = 0; i < n; i++) t[i] -= entries(s + i, group->first + c);
        for (int i = 0; i < n; i++) SET_ENTRIES(rhs + i, group->first + c, t[i]);
    }
}

/* The change of s or w, in the frame in which that point is e. A step then ends where an eigenvalue is -1. */
INLINE void read_relative(const int n, const Group *group, int c, int is_dual, const double *change, double fraction,
                          V *v) {
    Scaling z = scaling_of(group, n, c);
    read_turned(n, group, c, change, v);
    boost(n, z.unit[is_dual], z.is->back[is_dual], -1, z.is->per_root[is_dual] * (1 / fraction), v);
}

INLINE void step_group(const int n, const Group *group, const Direction *d, double fraction, Tally *tally) {
    V primal = splat(0), dual = splat(0);
    WORK(group);
    FOR_BATCHES(c, group) {
        read_relative(n, group, c, 0, d->ds, fraction, a);
        read_relative(n, group, c, 1, d->dw, fraction, b);
        primal = most(root(tails(n, a, a)) - a[0], primal);
        dual = most(root(tails(n, b, b)) - b[0], dual);
    }
    shorten_steps(tally, group->first[0], highest(primal), highest(dual));
}

INLINE void weigh_group(const int n, const Group *group, int is_dual, const double *base, const double *corrector,
                        double fraction, double heaviest, double *inverse_steps) {
    V found[WEIGHTS];
    EACH(j, WEIGHTS) found[j] = splat(inverse_steps[j]);
    WORK(group);
    FOR_BATCHES(c, group) {
        read_relative(n, group, c, is_dual, base, fraction, a);
        read_relative(n, group, c, is_dual, corrector, fraction, b);
        V constant = tails(n, a, a), linear = 2 * tails(n, a, b), quadratic = tails(n, b, b);
        EACH(j, WEIGHTS) {
            double weight = heaviest * j / (WEIGHTS - 1);
            V squares = constant + weight * (linear + weight * quadratic);
            V head = a[0] + weight * b[0], allowed = found[j] + head;
            if (any(squares > allowed * magnitude(allowed)))
                found[j] = most(root(most(squares, splat(0))) - head, found[j]);
        }
    }
    EACH(j, WEIGHTS) inverse_steps[j] = highest(found[j]);
}

KERNEL void update_scaling(const Group *group, const double *s, const double *w, double *blocks) {
    FOR_SIZE(group, scale_group(n, group, s, w, blocks));
}

KERNEL void build_rhs(const Group *group, const Target *target, const double *s, double *c) {
    FOR_SIZE(group, correct_group(n, group, target, s, c));
}

KERNEL void step_length(const Group *group, const Direction *d, double fraction, Tally *tally) {
    FOR_SIZE(group, step_group(n, group, d, fraction, tally));
}

KERNEL void weighted_steps(const Group *group, int is_dual, const double *base, const double *corrector,
                           double fraction, double heaviest, double *inverse_steps) {
    FOR_SIZE(group, weigh_group(n, group, is_dual, base, corrector, fraction, heaviest, inverse_steps));
}

/* det s det w / s'w, which lies between the least eigenvalue of the scaled product and twice that. */
KERNEL double least_product(const Group *group, const double *s, const double *w, const Direction *d,
                            double primal_step, double dual_step) {
    const int n = group->size;
    V found = splat(INFINITY);
    WORK(group);
    FOR_BATCHES(c, group) {
        for (int i = 0; i < n; i++) {
            a[i] = entries(s + i, group->first + c) + primal_step * entries(d->ds + i, group->first + c);
            b[i] = entries(w + i, group->first + c) + dual_step * entries(d->dw + i, group->first + c);
        }
        V roots = root_of_determinant(n, group->partner, a) * root_of_determinant(n, group->partner, b);
        found = least(roots * roots / (1e-300 + a[0] * b[0] + tails(n, a, b)), found);
    }
    return lowest(found);
}

const ConeOperations EXPORTED(OPERATIONS) = {update_scaling, build_rhs, step_length, weighted_steps, least_product};
