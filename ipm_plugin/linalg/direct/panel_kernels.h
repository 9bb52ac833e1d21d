/* The dense kernels for blocks of REAL. panel_template.h includes this file once for each precision. */

typedef REAL NAME(Full) VECTOR(BYTES);
typedef REAL NAME(Narrow) VECTOR(LANES * sizeof(REAL));
#define R NAME(Full)
#define ROWS ((int)(sizeof(R) / sizeof(REAL)))

/* LANES entries of a block, as doubles. */
INLINE V NAME(widened)(const REAL *a) {
#if BYTES
    return __builtin_convertvector(*(const NAME(Narrow) *)a, V);
#else
    return *a;
#endif
}

/* Up to three vectors of rows of an update. */
typedef struct {
    const REAL *a;
    ptrdiff_t lda;
    int rows, depth;
    int first; /* of the rows */
    const int *target; /* of all rows, or NULL */
} NAME(Strip);

/* Subtracts the strip times b from `columns` columns, at most `wide`. It copies the strip to `packed`, if given. */
INLINE void NAME(tile)(const int high, const int wide, NAME(Strip) strip, const REAL *b, int columns, REAL **column,
                       REAL *packed) {
    const REAL *a = strip.a;
    R sum[TILE_WIDTH][3];
    EACH(j, wide) EACH(v, high) sum[j][v] = (R){0};
    for (int k = 0; k < strip.depth; k++, a += strip.lda, b += TILE_WIDTH) {
        R x[3];
        EACH(v, high) x[v] = ((const R *)a)[v];
        if (packed) {
            EACH(v, high) ((R *)packed)[3 * k + v] = x[v];
            PREFETCH(a + 5 * ROWS);
            PREFETCH(a + 7 * ROWS);
        }
        EACH(j, wide) EACH(v, high) sum[j][v] += x[v] * b[j];
    }
    EACH(v, high) {
        int row = strip.first + v * ROWS;
        int left = strip.rows - v * ROWS;
        int first = strip.target ? strip.target[row] : row;
        if (left >= ROWS && (!strip.target || strip.target[row + ROWS - 1] - first == ROWS - 1)) {
            EACH(j, wide) if (j < columns) *(R *)(column[j] + first) -= sum[j][v];
            continue;
        }
        REAL spilled[TILE_WIDTH][ROWS];
        EACH(j, wide) *(R *)spilled[j] = sum[j][v];
        for (int r = 0; r < left && r < ROWS; r++) {
            int at = strip.target ? strip.target[row + r] : row + r;
            EACH(j, wide) if (j < columns) column[j][at] -= spilled[j][r];
        }
    }
}

/* One strip against `width` packed columns. From the second tile on, it is read from a copy in the first cache. */
INLINE void NAME(tiles)(const int high, NAME(Strip) strip, const REAL *b, int width, REAL **column) {
    ALIGNED REAL packed[3 * ROWS * DEEPEST];
    int j = 0;
    if (width > TILE_WIDTH) {
        NAME(tile)(high, TILE_WIDTH, strip, b, TILE_WIDTH, column, packed);
        strip.a = packed;
        strip.lda = 3 * ROWS;
        j = TILE_WIDTH;
    }
    for (; j + TILE_WIDTH <= width; j += TILE_WIDTH)
        NAME(tile)(high, TILE_WIDTH, strip, b + j * strip.depth, TILE_WIDTH, column + j, NULL);
    if (width - j > TILE_WIDTH / 2)
        NAME(tile)(high, TILE_WIDTH - 1, strip, b + j * strip.depth, width - j, column + j, NULL);
    else if (width - j > TILE_WIDTH / 4)
        NAME(tile)(high, TILE_WIDTH / 2, strip, b + j * strip.depth, width - j, column + j, NULL);
    else if (width > j)
        NAME(tile)(high, TILE_WIDTH / 4, strip, b + j * strip.depth, width - j, column + j, NULL);
}

/* C[target, target[:width]] -= A diag(d) A[:width]', on and under the diagonal at least. No target means 0, 1, ... */
KERNEL void NAME(update)(int height, int width, int depth, const void *block, ptrdiff_t lda, const double *d, void *c,
                         ptrdiff_t ldc, const int *target) {
    ALIGNED REAL b[PACKED_WIDTH * DEEPEST];
    REAL *column[PACKED_WIDTH];
    for (const REAL *a = block; depth > 0; depth -= DEEPEST, a += DEEPEST * lda, d += DEEPEST) {
        int deep = depth < DEEPEST ? depth : DEEPEST;
        for (int first = 0; first < width; first += PACKED_WIDTH) {
            int wide = width - first < PACKED_WIDTH ? width - first : PACKED_WIDTH;
            for (int k = 0; k < deep; k++)
                for (int j = 0; j < wide; j += TILE_WIDTH)
                    EACH(t, TILE_WIDTH) b[j * deep + TILE_WIDTH * k + t] = (REAL)d[k] * a[k * lda + first + j + t];
            for (int j = 0; j < wide; j++) column[j] = (REAL *)c + (target ? target[first + j] : first + j) * ldc;
            for (int i = first; i < height; i += 3 * ROWS) {
                NAME(Strip) strip = {a + i, lda, height - i, deep, i, target};
                int needed = i - first + 3 * ROWS < wide ? i - first + 3 * ROWS : wide;
                if (strip.rows > 2 * ROWS) NAME(tiles)(3, strip, b, needed, column);
                else if (strip.rows > ROWS) NAME(tiles)(2, strip, b, needed, column);
                else NAME(tiles)(1, strip, b, needed, column);
            }
        }
    }
}

