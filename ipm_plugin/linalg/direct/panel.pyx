"""Dense kernels on panels, in float64 or float32. Large blocks go to BLAS, and small ones to panel_kernels.h.

A panel is a block of columns of L whose leading square is lower triangular. The factor is L S Lᵀ with S = ±1.
"""

from libc.float cimport DBL_EPSILON, FLT_EPSILON
from libc.math cimport fabs, sqrt
from scipy.linalg cimport cython_blas as blas

from ...runtime.widths cimport vector_width


cdef extern from "panel.h" nogil:
    ctypedef struct DenseKernels:
        void (*update)(int, int, int, void*, Py_ssize_t, const double*, void*, Py_ssize_t, const int*) noexcept nogil
        void (*eliminate)(int, int, void*, Py_ssize_t, const double*, double) noexcept nogil
        void (*subtract_product)(int, int, void*, Py_ssize_t, const double*, double*) noexcept nogil
        void (*subtract_adjoint)(int, int, void*, Py_ssize_t, const double*, double*) noexcept nogil
        void (*forward)(int, int, void*, Py_ssize_t, const double*, double*) noexcept nogil
        void (*backward)(int, int, void*, Py_ssize_t, const double*, double*) noexcept nogil
    const DenseKernels* float64_kernels_for(int width) noexcept
    const DenseKernels* float32_kernels_for(int width) noexcept

cdef enum:
    NARROW = 4  # columns that are eliminated one by one
    BLAS_WORK = 4000000  # multiplications from which packing the operands pays


cdef inline const DenseKernels* kernels(Block a) noexcept nogil:
    return float32_kernels_for(vector_width) if a.single else float64_kernels_for(vector_width)


cdef bint takes_blas(double height, double width, double depth) noexcept nogil:
    return height * width * depth > BLAS_WORK and min(width, depth) >= 32


cdef Py_ssize_t update_room(Py_ssize_t height) noexcept nogil:
    """The doubles of work that `update` needs, for blocks up to this height."""
    return (height + WIDEST) * WIDEST if takes_blas(height, min(height, WIDEST), min(height, WIDEST)) else 0


cdef void update(int height, int width, int depth, Block a, const double* d, Block c, const int* target,
                 double* work) noexcept nogil:
    """C[target, target[:width]] −= A diag(d) A[:width]ᵀ, on and under the diagonal at least.

    `width` and `depth` are at most WIDEST. `target` increases, and NULL stands for 0, 1, 2 and so on.
    Without `work`, BLAS is not used.
    """
    cdef Py_ssize_t i, j
    cdef Block product = Block(values=work + WIDEST * WIDEST, ld=height, single=a.single)
    if not (work and takes_blas(height, width, depth)):
        kernels(a).update(height, width, depth, a.values, a.ld, d, c.values, c.ld, target)
    elif not target:
        update_by_blas(height, width, depth, a, d, 1, c, work)
    elif target[height - 1] - target[0] == height - 1:
        update_by_blas(height, width, depth, a, d, 1, at(c, target[0], target[0]), work)
    else:
        update_by_blas(height, width, depth, a, d, 0, product, work)
        for j in range(width):
            if a.single:
                for i in range(j, height):
                    (<float*>c.values)[target[j] * c.ld + target[i]] += (<float*>product.values)[j * height + i]
            else:
                for i in range(j, height):
                    (<double*>c.values)[target[j] * c.ld + target[i]] += (<double*>product.values)[j * height + i]


cdef void update_by_blas(int height, int width, int depth, Block a, const double* d, double beta, Block c,
                         double* work) noexcept nogil:
    """C = beta C − A diag(d) A[:width]ᵀ."""
    cdef Py_ssize_t i, k
    cdef bint is_uniform = True
    for k in range(depth):
        is_uniform &= d[k] == d[0]
    if is_uniform:
        syrk(width, depth, -d[0], a, beta, c)
        gemm(height - width, width, depth, -d[0], at(a, width, 0), a, beta, at(c, width, 0))
        return
    for k in range(depth):
        for i in range(width):
            if a.single:
                (<float*>work)[k * width + i] = <float>(d[k] * entry(a, i, k))
            else:
                work[k * width + i] = d[k] * entry(a, i, k)
    gemm(height, width, depth, -1, a, Block(values=work, ld=width, single=a.single), beta, c)


