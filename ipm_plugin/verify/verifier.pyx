"""Measures an answer against a problem's own data, entry by entry. docs/accuracy.md has the formulas."""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.string cimport memset

from ..data.cone_list cimport Cone
from ..linalg.sparse cimport clip, norm
from ..parameters.compiled cimport VERIFY
from ..runtime.memory cimport Mark, copy, doubles_of, new_doubles, view
from .cones cimport cone_error, move_into_dual
from .equations cimport (
    Equations, Sizes, allocate_equations, beyond_rounding, counted_residual, evaluate, has_drifted, share_of, side_of,
    value_at,
)
from .sizes cimport find_sizes, lend, slack_noise

from collections import namedtuple

import numpy as np

from ..data.answer import Answer
from . import by_products

Details = namedtuple("Details", "violation row column pair primal_size dual_size", module=__name__)
Details.__doc__ = """The errors and sizes of each constraint, but `column` of each variable.

`primal_size` belongs to (x, Ax), and `dual_size` to (z, y). A cone's errors are booked to its first row.
"""


cdef struct EntryErrors:
    # The fields of `Details`
    double* violation
    double* row
    double* column
    double* pair
    double* primal_size
    double* dual_size


@cython.final
cdef class Verifier:
    """The test of a problem's answers.

    Sizes take some work to find. Once an answer is sure to meet `tol`, the errors at hand are reported.
    """

    def __init__(self, StandardForm original, double tol=0):
        self.original = original
        self.tol = tol

    def measured(self, point):
        """The point, moved within its bounds, as an `Answer`."""
        return measure_point(self, point, NULL)

    def details(self, point):
        cdef Py_ssize_t n = self.original.form.n
        cdef Py_ssize_t size = self.original.form.size
        found = Details(*[np.zeros(length) for length in (size, size, n, size, size, size)])
        cdef EntryErrors entries = EntryErrors(
            violation=doubles_of(found.violation, size),
            row=doubles_of(found.row, size),
            pair=doubles_of(found.pair, size),
            column=doubles_of(found.column, n),
            primal_size=doubles_of(found.primal_size, size),
            dual_size=doubles_of(found.dual_size, size),
        )
        measure_point(self, point, &entries)
        return found

    cdef int measure(self, MeasuredPoint* answer, Arena scratch) except -1 nogil:
        """Moves x within its bounds and w into its cones, and fills in the errors and the objective."""
        return measure_entries(self, answer, NULL, scratch)


cdef object measure_point(Verifier self, point, EntryErrors* entries):
    cdef Form* form = &self.original.form
    cdef MeasuredPoint answer
    x = np.array(point.x, float)
    dual = np.array(point.dual, float)
    answer.x = doubles_of(x, form.n)
    answer.dual = doubles_of(dual, form.size)
    answer.is_polished = False
    measure_entries(self, &answer, entries, Arena())
    return answer_to_python(&answer, form)


cdef int measure_entries(Verifier self, MeasuredPoint* answer, EntryErrors* entries, Arena scratch) except -1 nogil:
    """It fills in `entries` too, unless that is NULL."""
    cdef const Form* form = &self.original.form
    cdef Mark mark = scratch.top
    cdef double enough = -1 if entries else self.tol
    cdef Equations at
    cdef Py_ssize_t k
    cdef Sizes sizes = Sizes(
        equation=scratch.doubles(form.size), value=scratch.doubles(form.size), objective=0, noise=NULL
    )
    for k in range(form.n):
        answer.x[k] = clip(answer.x[k], form.lower[k], form.upper[k])
    for k in range(form.cones):
        move_into_dual(form.cone + k, answer.dual + form.linear + form.cone[k].start)
    allocate_equations(&at, form, answer.x, answer.dual, scratch)
    if form.A.operator or form.P.operator:
        size_by_products(self, &at, &sizes)
        grade(&at, &sizes, answer, entries)
    else:
        evaluate(&at)
        if not passes_on_own_terms(&at, &sizes, answer, enough):
            find_sizes(&at, &sizes, False, scratch)
            grade(&at, &sizes, answer, NULL)
            if not answer.error <= enough:
                lend(&at, &sizes, scratch)
                if answer.errors.complementarity:
                    sizes.noise = slack_noise(&at, scratch)
                grade(&at, &sizes, answer, entries)
    if entries:
        list_sizes(&at, &sizes, entries)
    if form.cones and sizes.noise and answer.errors.complementarity == answer.error > self.tol:
        grade_slacks_again(&at, &sizes, answer, scratch)
    scratch.release(mark)
    return 0


cdef int grade_slacks_again(Equations* at, Sizes* sizes, MeasuredPoint* answer, Arena scratch) except -1 nogil:
    """By weights of their own, which differ only where there are cones."""
    cdef MeasuredPoint again = answer[0]
    cdef Errors* errors = &answer.errors
    find_sizes(at, sizes, True, scratch)
    lend(at, sizes, scratch)
    grade(at, sizes, &again, NULL)
    errors.complementarity = min(errors.complementarity, again.errors.complementarity)
    answer.error = max(errors.row, errors.column, errors.complementarity, errors.primal, errors.dual, errors.gap)
    return 0


