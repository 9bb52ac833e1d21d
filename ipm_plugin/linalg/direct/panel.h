/* The dense kernels of one precision. Blocks are column-major, and have 16 readable entries behind them. */
#ifndef IPM_PANEL_H
#define IPM_PANEL_H
#include <stddef.h>

#include "widths.h"

typedef struct {
    void (*update)(int height, int width, int depth, const void *a, ptrdiff_t lda, const double *d, void *c,
                   ptrdiff_t ldc, const int *target);
    void (*eliminate)(int height, int j, void *a, ptrdiff_t ld, const double *sign, double scale);
    void (*subtract_product)(int rows, int columns, const void *a, ptrdiff_t ld, const double *x, double *y);
    void (*subtract_adjoint)(int rows, int columns, const void *a, ptrdiff_t ld, const double *y, double *x);
    void (*forward)(int height, int width, const void *a, ptrdiff_t ld, const double *inverse, double *t);
    void (*backward)(int height, int width, const void *a, ptrdiff_t ld, const double *inverse, double *t);
} DenseKernels;

TABLES(DenseKernels, float64_kernels)
TABLES(DenseKernels, float32_kernels)

#endif
