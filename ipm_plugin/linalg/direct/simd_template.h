/* Dense kernels for blocks too small to repay a BLAS call. simd.h includes this file once for each precision
   (REAL) and vector width (BYTES). Blocks are column-major, and have 16 readable entries behind them. */

#if BYTES
typedef REAL NAME(vector) __attribute__((vector_size(BYTES), aligned(4), may_alias));
typedef REAL NAME(narrow) __attribute__((vector_size(BYTES / 8 * sizeof(REAL)), aligned(4), may_alias));
typedef double NAME(wide) __attribute__((vector_size(BYTES), aligned(4), may_alias));
#define WIDEN(p) __builtin_convertvector(*(const NAME(narrow) *)(p), NAME(wide))
#else
typedef REAL NAME(vector);
typedef double NAME(wide);
#define WIDEN(p) ((double)*(p))
#endif
#define V NAME(vector)
#define W NAME(wide)
#define LANES ((int)(sizeof(V) / sizeof(REAL)))
#define WIDE_LANES ((int)(sizeof(W) / sizeof(double)))

/* One tile of `update`: up to count*LANES rows from row i, by up to four columns. */
TARGET INLINE void NAME(tile)(const int count, int i, int rows, int columns, int depth, const REAL *a,
                              ptrdiff_t lda, const REAL *b, REAL **column, const int *target) {
    V sum[4][3];
    EACH(j, 4) EACH(v, count) sum[j][v] = (V){0};
    for (int k = 0; k < depth; k++, a += lda, b += 4) EACH(j, 4) EACH(v, count) sum[j][v] += ((const V *)(a + i))[v] * b[j];
    EACH(v, count) {
        int row = i + v * LANES, left = rows - v * LANES, first = target ? target[row] : row;
        if (left >= LANES && (!target || target[row + LANES - 1] - first == LANES - 1)) {
            EACH(j, 4) if (j < columns) *(V *)(column[j] + first) -= sum[j][v];
            continue;
        }
        REAL spilled[4][LANES];
        EACH(j, 4) *(V *)spilled[j] = sum[j][v];
        for (int r = 0; r < left && r < LANES; r++) {
            int at = target ? target[row + r] : row + r;
            EACH(j, 4) if (j < columns) column[j][at] -= spilled[j][r];
        }
    }
}

/* C[target, target[:width]] -= A diag(d) A[:width]', on and under the diagonal at least. No target means 0, 1, ... */
TARGET static void NAME(update)(int height, int width, int depth, const REAL *a, ptrdiff_t lda, const REAL *d,
                                REAL *c, ptrdiff_t ldc, const int *target) {
    REAL b[4 * 128], *column[4];
    for (; depth > 0; depth -= 128, a += 128 * lda, d += 128) {
        int deep = depth < 128 ? depth : 128;
        for (int j = 0; j < width; j += 4) {
            int columns = width - j < 4 ? width - j : 4, i = j;
            for (int k = 0; k < deep; k++) EACH(t, 4) b[4 * k + t] = d[k] * a[k * lda + j + t];
            EACH(t, 4) column[t] = t >= columns ? c : c + (target ? target[j + t] : j + t) * ldc;
            for (; height - i > 2 * LANES; i += 3 * LANES)
                NAME(tile)(3, i, height - i < 3 * LANES ? height - i : 3 * LANES, columns, deep, a, lda, b, column, target);
            if (height - i > LANES) NAME(tile)(2, i, height - i, columns, deep, a, lda, b, column, target);
            else if (height > i) NAME(tile)(1, i, height - i, columns, deep, a, lda, b, column, target);
        }
    }
}

TARGET INLINE void NAME(eliminate_by)(const int j, int height, REAL *a, ptrdiff_t ld, const REAL *sign, REAL scale) {
    REAL *column = a + j * ld, t[4];
    int i = j + 1;
    EACH(k, j) t[k] = sign[k] * a[k * ld + j];
    for (; i + LANES <= height; i += LANES) {
        V sum = *(V *)(column + i);
        EACH(k, j) sum -= *(V *)(a + k * ld + i) * t[k];
        *(V *)(column + i) = sum * scale;
    }
    for (; i < height; i++) {
        REAL sum = column[i];
        EACH(k, j) sum -= a[k * ld + i] * t[k];
        column[i] = sum * scale;
    }
}