cdef void list_sizes(const Equations* at, const Sizes* sizes, EntryErrors* entries) noexcept nogil:
    """What is zero has only borrowed a share of its neighbours' sizes, and is listed with the whole."""
    cdef double value, equation
    cdef Py_ssize_t k
    for k in range(at.form.size):
        value = sizes.value[k] / (1 if value_at(at, k) else VERIFY.lent)
        equation = sizes.equation[k] / (1 if at.terms[k] else VERIFY.lent)
        entries.primal_size[k] = value if k < at.form.n else equation
        entries.dual_size[k] = equation if k < at.form.n else value


cdef bint passes_on_own_terms(const Equations* at, Sizes* sizes, MeasuredPoint* answer, double tol) noexcept nogil:
    """A point needs no weights if it passes with the margin `heaviest`, and has no residual above noise."""
    cdef Py_ssize_t k
    if not (VERIFY.heaviest * at.worst <= tol and at.widest <= VERIFY.holds):
        return False
    copy(sizes.equation, at.terms, at.form.size)
    for k in range(at.form.size):
        sizes.value[k] = value_at(at, k)
    sizes.objective = at.objective_terms
    grade(at, sizes, answer, NULL)
    return answer.error <= tol and VERIFY.heaviest**2 * answer.errors.complementarity <= tol


cdef int size_by_products(Verifier self, Equations* at, Sizes* sizes) except -1 with gil:
    cdef Py_ssize_t n = at.form.n
    cdef Py_ssize_t size = at.form.size
    x = view(at.x, n, self)
    dual = view(at.dual, size, self)
    by_products.clear_weightless(self.original, x, dual)
    evaluate(at)
    with np.errstate(all="ignore"):
        equation, value, sizes.objective = by_products.sizes_by_products(
            self.original, x, dual, view(at.net, size, self), view(at.terms, size, self), view(at.slope, n, self)
        )
    copy(sizes.equation, doubles_of(equation, size), size)
    copy(sizes.value, doubles_of(value, size), size)
    return 0


cdef struct Worst:
    double error
    Py_ssize_t constraint  # the first with that error


cdef struct Tally:
    double quadratic, linear  # xᵀPx and qᵀx
    double sides  # Σ multiplier · side
    double worth  # Σ |multiplier| · violation
    double cancelling  # the size of the terms behind the gap
    double largest  # 1 plus the largest activity
    double noise  # a smaller product of a slack and its multiplier is lost in the objective's rounding
    const double* slack_noise
    Worst row, column, pair


cdef inline void note(Worst* worst, double error, Py_ssize_t constraint) noexcept nogil:
    if error > worst.error:
        worst[0] = Worst(error=error, constraint=constraint)


cdef inline Worst worse(Worst a, Worst b) noexcept nogil:
    return a if a.error > b.error or (a.error == b.error and a.constraint < b.constraint) else b


cdef void grade(const Equations* at, const Sizes* sizes, MeasuredPoint* answer, EntryErrors* entries) noexcept nogil:
    """Sets the answer's errors against these sizes, and its objective."""
    cdef const Form* form = at.form
    cdef Errors* errors = &answer.errors
    cdef Tally tally
    cdef int c
    memset(&tally, 0, sizeof(Tally))
    tally.largest = 1 + max(norm(at.x, form.n), norm(at.net + form.n, form.m))
    tally.noise = VERIFY.unavoidable * at.objective_terms
    tally.slack_noise = sizes.noise
    errors.dual = grade_columns(at, sizes, &tally, entries)
    errors.primal = grade_rows(at, sizes, &tally, entries)
    for c in range(form.cones):
        errors.primal = max(errors.primal, grade_cone(at, sizes, form.cone + c, &tally, entries))
    cdef double objective = tally.quadratic / 2 + tally.linear
    cdef double scale = min(sizes.objective, fabs(objective) + VERIFY.most_added)
    scale += min(VERIFY.gap_cancellation * tally.cancelling, VERIFY.gap_allowance * scale)
    errors.gap = max(share_of(fabs(tally.quadratic + tally.linear + tally.sides), scale), share_of(tally.worth, scale))
    errors.row = tally.row.error
    errors.column = tally.column.error
    errors.complementarity = tally.pair.error
    cdef Worst worst = worse(worse(tally.row, tally.column), tally.pair)
    errors.worst = <int>worst.constraint if worst.error > 0 else -1
    answer.error = max(worst.error, errors.primal, errors.dual, errors.gap)
    answer.objective = objective + form.offset


