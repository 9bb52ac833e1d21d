"""Forms the matrices that the dense factorization needs, in either precision, without large temporaries."""

import numpy as np

from libc.math cimport fabs

from .blas cimport real, syrk

cdef enum:
    DEPTH = 256  # columns scaled at a time: a block stays in cache until BLAS has read it


cdef inline real narrowed(double value, real* precision) noexcept nogil:
    # Products of smaller float32 numbers would be subnormal, which some processors are very slow at.
    return <real>value if real is double or fabs(value) > 1e-18 else 0


def weighted_gram(const double[::1, :] C, const double[::1] scale, real[::1, :] out):
    """The lower triangle of out = C diag(scale)² Cᵀ."""
    cdef int m = <int>C.shape[0]
    cdef Py_ssize_t i, j, first = 0, depth, n = C.shape[1]
    cdef real[::1] block = np.empty(<Py_ssize_t>m * DEPTH + 1, np.float32 if real is float else np.float64)
    cdef real* column
    cdef double t
    if m == 0 or n == 0:
        out[:, :] = 0
        return
    with nogil:
        while first < n:
            depth = min(<Py_ssize_t>DEPTH, n - first)
            for j in range(depth):
                column, t = &block[j * m], scale[first + j]
                for i in range(m):
                    column[i] = narrowed(C[i, first + j] * t, column)
            syrk(m, <int>depth, <real>1, &block[0], m, <real>(first > 0), &out[0, 0], m)
            first += depth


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