/* Under the diagonal: column j = (column j - sum of column k * sign[k] A[j, k] over k < j) * scale, for j < 4. */
TARGET static void NAME(eliminate)(int height, int j, REAL *a, ptrdiff_t ld, const REAL *sign, REAL scale) {
    FOR_COUNT(j + 1, NAME(eliminate_by)(count - 1, height, a, ld, sign, scale));
}

/* y -= A x for `count` columns. With `inverse`, x first solves the triangle that lies above these rows of A. */
TARGET INLINE void NAME(axpy)(const int count, int rows, const REAL *a, ptrdiff_t ld, const double *inverse,
                              double *x, double *y) {
    double t[4];
    int i = 0;
    EACH(k, count) t[k] = x[k];
    if (inverse) EACH(j, count) {
        EACH(k, j) t[j] -= a[k * ld + j - count] * t[k];
        x[j] = t[j] *= inverse[j];
    }
    for (; i + WIDE_LANES <= rows; i += WIDE_LANES) {
        W sum = *(W *)(y + i);
        EACH(k, count) sum -= WIDEN(a + k * ld + i) * t[k];
        *(W *)(y + i) = sum;
    }
    for (; i < rows; i++) {
        double sum = y[i];
        EACH(k, count) sum -= a[k * ld + i] * t[k];
        y[i] = sum;
    }
}

/* x -= A' y for `count` columns. With `inverse`, x then solves the transpose of the triangle above these rows. */
TARGET INLINE void NAME(dots)(const int count, int rows, const REAL *a, ptrdiff_t ld, const double *inverse,
                              const double *y, double *x) {
    W sum[4];
    double t[4], lanes[WIDE_LANES];
    int i = rows - WIDE_LANES; /* from the end, since the first entries of y have only just been stored */
    EACH(k, count) sum[k] = (W){0};
    for (; i >= 4; i -= WIDE_LANES) EACH(k, count) sum[k] += WIDEN(a + k * ld + i) * *(const W *)(y + i);
    EACH(k, count) {
        *(W *)lanes = sum[k];
        t[k] = x[k];
        EACH(v, WIDE_LANES) t[k] -= lanes[v];
    }
    for (i += WIDE_LANES - 1; i >= 0; i--) EACH(k, count) t[k] -= a[k * ld + i] * y[i];
    if (inverse) EACH(back, count) {
        int j = count - 1 - back;
        EACH(k, back) t[j] -= a[j * ld - 1 - k] * t[count - 1 - k];
        t[j] *= inverse[j];
    }
    EACH(k, count) x[k] = t[k];
}

/* y -= A x. */
TARGET static void NAME(subtract_product)(int rows, int columns, const REAL *a, ptrdiff_t ld, const double *x,
                                          double *y) {
    for (int j = 0; j < columns; j += 4)
        FOR_COUNT(columns - j, NAME(axpy)(count, rows, a + j * ld, ld, 0, (double *)x + j, y));
}

/* x -= A' y. */
TARGET static void NAME(subtract_adjoint)(int rows, int columns, const REAL *a, ptrdiff_t ld, const double *y,
                                          double *x) {
    for (int j = 0; j < columns; j += 4) FOR_COUNT(columns - j, NAME(dots)(count, rows, a + j * ld, ld, 0, y, x + j));
}

/* Forward substitution with a panel of L, whose diagonal has these inverses. t has `height` entries. */
TARGET static void NAME(forward)(int height, int width, const REAL *a, ptrdiff_t ld, const double *inverse,
                                 double *t) {
    for (int j = 0; j < width; j += 4)
        FOR_COUNT(width - j, NAME(axpy)(count, height - j - count, a + j * ld + j + count, ld, inverse + j, t + j,
                                        t + j + count));
}

/* Back substitution with the transpose of that panel. */
TARGET static void NAME(backward)(int height, int width, const REAL *a, ptrdiff_t ld, const double *inverse,
                                  double *t) {
    for (int j = (width - 1) & ~3; j >= 0; j -= 4)
        FOR_COUNT(width - j, NAME(dots)(count, height - j - count, a + j * ld + j + count, ld, inverse + j,
                                        t + j + count, t + j));
}

#undef V
#undef W
#undef WIDEN
#undef LANES
#undef WIDE_LANES
#undef REAL
#undef NAME