cdef int factor_panel(int height, int width, Block a, const double* sign, double* peak, double* inverse,
                      double* work) noexcept nogil:
    """Factors in place, by halves so that most work is in matrix products. Returns the pivots replaced.

    `peak` is each diagonal entry's largest size so far, and becomes −1 where the pivot was replaced.
    L's diagonal is not stored: `inverse` receives its inverses.
    """
    cdef int left = (width + 2 * NARROW - 1) // (2 * NARROW) * NARROW
    cdef int replaced, j
    if width <= NARROW:
        return factor_narrow(height, width, a, sign, peak, inverse)
    replaced = factor_panel(height, left, a, sign, peak, inverse, work)
    for j in range(left, width):
        peak[j] = max(peak[j], fabs(entry(a, j, j)))
    update(height - left, width - left, left, at(a, left, 0), sign, at(a, left, left), NULL, work)
    return replaced + factor_panel(
        height - left, width - left, at(a, left, left), sign + left, peak + left, inverse + left, work
    )


cdef int factor_narrow(int height, int width, Block a, const double* sign, double* peak,
                       double* inverse) noexcept nogil:
    cdef int replaced = 0
    cdef int before, j, k
    cdef double pivot, largest
    for j in range(width):
        pivot = entry(a, j, j)
        largest = max(peak[j], fabs(pivot))
        for k in range(j):
            pivot -= sign[k] * entry(a, j, k) * entry(a, j, k)
        before = replaced
        inverse[j] = 1 / sqrt(safe_pivot(sign[j] * pivot, largest, FLT_EPSILON if a.single else DBL_EPSILON, &replaced))
        peak[j] = -1 if replaced > before else largest
        kernels(a).eliminate(height, j, a.values, a.ld, sign, sign[j] * inverse[j])
    return replaced


cdef void forward(int height, int width, Block a, const double* inverse, double* t) noexcept nogil:
    """Forward substitution: t[:width] = L₁⁻¹ t[:width], and then t[width:] −= L₂ t[:width]."""
    kernels(a).forward(height, width, a.values, a.ld, inverse, t)


cdef void backward(int height, int width, Block a, const double* inverse, double* t) noexcept nogil:
    """Back substitution: t[:width] = L₁⁻ᵀ (t[:width] − L₂ᵀ t[width:])."""
    kernels(a).backward(height, width, a.values, a.ld, inverse, t)


cdef void subtract_product(int rows, int columns, Block a, const double* x, double* y) noexcept nogil:
    """y −= A x."""
    kernels(a).subtract_product(rows, columns, a.values, a.ld, x, y)


cdef void subtract_adjoint(int rows, int columns, Block a, const double* y, double* x) noexcept nogil:
    """x −= Aᵀ y."""
    kernels(a).subtract_adjoint(rows, columns, a.values, a.ld, y, x)


cdef void gemm(int m, int n, int k, double alpha, Block a, Block b, double beta, Block c) noexcept nogil:
    """C = alpha A Bᵀ + beta C."""
    cdef int lda = <int>a.ld
    cdef int ldb = <int>b.ld
    cdef int ldc = <int>c.ld
    cdef float alpha32 = <float>alpha
    cdef float beta32 = <float>beta
    if a.single:
        blas.sgemm(b"N", b"T", &m, &n, &k, &alpha32, <float*>a.values, &lda, <float*>b.values, &ldb, &beta32,
                   <float*>c.values, &ldc)
    else:
        blas.dgemm(b"N", b"T", &m, &n, &k, &alpha, <double*>a.values, &lda, <double*>b.values, &ldb, &beta,
                   <double*>c.values, &ldc)


cdef void syrk(int n, int k, double alpha, Block a, double beta, Block c) noexcept nogil:
    """The lower triangle of C = alpha A Aᵀ + beta C."""
    cdef int lda = <int>a.ld
    cdef int ldc = <int>c.ld
    cdef float alpha32 = <float>alpha
    cdef float beta32 = <float>beta
    if a.single:
        blas.ssyrk(b"L", b"N", &n, &k, &alpha32, <float*>a.values, &lda, &beta32, <float*>c.values, &ldc)
    else:
        blas.dsyrk(b"L", b"N", &n, &k, &alpha, <double*>a.values, &lda, &beta, <double*>c.values, &ldc)
