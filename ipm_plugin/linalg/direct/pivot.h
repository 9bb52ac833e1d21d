#ifndef IPM_PIVOT_H
#define IPM_PIVOT_H
#include <math.h>

/* A pivot times its expected sign. One that cancellation from `peak` has left as noise is replaced. */
static inline double safe_pivot(double pivot, double peak, double roundoff, int *replaced) {
    if (pivot > 2 * roundoff * peak) return pivot;
    *replaced += 1;
    double size = 1e4 * roundoff * peak;
    if (1e3 * fabs(pivot) > size) size = 1e3 * fabs(pivot);
    return size < 1e-30 ? 1e-30 : size;
}

#endif
