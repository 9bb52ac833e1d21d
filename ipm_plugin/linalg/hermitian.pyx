"""Dense symmetric and Hermitian matrices, on BLAS and LAPACK.

A *packed* matrix is its upper triangle by columns, with the entries off the diagonal times √2, so that the inner
product of two vectors is that of their matrices. A complex one has its real parts first, and then the imaginary parts
above the diagonal. Square arrays are held by columns, with each imaginary part beside its real part.
"""

from libc.math cimport M_SQRT1_2, M_SQRT2, fabs
from scipy.linalg cimport cython_blas as blas
from scipy.linalg cimport cython_lapack as lapack

from ..runtime.memory cimport zero
from .sparse cimport dot

ctypedef double complex Complex

cdef enum:
    STRIP = 48  # columns of a triangle that one product takes
    SPARSE = 8  # a packed matrix with fewer than one nonzero in so many is multiplied entry by entry
    MOST_RITZ_STEPS = 40

cdef double[2] ONE = [1, 0]
cdef double[2] ZERO = [0, 0]


cdef void unpack(Shape shape, const double* v, double diagonal_share, double* M) noexcept nogil:
    """The upper triangle, with this share of the diagonal, and zeros below it."""
    cdef const double* imaginary = v + triangle(shape.order)
    cdef Py_ssize_t i, j
    zero(M, shape.doubles)
    for j in range(shape.order):
        if shape.width == 1:
            for i in range(j):
                M[i] = M_SQRT1_2 * v[i]
        else:
            for i in range(j):
                M[2 * i] = M_SQRT1_2 * v[i]
                M[2 * i + 1] = M_SQRT1_2 * imaginary[i]
            imaginary += j
        M[shape.width * j] = diagonal_share * v[j]
        M += shape.width * shape.order
        v += j + 1


cdef void pack_sum(Shape shape, const double* M, double* v) noexcept nogil:
    """Packs M + Mᴴ."""
    cdef Py_ssize_t stride = shape.width * shape.order
    cdef double* imaginary = v + triangle(shape.order)
    cdef const double* column
    cdef const double* row
    cdef Py_ssize_t i, j
    for j in range(shape.order):
        column = M + j * stride
        row = M + j * shape.width
        if shape.width == 1:
            for i in range(j):
                v[i] = M_SQRT2 * (column[i] + row[i * stride])
        else:
            for i in range(j):
                v[i] = M_SQRT2 * (column[2 * i] + row[i * stride])
                imaginary[i] = M_SQRT2 * (column[2 * i + 1] - row[i * stride + 1])
            imaginary += j
        v[j] = 2 * column[shape.width * j]
        v += j + 1


cdef void mirror(Shape shape, double* M) noexcept nogil:
    """Fills the lower triangle from the upper."""
    cdef Py_ssize_t i, j
    for j in range(shape.order):
        for i in range(j):
            conjugate(shape, M + shape.width * (i + j * shape.order), M + shape.width * (j + i * shape.order))


cdef void take_adjoint(Shape shape, const double* M, double* out) noexcept nogil:
    cdef Py_ssize_t i, j
    for j in range(shape.order):
        for i in range(shape.order):
            conjugate(shape, M + shape.width * (j + i * shape.order), out + shape.width * (i + j * shape.order))


cdef inline void conjugate(Shape shape, const double* number, double* out) noexcept nogil:
    out[0] = number[0]
    if shape.width == 2:
        out[1] = -number[1]


cdef void scale_entries(Shape shape, const double* v, const double* d, double* out) noexcept nogil:
    """Packs diag(d) X diag(d), for the packed X."""
    cdef Py_ssize_t i, j, part
    for part in range(shape.width):
        for j in range(shape.order):
            for i in range(j + 1 - part):
                out[i] = v[i] * d[i] * d[j]
            v += j + 1 - part
            out += j + 1 - part


cdef void product(Shape shape, int columns, int depth, const double* A, const double* B, bint is_adjoint,
                  double* out) noexcept nogil:
    """The first columns of A B or of A Bᴴ, from the first `depth` columns of A. All three have `order` rows."""
    cdef int n = shape.order
    if shape.width == 1:
        blas.dgemm(b"N", letter(b"NT", is_adjoint), &n, &columns, &depth, ONE, <double*>A, &n, <double*>B, &n,
                   ZERO, out, &n)
    else:
        blas.zgemm(b"N", letter(b"NC", is_adjoint), &n, &columns, &depth, <Complex*>ONE, <Complex*>A, &n,
                   <Complex*>B, &n, <Complex*>ZERO, <Complex*>out, &n)


cdef void congruence(Shape shape, const double* F, const double* v, double* out, double* work) noexcept nogil:
    """Packs F X Fᴴ for the packed X, which `out` may overwrite. With X = U + Uᴴ, that is (FU)Fᴴ plus its adjoint."""
    cdef Py_ssize_t stride = shape.width * shape.order
    cdef double* FU = work + shape.doubles
    cdef Py_ssize_t nonzeros = 0
    cdef Py_ssize_t k
    cdef int first = 0
    cdef int end
    for k in range(shape.size):
        nonzeros += v[k] != 0
    if not nonzeros:
        zero(out, shape.size)
        return
    if SPARSE * nonzeros < shape.size and shape.width == 1:
        times_sparse_half(shape.order, F, v, FU)
    else:
        unpack(shape, v, 0.5, work)
        while first < shape.order:
            end = first + STRIP if shape.order - first >= 2 * STRIP else shape.order
            product(shape, end - first, end, F, work + first * stride, False, FU + first * stride)
            first = end
    product(shape, shape.order, shape.order, FU, F, True, work)
    pack_sum(shape, work, out)


