/* The passes over sides of one sign. nonnegative.pyx has their equations. */
#ifndef IPM_NONNEGATIVE_H
#define IPM_NONNEGATIVE_H
#include "steps.h"
#include "widths.h"

typedef struct {
    ptrdiff_t first, end;
    double sign, delta;
    const int *constraint;
    const double *s, *w;
    const double *residual; /* NULL stands for zeros */
    const double *centre;   /* NULL stands for w */
} Sides;

typedef struct {
    void (*add_weights)(const Sides *sides, double *diagonal);
    void (*build_rhs)(const Sides *sides, const Target *target, double *c, double *rhs);
    void (*recover_step)(const Sides *sides, const double *change, const Direction *d);
    void (*step_length)(const Sides *sides, const Direction *d, Tally *tally);
    void (*weighted_steps)(const Sides *sides, const double *v, const double *base, const double *corrector,
                           double heaviest, double *inverse_steps);
} SideKernels;

TABLES(SideKernels, side_kernels)

#endif
