"""The checks of users' data, compiled for the usual case: float64 arrays and tidy compressed matrices.

`checked_quickly` only accepts. Whatever it does not accept goes to `inputs`, which converts it or says what is wrong.
"""

from libc.math cimport INFINITY, fabs

from ..linalg.dense cimport failing_pivot as failing_dense_pivot
from ..linalg.ldl cimport SparseLDL
from ..linalg.memory cimport (
    FLOAT64, INT32, INT64, Arena, Mark, copy, data_of, freeze, length_of, new_doubles, new_ints, vector_kind,
)
from ..linalg.ordering cimport Plan, make_plan
from ..linalg.resources cimport Resources, current_resources
from ..linalg.sparse cimport Matrix, Sparse, norm, sparse_of
from ..parameters.compiled cimport INPUT
from .standard_form cimport StandardForm, standard_form

import numpy as np

from ..linalg.limits import OutOfTime
import scipy.sparse as sp

cdef enum:
    BRIEF = 1000  # entries that are checked sooner than the GIL changes hands

KEPT = object()  # stands for a field that an update leaves as it is
cdef object ndarray = np.ndarray, float64 = np.dtype(float)
cdef dict BY_ROWS = {sp.csc_array: False, sp.csc_matrix: False, sp.csr_array: True, sp.csr_matrix: True}


def checked_quickly(StandardForm old, q, P, A, l, u, lb, ub, offset):
    """A form with checked copies of the fields, or None. With an old form, KEPT fields are taken from it."""
    q = old.q if q is KEPT else finite_vector(q)
    offset = old.form.offset if offset is KEPT else offset
    if q is None or not (isinstance(offset, (float, int)) and abs(offset) < 1e308):
        return None
    cdef int n = <int>length_of(q)
    cdef bint has_new_P = P is not KEPT
    if A is None and not ((l is None or l is KEPT) and (u is None or u is KEPT)):
        return None
    P = old.P if P is KEPT else Sparse.zeros(n, n) if P is None else matrix(P)
    A = old.A if A is KEPT else Sparse.zeros(0, n) if A is None else matrix(A)
    if type(P) is not Sparse or type(A) is not Sparse:
        return None
    cdef Matrix* hessian = &(<Sparse>P).matrix
    cdef int m = (<Sparse>A).matrix.rows
    if hessian.rows != n or hessian.columns != n or (<Sparse>A).matrix.columns != n:
        return None
    if old is not None and (old.form.n != n or old.form.m != m):
        return None
    lower, upper = new_doubles(NULL, n + m), new_doubles(NULL, n + m)
    cdef double* low = <double*>data_of(lower)
    cdef double* high = <double*>data_of(upper)
    if old is not None:
        copy(low, old.form.lower, n + m)
        copy(high, old.form.upper, n + m)
    if not (sides(lb, low, n, -INFINITY) and sides(l, low + n, m, -INFINITY)
            and sides(ub, high, n, INFINITY) and sides(u, high + n, m, INFINITY)):
        return None
    if has_new_P and hessian.nnz and not is_plainly_convex(P):
        return None
    freeze(q)
    freeze(lower)
    freeze(upper)
    return standard_form(P, q, A, lower, upper, offset)


cdef object finite_vector(given):
    if vector_kind(given) != FLOAT64 or not norm(<double*>data_of(given), length_of(given)) < INFINITY:
        return None
    return new_doubles(<double*>data_of(given), length_of(given))


cdef bint sides(given, double* out, int count, double absent) except -1:
    """One side of each bound or of each row."""
    cdef double single = absent, side
    cdef const double* values = &single
    cdef Py_ssize_t k, step = 0
    if given is KEPT:
        return True
    if vector_kind(given) == FLOAT64 and length_of(given) == count:
        values, step = <double*>data_of(given), 1
    elif type(given) is float or (type(given) is int and abs(given) < 1e308):
        single = given
    elif given is not None:
        return False
    for k in range(count):
        side = values[k * step]
        if side != side:
            return False
        out[k] = side if fabs(side) < INPUT.infinity else side * INFINITY
    return True