cdef void times_sparse_half(Py_ssize_t n, const double* F, const double* v, double* FU) noexcept nogil:
    cdef Py_ssize_t i, j, k
    cdef double value
    zero(FU, n * n)
    for j in range(n):
        for i in range(j + 1):
            if v[i]:
                value = v[i] * (M_SQRT1_2 if i < j else 0.5)
                for k in range(n):
                    FU[j * n + k] += value * F[i * n + k]
        v += j + 1


cdef bint cholesky(Shape shape, double* M) noexcept nogil:
    """Turns the upper triangle into the U of M = UᴴU. False unless M is positive definite."""
    cdef int n = shape.order
    cdef int info = 0
    if shape.width == 1:
        lapack.dpotrf(b"U", &n, M, &n, &info)
    else:
        lapack.zpotrf(b"U", &n, <Complex*>M, &n, &info)
    return not info and M[shape.doubles - shape.width] > 0  # some libraries let NaN through


cdef void apply_factor(Shape shape, const double* U, bint inverts, double* M) noexcept nogil:
    """Multiplies M from the left by Uᴴ, or by the inverse of U."""
    cdef int n = shape.order
    if shape.width == 1 and inverts:
        blas.dtrsm(b"L", b"U", b"N", b"N", &n, &n, ONE, <double*>U, &n, M, &n)
    elif shape.width == 1:
        blas.dtrmm(b"L", b"U", b"T", b"N", &n, &n, ONE, <double*>U, &n, M, &n)
    elif inverts:
        blas.ztrsm(b"L", b"U", b"N", b"N", &n, &n, <Complex*>ONE, <Complex*>U, &n, <Complex*>M, &n)
    else:
        blas.ztrmm(b"L", b"U", b"C", b"N", &n, &n, <Complex*>ONE, <Complex*>U, &n, <Complex*>M, &n)


cdef bint decompose(Shape shape, bint wants_vectors, double* M, double* values, double* work) noexcept nogil:
    """The eigenvalues of an upper triangle, rising. The eigenvectors replace it. False if LAPACK fails."""
    cdef int n = shape.order
    cdef int integers = 5 * n + 3
    cdef int reals = 2 * n * n + (16 if shape.width == 1 else 5) * n + 1
    cdef int complexes = n * n + 6 * n
    cdef double* rest = work + reals + 1
    cdef char* job = letter(b"NV", wants_vectors)
    cdef int info = 0
    if shape.width == 1:
        lapack.dsyevd(job, b"U", &n, M, &n, values, work, &reals, <int*>rest, &integers, &info)
    else:
        lapack.zheevd(job, b"U", &n, <Complex*>M, &n, values, <Complex*>rest, &complexes, work, &reals,
                      <int*>(rest + 2 * complexes), &integers, &info)
    return not info


cdef bint is_definite(Shape shape, const double* v, double shift, double* work) noexcept nogil:
    """Whether X + shift · I is positive definite, for the packed X."""
    cdef Py_ssize_t i
    unpack(shape, v, 1, work)
    for i in range(shape.order):
        work[shape.width * i * (shape.order + 1)] += shift
    return cholesky(shape, work)


cdef double least_ritz_value(Shape shape, const double* v, double* work) noexcept nogil:
    """An upper bound on the least eigenvalue of the packed X, from a few steps of Lanczos's method."""
    cdef int n = shape.order
    cdef int length = n * shape.width
    cdef double[<int>MOST_RITZ_STEPS] alpha, beta
    cdef double* before = work + shape.doubles
    cdef double* now = before + length
    cdef double* after = now + length
    cdef double last = 0
    cdef int steps = 0
    cdef int one = 1
    cdef int i
    unpack(shape, v, 1, work)
    for i in range(length):
        before[i] = 0
        now[i] = (i * 40503 % 101 - 49.5) / 50  # a start that favours no eigenvector
    normalize(now, length)
    while steps < min(n, 12 + n // 10, MOST_RITZ_STEPS):
        if shape.width == 1:
            blas.dsymv(b"U", &n, ONE, work, &n, now, &one, ZERO, after, &one)
        else:
            blas.zhemv(b"U", &n, <Complex*>ONE, <Complex*>work, &n, <Complex*>now, &one, <Complex*>ZERO,
                       <Complex*>after, &one)
        alpha[steps] = dot(now, after, length)
        for i in range(length):
            after[i] -= alpha[steps] * now[i] + last * before[i]
        last = normalize(after, length)
        beta[steps] = last
        steps += 1
        if not last > 1e-8 * fabs(alpha[steps - 1]):
            break
        before, now, after = now, after, before
    lapack.dsterf(&steps, alpha, beta, &i)
    return alpha[0]


cdef inline double normalize(double* v, int length) noexcept nogil:
    """Returns the length that v had."""
    cdef double size = sqrt(dot(v, v, length))
    cdef double inverse = 1 / size
    cdef int i
    for i in range(length):
        v[i] *= inverse
    return size


cdef inline char* letter(char* options, bint second) noexcept nogil:
    return options + second
