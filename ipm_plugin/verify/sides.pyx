"""The one rule for sides that no point can meet: those that cross, and those of a row without entries.

Modelling layers make both from rounded numbers, as in 0.1 + 0.2 ≤ x ≤ 0.3. Two sides meet if they cross by under
1e-8 of themselves. Zero has no size, so a side meets it if it is only noise beside the problem's largest.
"""

from libc.math cimport INFINITY, fabs

from ..data.standard_form cimport Form, StandardForm
from ..linalg.sparse cimport column_length
from ..parameters.compiled cimport VERIFY
from ..runtime.memory cimport Arena, doubles_of, new_doubles


def reconciled(StandardForm given, bint frees=False):
    """The problem with such sides made to meet, and the first variable or row whose sides do not, or −1.

    With `frees`, a row without entries loses the sides that it meets, so that it gets no multiplier.
    """
    cdef const Form* form = &given.form
    cdef Arena arena = Arena.__new__(Arena)
    cdef const unsigned char* is_empty = empty_rows(form, arena)
    cdef int k
    for k in range(form.linear):
        if is_in_doubt(form, k, is_empty[k]) or (frees and is_empty[k]):
            return with_sides_met(given, is_empty, frees)
    return given, -1


cdef const unsigned char* empty_rows(const Form* form, Arena arena) except NULL:
    cdef unsigned char* is_empty = <unsigned char*>arena.zeroed(form.size + 1)
    cdef Py_ssize_t k
    if form.A.operator != NULL or (form.n and column_length(&form.A, 0) == form.m):
        return is_empty
    for k in range(form.n, form.size):
        is_empty[k] = True
    for k in range(form.A.nnz):
        is_empty[form.n + form.A.row[k]] = False
    return is_empty


cdef inline bint is_in_doubt(const Form* form, int k, bint is_empty) noexcept:
    cdef double lower = form.lower[k]
    cdef double upper = form.upper[k]
    return lower > upper or lower == INFINITY or upper == -INFINITY or (is_empty and (lower > 0 or upper < 0))


cdef tuple with_sides_met(StandardForm given, const unsigned char* is_empty, bint frees):
    """They meet at the one nearer to zero."""
    cdef const Form* form = &given.form
    cdef double noise = min(VERIFY.noise * largest_side(form, is_empty), VERIFY.holds)
    lower = new_doubles(form.lower, form.size)
    upper = new_doubles(form.upper, form.size)
    cdef double* low = doubles_of(lower, form.size)
    cdef double* high = doubles_of(upper, form.size)
    cdef int k
    for k in range(form.linear):
        if is_empty[k]:
            if max(low[k], -high[k]) > noise:
                return given, k
            low[k] = -INFINITY if frees else min(low[k], 0.0)
            high[k] = INFINITY if frees else max(high[k], 0.0)
        elif not is_in_doubt(form, k, False):
            continue
        elif not meet(low[k], high[k], noise):
            return given, k
        elif fabs(low[k]) < fabs(high[k]):
            high[k] = low[k]
        else:
            low[k] = high[k]
    return given.with_sides(lower, upper), -1


cdef inline bint meet(double lower, double upper, double noise) noexcept:
    cdef double allowed = VERIFY.holds * max(fabs(lower), fabs(upper)) if lower and upper else noise
    return lower - upper <= allowed < INFINITY


cdef double largest_side(const Form* form, const unsigned char* is_empty) noexcept:
    """Among those that are in no doubt. It is 1 if they are all zero."""
    cdef double largest = 0
    cdef int k
    for k in range(form.size):
        if k >= form.linear or not is_in_doubt(form, k, is_empty[k]):
            largest = max(largest, finite_size(form.lower[k]), finite_size(form.upper[k]))
    return largest or 1.0


cdef inline double finite_size(double side) noexcept:
    return fabs(side) if fabs(side) < INFINITY else 0
