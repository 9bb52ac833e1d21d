/* The passes that measure and move the iterate. variables.pyx has their equations. */
#ifndef IPM_VARIABLES_H
#define IPM_VARIABLES_H
#include <stddef.h>

#include "widths.h"

typedef struct {
    double complementarity, mu; /* s'w, and its mean */
    double objective, gap;
    double primal_error, dual_error;     /* the largest residual, each relative to its own entry's size */
    double primal_norm, dual_norm;       /* the largest residual */
    double primal_effect, dual_effect;   /* w'r_p and x'r_d: how much the residuals move the objective */
    double x_norm, w_norm, x_sum, w_sum; /* the largest entries, and the sums of all sizes */
    double x_distance, w_distance;       /* from the proximal centre */
    double x_drift, w_drift;             /* x'(x - centre) and w'(w - centre): times rho and delta, parts of the effects */
    double natural;                      /* the natural residual of the proximal subproblem */
} Measures;

typedef struct {
    ptrdiff_t first, end;
    double rho;
    const double *x, *z, *centre, *q;
    const double *Px; /* NULL stands for zeros */
} Variables;

typedef struct {
    ptrdiff_t first, end;
    double sign, delta;
    int are_sides;
    const int *constraint;
    const double *activity, *limit, *w, *centre;
    const double *s; /* NULL stands for zeros */
} SpanEntries;

typedef struct {
    /* The residual comes in as A'y. */
    void (*measure_variables)(const Variables *variables, double *residual, Measures *m);
    void (*measure_entries)(const SpanEntries *entries, double *residual, Measures *m);
    void (*move)(ptrdiff_t first, ptrdiff_t end, double step, const double *change, double floor, double *v);
    void (*scatter_sum)(ptrdiff_t first, ptrdiff_t end, const int *at, double sign, const double *w, double *sums);
} IterateKernels;

TABLES(IterateKernels, iterate_kernels)

#endif
