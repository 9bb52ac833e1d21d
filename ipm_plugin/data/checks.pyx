"""Checks the fields of a problem against each other, and copies them into the standard form.

`inputs` converts whatever is not a float64 vector already.
"""

from libc.math cimport INFINITY, fabs

from ..linalg.sparse cimport Sparse, norm
from ..runtime.memory cimport FLOAT64, copy, doubles_of, freeze, length_of, new_doubles, vector_kind
from .stand_ins cimport without_stand_ins
from .standard_form cimport StandardForm, standard_form

import numpy as np

from ..errors import fault_at, fault_in
from . import inputs
from .compress import tidy_copy
from .convexity import convex_hessian
from .operators import as_matrix

KEPT = object()  # stands for a field that an update leaves as it is


def checked(StandardForm old, q, P, A, l, u, lb, ub, offset):
    """A form with checked copies of the fields. With an old form, KEPT fields are taken from it."""
    if old is not None and old.written is not None:
        old = old.written
    q = old.q if q is KEPT else finite_vector("q", q)
    cdef int n = <int>length_of(q)
    if A is None:
        require_no_limits(l, u)
    if P is KEPT:
        P = kept_matrix("P", old.P, n, n)
    else:
        P = Sparse.zeros(n, n) if P is None else convex_hessian(matrix("P", P, n))
    if A is KEPT:
        A = kept_matrix("A", old.A, old.form.m, n)
    else:
        A = Sparse.zeros(0, n) if A is None else matrix("A", A, n)
    if offset is KEPT:
        offset = old.form.offset
    elif not (type(offset) is float and fabs(offset) < INFINITY):
        offset = inputs.finite_number("offset", offset)
    cdef int m = A.rows
    lower = new_doubles(NULL, n + m)
    upper = new_doubles(NULL, n + m)
    cdef double* low = doubles_of(lower, n + m)
    cdef double* high = doubles_of(upper, n + m)
    if old is not None and (old.form.n != n or old.form.m != m):
        lb = kept_sides(lb, old.lower[: old.form.n], -INFINITY)
        ub = kept_sides(ub, old.upper[: old.form.n], INFINITY)
        l = kept_sides(l, old.lower[old.form.n :], -INFINITY)
        u = kept_sides(u, old.upper[old.form.n :], INFINITY)
    elif old is not None:
        copy(low, old.form.lower, n + m)
        copy(high, old.form.upper, n + m)
    take_sides("lb", lb, low, n, -INFINITY, False)
    take_sides("l", l, low + n, m, -INFINITY, True)
    take_sides("ub", ub, high, n, INFINITY, False)
    take_sides("u", u, high + n, m, INFINITY, True)
    freeze(q)
    freeze(lower)
    freeze(upper)
    return without_stand_ins(standard_form(P, q, A, lower, upper, offset))


def sides(str name, given, int count, double absent, bint of_rows):
    """One side of each bound or row."""
    found = new_doubles(NULL, count)
    take_sides(name, given, doubles_of(found, count), count, absent, of_rows)
    return found


cdef object finite_vector(str name, given):
    if vector_kind(given) == FLOAT64 and norm(doubles_of(given, length_of(given)), length_of(given)) < INFINITY:
        return new_doubles(doubles_of(given, length_of(given)), length_of(given))
    return inputs.finite_vector(name, given)


cdef object matrix(str name, given, int columns):
    tidy = tidy_copy(given)
    return tidy if tidy is not None and (<Sparse>tidy).matrix.columns == columns else as_matrix(name, given, columns)


cdef int take_sides(str name, given, double* out, int count, double absent, bint of_rows) except -1:
    """A scalar stands for all of them."""
    cdef double single = absent
    cdef const double* values = &single
    cdef Py_ssize_t step = 0
    cdef Py_ssize_t k
    cdef double side
    if given is KEPT:
        return 0
    if type(given) is float:
        single = given
    elif given is not None:
        if vector_kind(given) != FLOAT64:
            given = inputs.real_array(name, given)
            given = inputs.vector(name, given) if given.ndim else np.full(count, given)
        if length_of(given) != count:
            owner = f"A has {count} rows" if of_rows else f"q has {count}"
            raise fault_in(name, f"{name} has {length_of(given)} entries, but {owner}")
        values = doubles_of(given, count)
        step = 1
    for k in range(count):
        side = values[k * step]
        if side != side:
            raise fault_at(name, (k,), f"is NaN; write {absent} for no limit")
        out[k] = side
    return 0


cdef object kept_sides(given, previous, double absent):
    """After a change of size. Sides that were all absent fit any size."""
    if given is not KEPT:
        return given
    return None if (previous == absent).all() else previous


cdef object kept_matrix(str name, given, int rows, int columns):
    """A matrix of zeros fits any new size."""
    if given.columns == columns:
        return given
    if given.nnz:
        raise fault_in(name, f"{name} has shape {given.shape}, but q has {columns} entries")
    return Sparse.zeros(rows, columns)


cdef int require_no_limits(l, u) except -1:
    for name, given in (("l", l), ("u", u)):
        if given is not None and given is not KEPT and np.isfinite(inputs.real_array(name, given)).any():
            raise fault_in(name, f"{name} limits the rows of A, but there is no A; bounds on x are lb and ub")
    return 0