cdef object matrix(given):
    cdef Sparse found
    if type(given) is ndarray:
        if given.ndim != 2 or given.dtype != float64 or not (given.flags.forc and given.flags.aligned):
            return None
        found = compress_dense(given)
        return found if norm(found.matrix.value, found.matrix.nnz) < INFINITY else None
    by_rows = BY_ROWS.get(type(given))
    if by_rows is None or len(given.shape) != 2 or max(given.shape) >= 2**31 - 2:
        return None
    rows, columns = given.shape
    tidy = tidy_copy(given.indptr, given.indices, given.data, columns if by_rows else rows, rows if by_rows else columns)
    return tidy.transposed() if by_rows and tidy is not None else tidy


cdef inline Py_ssize_t index_at(const void* indices, bint is_wide, Py_ssize_t k) noexcept nogil:
    return (<long long*>indices)[k] if is_wide else (<int*>indices)[k]


cdef object tidy_copy(indptr, indices, data, int rows, int columns):
    """None unless the rows of each column increase within range, and the values are finite and not zero."""
    cdef int kind = vector_kind(indptr)
    if kind not in (INT32, INT64) or vector_kind(indices) != kind or vector_kind(data) != FLOAT64:
        return None
    cdef Py_ssize_t nnz = length_of(data)
    if length_of(indptr) != columns + 1 or length_of(indices) != nnz or nnz >= 2**31:
        return None
    cdef Sparse out = sparse_of(rows, new_ints(NULL, columns + 1), new_ints(NULL, nnz), new_doubles(NULL, nnz))
    cdef const void* start = data_of(indptr)
    cdef const void* row = data_of(indices)
    cdef const double* value = <double*>data_of(data)
    cdef bint is_tidy
    if nnz < 20 * BRIEF:
        is_tidy = copy_if_tidy(start, row, kind == INT64, value, &out.matrix)
    else:
        with nogil:
            is_tidy = copy_if_tidy(start, row, kind == INT64, value, &out.matrix)
    return out if is_tidy else None


cdef bint copy_if_tidy(const void* start, const void* row, bint is_wide, const double* value, Matrix* out) noexcept nogil:
    cdef Py_ssize_t j, p, i, last, first = 0, end
    cdef bint is_tidy = index_at(start, is_wide, 0) == 0
    out.start[0] = 0
    for j in range(out.columns):
        end, last = index_at(start, is_wide, j + 1), -1
        if not first <= end <= out.nnz:
            return False
        for p in range(first, end):
            i = index_at(row, is_wide, p)
            is_tidy &= i > last
            out.row[p], last = <int>i, i
        is_tidy &= last < out.rows
        out.start[j + 1], first = <int>end, end
    for p in range(out.nnz):
        out.value[p] = value[p]
        is_tidy &= (fabs(value[p]) > 0) & (fabs(value[p]) < INFINITY)
    return is_tidy and first == out.nnz


def compress_dense(dense):
    """The nonzeros of a contiguous float64 matrix."""
    cdef bint by_rows = not dense.flags.f_contiguous
    cdef Py_ssize_t inner = dense.shape[by_rows], outer = dense.shape[not by_rows], i, j, count = 0
    cdef const double* values = <double*>data_of(dense)
    for i in range(inner * outer):
        count += values[i] != 0
    if count >= 2**31:
        raise MemoryError("a matrix may hold at most 2³¹ − 1 nonzeros")
    cdef Sparse out = sparse_of(<int>inner, new_ints(NULL, outer + 1), new_ints(NULL, count), new_doubles(NULL, count))
    count = out.matrix.start[0] = 0
    for j in range(outer):
        for i in range(inner):
            if values[j * inner + i] != 0:
                out.matrix.row[count], out.matrix.value[count] = <int>i, values[j * inner + i]
                count += 1
        out.matrix.start[j + 1] = <int>count
    return out.transposed() if by_rows else out


