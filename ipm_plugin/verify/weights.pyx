"""Weighs how much the problem's constants depend on each equation and each value. docs/accuracy.md has the rules.

An equation with a constant weighs 1, or more if its terms have drifted. A value weighs as much as its largest share
of an equation, times that equation's weight. An equation weighs at least as much as each of its nonzero values.
"""

from libc.math cimport INFINITY, fabs, sqrt

from ..data.cone_list cimport Cone, has_matrices, is_matrix
from ..data.standard_form cimport Form
from ..linalg.sparse cimport Matrix, clip, norm
from ..parameters.compiled cimport VERIFY
from .cones cimport first_of_tail, in_one_unit, is_factor, needed_entries, only_converts
from .equations cimport side_of, value_at
from .matrices cimport diagonal_of, raise_to_diagonal
from .queue cimport allocate_queue, reopen, take_heaviest

cdef double LEAST = 1e-300  # the weight of a value whose share underflows


cdef int find_weights(Weights* w, const Equations* at, bint is_for_slacks, Arena arena) except -1 nogil:
    """`at` must have its `rows`.

    An interior point can meet an equation of tiny terms, but has no slack or multiplier of zero. So the weights for
    slacks leave light those entries of a cone that may be zero at the optimum while others are not.
    """
    cdef const Form* form = at.form
    cdef int c, k
    w.at = at
    w.value = arena.filled(2 * <Py_ssize_t>form.size, 0)
    w.equation = w.value + form.size
    w.objective = 0
    w.objective_largest = 0
    w.largest = arena.copy(at.largest, form.size)
    w.cone_of = arena.ints(form.size - form.linear)
    w.is_for_slacks = is_for_slacks
    w.pull = arena.filled(form.cones, LEAST if is_for_slacks else INFINITY)
    allocate_queue(&w.queue, 2 * form.size, arena)
    for k in range(form.n):
        w.objective_largest = max(w.objective_largest, at.slope[k] * fabs(at.x[k]))
    seed_columns(w)
    seed_rows(w)
    for c in range(form.cones):
        seed_cone(w, c)
    spread(w)
    while has_matrices(form.cone, form.cones) and weigh_matrices(w):
        pass
    return 0


cdef double inflation(double terms, double net) noexcept nogil:
    """How far terms exceed what their net value allows. A net value that is itself rounding shows nothing."""
    if not min(VERIFY.noise * terms, VERIFY.holds) < net < INFINITY:
        return 1
    return max(1.0, terms / (VERIFY.inflation * net))


cdef inline double strength(double terms, double net) noexcept nogil:
    """Terms that cancel may have drifted, and then excuse little more than their rounding."""
    return min(inflation(terms, net), VERIFY.heaviest)


cdef inline double objective_share(const Weights* w, double term) noexcept nogil:
    return min(fabs(term) / w.objective_largest, 1.0) if term else 0


cdef void seed_columns(Weights* w) noexcept nogil:
    """The costs, and the bounds that hold a variable off zero."""
    cdef const Equations* at = w.at
    cdef const Form* form = at.form
    cdef double x, net
    cdef int j
    for j in range(form.n):
        x = at.x[j]
        if form.q[j]:
            net = max(fabs(at.net[j]), fabs(form.q[j]), fabs(at.dual[j]))
            offer(w, form.size + j, strength(at.terms[j], net))
        if x and (form.lower[j] > 0 or form.upper[j] < 0 or x == form.lower[j] or x == form.upper[j]):
            offer(w, j, 1)
        elif side_of(at, j):
            offer(w, j, min(fabs(x / side_of(at, j)), 1.0))


cdef void seed_rows(Weights* w) noexcept nogil:
    """The nearer side of each row."""
    cdef const Equations* at = w.at
    cdef const Form* form = at.form
    cdef double side, nearest
    cdef int k
    for k in range(form.n, form.linear):
        side = fabs(form.lower[k] if at.net[k] - form.lower[k] < form.upper[k] - at.net[k] else form.upper[k])
        if 0 < side < INFINITY:
            nearest = fabs(clip(at.net[k], form.lower[k], form.upper[k]))
            w.largest[k] = max(w.largest[k], side)
            offer(w, form.size + k, strength(at.terms[k], max(side, nearest)))


