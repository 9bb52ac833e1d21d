"""Finds terms that are large for no reason, such as a and b in a − b = d, where only a small d is asked for.

A value is *supported* if a chain of equations that bind leads to it from a constant, with no leap in size on the way.
In an equation whose large terms have no support, the largest supported term stands in for the constant, and a
row's weight has no upper limit.
"""

from libc.math cimport fabs

from ..data.cone_list cimport Cone
from ..data.standard_form cimport Form
from ..linalg.sparse cimport Matrix, clip, norm
from ..parameters.compiled cimport VERIFY
from ..runtime.memory cimport Mark
from .cones cimport in_one_unit
from .equations cimport Equations, side_of, value_at
from .queue cimport reopen
from .weights cimport inflation, offer, spread


cdef struct Support:
    Weights* weights
    const Equations* at
    double* term  # the largest supported one of each equation, at the size of its value
    unsigned char* may_pass  # an equation that binds, and has not yet passed support on
    unsigned char* is_supported  # a value
    int* waiting  # values that have yet to pass it on
    int count


cdef int weigh_drift(Weights* w, Arena scratch) except -1 nogil:
    """Raises the weights of such equations, and of all that depends on them."""
    cdef Mark mark = scratch.top
    cdef const Form* form = w.at.form
    cdef int c, k
    cdef Support s = Support(
        weights=w,
        at=w.at,
        term=scratch.filled(form.size, 0),
        may_pass=<unsigned char*>scratch.take(form.size),
        is_supported=<unsigned char*>scratch.zeroed(form.size),
        waiting=scratch.ints(form.size),
        count=0,
    )
    start_from_constants(&s)
    for c in range(form.cones):
        start_from_cone(&s, form.cone + c)
    while s.count:
        s.count -= 1
        pass_on(&s, s.waiting[s.count])
    reopen(&w.queue)
    for k in range(form.n):
        weigh(&s, k, 1, max(fabs(w.at.net[k]), fabs(form.q[k]), fabs(w.at.dual[k])))
    for k in range(form.n, form.linear):
        weigh(&s, k, 1, fabs(clip(w.at.net[k], form.lower[k], form.upper[k])))
    for c in range(form.cones):
        weigh_cone(&s, form.cone + c)
    spread(w)
    scratch.release(mark)
    return 0


cdef inline bint is_alike(double part, double whole) noexcept nogil:
    return VERIFY.inflation * part >= whole


cdef inline double demand(const Support* s, int k, double multiplier_weight) noexcept nogil:
    """The side of variable or row k that keeps it from zero, or that a multiplier of some weight presses it to."""
    if is_alike(multiplier_weight, 1):
        return fabs(side_of(s.at, k))
    return max(s.at.form.lower[k], -s.at.form.upper[k], 0.0)


cdef void start_from_constants(Support* s) noexcept nogil:
    cdef const Equations* at = s.at
    cdef const Form* form = at.form
    cdef double slack
    cdef int k
    for k in range(form.n):
        s.may_pass[k] = True
        if at.x[k] and is_alike(demand(s, k, s.weights.equation[k] * fabs(at.dual[k]) / at.largest[k]), fabs(at.x[k])):
            support_value(s, k)
        add_term(s, k, fabs(form.q[k]))
    for k in range(form.n, form.linear):
        slack = min(at.net[k] - form.lower[k], form.upper[k] - at.net[k])
        s.may_pass[k] = not (slack > 0 and is_alike(slack, at.largest[k]))
        add_term(s, k, demand(s, k, s.weights.value[k]))


cdef void start_from_cone(Support* s, const Cone* cone) noexcept nogil:
    """A cone binds if its multiplier has some weight. Its slacks are then as good as constants."""
    cdef int first = s.at.form.linear + cone.start
    cdef bint binds = is_alike(norm(s.weights.value + first, cone.size), 1)
    cdef int k
    for k in range(first, first + cone.size):
        s.may_pass[k] = binds
        if binds:
            add_term(s, k, max(fabs(s.at.net[k]), fabs(s.at.form.upper[k])))


cdef inline void support_value(Support* s, int k) noexcept nogil:
    if not s.is_supported[k]:
        s.is_supported[k] = True
        s.waiting[s.count] = k
        s.count += 1


cdef inline void support_values(Support* s, const Matrix* M, int column, int first) noexcept nogil:
    cdef Py_ssize_t p
    for p in range(M.start[column], M.start[column + 1]):
        support_value(s, first + M.row[p])


cdef inline void add_term(Support* s, int k, double term) noexcept nogil:
    """A supported term that is like the largest of equation k supports all of its values."""
    cdef const Form* form = s.at.form
    s.term[k] = max(s.term[k], term)
    if not (s.may_pass[k] and term and is_alike(term, s.at.largest[k])):
        return
    s.may_pass[k] = False
    if k < form.n:
        support_values(s, &form.A, k, form.n)
        support_values(s, &form.P, k, 0)
    else:
        support_values(s, &s.at.rows, k - form.n, 0)


cdef inline void add_terms(Support* s, const Matrix* M, int column, int first, double size) noexcept nogil:
    cdef Py_ssize_t p
    for p in range(M.start[column], M.start[column + 1]):
        add_term(s, first + M.row[p], fabs(M.value[p]) * size)


cdef void pass_on(Support* s, int k) noexcept nogil:
    """From value k to its equations. The entries of a cone's multiplier support each other, by way of the first."""
    cdef const Form* form = s.at.form
    cdef const Cone* cone
    cdef int first, i
    if not s.weights.value[k]:
        return
    cdef double size = value_at(s.at, k) / min(s.weights.value[k], 1.0)
    if k < form.n:
        add_terms(s, &form.A, k, form.n, size)
        add_terms(s, &form.P, k, 0, size)
        return
    add_terms(s, &s.at.rows, k - form.n, 0, size)
    if k >= form.linear:
        cone = form.cone + s.weights.cone_of[k - form.linear]
        first = form.linear + cone.start
        for i in range(cone.size if k == first else 1):
            support_value(s, first + i)


cdef inline void weigh(Support* s, int first, int count, double net) noexcept nogil:
    """These equations share a unit."""
    cdef double term = norm(s.term + first, count)
    cdef double weight = inflation(norm(s.at.terms + first, count), max(term, net))
    if first < s.at.form.n:  # a cone without room needs huge multipliers
        weight = min(weight, VERIFY.heaviest)
    if weight > 1 and s.weights.equation[first] and not is_alike(term, s.weights.largest[first]):
        offer(s.weights, s.at.form.size + first, weight)


cdef void weigh_cone(Support* s, const Cone* cone) noexcept nogil:
    cdef int first = s.at.form.linear + cone.start
    cdef int shared = in_one_unit(cone)
    cdef int k
    weigh(s, first, shared, max(norm(s.at.net + first, shared), norm(s.at.form.upper + first, shared)))
    for k in range(first + shared, first + cone.size):
        weigh(s, k, 1, max(fabs(s.at.net[k]), fabs(s.at.form.upper[k])))
