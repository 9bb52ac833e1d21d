# Column-major BLAS calls in either precision, with arguments by value.

from scipy.linalg cimport cython_blas as blas, cython_lapack as lapack

ctypedef fused real:
    float
    double


cdef inline void gemm(int m, int n, int k, real alpha, real* a, real* b, int ld, real beta, real* c,
                      int ldc) noexcept nogil:
    """C = alpha A Bᵀ + beta C."""
    if real is float:
        blas.sgemm(b"N", b"T", &m, &n, &k, &alpha, a, &ld, b, &ld, &beta, c, &ldc)
    else:
        blas.dgemm(b"N", b"T", &m, &n, &k, &alpha, a, &ld, b, &ld, &beta, c, &ldc)


cdef inline void syrk(int n, int k, real alpha, real* a, int ld, real beta, real* c, int ldc) noexcept nogil:
    """The lower triangle of C = alpha A Aᵀ + beta C."""
    if real is float:
        blas.ssyrk(b"L", b"N", &n, &k, &alpha, a, &ld, &beta, c, &ldc)
    else:
        blas.dsyrk(b"L", b"N", &n, &k, &alpha, a, &ld, &beta, c, &ldc)


cdef inline void trsm(int m, int n, real alpha, real* lower, real* b, int ld) noexcept nogil:
    """B = alpha B L⁻ᵀ."""
    if real is float:
        blas.strsm(b"R", b"L", b"T", b"N", &m, &n, &alpha, lower, &ld, b, &ld)
    else:
        blas.dtrsm(b"R", b"L", b"T", b"N", &m, &n, &alpha, lower, &ld, b, &ld)


cdef inline void gemv(char* trans, int m, int n, real alpha, real* a, int ld, real* x, real beta,
                      real* y) noexcept nogil:
    cdef int one = 1
    if real is float:
        blas.sgemv(trans, &m, &n, &alpha, a, &ld, x, &one, &beta, y, &one)
    else:
        blas.dgemv(trans, &m, &n, &alpha, a, &ld, x, &one, &beta, y, &one)


cdef inline void trsv(char* trans, int n, real* lower, int ld, real* x) noexcept nogil:
    cdef int one = 1
    if real is float:
        blas.strsv(b"L", trans, b"N", &n, lower, &ld, x, &one)
    else:
        blas.dtrsv(b"L", trans, b"N", &n, lower, &ld, x, &one)


cdef inline int potrf(int n, real* lower, int ld) noexcept nogil:
    cdef int info = 0
    if real is float:
        lapack.spotrf(b"L", &n, lower, &ld, &info)
    else:
        lapack.dpotrf(b"L", &n, lower, &ld, &info)
    return info