cdef void seed_cone(Weights* w, int c) noexcept nogil:
    """The entries of h. One that only converts units weighs its share of the dual objective."""
    cdef const Equations* at = w.at
    cdef const Cone* cone = at.form.cone + c
    cdef int first = at.form.linear + cone.start
    cdef const double* h = at.form.upper + first
    cdef int shared = in_one_unit(cone)
    cdef double largest = norm(at.largest + first, shared)
    cdef double common = strength(norm(at.terms + first, shared), max(norm(at.net + first, shared), norm(h, shared)))
    cdef double weight
    cdef bint has_own_units = is_matrix(cone) and not w.is_for_slacks
    cdef int i
    if has_own_units:
        raise_to_diagonal(cone, w.largest + first)
    for i in range(cone.size):
        w.cone_of[cone.start + i] = c
        if i < shared and not has_own_units:
            w.largest[first + i] = largest
        if not h[i]:
            continue
        if only_converts(cone, h, i):
            weight = objective_share(w, h[i] * at.dual[first + i])
        elif i < shared:
            weight = common
        else:
            weight = strength(at.terms[first + i], max(fabs(at.net[first + i]), fabs(h[i])))
        offer(w, at.form.size + first + i, weight)


cdef void spread(Weights* w) noexcept nogil:
    """Dijkstra's method. Shares are at most 1, so the heaviest node that waits has its final weight, to 5%."""
    cdef int size = w.at.form.size
    cdef int node
    while w.queue.waiting:
        node = take_heaviest(&w.queue)
        if node >= size:
            weigh_values(w, node - size, w.value[node])
        elif node < w.at.form.n:
            pass_from_variable(w, node, w.value[node])
        else:
            pass_from_multiplier(w, node, w.value[node])


cdef inline void offer_equations(Weights* w, const Matrix* M, int column, int first, double weight) noexcept nogil:
    cdef Py_ssize_t p
    cdef int k
    for p in range(M.start[column], M.start[column + 1]):
        k = first + M.row[p]
        if weight > w.equation[k] and M.value[p]:
            offer(w, w.at.form.size + k, weight)


cdef inline void offer_values(Weights* w, const Matrix* M, int column, int first, const double* values, double weight,
                              double largest) noexcept nogil:
    cdef double per_term = 1 / largest
    cdef double term
    cdef Py_ssize_t p
    for p in range(M.start[column], M.start[column + 1]):
        term = fabs(M.value[p] * values[M.row[p]])
        if term and weight > w.value[first + M.row[p]]:
            offer(w, first + M.row[p], max(weight * min(term * per_term, 1.0), LEAST))


cdef void pass_from_variable(Weights* w, int j, double weight) noexcept nogil:
    """Drift in x says nothing of the multipliers, so P and the objective pass on at most 1."""
    cdef const Form* form = w.at.form
    offer_equations(w, &form.A, j, form.n, weight)
    offer_equations(w, &form.P, j, 0, min(weight, 1.0))
    if w.at.slope[j] and min(weight, 1.0) > 2 * w.objective:  # smaller gains would repeat the long pass
        w.objective = min(weight, 1.0)
        pass_from_objective(w)


cdef void pass_from_objective(Weights* w) noexcept nogil:
    """Its terms are those of the primal and of the dual objective. A term of z belongs to its column."""
    cdef const Equations* at = w.at
    cdef int k
    for k in range(at.form.n):
        offer_share(w, k, at.slope[k] * at.x[k])
        offer_share(w, at.form.size + k, at.dual[k] * side_of(at, k))
    for k in range(at.form.n, at.form.size):
        offer_share(w, k, at.dual[k] * side_of(at, k))


cdef inline void offer_share(Weights* w, int node, double term) noexcept nogil:
    if term:
        offer(w, node, max(w.objective * objective_share(w, term), LEAST))


