"""The kernels of the dense factorization, in either precision, without large temporaries."""

import numpy as np

from libc.math cimport fabs, fabsf

from .blas cimport gemm, potrf, real, syrk, trsm
from .pace cimport pace

cdef enum:
    DEPTH = 256  # columns scaled at a time: a block stays in cache until BLAS has read it
    TILE = 2048  # what one call factors within a fraction of a second


cdef inline real narrowed(double value, real* precision) noexcept nogil:
    # Products of smaller float32 numbers would be subnormal, which some processors are very slow at.
    return <real>value if real is double or fabs(value) > 1e-18 else 0


def weighted_gram(const real[::1, :] C, const double[::1] scale, const Py_ssize_t[::1] columns, real[::1, :] out):
    """The lower triangle of out = C diag(scale)² Cᵀ, over some of C's columns."""
    cdef int m = <int>C.shape[0]
    cdef Py_ssize_t i, j, k, first = 0, depth, n = columns.shape[0]
    cdef real[::1] block = np.empty(<Py_ssize_t>m * DEPTH + 1, np.float32 if real is float else np.float64)
    cdef real* column
    cdef real t
    cdef double pending = 0
    if m == 0 or n == 0:
        out[:, :] = 0
        return
    with nogil:
        while first < n:
            depth = min(<Py_ssize_t>DEPTH, n - first)
            for j in range(depth):
                k = columns[first + j]
                column, t = &block[j * m], <real>scale[k]
                for i in range(m):
                    column[i] = C[i, k] * t
                for i in range(m if real is float else 0):
                    column[i] = column[i] if fabsf(column[i]) > <float>1e-18 else 0
            syrk(m, <int>depth, <real>1, &block[0], m, <real>(first > 0), &out[0, 0], m)
            first += depth
            pace(&pending, <double>m * m * depth)


def scale_lower(const double[::1, :] extra, real[::1, :] gram, double factor, const double[::1] scale,
                double diagonal, real[::1, :] out):
    """Under the diagonal, out = diag(scale) (extra + factor · gram) diag(scale). `extra` may be None."""
    cdef Py_ssize_t i, j, n = scale.shape[0]
    cdef bint has_extra = extra is not None, has_gram = factor != 0
    cdef double value
    with nogil:
        for j in range(n):
            out[j, j] = <real>diagonal
            for i in range(j + 1, n):
                value = (extra[i, j] if has_extra else 0) + (factor * gram[i, j] if has_gram else 0)
                out[i, j] = narrowed(value * scale[i] * scale[j], &out[j, j])


def cholesky(real[::1, :] a):
    """Factors the lower triangle in place, tile by tile. Returns 0, or 1 + the index of a failing pivot."""
    cdef int n = <int>a.shape[0], first = 0, width, i, j, tile, other, info = 0
    cdef double pending = 0
    with nogil:
        while first < n:
            width = min(TILE, n - first)
            info = potrf(width, &a[first, first], n)
            if info:
                info += first
                break
            for tile in range((n - first - 1) // TILE):
                i = first + (tile + 1) * TILE
                trsm(min(TILE, n - i), width, <real>1, &a[first, first], &a[i, first], n)
                syrk(min(TILE, n - i), width, <real>-1, &a[i, first], n, <real>1, &a[i, i], n)
                for other in range(tile):
                    j = first + (other + 1) * TILE
                    pace(&pending, 2.0 * TILE * TILE * TILE)
                    gemm(min(TILE, n - i), TILE, width, <real>-1, &a[i, first], &a[j, first], n, <real>1,
                         &a[i, j], n)
                pace(&pending, 2.0 * TILE * TILE * TILE)
            first += width
    return info
