"""Measures an answer against a problem's own data, entry by entry. docs/accuracy.md has the formulas."""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.string cimport memset

from ..data.cone_list cimport Cone
from ..linalg.sparse cimport ABSOLUTE_SUM, LARGEST, SUM, Matrix, clip, multiply, multiply_adjoint, norm
from ..parameters.compiled cimport VERIFY
from ..runtime.memory cimport Mark, doubles_of, new_doubles, zero
from .cones cimport cone_error, move_into_dual

from collections import namedtuple

import numpy as np

from ..data.answer import Answer as PythonAnswer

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
            self.dual_floor = self.arena.filled(original.form.size, 1)
            self.primal_floor = self.dual_floor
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
        """The point, moved within its bounds, as an `Answer`."""
        return measure_point(self, point, NULL)

    def entry_errors(self, point):
        cdef Py_ssize_t n = self.original.form.n
        cdef Py_ssize_t size = self.original.form.size
        found = EntryErrors(*[np.empty(length) for length in (size, size, size, size, n, n)])
        cdef Entries entries = Entries(
            violation=doubles_of(found.violation, size),
            slack=doubles_of(found.slack, size),
            row=doubles_of(found.row, size),
            pair=doubles_of(found.pair, size),
            residual=doubles_of(found.residual, n),
            column=doubles_of(found.column, n),
        )
        measure_point(self, point, &entries)
        return found

    cdef int set_floors(self, const double* sides, double cost, Arena scratch) except -1 nogil:
        """A variable's size is the least of its unit and of the sides that limit it, and a multiplier's size the
        least of its unit and of the costs that it could balance. A floor is the terms of those sizes."""
        cdef Form* form = &self.original.form
        cdef Mark mark = scratch.top
        cdef Py_ssize_t n = form.n
        cdef Py_ssize_t k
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
        self.primal_floor = primal
        self.dual_floor = dual
        self.objective_floor = 1 / cost
        scratch.release(mark)
        return 0

    cdef int measure(self, Answer* answer, Arena scratch) except -1 nogil:
        """Moves x within its bounds and w into its cones, and fills in the errors and the objective."""
        return self.measure_entries(answer, NULL, scratch)

    cdef int measure_entries(self, Answer* answer, Entries* entries, Arena scratch) except -1 nogil:
        """The same, and the error of each entry unless `entries` is NULL."""
        cdef Form* form = &self.original.form
        cdef Mark mark = scratch.top
        cdef Py_ssize_t size = form.size
        cdef Py_ssize_t k
        cdef Errors* errors = &answer.errors
        cdef Tally tally
        memset(&tally, 0, sizeof(Tally))
        cdef Lines lines = Lines(
            activity=scratch.doubles(size),
            terms=scratch.doubles(size),
            live=scratch.doubles(size),
            share=scratch.doubles(size),
        )
        for k in range(form.n):
            answer.x[k] = clip(answer.x[k], form.lower[k], form.upper[k])
        for k in range(form.cones):
            move_into_dual(form.cone + k, answer.dual + form.linear + form.cone[k].start)
        measure_columns(self, answer, &lines, &tally, entries)
        measure_lines(self, answer, &lines, &tally, entries)
        for k in range(form.cones):
            measure_cone(self, form.cone + k, answer, &lines, &tally, entries)
        scratch.release(mark)
        cdef double objective = tally.quadratic / 2 + tally.linear
        cdef double scale = min(self.objective_floor, 1.0) + fabs(objective)
        scale += min(VERIFY.gap_cancellation * tally.cancelling, VERIFY.gap_allowance * scale)
        errors.gap = or_infinite(max(fabs(tally.quadratic + tally.linear + tally.sides), tally.worth) / scale)
        errors.row = tally.row.error
        errors.column = tally.column.error
        errors.complementarity = tally.pair.error
        cdef Worst worst = worse(worse(tally.row, tally.column), tally.pair)
        errors.worst = <int>worst.line if worst.error > 0 else -1
        answer.error = max(worst.error, errors.primal, errors.dual, errors.gap)
        answer.objective = objective + form.offset
        return 0


cdef struct Lines:
    double* activity
    double* terms  # the sum of the sizes of its terms
    double* live  # positive if one of its variables is not zero
    double* share  # the largest share of a column that a unit multiplier would be


cdef struct Worst:
    double error
    Py_ssize_t line  # the first with that error


cdef struct Tally:
    double quadratic, linear  # xᵀPx and qᵀx
    double sides  # Σ multiplier · side
    double worth  # Σ |multiplier| · violation
    double cancelling  # the size of the terms behind the gap
    double largest  # 1 plus the largest activity
    Worst row, column, pair


