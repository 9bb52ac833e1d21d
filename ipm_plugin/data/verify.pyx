"""Measures an answer against a problem's own data, entry by entry. docs/accuracy.md has the formulas."""

cimport cython
from libc.math cimport INFINITY, fabs

from ..linalg.memory cimport Mark, doubles_of, new_doubles, zero
from ..linalg.sparse cimport ABSOLUTE_SUM, LARGEST, SUM, Matrix, clip, multiply, multiply_adjoint, norm
from ..parameters.compiled cimport VERIFY

from collections import namedtuple

import numpy as np

from .answer import Answer as PythonAnswer

EntryErrors = namedtuple("EntryErrors", "violation slack row pair residual column", module=__name__)
EntryErrors.__doc__ = "The errors of each entry, as `Entries` in verify.pxd has them."


@cython.final
cdef class Verifier:
    """A problem and its floors: the sizes that stand in for an entry's own terms where those vanish.

    The floors follow from a scaling, given as the factors of the lines and of the objective. Without one they are 1.
    """

    def __cinit__(self):
        self.arena = Arena.__new__(Arena)

    def __init__(self, StandardForm original, sides=None, double cost=1):
        self.original = original
        if sides is None:
            self.primal_floor = self.dual_floor = self.arena.filled(original.form.size, 1)
            self.objective_floor = 1
        else:
            self.set_floors(doubles_of(sides, original.form.size), cost, Arena())

    @property
    def primal_floors(self):
        """Of the activities."""
        return new_doubles(self.primal_floor, self.original.form.size)

    @property
    def dual_floors(self):
        """Of the columns of Px + q + Aᵀy + z, and then of y."""
        return new_doubles(self.dual_floor, self.original.form.size)

    def measured(self, point):
        """The point moved within its bounds as an `Answer`, and its `EntryErrors`."""
        cdef Form* form = &self.original.form
        cdef Arena scratch = Arena()
        cdef Answer answer
        cdef Entries e
        x, dual = np.array(point.x, float), np.array(point.dual, float)
        answer.x, answer.dual, answer.is_polished = doubles_of(x, form.n), doubles_of(dual, form.size), False
        self.measure_entries(&answer, &e, scratch)
        return answer_to_python(&answer, form), EntryErrors(
            new_doubles(e.violation, form.size), new_doubles(e.slack, form.size), new_doubles(e.row, form.size),
            new_doubles(e.pair, form.size), new_doubles(e.residual, form.n), new_doubles(e.column, form.n),
        )

    cdef int set_floors(self, const double* sides, double cost, Arena scratch) except -1 nogil:
        """A variable's size is the least of its unit and of the sides that limit it, and a multiplier's size the
        least of its unit and of the costs that it could balance. A floor is the terms of those sizes."""
        cdef Form* form = &self.original.form
        cdef Mark mark = scratch.top
        cdef Py_ssize_t k, n = form.n
        self.arena.clear()
        cdef double* primal = self.arena.doubles(form.size)
        cdef double* dual = self.arena.doubles(form.size)
        cdef double* inverse_side = scratch.doubles(form.size)
        cdef double* inverse_cost = scratch.doubles(n)
        cdef double* curvature = scratch.doubles(n)
        for k in range(form.size):
            inverse_side[k] = max(inverse_if_meant(form.lower[k], sides[k]), inverse_if_meant(form.upper[k], sides[k]))
        for k in range(n):
            inverse_cost[k] = inverse_if_meant(form.q[k], cost / sides[k])
        both_products(&form.A, True, inverse_cost, inverse_side + n, dual + n, primal)
        for k in range(n):
            primal[k] = 1 / max(primal[k], inverse_side[k], sides[k])
        for k in range(n, form.size):
            dual[k] = 1 / max(dual[k], cost / sides[k])
        both_products(&form.A, False, primal, dual + n, primal + n, dual)
        multiply_adjoint(&form.P, ABSOLUTE_SUM, primal, curvature)
        for k in range(n):
            dual[k] = floor_from(dual[k] + curvature[k], cost / sides[k], inverse_cost[k])
        for k in range(n, form.size):
            primal[k] = floor_from(primal[k], sides[k], inverse_side[k])
        self.primal_floor, self.dual_floor, self.objective_floor = primal, dual, 1 / cost
        scratch.release(mark)
        return 0

    cdef int measure(self, Answer* answer, Arena scratch) except -1 nogil:
        """Moves x within its bounds, and fills in the errors and the objective."""
        cdef Mark mark = scratch.top
        cdef Entries entries
        self.measure_entries(answer, &entries, scratch)
        scratch.release(mark)
        return 0

    cdef int measure_entries(self, Answer* answer, Entries* e, Arena scratch) except -1 nogil:
        cdef Form* form = &self.original.form
        cdef Py_ssize_t k, size = form.size
        cdef Sums sums = Sums(0, 0, 0, 0, 0)
        cdef double* share = scratch.doubles(size)  # the largest share of a column that a unit multiplier would be
        cdef Errors* errors = &answer.errors
        e[0] = Entries(scratch.doubles(size), scratch.doubles(size), scratch.doubles(size), scratch.doubles(size),
                       scratch.doubles(size), scratch.doubles(size), scratch.doubles(size), scratch.doubles(size))
        for k in range(form.n):
            answer.x[k] = e.activity[k] = clip(answer.x[k], form.lower[k], form.upper[k])
        measure_columns(self, answer, e, share, &sums, scratch)
        measure_lines(self, answer, e, share, &sums)
        cdef double objective = sums.quadratic / 2 + sums.linear, scale = min(self.objective_floor, 1.0) + fabs(objective)
        scale += min(VERIFY.gap_cancellation * sums.cancelling, VERIFY.gap_allowance * scale)
        errors.gap = max(fabs(sums.quadratic + sums.linear + sums.sides), sums.worth) / scale
        errors.gap = errors.gap if errors.gap >= 0 else INFINITY
        errors.row, errors.column, errors.complementarity = norm(e.row, size), norm(e.column, form.n), norm(e.pair, size)
        answer.error, errors.worst = max(errors.row, errors.column, errors.complementarity), -1
        for k in range(size if answer.error > 0 else 0):
            if not (e.row[k] < answer.error and e.pair[k] < answer.error and (k >= form.n or e.column[k] < answer.error)):
                errors.worst = <int>k
                break
        answer.error, answer.objective = max(answer.error, errors.primal, errors.dual, errors.gap), objective + form.offset
        return 0


