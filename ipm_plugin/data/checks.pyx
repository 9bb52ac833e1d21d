"""Single-pass checks of users' arrays, made before any other kernel sees them."""

import numpy as np

from libc.math cimport INFINITY, fabs, isfinite

from ..linalg.sparse cimport Sparse

ctypedef fused index:
    int
    long long


def first_nonfinite(const double[::1] values):
    """The position of the first NaN or infinity, or −1."""
    cdef Py_ssize_t p
    for p in range(values.shape[0]):
        if not isfinite(values[p]):
            return p
    return -1


def widen_sides(double[::1] sides, double infinite):
    """Makes sides of at least `infinite` truly infinite. Returns the position of the first NaN, or −1."""
    cdef Py_ssize_t p
    for p in range(sides.shape[0]):
        if sides[p] != sides[p]:
            return p
        if fabs(sides[p]) >= infinite:
            sides[p] = INFINITY if sides[p] > 0 else -INFINITY
    return -1


def first_crossed(const double[::1] lower, const double[::1] upper):
    """The first pair of sides that no finite value lies between, or −1."""
    cdef Py_ssize_t p
    for p in range(lower.shape[0]):
        if lower[p] > upper[p] or lower[p] == INFINITY or upper[p] == -INFINITY:
            return p
    return -1


def inspect_compressed(const index[::1] start, const index[::1] inner, Py_ssize_t extent):
    """Returns (what is corrupt or None, whether the inner indices increase strictly)."""
    cdef Py_ssize_t j, p, last = start.shape[0] - 1
    cdef bint increasing = True
    if start[0] != 0:
        return f"indptr[0] is {start[0]}, not 0", False
    for j in range(last):
        if not start[j] <= start[j + 1] <= inner.shape[0]:
            return f"indptr[{j + 1}] is {start[j + 1]}, outside {start[j]} to {inner.shape[0]}", False
        for p in range(start[j], start[j + 1]):
            if not 0 <= inner[p] < extent:
                return f"indices[{p}] is {inner[p]}, outside 0 to {extent - 1}", False
            if p > start[j] and inner[p] <= inner[p - 1]:
                increasing = False
    return None, increasing


def compress_dense(const double[:, :] dense):
    """The nonzeros of a dense matrix."""
    cdef Py_ssize_t i, j, count = np.count_nonzero(dense)
    if count >= 2**31:
        raise MemoryError("a matrix may hold at most 2³¹ − 1 nonzeros")
    indptr, indices, data = np.zeros(dense.shape[1] + 1, np.intc), np.empty(count, np.intc), np.empty(count)
    cdef int[::1] start = indptr, row = indices
    cdef double[::1] value = data
    count = 0
    with nogil:
        for j in range(dense.shape[1]):
            for i in range(dense.shape[0]):
                if dense[i, j] != 0:
                    row[count], value[count] = <int>i, dense[i, j]
                    count += 1
            start[j + 1] = <int>count
    return Sparse(dense.shape[0], indptr, indices, data)


def is_diagonally_dominant(Sparse P):
    cdef Py_ssize_t j, p
    cdef double excess
    for j in range(P.columns):
        excess = 0
        for p in range(P.start[j], P.start[j + 1]):
            excess += P.value[p] if P.row[p] == j else -fabs(P.value[p])
        if excess < 0:
            return False
    return True


def snap_to_sides(Sparse A, double[::1] x, const double[::1] dual, const double[::1] lower, const double[::1] upper):
    """Removes the rounding from each variable whose bound, or a row that holds it alone, has a multiplier."""
    cdef int[::1] count = np.zeros(A.rows, np.intc)
    cdef Py_ssize_t i, j, p, n = A.columns
    cdef double exact
    for p in range(A.nnz):
        count[A.row[p]] += 1
    for j in range(n):
        exact = x[j]
        for p in range(A.start[j], A.start[j + 1]):
            i = n + A.row[p]
            if count[A.row[p]] == 1 and (dual[i] != 0 or lower[i] == upper[i]):
                exact = (upper[i] if dual[i] > 0 else lower[i]) / A.value[p]
        x[j] = (exact if dual[j] == 0 else upper[j] if dual[j] > 0 else lower[j]) + 0.0