cdef double grade_columns(const Equations* at, const Sizes* sizes, Tally* tally, EntryErrors* entries) noexcept nogil:
    """The residuals of Px + q + Aᵀy + z = 0, and the variables' bounds. Returns the error in norm."""
    cdef double in_norm = 0
    cdef double error, residual
    cdef Py_ssize_t j
    for j in range(at.form.n):
        residual = counted_residual(at, sizes, j)
        error = share_of(residual, sizes.equation[j])
        note(&tally.column, error, j)
        in_norm = max(in_norm, share_of(residual, 1 + at.gradient_norm + VERIFY.cancellation * at.terms[j]))
        tally.quadratic += at.x[j] * at.net[j]
        tally.linear += at.x[j] * at.form.q[j]
        grade_side(at, j, at.x[j], fabs(at.x[j]), sizes.value[j], sizes.equation[j], tally, entries)
        if entries:
            entries.column[j] = error
    tally.cancelling += at.objective_terms
    return in_norm


cdef double grade_rows(const Equations* at, const Sizes* sizes, Tally* tally, EntryErrors* entries) noexcept nogil:
    """Returns the error in norm."""
    cdef double in_norm = 0 if tally.largest < INFINITY else INFINITY
    cdef double error, violation
    cdef Py_ssize_t k
    for k in range(at.form.n, at.form.linear):
        violation = counted_residual(at, sizes, k)
        error = share_of(violation, sizes.equation[k])
        note(&tally.row, error, k)
        in_norm = max(in_norm, share_of(violation, tally.largest + VERIFY.cancellation * at.terms[k]))
        tally.worth += fabs(at.dual[k]) * violation
        grade_side(at, k, at.net[k], at.terms[k], sizes.equation[k], sizes.value[k], tally, entries)
        if entries:
            entries.violation[k] = violation
            entries.row[k] = error
    return in_norm


cdef inline void grade_side(const Equations* at, Py_ssize_t k, double activity, double terms, double primal_size,
                            double dual_size, Tally* tally, EntryErrors* entries) noexcept nogil:
    """How far the slack of variable or row k and its multiplier are from complementary."""
    cdef double multiplier = at.dual[k]
    cdef double side = side_of(at, k)
    cdef double slack = 0
    cdef double pair = 0
    if multiplier != 0:
        slack = beyond_rounding(side - activity if multiplier > 0 else activity - side, terms)
        if slack * fabs(multiplier) > tally.noise and not (tally.slack_noise and slack <= tally.slack_noise[k]):
            pair = min(1.0, share_of(slack, primal_size + fabs(side)), share_of(fabs(multiplier), dual_size)) ** 2
            note(&tally.pair, pair, k)
        tally.sides += multiplier * side
        tally.cancelling += fabs(multiplier) * terms
    if entries:
        entries.pair[k] = pair


cdef double grade_cone(const Equations* at, const Sizes* sizes, const Cone* cone, Tally* tally,
                       EntryErrors* entries) noexcept nogil:
    """As a row is graded. Returns the error in norm."""
    cdef Py_ssize_t first = at.form.linear + cone.start
    cdef const double* size = sizes.equation + first
    cdef double product = 0
    cdef double by_size = 0  # what the entries' sizes are worth
    cdef double by_terms = 0
    cdef double product_size = 0
    cdef double share = 0
    cdef bint is_doubtful = at.residual[first] > 0
    cdef double w
    cdef Py_ssize_t k
    for k in range(first, first + cone.size):
        w = at.dual[k]
        is_doubtful |= has_drifted(at, sizes, k)
        product += at.net[k] * w
        by_size += fabs(w) * sizes.equation[k]
        by_terms += fabs(w) * at.terms[k]
        product_size += sizes.equation[k] * (sizes.value[k] if at.terms[k] > fabs(at.form.upper[k]) else fabs(w))
        share = max(share, share_of(fabs(w), sizes.value[k]))
        tally.sides += w * at.form.upper[k]
    cdef double own_error = at.residual[first]
    cdef double error = cone_error(cone, at.net + first, size, 0) if is_doubtful else 0
    cdef double violation = min(error * norm(size, cone.size), own_error * norm(at.terms + first, cone.size))
    cdef double pair = 0
    if beyond_rounding(product, by_terms) > tally.noise:
        pair = min(1.0, share_of(product, product_size), share) ** 2
    note(&tally.row, error, first)
    note(&tally.pair, pair, first)
    tally.worth += min(error * by_size, own_error * by_terms)
    tally.cancelling += by_terms
    if entries:
        entries.violation[first] = violation
        entries.row[first] = error
        entries.pair[first] = pair
    return share_of(violation, tally.largest + norm(at.terms + first, cone.size))


cdef object answer_to_python(const MeasuredPoint* answer, const Form* form):
    cdef const Errors* e = &answer.errors
    return tuple.__new__(Answer, (
        new_doubles(answer.x, form.n), new_doubles(answer.dual, form.size), answer.objective, answer.error,
        (e.primal, e.dual, e.gap, e.row, e.column, e.complementarity), e.worst, answer.is_polished,
    ))
