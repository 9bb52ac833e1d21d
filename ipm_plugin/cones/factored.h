/* The factors L D L' of small blocks. factored.pyx explains them. */
#include "widths.h"

enum { LARGEST_BLOCK = 4 };

typedef struct {
    int size, first;         /* its first constraint */
    int constraint[LARGEST_BLOCK]; /* in the order of elimination */
    double l[LARGEST_BLOCK * (LARGEST_BLOCK - 1) / 2], d[LARGEST_BLOCK]; /* L by rows, under its diagonal */
} SmallFactor;

/* The part of a column of G in one cone, in that cone's order. The inverse of L changes it after its first entry. */
typedef struct {
    int block, first;
    double value[LARGEST_BLOCK];
} ColumnPart;

typedef struct {
    void (*factor)(SmallFactor *f, int count, double *const *axes, double *diagonal);
    void (*reduce_columns)(const SmallFactor *f, const ColumnPart *part, int count, double *changed);
    void (*reduce)(const SmallFactor *f, int count, double *rhs);
    void (*restore)(const SmallFactor *f, int count, double *solution);
    void (*multiply)(const SmallFactor *f, int count, const double *solution, double *rows);
} FactorKernels;

TABLES(FactorKernels, factor_kernels)
