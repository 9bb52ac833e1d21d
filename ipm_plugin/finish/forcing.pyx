"""Gives the least multiplier to each *forcing* row: one that can be met only with all its variables on their bounds.

Any larger multiplier is valid too, since the bounds' own can make up for it, so an interior method lets it drift.
"""

from libc.math cimport INFINITY, fabs

from ..data.standard_form cimport Form, StandardForm
from ..linalg.sparse cimport SUM, Matrix, multiply, multiply_adjoint, transpose
from ..parameters.compiled cimport VERIFY
from ..runtime.memory cimport Arena, doubles_of, new_doubles

from ..data.answer import Point


def with_least_multipliers(StandardForm given, answer):
    """The same point with those multipliers, or None if it has them already."""
    cdef const Form* form = &given.form
    if form.A.operator:
        return None
    cdef Arena arena = Arena.__new__(Arena)
    cdef const double* before = doubles_of(answer.dual, form.size)
    cdef const double* sign = forcing_signs(form, before, arena)
    if not sign:
        return None
    found = Point(answer.x, new_doubles(before, form.size))
    cdef double* dual = doubles_of(found.dual, form.size)
    cdef double* gradient = arena.doubles(form.n)  # of the Lagrangian, without the bounds' part
    cdef double* pull = arena.doubles(form.n)
    cdef bint has_fallen = False
    cdef Matrix rows
    cdef int i, j, p
    for i in range(form.linear - form.n):
        dual[form.n + i] *= not sign[i]
    multiply(&form.P, SUM, doubles_of(answer.x, form.n), gradient)
    multiply_adjoint(&form.A, SUM, dual + form.n, pull)
    for j in range(form.n):
        gradient[j] += form.q[j] + pull[j]
    transpose(&form.A, &rows, arena)
    for i in range(form.linear - form.n):
        if sign[i]:
            dual[form.n + i] = sign[i] * least_size(form, &rows, i, sign[i], gradient)
            has_fallen |= fabs(dual[form.n + i]) < (1 - VERIFY.holds) * fabs(before[form.n + i])
            for p in range(rows.start[i], rows.start[i + 1]):
                j = rows.row[p]
                gradient[j] += rows.value[p] * dual[form.n + i]
                dual[j] = -gradient[j]
                if form.lower[j] < form.upper[j] and sign[i] * rows.value[p] * dual[j] > 0:
                    dual[j] = 0  # only rounding has given it that sign
    return found if has_fallen else None


cdef double* forcing_signs(const Form* form, const double* dual, Arena arena) except? NULL:
    """For each forcing row, the sign of its multiplier, and 0 for any other row. NULL if there is none."""
    cdef double* extreme = arena.filled(form.m, 0)  # the activity that is farthest from the multiplier's side
    cdef const double* y = dual + form.n
    cdef bint is_any = False
    cdef double side, a
    cdef int i, j, p
    for j in range(form.n):
        for p in range(form.A.start[j], form.A.start[j + 1]):
            i = form.A.row[p]
            a = form.A.value[p]
            extreme[i] += a * (form.lower[j] if (a > 0) == (y[i] > 0) else form.upper[j])
    for i in range(form.linear - form.n):
        side = form.upper[form.n + i] if y[i] > 0 else form.lower[form.n + i]
        if y[i] and fabs(extreme[i] - side) <= VERIFY.noise * fabs(side) < INFINITY:
            extreme[i] = 1 if y[i] > 0 else -1
            is_any = True
        else:
            extreme[i] = 0
    return extreme if is_any else NULL


cdef double least_size(const Form* form, const Matrix* rows, int i, double sign, const double* gradient) noexcept:
    """With which no variable of the row is pulled away from its bound."""
    cdef double least = 0
    cdef int p
    for p in range(rows.start[i], rows.start[i + 1]):
        if form.lower[rows.row[p]] < form.upper[rows.row[p]]:
            least = max(least, -gradient[rows.row[p]] / (sign * rows.value[p]))
    return least
