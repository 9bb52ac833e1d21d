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

/* One tile of `update`: up to count·LANES rows from row i, by up to four columns. */
TARGET INLINE void NAME(tile)(const int count, int i, int rows, int columns, int depth, const REAL *a,
                              ptrdiff_t lda, const REAL *b, REAL **column, const int *target) {
    V sum[4][3] = {0};
    for (int k = 0; k < depth; k++, a += lda, b += 4)
        for (int j = 0; j < 4; j++)
            for (int v = 0; v < count; v++) sum[j][v] += ((const V *)(a + i))[v] * b[j];
    int first = target ? target[i] : i;
    if (rows == count * LANES && columns == 4 && (!target || target[i + rows - 1] - first == rows - 1)) {
        for (int j = 0; j < 4; j++)
            for (int v = 0; v < count; v++) ((V *)(column[j] + first))[v] -= sum[j][v];
        return;
    }
    REAL spilled[4][3 * LANES];
    for (int j = 0; j < 4; j++)
        for (int v = 0; v < count; v++) ((V *)spilled[j])[v] = sum[j][v];
    for (int r = 0; r < rows; r++) {
        int at = target ? target[i + r] : i + r;
        for (int j = 0; j < columns; j++) column[j][at] -= spilled[j][r];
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
            for (int k = 0; k < deep; k++)
                for (int t = 0; t < 4; t++) b[4 * k + t] = d[k] * a[k * lda + j + t];
            for (int t = 0; t < columns; t++) column[t] = c + (target ? target[j + t] : j + t) * ldc;
            for (; height - i > 2 * LANES; i += 3 * LANES)
                NAME(tile)(3, i, height - i < 3 * LANES ? height - i : 3 * LANES, columns, deep, a, lda, b, column, target);
            if (height - i > LANES) NAME(tile)(2, i, height - i, columns, deep, a, lda, b, column, target);
            else if (height > i) NAME(tile)(1, i, height - i, columns, deep, a, lda, b, column, target);
        }
    }
}

/* Under the diagonal: column j = (column j - Σ column k · sign[k] A[j, k] over k < j) · scale. */
TARGET static void NAME(eliminate)(int height, int j, REAL *a, ptrdiff_t ld, const REAL *sign, REAL scale) {
    REAL *column = a + j * ld, t[8];
    int i = j + 1;
    for (int k = 0; k < j; k++) t[k] = sign[k] * a[k * ld + j];
    for (; i + LANES <= height; i += LANES) {
        V sum = *(V *)(column + i);
        for (int k = 0; k < j; k++) sum -= *(V *)(a + k * ld + i) * t[k];
        *(V *)(column + i) = sum * scale;
    }
    for (; i < height; i++) {
        REAL sum = column[i];
        for (int k = 0; k < j; k++) sum -= a[k * ld + i] * t[k];
        column[i] = sum * scale;
    }
}

TARGET INLINE void NAME(axpy)(const int count, int rows, const REAL *a, ptrdiff_t ld, const double *x, double *y) {
    double t[4];
    int i = 0;
    for (int k = 0; k < count; k++) t[k] = x[k];
    for (; i + WIDE_LANES <= rows; i += WIDE_LANES) {
        W sum = *(W *)(y + i);
        for (int k = 0; k < count; k++) sum -= WIDEN(a + k * ld + i) * t[k];
        *(W *)(y + i) = sum;
    }
    for (; i < rows; i++)
        for (int k = 0; k < count; k++) y[i] -= a[k * ld + i] * t[k];
}

TARGET INLINE void NAME(dots)(const int count, int rows, const REAL *a, ptrdiff_t ld, const double *y, double *x) {
    W sum[4] = {0};
    int i = 0;
    for (; i + WIDE_LANES <= rows; i += WIDE_LANES)
        for (int k = 0; k < count; k++) sum[k] += WIDEN(a + k * ld + i) * *(const W *)(y + i);
    for (int k = 0; k < count; k++) {
        double lanes[WIDE_LANES], total = 0;
        *(W *)lanes = sum[k];
        for (int v = 0; v < WIDE_LANES; v++) total += lanes[v];
        for (int r = i; r < rows; r++) total += a[k * ld + r] * y[r];
        x[k] -= total;
    }
}

/* y -= A x. */
TARGET static void NAME(subtract_product)(int rows, int columns, const REAL *a, ptrdiff_t ld, const double *x,
                                          double *y) {
    int j = 0;
    for (; j + 4 <= columns; j += 4) NAME(axpy)(4, rows, a + j * ld, ld, x + j, y);
    if (columns - j == 3) NAME(axpy)(3, rows, a + j * ld, ld, x + j, y);
    else if (columns - j == 2) NAME(axpy)(2, rows, a + j * ld, ld, x + j, y);
    else if (columns - j == 1) NAME(axpy)(1, rows, a + j * ld, ld, x + j, y);
}

/* x -= A' y. */
TARGET static void NAME(subtract_adjoint)(int rows, int columns, const REAL *a, ptrdiff_t ld, const double *y,
                                          double *x) {
    int j = 0;
    for (; j + 4 <= columns; j += 4) NAME(dots)(4, rows, a + j * ld, ld, y, x + j);
    if (columns - j == 3) NAME(dots)(3, rows, a + j * ld, ld, y, x + j);
    else if (columns - j == 2) NAME(dots)(2, rows, a + j * ld, ld, y, x + j);
    else if (columns - j == 1) NAME(dots)(1, rows, a + j * ld, ld, y, x + j);
}

/* Forward substitution with a panel of L, whose diagonal has these inverses. t has `height` entries. */
TARGET static void NAME(forward)(int height, int width, const REAL *a, ptrdiff_t ld, const double *inverse,
                                 double *t) {
    for (int first = 0; first < width; first += 4) {
        int end = first + 4 < width ? first + 4 : width;
        for (int j = first; j < end; j++) {
            double sum = t[j];
            for (int k = first; k < j; k++) sum -= a[k * ld + j] * t[k];
            t[j] = sum * inverse[j];
        }
        NAME(subtract_product)(height - end, end - first, a + first * ld + end, ld, t + first, t + end);
    }
}

/* Back substitution with the transpose of that panel. */
TARGET static void NAME(backward)(int height, int width, const REAL *a, ptrdiff_t ld, const double *inverse,
                                  double *t) {
    for (int first = (width - 1) & ~3; first >= 0; first -= 4) {
        int end = first + 4 < width ? first + 4 : width;
        NAME(subtract_adjoint)(height - end, end - first, a + first * ld + end, ld, t + end, t + first);
        for (int j = end - 1; j >= first; j--) {
            double sum = t[j];
            for (int i = end - 1; i > j; i--) sum -= a[j * ld + i] * t[i];
            t[j] = sum * inverse[j];
        }
    }
}

#undef V
#undef W
#undef WIDEN
#undef LANES
#undef WIDE_LANES
#undef REAL
#undef NAME