INLINE void NAME(eliminate_by)(const int j, int height, REAL *a, ptrdiff_t ld, const double *sign, REAL scale) {
    REAL *column = a + j * ld;
    REAL t[4];
    int i = j + 1;
    EACH(k, j) t[k] = (REAL)sign[k] * a[k * ld + j];
    for (; i + ROWS <= height; i += ROWS) {
        R sum = *(R *)(column + i);
        EACH(k, j) sum -= *(R *)(a + k * ld + i) * t[k];
        *(R *)(column + i) = sum * scale;
    }
    for (; i < height; i++) {
        REAL sum = column[i];
        EACH(k, j) sum -= a[k * ld + i] * t[k];
        column[i] = sum * scale;
    }
}

/* Under the diagonal: column j = (column j - sum of column k * sign[k] A[j, k] over k < j) * scale, for j < 4. */
KERNEL void NAME(eliminate)(int height, int j, void *a, ptrdiff_t ld, const double *sign, double scale) {
    FOR_COUNT(j + 1, NAME(eliminate_by)(count - 1, height, a, ld, sign, (REAL)scale));
}

/* How far ahead a solve prefetches: to the next columns, and for a short panel beyond it. */
INLINE ptrdiff_t NAME(ahead)(int count, ptrdiff_t ld) { return count * ld > 256 ? count * ld : 256; }

/* y -= A x for `count` columns. With `inverse`, x first solves the triangle that lies above these rows of A. */
INLINE void NAME(axpy)(const int count, int rows, const REAL *a, ptrdiff_t ld, const double *inverse, double *x,
                       double *y) {
    ptrdiff_t ahead = NAME(ahead)(count, ld);
    double t[4];
    EACH(k, count) t[k] = x[k];
    if (inverse) EACH(j, count) {
        EACH(k, j) t[j] -= a[k * ld + j - count] * t[k];
        t[j] *= inverse[j];
        x[j] = t[j];
    }
    FOR_VECTORS(i, 0, rows,
        V sum = load(y + i, left);
        if (inverse) EACH(k, count) PREFETCH(a + k * ld + i + ahead);
        EACH(k, count) sum -= NAME(widened)(a + k * ld + i) * t[k];
        store(y + i, left, sum);
    );
}

/* x -= A' y for `count` columns. With `inverse`, x then solves the transpose of the triangle above these rows. */
INLINE void NAME(dots)(const int count, int rows, const REAL *a, ptrdiff_t ld, const double *inverse, const double *y,
                       double *x) {
    ptrdiff_t ahead = NAME(ahead)(count, ld);
    int fresh = rows < 4 ? rows : 4; /* the first entries of y have only just been stored, so they come last */
    V sum[4];
    double t[4];
    EACH(k, count) sum[k] = splat(0);
    FOR_VECTORS(i, fresh, rows,
        if (inverse) EACH(k, count) PREFETCH(a + k * ld + i - ahead);
        EACH(k, count) sum[k] += padded(NAME(widened)(a + k * ld + i), left, 0) * load(y + i, left);
    );
    EACH(k, count) t[k] = x[k] - total(sum[k]);
    for (int i = fresh - 1; i >= 0; i--) EACH(k, count) t[k] -= a[k * ld + i] * y[i];
    if (inverse) EACH(back, count) {
        int j = count - 1 - back;
        EACH(k, back) t[j] -= a[j * ld - 1 - k] * t[count - 1 - k];
        t[j] *= inverse[j];
    }
    EACH(k, count) x[k] = t[k];
}

/* y -= A x. */
KERNEL void NAME(subtract_product)(int rows, int columns, const void *block, ptrdiff_t ld, const double *x, double *y) {
    const REAL *a = block;
    for (int j = 0; j < columns; j += 4)
        FOR_COUNT(columns - j, NAME(axpy)(count, rows, a + j * ld, ld, NULL, (double *)x + j, y));
}

/* x -= A' y. */
KERNEL void NAME(subtract_adjoint)(int rows, int columns, const void *block, ptrdiff_t ld, const double *y, double *x) {
    const REAL *a = block;
    for (int j = 0; j < columns; j += 4) FOR_COUNT(columns - j, NAME(dots)(count, rows, a + j * ld, ld, NULL, y, x + j));
}

/* Forward substitution with a panel of L, whose diagonal has these inverses. t has `height` entries. */
KERNEL void NAME(forward)(int height, int width, const void *block, ptrdiff_t ld, const double *inverse, double *t) {
    const REAL *a = block;
    for (int j = 0; j < width; j += 4)
        FOR_COUNT(width - j, NAME(axpy)(count, height - j - count, a + j * ld + j + count, ld, inverse + j, t + j,
                                        t + j + count));
}

/* Back substitution with the transpose of that panel. */
KERNEL void NAME(backward)(int height, int width, const void *block, ptrdiff_t ld, const double *inverse, double *t) {
    const REAL *a = block;
    for (int j = (width - 1) & ~3; j >= 0; j -= 4)
        FOR_COUNT(width - j, NAME(dots)(count, height - j - count, a + j * ld + j + count, ld, inverse + j,
                                        t + j + count, t + j));
}

const DenseKernels EXPORTED(NAME(kernels)) = {
    NAME(update), NAME(eliminate), NAME(subtract_product), NAME(subtract_adjoint), NAME(forward), NAME(backward),
};

#undef R
#undef ROWS
#undef REAL
#undef NAME