cdef object measure_point(Verifier self, point, Entries* entries):
    cdef Form* form = &self.original.form
    cdef Answer answer
    x = np.array(point.x, float)
    dual = np.array(point.dual, float)
    answer.x = doubles_of(x, form.n)
    answer.dual = doubles_of(dual, form.size)
    answer.is_polished = False
    self.measure_entries(&answer, entries, Arena())
    return answer_to_python(&answer, form)


cdef inline double or_infinite(double error) noexcept nogil:
    """NaN counts as an infinite error."""
    return error if error >= 0 else INFINITY


cdef inline void note(Worst* worst, double error, Py_ssize_t line) noexcept nogil:
    if not error <= worst.error and worst.error < INFINITY:
        worst[0] = Worst(error=or_infinite(error), line=line)


cdef inline Worst worse(Worst a, Worst b) noexcept nogil:
    return a if a.error > b.error or (a.error == b.error and a.line < b.line) else b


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
        total = 0
        mine = x[j]
        for p in range(A.start[j], A.start[j + 1]):
            i = A.row[p]
            size = fabs(A.value[p])
            if is_largest:
                total = max(total, size * y[i])
                Ax[i] = max(Ax[i], size * mine)
            else:
                total += size * y[i]
                Ax[i] += size * mine
        Aty[j] = total
    return 0


cdef int adjoint_and_terms(const Matrix* M, const double* y, double* product, double* terms) except -1 nogil:
    cdef Py_ssize_t j, p
    cdef double total, size, term
    if M.operator:
        multiply_adjoint(M, SUM, y, product)
        return multiply_adjoint(M, ABSOLUTE_SUM, y, terms)
    for j in range(M.columns):
        total = 0
        size = 0
        for p in range(M.start[j], M.start[j + 1]):
            term = M.value[p] * y[M.row[p]]
            total += term
            size += fabs(term)
        product[j] = total
        terms[j] = size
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
        activity[i] = 0
        terms[i] = 0
        live[i] = 0
        share[i] = 0
    for j in range(A.columns):
        mine = x[j]
        my_life = is_live[j]
        my_share = column_share[j]
        for p in range(A.start[j], A.start[j + 1]):
            i = A.row[p]
            size = fabs(A.value[p])
            activity[i] += A.value[p] * mine
            terms[i] += size * fabs(mine)
            live[i] += size * my_life
            share[i] = max(share[i], size * my_share)
    return 0


cdef int measure_columns(Verifier self, Answer* answer, Lines* lines, Tally* tally, Entries* entries) except -1 nogil:
    """The residual of Px + q + Aᵀy + z = 0. Its products pass through `lines`, which it then fills in."""
    cdef Form* form = &self.original.form
    cdef Py_ssize_t n = form.n
    cdef Py_ssize_t j
    cdef const double* x = answer.x
    cdef double* Px = lines.activity
    cdef double* P_terms = lines.terms
    cdef double* Aty = lines.live
    cdef double* A_terms = lines.share
    cdef double largest = 0
    cdef double in_norm = 0
    cdef double residual, terms, size, error, q, z
    adjoint_and_terms(&form.P, x, Px, P_terms)
    adjoint_and_terms(&form.A, answer.dual + n, Aty, A_terms)
    for j in range(n):
        largest = max(largest, fabs(Px[j]), fabs(form.q[j]), fabs(Aty[j]), fabs(answer.dual[j]))
    for j in range(n):
        q = form.q[j]
        z = answer.dual[j]
        residual = fabs(Px[j] + q + Aty[j] + z)
        terms = A_terms[j] + (P_terms[j] + fabs(q) + fabs(z))
        size = min(terms, VERIFY.inflation * self.dual_floor[j]) + min(self.dual_floor[j], 1.0)
        error = beyond_rounding(residual, terms) / (size + fabs(q) + VERIFY.rounding * terms)
        note(&tally.column, error, j)
        if entries:
            entries.residual[j] = residual
            entries.column[j] = error
        in_norm = max(in_norm, or_infinite(residual / (1 + largest + VERIFY.cancellation * terms)))
        tally.quadratic += x[j] * Px[j]
        tally.linear += x[j] * q
        tally.cancelling += fabs(x[j]) * (P_terms[j] + fabs(q))
        lines.activity[j] = x[j]
        lines.terms[j] = fabs(x[j])
        lines.share[j] = 1 / size
        lines.live[j] = fabs(x[j]) > VERIFY.vanishing * self.primal_floor[j]
    answer.errors.dual = in_norm
    return row_products(
        &form.A, x, lines.live, lines.share, lines.activity + n, lines.terms + n, lines.live + n, lines.share + n
    )