cdef struct Sums:
    double quadratic, linear  # xᵀPx and qᵀx
    double sides  # Σ multiplier · side
    double worth  # Σ |multiplier| · violation
    double cancelling  # the size of the terms behind the gap


cdef inline double inverse_if_meant(double value, double factor) noexcept nogil:
    """1 / |value|, or 0 if it is infinite or only noise in the scaled problem."""
    return 1 / fabs(value) if VERIFY.noise < fabs(value) * factor < INFINITY else 0


cdef inline double beyond_rounding(double residual, double terms) noexcept nogil:
    """No point in float64 could avoid a smaller residual, whatever the tolerance."""
    return 0 if residual < VERIFY.unavoidable * terms < INFINITY else residual


cdef inline double floor_from(double terms, double factor, double inverse_limit) noexcept nogil:
    """At most the unit, 1 / factor, and the limit. Terms that are only noise give the unit."""
    return min(terms if terms * factor > VERIFY.noise else INFINITY, 1 / max(factor, inverse_limit))


cdef int both_products(const Matrix* A, bint is_largest, const double* x, const double* y, double* Ax,
                       double* Aty) except -1 nogil:
    """The largest terms of A x and Aᵀ y, or the sums of their sizes. x and y are not negative."""
    cdef Py_ssize_t i, j, p
    cdef double total, size, mine
    if A.operator:
        multiply(A, LARGEST if is_largest else ABSOLUTE_SUM, x, Ax)
        return multiply_adjoint(A, LARGEST if is_largest else ABSOLUTE_SUM, y, Aty)
    zero(Ax, A.rows)
    for j in range(A.columns):
        total, mine = 0, x[j]
        for p in range(A.start[j], A.start[j + 1]):
            i, size = A.row[p], fabs(A.value[p])
            if is_largest:
                total, Ax[i] = max(total, size * y[i]), max(Ax[i], size * mine)
            else:
                total, Ax[i] = total + size * y[i], Ax[i] + size * mine
        Aty[j] = total
    return 0


cdef int adjoint_and_terms(const Matrix* M, const double* y, double* product, double* terms) except -1 nogil:
    cdef Py_ssize_t j, p
    cdef double total, size, term
    if M.operator:
        multiply_adjoint(M, SUM, y, product)
        return multiply_adjoint(M, ABSOLUTE_SUM, y, terms)
    for j in range(M.columns):
        total = size = 0
        for p in range(M.start[j], M.start[j + 1]):
            term = M.value[p] * y[M.row[p]]
            total, size = total + term, size + fabs(term)
        product[j], terms[j] = total, size
    return 0


cdef int row_products(const Matrix* A, const double* x, const double* is_live, const double* column_share,
                      double* activity, double* terms, double* live, double* share) except -1 nogil:
    """A x, |A||x|, |A| is_live and the largest terms of A column_share, in one pass."""
    cdef Py_ssize_t i, j, p
    cdef double size, mine, my_life, my_share
    if A.operator:
        multiply(A, SUM, x, activity)
        multiply(A, ABSOLUTE_SUM, x, terms)
        multiply(A, ABSOLUTE_SUM, is_live, live)
        return multiply(A, LARGEST, column_share, share)
    for i in range(A.rows):
        activity[i] = terms[i] = live[i] = share[i] = 0
    for j in range(A.columns):
        mine, my_life, my_share = x[j], is_live[j], column_share[j]
        for p in range(A.start[j], A.start[j + 1]):
            i, size = A.row[p], fabs(A.value[p])
            activity[i] += A.value[p] * mine
            terms[i] += size * fabs(mine)
            live[i] += size * my_life
            share[i] = max(share[i], size * my_share)
    return 0