cdef bint is_plainly_convex(Sparse P) except -1:
    """Whether P is exactly symmetric, and semidefinite within a share of its largest entry."""
    cdef Resources resources = current_resources()
    cdef SparseLDL ldl = SparseLDL.__new__(SparseLDL)
    cdef bint is_convex
    try:
        if P.matrix.nnz < BRIEF:
            return is_symmetric(&P.matrix, resources.scratch) and is_semidefinite(&P.matrix, ldl, resources)
        with nogil:
            is_convex = is_symmetric(&P.matrix, resources.scratch) and is_semidefinite(&P.matrix, ldl, resources)
    except (MemoryError, OutOfTime):
        return False
    return is_convex


cdef bint is_symmetric(const Matrix* P, Arena scratch) except -1 nogil:
    """Reading the columns in order meets the entries of each row in order."""
    cdef Mark mark = scratch.top
    cdef int* cursor = <int*>scratch.duplicate(P.start, P.columns * sizeof(int))
    cdef Py_ssize_t j, p, mirror
    cdef bint agrees = True
    for j in range(P.columns):
        for p in range(P.start[j], P.start[j + 1] if agrees else 0):
            mirror = cursor[P.row[p]]
            cursor[P.row[p]] += 1
            agrees &= mirror < P.start[P.row[p] + 1] and P.row[mirror] == j and P.value[mirror] == P.value[p]
    scratch.release(mark)
    return agrees


cdef bint is_semidefinite(const Matrix* P, SparseLDL ldl, Resources resources) except -1 nogil:
    cdef Py_ssize_t j, p
    cdef double excess = 0, largest
    for j in range(P.columns):
        excess = 0
        for p in range(P.start[j], P.start[j + 1]):
            excess += P.value[p] if P.row[p] == j else -fabs(P.value[p])
        if excess < 0:
            largest = norm(P.value, P.nnz)
            return 1e-100 < largest < 1e100 and first_failure(P, INPUT.indefiniteness * largest, ldl, resources) < 0
    return True  # by diagonal dominance


cdef int first_failure(const Matrix* P, double shift, SparseLDL ldl, Resources resources) except -2 nogil:
    cdef Mark mark = resources.scratch.top
    cdef int n = P.columns
    cdef Plan plan
    cdef Matrix no_rows
    if n < 60 or <double>n * n < 10.0 * P.nnz:
        return failing_dense_pivot(P, shift, resources)
    no_rows = Matrix(0, n, 0, resources.scratch.ints_filled(n + 1, 0), NULL, NULL, NULL)
    make_plan(P, &no_rows, NULL, 1, &plan, resources)
    ldl.adopt(&plan, P.nnz, n, False, False, resources)
    ldl.allocate(False, resources)
    ldl.load(P, &no_rows, resources)
    for n in range(P.columns):  # the factor drops a negative diagonal, as rounding
        if diagonal_of(P, n) < -shift:
            resources.scratch.release(mark)
            return n
    ldl.factor(resources.scratch.filled(P.columns, shift), resources)
    resources.scratch.release(mark)
    return ldl.first_replaced


cdef double diagonal_of(const Matrix* P, int j) noexcept nogil:
    cdef Py_ssize_t p
    for p in range(P.start[j], P.start[j + 1]):
        if P.row[p] == j:
            return P.value[p]
    return 0


def failing_pivot(Sparse P, double shift):
    """A column at which the Cholesky factorization of P + shift·I breaks down, or None."""
    cdef Resources resources = current_resources()
    cdef SparseLDL ldl = SparseLDL.__new__(SparseLDL)
    cdef int found
    with nogil:
        found = first_failure(&P.matrix, shift, ldl, resources)
    return None if found < 0 else found
