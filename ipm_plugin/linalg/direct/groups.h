/* The kernels on runs of sparse columns, which hold L D. */
#ifndef IPM_GROUPS_H
#define IPM_GROUPS_H
#include "runs.h"
#include "widths.h"

typedef struct {
    const int *order, *start, *row, *link_start;
    const Link *link;
    const unsigned *destination; /* in `entry`, for the products of a column's entries e < p, by p and then by e */
    const signed char *sign;
    double *entry, *inverse;
} Columns;

/* What has been scattered to a diagonal entry: the terms, and their sizes. */
typedef struct {
    double sum, peak;
} Pivot;

typedef struct {
    /* Returns the number of pivots that it replaced, and lowers `first_replaced` to the first of them. */
    int (*factor)(const Columns *c, const Run *run, const double *diagonal, Pivot *pivots, int *position,
                  int *first_replaced);
    void (*forward)(const Columns *c, const Run *run, const Run *end, const double *rhs, double *b);
    void (*backward)(const Columns *c, const Run *run, const Run *end, double *b, double *out);
} ColumnKernels;

TABLES(ColumnKernels, column_kernels)

#endif