cdef void measure_lines(
    Verifier self, Answer* answer, const Lines* lines, Tally* tally, Entries* entries
) noexcept nogil:
    """The violation of each line, and how far its slack and its multiplier are from complementary."""
    cdef Form* form = &self.original.form
    cdef Py_ssize_t k
    cdef double largest = 1 + norm(lines.activity, form.size)
    cdef double in_norm = 0
    cdef double activity, terms, nearest, floor, counted, multiplier, side, violation, slack, row, pair, least
    answer.has_drifted = False
    tally.largest = largest
    for k in range(form.linear):
        activity = lines.activity[k]
        terms = lines.terms[k]
        floor = self.primal_floor[k]
        multiplier = answer.dual[k]
        nearest = clip(activity, form.lower[k], form.upper[k])
        violation = fabs(activity - nearest)
        slack = 0
        row = 0
        pair = 0
        counted = min(terms, VERIFY.inflation * floor + VERIFY.rounding * terms)
        if violation != 0:
            least = min(floor * (VERIFY.live_floor if lines.live[k] else 1), 1.0)
            row = beyond_rounding(violation, terms) / (counted + fabs(nearest) + least)
            note(&tally.row, row, k)
            in_norm = max(in_norm, violation / (largest + VERIFY.cancellation * terms))
            answer.has_drifted |= violation > VERIFY.doubt * (VERIFY.inflation * floor + fabs(nearest))
        if multiplier != 0:
            side = form.upper[k] if multiplier > 0 else form.lower[k]
            slack = max(side - activity if multiplier > 0 else activity - side, 0.0)
            if slack > 0:
                pair = min(1.0, slack / (counted + fabs(side) + min(floor, 1.0)))
                pair = min(pair, fabs(multiplier) * lines.share[k]) ** 2
                note(&tally.pair, pair, k)
            tally.sides += multiplier * side
            tally.worth += fabs(multiplier) * beyond_rounding(violation, terms)
            tally.cancelling += fabs(multiplier) * terms
        if entries:
            entries.violation[k] = violation
            entries.slack[k] = slack
            entries.row[k] = row
            entries.pair[k] = pair
    answer.errors.primal = in_norm if largest < INFINITY else INFINITY


cdef void measure_cone(Verifier self, const Cone* cone, Answer* answer, Lines* lines, Tally* tally,
                       Entries* entries) noexcept nogil:
    """As a row is measured. The errors are booked to the cone's first row, and its activities become its slacks."""
    cdef Form* form = &self.original.form
    cdef Py_ssize_t first = form.linear + cone.start
    cdef double* s = lines.activity + first
    cdef double* size = lines.live + first
    cdef double* terms = lines.terms + first
    cdef const double* w = answer.dual + first
    cdef double product = 0
    cdef double weighted = 0
    cdef double floors = 0
    cdef double share = 0
    cdef double floor, h
    cdef int i
    for i in range(cone.size):
        h = form.upper[first + i]
        floor = self.primal_floor[first + i]
        s[i] = h - s[i]
        size[i] = min(floor * (VERIFY.live_floor if size[i] else 1), 1.0) + fabs(h)
        size[i] += min(terms[i], VERIFY.inflation * floor + VERIFY.rounding * terms[i])
        terms[i] += fabs(h)
        product += s[i] * w[i]
        weighted += fabs(w[i]) * size[i]
        floors += fabs(w[i]) * floor
        share = max(share, fabs(w[i]) * lines.share[first + i])
        tally.sides += w[i] * h
        tally.cancelling += fabs(w[i]) * terms[i]
    cdef double error = cone_error(cone, s, size)
    if error and cone_error(cone, s, terms) < VERIFY.unavoidable:
        error = 0
    cdef double violation = error * norm(size, cone.size)
    cdef double pair = min(1.0, max(product, 0.0) / (weighted + floors), share) ** 2 if weighted else 0
    note(&tally.row, error, first)
    note(&tally.pair, pair, first)
    tally.worth += error * weighted
    answer.errors.primal = max(answer.errors.primal, violation / (tally.largest + norm(terms, cone.size)))
    if entries:
        for i in range(cone.size):
            entries.violation[first + i] = 0 if i else violation
            entries.slack[first + i] = 0
            entries.row[first + i] = 0 if i else error
            entries.pair[first + i] = 0 if i else pair


cdef object answer_to_python(const Answer* answer, const Form* form):
    cdef const Errors* e = &answer.errors
    return tuple.__new__(PythonAnswer, (
        new_doubles(answer.x, form.n), new_doubles(answer.dual, form.size), answer.objective, answer.error,
        (e.primal, e.dual, e.gap, e.row, e.column, e.complementarity), e.worst, answer.is_polished, answer.has_drifted,
    ))
