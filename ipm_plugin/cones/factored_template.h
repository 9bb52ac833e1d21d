#include "factored.h"
#include "lanes.h"

#define L(i, k) l[(i) * ((i) - 1) / 2 + (k)]

/* Runs a statement with `n` a constant: the size of the block. */
#define WITH_SIZE(f, statement) do { \
    if ((f)->size == 3) { const int n = 3; statement; } \
    else if ((f)->size == 4) { const int n = 4; statement; } \
    else if ((f)->size == 2) { const int n = 2; statement; } \
    else { const int n = 1; statement; } \
} while (0)

/* Gram-Schmidt on the rows of [axes, sqrt g]. `unit` holds the rows' parts under sqrt g, without that factor. */
INLINE void factor_one(const int n, SmallFactor *f, const double *axes, double *diagonal) {
    double row[LARGEST_BLOCK][LARGEST_BLOCK], unit[LARGEST_BLOCK][LARGEST_BLOCK], g[LARGEST_BLOCK];
    EACH(i, n) {
        g[i] = diagonal[f->constraint[i]];
        EACH(j, n) row[i][j] = axes[n * j + f->constraint[i] - f->first];
    }
    EACH(k, n) {
        double d = g[k];
        EACH(j, n) d += row[k][j] * row[k][j];
        EACH(j, k) d += unit[k][j] * unit[k][j] * g[j];
        diagonal[f->constraint[k]] = f->d[k] = d;
        double inverse = 1 / d;
        EACH(i, n) if (i > k) {
            double overlap = 0;
            EACH(j, n) overlap += row[i][j] * row[k][j];
            EACH(j, k) overlap += unit[i][j] * unit[k][j] * g[j];
            double share = f->L(i, k) = overlap * inverse;
            EACH(j, n) row[i][j] -= share * row[k][j];
            EACH(j, k) unit[i][j] -= share * unit[k][j];
            unit[i][k] = -share;
        }
    }
}

KERNEL void factor(SmallFactor *f, int count, double *const *axes, double *diagonal) {
    for (int c = 0; c < count; c++) WITH_SIZE(f + c, factor_one(n, f + c, axes[c], diagonal));
}

INLINE void substitute(const int n, const SmallFactor *f, double *v) { EACH(i, n) EACH(k, i) v[i] -= f->L(i, k) * v[k]; }

KERNEL void reduce_columns(const SmallFactor *factors, const ColumnPart *part, int count, double *changed) {
    for (const ColumnPart *end = part + count; part < end; part++) {
        const SmallFactor *f = factors + part->block;
        double v[LARGEST_BLOCK];
        WITH_SIZE(f,
            EACH(i, n) v[i] = part->value[i];
            substitute(n, f, v);
            EACH(i, n) if (i > part->first) *changed++ = v[i]
        );
    }
}

KERNEL void reduce(const SmallFactor *f, int count, double *rhs) {
    for (const SmallFactor *end = f + count; f < end; f++) {
        double v[LARGEST_BLOCK];
        WITH_SIZE(f,
            EACH(i, n) v[i] = rhs[f->constraint[i]];
            substitute(n, f, v);
            EACH(i, n) rhs[f->constraint[i]] = v[i]
        );
    }
}

INLINE void restore_one(const int n, const SmallFactor *f, double *solution) {
    double v[LARGEST_BLOCK];
    EACH(back, n) {
        const int k = n - 1 - back;
        v[k] = solution[f->constraint[k]];
        EACH(i, n) if (i > k) v[k] -= f->L(i, k) * v[i];
        solution[f->constraint[k]] = v[k];
    }
}

KERNEL void restore(const SmallFactor *f, int count, double *solution) {
    for (const SmallFactor *end = f + count; f < end; f++) WITH_SIZE(f, restore_one(n, f, solution));
}

INLINE void multiply_one(const int n, const SmallFactor *f, const double *solution, double *rows) {
    double v[LARGEST_BLOCK];
    EACH(i, n) {
        double sum = v[i] = f->d[i] * solution[f->constraint[i]];
        EACH(k, i) sum += f->L(i, k) * v[k];
        rows[f->constraint[i]] -= sum;
    }
}

KERNEL void multiply(const SmallFactor *f, int count, const double *solution, double *rows) {
    for (const SmallFactor *end = f + count; f < end; f++) WITH_SIZE(f, multiply_one(n, f, solution, rows));
}

const FactorKernels EXPORTED(factor_kernels) = {factor, reduce_columns, reduce, restore, multiply};
