"""Row and column factors for a problem with semidefinite cones, which balance the 2-norms of [[A, b], [qᵀ, 0]].

The fit of logarithms does not suit those cones. Each has one factor for entries of all sizes, and along a chain of
matrix equations the fit lets the factors drift apart without end. Here the arrays hold the squares of the factors.
"""

from libc.math cimport INFINITY, fabs, frexp, ldexp

from ..parameters.compiled cimport MATRICES
from ..runtime.memory cimport Mark, zero
from .cone_factors cimport leader


cdef int balance(const Form* form, double* factor, unsigned char* is_informed, Resources resources) except -1 nogil:
    """Sets powers of two for the columns and then the rows. One is informed if its factor follows from A."""
    cdef Mark mark = resources.scratch.top
    cdef double* edge = resources.scratch.doubles(form.size)
    cdef double* sums = resources.scratch.doubles(form.size)
    cdef Py_ssize_t k
    cdef int bits = 0
    for k in range(form.size):
        edge[k] = (form.q[k] if k < form.n else nearer_side(form, k)) ** 2
        factor[k] = 1
    for _ in range(MATRICES.passes):
        resources.check(4.0 * form.A.nnz)
        balance_columns(form, edge, sums, factor)
        balance_rows(form, edge, sums, factor, is_informed)
    balance_columns(form, NULL, sums, factor)
    for k in range(form.size):
        is_informed[k] = sums[k] > 0 if k < form.n else is_informed[k]
        frexp(factor[k], &bits)
        factor[k] = ldexp(1, bits >> 1)
    resources.scratch.release(mark)
    return 0


cdef inline double nearer_side(const Form* form, Py_ssize_t k) noexcept nogil:
    cdef double side = min(fabs(form.lower[k]), fabs(form.upper[k]))
    return side if side < 1e100 else 0


cdef void add_edge(const double* edge, const double* factor, double* sums, Py_ssize_t count) noexcept nogil:
    """Adds the costs or the sides, in the unit in which each one has a share of the mean sum."""
    cdef double total = 0
    cdef double edge_total = 0
    cdef Py_ssize_t nonzeros = 0
    cdef Py_ssize_t live = 0
    cdef Py_ssize_t k
    for k in range(count):
        total += factor[k] * sums[k]
        edge_total += factor[k] * edge[k]
        nonzeros += edge[k] > 0
        live += sums[k] > 0 or edge[k] > 0
    if 0 < edge_total < INFINITY:
        for k in range(count):
            sums[k] += edge[k] * (MATRICES.edge * nonzeros * total / live / edge_total)


cdef inline double inverse(double total, double count) noexcept nogil:
    return min(max(count / total, 1e-150), 1e150) if total > 0 else 1


cdef void balance_columns(const Form* form, const double* edge, double* sums, double* factor) noexcept nogil:
    cdef const double* row_factor = factor + form.n
    cdef Py_ssize_t j, p
    for j in range(form.n):
        sums[j] = 0
        for p in range(form.A.start[j], form.A.start[j + 1]):
            sums[j] += form.A.value[p] ** 2 * row_factor[form.A.row[p]]
    if edge:
        add_edge(edge, factor, sums, form.n)
    for j in range(form.n):
        factor[j] = inverse(sums[j], 1)


cdef void balance_rows(const Form* form, const double* edge, double* sums, double* factor,
                       unsigned char* is_informed) noexcept nogil:
    """The rows of a cone that share a factor get a mean square of 1."""
    cdef Py_ssize_t n = form.n
    cdef Py_ssize_t j, p, k, first, own
    cdef int c
    zero(sums + n, form.m)
    for j in range(n):
        for p in range(form.A.start[j], form.A.start[j + 1]):
            sums[n + form.A.row[p]] += form.A.value[p] ** 2 * factor[j]
    for k in range(n, form.size):
        is_informed[k] = sums[k] > 0 or k >= form.linear
    add_edge(edge + n, factor + n, sums + n, form.m)
    for k in range(n, form.size):
        factor[k] = inverse(sums[k], 1) if k < form.linear else sums[k] > 0  # a cone's rows count themselves
    for c in range(form.cones):
        first = form.linear + form.cone[c].start
        for k in range(form.cone[c].size):
            own = leader(form.cone + c, <int>k)
            if own != k:
                sums[first + own] += sums[first + k]
                factor[first + own] += factor[first + k]
        for k in range(form.cone[c].size):
            own = leader(form.cone + c, <int>k)
            factor[first + k] = inverse(sums[first + k], factor[first + k]) if own == k else factor[first + own]