cdef void pass_from_multiplier(Weights* w, int k, double weight) noexcept nogil:
    """A cone's multiplier also needs the entries that keep it in the dual cone."""
    cdef const Form* form = w.at.form
    cdef int[2] needed
    cdef int i
    offer_equations(w, &w.at.rows, k - form.n, 0, weight)
    if k < form.linear:
        return
    cdef int c = w.cone_of[k - form.linear]
    cdef const Cone* cone = form.cone + c
    cdef int first = form.linear + cone.start
    cdef int shared = in_one_unit(cone)
    cdef double value
    for i in range(needed_entries(cone, w.at.dual + first, k - first, needed)):
        value = value_at(w.at, first + needed[i])
        if value and w.is_for_slacks and max(needed[i], k - first) < shared:
            offer(w, first + needed[i], max(weight * min(value / value_at(w.at, k), 1.0), LEAST))
        elif value and is_matrix(cone):
            offer(w, first + needed[i], max(weight * correlation(w.at.dual + first, k - first, needed), LEAST))
        elif value:
            offer(w, first + needed[i], weight)
    if weight > w.pull[c] and not is_factor(cone, k - first):
        w.pull[c] = weight
        for i in range(cone.size if shared < cone.size else 0):
            if is_factor(cone, i):
                pass_from_factor(w, c, i)


cdef inline double correlation(const double* dual, Py_ssize_t k, const int* diagonal) noexcept nogil:
    """Of entry k of a matrix: its share of the geometric mean of its two diagonal entries."""
    return min(fabs(dual[k]) / (sqrt(dual[diagonal[0]]) * sqrt(dual[diagonal[1]])), 1.0)


cdef bint weigh_matrices(Weights* w) noexcept nogil:
    """Any entry may be what keeps a multiplier semidefinite. Its size is the geometric mean of those of its two
    diagonal entries. Returns whether an entry has got its first weight."""
    cdef const Form* form = w.at.form
    cdef bint is_new = False
    cdef int[2] diagonal
    cdef double weight
    cdef int c, k, first
    reopen(&w.queue)
    for c in range(form.cones):
        first = form.linear + form.cone[c].start
        for k in range(form.cone[c].size if is_matrix(form.cone + c) else 0):
            if w.at.dual[first + k] and diagonal_of(k, diagonal):
                weight = sqrt(w.value[first + diagonal[0]]) * sqrt(w.value[first + diagonal[1]])
                if weight:
                    is_new |= not w.value[first + k]
                    offer(w, first + k, max(weight * correlation(w.at.dual + first, k, diagonal), LEAST))
    spread(w)
    return is_new


cdef void pass_from_factor(Weights* w, int c, int i) noexcept nogil:
    """A factor sets its cone's tail only as far as a multiplier pulls the tail away from zero."""
    cdef const Form* form = w.at.form
    cdef int first = form.linear + form.cone[c].start
    offer(w, form.size + first + first_of_tail(form.cone + c), min(w.equation[first + i], w.pull[c]))


cdef void weigh_values(Weights* w, int k, double weight) noexcept nogil:
    """Those in equation k. The first row of a cone's tail passes its weight on to all the cone's rows."""
    cdef const Equations* at = w.at
    cdef const Form* form = at.form
    cdef int i
    if k < form.n:
        offer_values(w, &form.A, k, form.n, at.dual + form.n, weight, w.largest[k])
        offer_values(w, &form.P, k, 0, at.x, min(weight, 1.0), w.largest[k])
        return
    if k < form.linear:
        offer_values(w, &at.rows, k - form.n, 0, at.x, weight, w.largest[k])
        return
    cdef const Cone* cone = form.cone + w.cone_of[k - form.linear]
    cdef int first = form.linear + cone.start
    if is_factor(cone, k - first):
        offer_values(w, &at.rows, k - form.n, 0, at.x, weight, w.largest[k])
        pass_from_factor(w, w.cone_of[k - form.linear], k - first)
        return
    if k > first + first_of_tail(cone):
        offer(w, form.size + first + first_of_tail(cone), weight)
        return
    for i in range(first, first + cone.size):
        w.equation[i] = max(w.equation[i], weight)
        offer_values(w, &at.rows, i - form.n, 0, at.x, weight, w.largest[i])
