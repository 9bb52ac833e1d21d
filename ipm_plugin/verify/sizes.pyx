"""The sizes that an answer's residuals are measured against. They follow from the data and the answer alone.

    size = own terms / weight + what neighbours lend,    but at most own terms + 1
"""

from libc.math cimport INFINITY, fabs

from ..data.cone_list cimport Cone, is_matrix
from ..data.standard_form cimport Form
from ..linalg.sparse cimport Matrix, get_diagonal, norm, transpose
from ..parameters.compiled cimport VERIFY
from ..runtime.memory cimport Mark
from .cones cimport holds_within, in_one_unit, is_exponential_value, move_into_dual
from .drift cimport weigh_drift
from .equations cimport counted_residual, evaluate, has_drifted, value_at
from .matrices cimport raise_to_diagonal
from .weights cimport Weights, find_weights


cdef int find_sizes(Equations* at, Sizes* sizes, bint is_for_slacks, Arena scratch) except -1 nogil:
    """Own terms over weights. It leaves the `rows` of `at` in scratch memory.

    Values of no weight become zero, which changes no equation that has a weight.
    """
    cdef const Form* form = at.form
    cdef Weights weights
    cdef int k
    transpose(&form.A, &at.rows, scratch)
    cdef Mark mark = scratch.top
    find_weights(&weights, at, is_for_slacks, scratch)
    weigh_drift(&weights, scratch)
    if not is_for_slacks and clear_weightless(at, &weights):
        evaluate(at)
    for k in range(form.size):
        sizes.value[k] = over(value_at(at, k), weights.value[k])
        sizes.equation[k] = over(at.terms[k], weights.equation[k])
    sizes.objective = over(at.objective_terms, weights.objective)
    scratch.release(mark)
    return 0


cdef inline double over(double terms, double weight) noexcept nogil:
    return min(terms / weight, terms + VERIFY.most_added) if weight else terms


cdef bint clear_weightless(Equations* at, const Weights* weights) noexcept nogil:
    """Returns whether there were any. The multiplier z belongs to its column."""
    cdef const Form* form = at.form
    cdef bint is_any = False
    cdef int k
    for k in range(form.n):
        is_any |= clear(at.x + k, weights.value[k])
        is_any |= clear(at.dual + k, weights.equation[k])
    for k in range(form.n, form.size):
        is_any |= clear(at.dual + k, weights.value[k])
    for k in range(form.cones if is_any else 0):  # so that the test does not rely on how the zeros were chosen
        move_into_dual(form.cone + k, at.dual + form.linear + form.cone[k].start)
    return is_any


cdef inline bint clear(double* value, double weight) noexcept nogil:
    if weight or not 0 < fabs(value[0]) < INFINITY:
        return False
    value[0] = 0
    return True


cdef int lend(const Equations* at, Sizes* sizes, Arena scratch) except -1 nogil:
    """Adds the rounding of neighbours, which covers noise in the data, such as a side of 1e-17 that stands for zero.

    A value's *reach* is the least change of it that would matter in full to an equation that holds. A share of that
    reach is lent to the value and to all of its equations.
    """
    cdef Mark mark = scratch.top
    cdef const Form* form = at.form
    cdef double* inverse = scratch.filled(form.size, 0)  # of each lender's size
    cdef double* reach = scratch.doubles(form.size)
    cdef double* curvature = scratch.doubles(form.n)
    cdef double least_worth = INFINITY  # of a variable's reach, to the objective
    cdef double pull
    cdef int k
    get_diagonal(&form.P, curvature)
    find_lenders(at, sizes, inverse)
    for k in range(form.size):
        pull = largest_term(at, k, inverse)
        if k < form.n and pull and (at.slope[k] or curvature[k]):
            least_worth = min(least_worth, (at.slope[k] + fabs(curvature[k]) / pull) / pull)
        if k < form.n and sizes.objective:
            pull = max(pull, at.slope[k] / sizes.objective)
        reach[k] = 1 / pull if pull else 0
    for k in range(form.size):
        borrow(sizes.value + k, VERIFY.lent * reach[k], value_at(at, k))
        if not has_drifted(at, sizes, k):
            borrow(sizes.equation + k, VERIFY.lent * largest_term(at, k, reach), at.terms[k])
    for k in range(form.cones):
        lend_to_exponentials(at, form.cone + k, reach, sizes)
    if least_worth < INFINITY:
        borrow(&sizes.objective, VERIFY.lent * least_worth, at.objective_terms)
    scratch.release(mark)
    return 0