cdef int measure_columns(Verifier self, Answer* answer, Entries* e, double* share, Sums* sums,
                         Arena scratch) except -1 nogil:
    """The residual of Px + q + Aᵀy + z = 0. It leaves in `e.row` whether each line has a variable that is not zero."""
    cdef Form* form = &self.original.form
    cdef Py_ssize_t j, n = form.n
    cdef const double* x = answer.x
    cdef double* Px = scratch.doubles(4 * n)
    cdef double* P_terms = Px + n
    cdef double* Aty = Px + 2 * n
    cdef double* terms = Px + 3 * n
    cdef double largest = 0, size, q, z
    adjoint_and_terms(&form.P, x, Px, P_terms)
    adjoint_and_terms(&form.A, answer.dual + n, Aty, terms)
    for j in range(n):
        q, z = form.q[j], answer.dual[j]
        e.residual[j], largest = fabs(Px[j] + q + Aty[j] + z), max(largest, fabs(Px[j]), fabs(q), fabs(Aty[j]), fabs(z))
        terms[j] += P_terms[j] + fabs(q) + fabs(z)
        size = min(terms[j], VERIFY.inflation * self.dual_floor[j]) + min(self.dual_floor[j], 1.0)
        e.column[j], share[j] = beyond_rounding(e.residual[j], terms[j]) / (size + fabs(q) + VERIFY.rounding * terms[j]), 1 / size
        e.terms[j], e.row[j] = fabs(x[j]), fabs(x[j]) > VERIFY.vanishing * self.primal_floor[j]
        sums.quadratic, sums.linear = sums.quadratic + x[j] * Px[j], sums.linear + x[j] * q
        sums.cancelling += fabs(x[j]) * (P_terms[j] + fabs(q))
    for j in range(n):
        terms[j] = e.residual[j] / (1 + largest + VERIFY.cancellation * terms[j])
    answer.errors.dual = norm(terms, n)
    return row_products(&form.A, x, e.row, share, e.activity + n, e.terms + n, e.row + n, share + n)


cdef void measure_lines(Verifier self, Answer* answer, Entries* e, const double* share, Sums* sums) noexcept nogil:
    """The violation of each line, and how far its slack and its multiplier are from complementary."""
    cdef Form* form = &self.original.form
    cdef Py_ssize_t k
    cdef double largest = 1 + norm(e.activity, form.size), primal = 0, nearest, floor, counted, multiplier, side
    answer.has_drifted = False
    for k in range(form.size):
        nearest, floor, multiplier = clip(e.activity[k], form.lower[k], form.upper[k]), self.primal_floor[k], answer.dual[k]
        e.violation[k], e.slack[k], e.pair[k] = fabs(e.activity[k] - nearest), 0, 0
        counted = min(e.terms[k], VERIFY.inflation * floor + VERIFY.rounding * e.terms[k])
        if e.violation[k] == 0:
            e.row[k] = 0
        else:
            e.row[k] = beyond_rounding(e.violation[k], e.terms[k]) / (counted + fabs(nearest) + min(floor * (VERIFY.live_floor if e.row[k] else 1), 1.0))
            primal = max(primal, e.violation[k] / (largest + VERIFY.cancellation * e.terms[k]))
            answer.has_drifted |= e.violation[k] > VERIFY.doubt * (VERIFY.inflation * floor + fabs(nearest))
        if multiplier != 0:
            side = form.upper[k] if multiplier > 0 else form.lower[k]
            e.slack[k] = max(side - e.activity[k] if multiplier > 0 else e.activity[k] - side, 0.0)
            if e.slack[k] > 0:
                e.pair[k] = min(min(1.0, e.slack[k] / (counted + fabs(side) + min(floor, 1.0))), fabs(multiplier) * share[k]) ** 2
            sums.sides, sums.worth = sums.sides + multiplier * side, sums.worth + fabs(multiplier) * beyond_rounding(e.violation[k], e.terms[k])
            sums.cancelling += fabs(multiplier) * e.terms[k]
    answer.errors.primal = primal if largest < INFINITY else INFINITY


cdef object answer_to_python(const Answer* answer, const Form* form):
    cdef const Errors* e = &answer.errors
    return tuple.__new__(PythonAnswer, (
        new_doubles(answer.x, form.n), new_doubles(answer.dual, form.size), answer.objective, answer.error,
        (e.primal, e.dual, e.gap, e.row, e.column, e.complementarity), e.worst, answer.is_polished, answer.has_drifted,
    ))
