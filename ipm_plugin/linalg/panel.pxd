# Dense kernels on one panel: a column-major block of L whose leading square is lower triangular.
# The factor is L S Lᵀ with S = ±1, and a panel's positive columns come first.

from libc.float cimport DBL_EPSILON, FLT_EPSILON
from libc.math cimport fabs, sqrt

from .blas cimport gemm, real, syrk, trsm
from .factor cimport safe_pivot


cdef inline void trapezoid(int height, int width, int depth, real alpha, real* a, int ld, real beta, real* c,
                           int ldc) noexcept nogil:
    """C = alpha A A[:width]ᵀ + beta C, on and under the diagonal at least."""
    if width < 48:
        gemm(height, width, depth, alpha, a, a, ld, beta, c, ldc)
        return
    syrk(width, depth, alpha, a, ld, beta, c, ldc)
    if height > width:
        gemm(height - width, width, depth, alpha, a + width, a, ld, beta, c + width, ldc)


cdef inline void subtract_product(int height, int width, int depth, int positive, real* a, int ld, real beta,
                                  real* c, int ldc) noexcept nogil:
    """C = beta C − A S A[:width]ᵀ."""
    if positive:
        trapezoid(height, width, positive, <real>-1, a, ld, beta, c, ldc)
        beta = 1
    if depth > positive:
        trapezoid(height, width, depth - positive, <real>1, a + <Py_ssize_t>positive * ld, ld, beta, c, ldc)


cdef inline int factor_narrow(int height, int width, real sign, real* a, int ld, real* peak,
                              real* inverse) noexcept nogil:
    cdef int replaced = 0, rows = height if height * width < 200 or width < 3 else width
    cdef Py_ssize_t i, j, k
    cdef real* column
    cdef real* earlier
    cdef real t
    cdef double roundoff = FLT_EPSILON if real is float else DBL_EPSILON
    for j in range(width):
        column = a + j * ld
        peak[j] = max(peak[j], <real>fabs(column[j]))
        for k in range(j):
            earlier = a + k * ld
            t = sign * earlier[j]
            for i in range(j, rows):
                column[i] -= t * earlier[i]
        column[j] = <real>sqrt(safe_pivot(sign * column[j], peak[j], roundoff, &replaced))
        inverse[j] = 1 / column[j]
        t = sign * inverse[j]
        for i in range(j + 1, rows):
            column[i] *= t
    if rows < height:
        trsm(height - width, width, sign, a, a + width, ld)
    return replaced


cdef inline int factor_panel(int height, int width, int positive, real* a, int ld, real* peak,
                             real* inverse) noexcept nogil:
    """Recursive, so that most work is in matrix products. Returns the number of replaced pivots."""
    cdef int left = positive, replaced
    cdef Py_ssize_t j
    if positive == 0 or positive == width:
        if width <= 16:
            return factor_narrow(height, width, <real>(1 if positive else -1), a, ld, peak, inverse)
        left = (width + 15) // 16 * 8
    replaced = factor_panel(height, left, min(left, positive), a, ld, peak, inverse)
    cdef real* rest = a + <Py_ssize_t>left * ld + left
    for j in range(left, width):
        peak[j] = max(peak[j], <real>fabs(a[j * ld + j]))
    subtract_product(height - left, width - left, left, min(left, positive), a + left, ld, <real>1, rest, ld)
    return replaced + factor_panel(
        height - left, width - left, max(positive - left, 0), rest, ld, peak + left, inverse + left
    )