cdef inline void borrow(double* size, double amount, double terms) noexcept nogil:
    size[0] = min(size[0] + min(amount, VERIFY.most_added), terms + VERIFY.most_added)


cdef inline double inverse_of(double size) noexcept nogil:
    return 1 / size if size else 0


cdef void find_lenders(const Equations* at, const Sizes* sizes, double* inverse) noexcept nogil:
    """The equations that hold. An exponential cone lends nothing, since its terms may be of any size."""
    cdef const Form* form = at.form
    cdef const Cone* cone
    cdef double common
    cdef int c, k, first, shared
    for k in range(form.linear):
        if counted_residual(at, sizes, k) <= VERIFY.holds * sizes.equation[k]:
            inverse[k] = inverse_of(max(sizes.equation[k], at.terms[k]))
    for c in range(form.cones):
        cone = form.cone + c
        first = form.linear + cone.start
        if is_exponential_value(cone, cone.size - 1):
            continue
        if at.residual[first] and not holds_within(cone, at.net + first, sizes.equation + first, VERIFY.holds):
            continue
        if is_matrix(cone):
            for k in range(first, first + cone.size):
                inverse[k] = max(sizes.equation[k], at.terms[k])
            raise_to_diagonal(cone, inverse + first)
            for k in range(first, first + cone.size):
                inverse[k] = inverse_of(inverse[k])
            continue
        shared = in_one_unit(cone)
        common = max(norm(sizes.equation + first, shared), norm(at.terms + first, shared))
        for k in range(first, first + cone.size):
            inverse[k] = inverse_of(common if k < first + shared else max(sizes.equation[k], at.terms[k]))


cdef void lend_to_exponentials(const Equations* at, const Cone* cone, const double* reach, Sizes* sizes) noexcept nogil:
    """A value such as exp(−40) is under all rounding, so without a constant it borrows in full."""
    cdef int k = at.form.linear + cone.start + cone.size - 1
    if is_exponential_value(cone, cone.size - 1) and not at.form.upper[k]:
        borrow(sizes.equation + k, largest_term(at, k, reach), at.terms[k])


cdef double* slack_noise(const Equations* at, Arena scratch) except NULL nogil:
    """A variable's slack is noise if the rounding of a row that binds hides it, and a row's slack if that of
    one of its variables does. Such slacks come of limits like x ≤ 1e-16 y, where the coefficient stands for zero."""
    cdef const Form* form = at.form
    cdef double* noise = scratch.filled(form.size, 0)
    cdef double* terms = scratch.doubles(form.size)  # of each row that binds, and the largest of a cone
    cdef double largest
    cdef Py_ssize_t p
    cdef int c, k, first
    for k in range(form.n, form.linear):
        terms[k] = at.terms[k] if at.dual[k] or form.lower[k] == form.upper[k] else 0
    for c in range(form.cones):
        first = form.linear + form.cone[c].start
        largest = norm(at.terms + first, form.cone[c].size) if norm(at.dual + first, form.cone[c].size) else 0
        for k in range(first, first + form.cone[c].size):
            terms[k] = largest
    for k in range(form.n):
        for p in range(form.A.start[k], form.A.start[k + 1]):
            if form.A.value[p]:
                noise[k] = max(noise[k], terms[form.n + form.A.row[p]] / fabs(form.A.value[p]))
        noise[k] = min(VERIFY.noise * noise[k], VERIFY.holds)
    for k in range(form.n, form.linear):
        noise[k] = min(largest_product(&at.rows, k - form.n, noise), VERIFY.holds)
    return noise


cdef inline double largest_product(const Matrix* M, int column, const double* v) noexcept nogil:
    cdef Py_ssize_t p
    cdef double largest = 0
    for p in range(M.start[column], M.start[column + 1]):
        largest = max(largest, fabs(M.value[p]) * v[M.row[p]])
    return largest


cdef inline double largest_term(const Equations* at, int k, const double* v) noexcept nogil:
    """Of entry k of K v, where v is not negative."""
    cdef const Form* form = at.form
    if k < form.n:
        return max(largest_product(&form.P, k, v), largest_product(&form.A, k, v + form.n))
    return largest_product(&at.rows, k - form.n, v)
