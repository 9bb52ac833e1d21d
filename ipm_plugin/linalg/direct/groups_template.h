#include <float.h>

#include "groups.h"
#include "lanes.h"
#include "pivot.h"

/* Runs a statement with `length` that of the run: a constant if it is short, so that the loops over it unroll. */
#define WITH_LENGTH(n, statement) case n: { const int length = n; statement; } break;
#define FOR_LENGTH(run, statement) switch ((run)->length) { \
    WITH_LENGTH(1, statement) WITH_LENGTH(2, statement) WITH_LENGTH(3, statement) WITH_LENGTH(4, statement) \
    WITH_LENGTH(5, statement) WITH_LENGTH(6, statement) WITH_LENGTH(7, statement) \
    WITH_LENGTH(LONGEST_UNROLLED, statement) \
    default: { const int length = (run)->length; statement; } \
}

KERNEL void gather_updates(const Columns *c, int j, Pivot *pivot, int *position) {
    double *entry = c->entry;
    for (int p = c->start[j]; p < c->start[j + 1]; p++) position[c->row[p]] = p;
    for (int k = c->link_start[j]; k < c->link_start[j + 1]; k++) {
        Link link = c->link[k];
        int e = c->start[link.column] + link.offset;
        double t = entry[e] * c->inverse[link.column];
        pivot->sum += t * entry[e];
        pivot->peak += fabs(t * entry[e]);
        for (int p = e + 1; p < c->start[link.column + 1]; p++) entry[position[c->row[p]]] -= t * entry[p];
    }
}

INLINE int factor_run(const int length, const Columns c, const Run run, const double *diagonal, Pivot *pivots,
                      int *position, int *first_replaced) {
    const int has_links = c.link_start[run.first] < c.link_start[run.end];
    const unsigned *destination = c.destination + (run.destinations < 0 ? 0 : run.destinations);
    int replaced = 0;
    for (int j = run.first, e = c.start[j]; j < run.end; j++, e += length) {
        Pivot pivot = run.constants < 0 ? (Pivot){0, 0} : pivots[j];
        int before = replaced;
        if (has_links) gather_updates(&c, j, &pivot, position);
        double size = safe_pivot(diagonal[c.order[j]] - c.sign[j] * pivot.sum, pivot.peak, DBL_EPSILON, &replaced);
        double inverse = c.inverse[j] = c.sign[j] / size;
        if (replaced > before && j < *first_replaced) *first_replaced = j;
        if (run.destinations < 0) continue;
        EACH(p, length) {
            double own = c.entry[e + p];
            double t = own * inverse;
            pivots[c.row[e + p]].sum += t * own;
            pivots[c.row[e + p]].peak += fabs(t * own);
            EACH(k, p) c.entry[*destination++] -= t * c.entry[e + k];
        }
    }
    return replaced;
}

KERNEL int factor(const Columns *c, const Run *run, const double *diagonal, Pivot *pivots, int *position,
                  int *first_replaced) {
    FOR_LENGTH(run, return factor_run(length, *c, *run, diagonal, pivots, position, first_replaced));
}

INLINE void forward_run(const int length, const Columns c, const Run run, const double *rhs, double *b) {
    for (int j = run.first, e = c.start[j]; j < run.end; j++, e += length) {
        if (run.constants < 0) b[j] = rhs[c.order[j]];
        double x = b[j] * c.inverse[j];
        PREFETCH(c.entry + e + 128);
        EACH(p, length) b[c.row[e + p]] -= c.entry[e + p] * x;
    }
}

/* Leaves take their own part of the right-hand side. */
KERNEL void forward(const Columns *c, const Run *run, const Run *end, const double *rhs, double *b) {
    for (; run < end; run++) FOR_LENGTH(run, forward_run(length, *c, *run, rhs, b));
}

INLINE void backward_run(const int length, const Columns c, const Run run, double *b, double *out) {
    for (int j = run.end - 1, e = c.start[run.end] - 1; j >= run.first; j--, e -= length) {
        double x = b[j];
        PREFETCH(c.entry + e - 128);
        EACH(p, length) x -= c.entry[e - p] * b[c.row[e - p]];
        out[c.order[j]] = b[j] = x * c.inverse[j];
    }
}

KERNEL void backward(const Columns *c, const Run *first, const Run *run, double *b, double *out) {
    while (run > first) {
        run--;
        FOR_LENGTH(run, backward_run(length, *c, *run, b, out));
    }
}

const ColumnKernels EXPORTED(column_kernels) = {factor, forward, backward};
