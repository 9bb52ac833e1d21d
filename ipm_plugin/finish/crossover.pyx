"""From an optimal point to a basis, by Megiddo's pushes.

The point is first made exactly complementary. The first basis takes as many variables as it can from those between
their sides, and rows for the rest. Dual pushes then move the basic reduced costs to zero, and primal pushes move the
nonbasic variables to a side. Each push ends there, or in a pivot; both keep the point optimal.
"""

from libc.math cimport INFINITY, fabs
from libc.string cimport memset

from ..data.standard_form cimport AT_LOWER, AT_UPPER, BETWEEN, FIXED
from ..parameters.compiled cimport SIMPLEX
from ..runtime.memory cimport Mark
from .ratio_tests cimport Blocker, dual_block, dual_reach, primal_ratio_test

cdef enum:
    CLASSES = 64  # of distances from a side


cdef int cross_over(Tableau t) except -1 nogil:
    """Starts from the tableau's `value` and `reduced`. The basis that it leaves may still need simplex pivots."""
    cdef Mark mark = t.resources.scratch.top
    cdef int* inside = t.resources.scratch.ints(t.size)
    cdef int k
    make_complementary(t)
    cdef int count = list_by_distance(t, inside)
    t.factor(inside, count, SIMPLEX.independent)
    push_duals(t)
    for k in range(count - 1, -1, -1):
        while t.state[inside[k]] == BETWEEN and t.lu.work <= t.most_work and not push_primal(t, inside[k]):
            t.refactor()
    t.resources.scratch.release(mark)
    return 0


cdef void make_complementary(Tableau t) noexcept nogil:
    """Of each slack and its multiplier, the smaller becomes zero."""
    cdef int k
    cdef double d
    for k in range(t.size):
        d = t.reduced[k]
        t.value[k] = min(max(t.value[k], t.lower[k]), t.upper[k])
        if t.lower[k] == t.upper[k]:
            t.state[k] = FIXED
        elif t.value[k] - t.lower[k] <= max(d, t.primal_tolerance[k] * SIMPLEX.tightening) and d >= 0:
            t.state[k] = AT_LOWER
            t.value[k] = t.lower[k]
        elif t.upper[k] - t.value[k] <= max(-d, t.primal_tolerance[k] * SIMPLEX.tightening) and d <= 0:
            t.state[k] = AT_UPPER
            t.value[k] = t.upper[k]
        else:
            t.state[k] = BETWEEN
            t.reduced[k] = 0


cdef inline int distance_class(Tableau t, int k) noexcept nogil:
    cdef double distance = min(t.value[k] - t.lower[k], t.upper[k] - t.value[k])
    cdef int found = 0
    while found < CLASSES - 1 and distance < 1e4:
        found += 1
        distance = 4 * distance
    return found


cdef int list_by_distance(Tableau t, int* variables) noexcept nogil:
    """The variables between their sides, the farthest first. Returns their number."""
    cdef int[CLASSES + 1] start
    cdef int k, found
    memset(start, 0, sizeof(start))
    for k in range(t.size):
        if t.state[k] == BETWEEN:
            start[distance_class(t, k) + 1] += 1
    for k in range(CLASSES):
        start[k + 1] += start[k]
    for k in range(t.size):
        if t.state[k] == BETWEEN:
            found = distance_class(t, k)
            variables[start[found]] = k
            start[found] += 1
    return start[CLASSES]


cdef int push_duals(Tableau t) except -1 nogil:
    """A new factor numbers the slots anew, so the scan then starts again."""
    cdef int slot = t.m - 1
    while slot >= 0 and t.lu.work <= t.most_work:
        if (
            fabs(t.reduced[t.basic[slot]]) > SIMPLEX.tightening * t.dual_tolerance[t.basic[slot]]
            and not push_dual(t, slot)
        ):
            t.refactor()
            slot = t.m
        slot -= 1
    return 0


cdef bint push_dual(Tableau t, int slot) except -1 nogil:
    """False if the factor must be renewed first."""
    cdef int k = t.basic[slot]
    cdef int entering
    cdef double d = t.reduced[k]
    cdef double sign = 1 if d > 0 else -1
    cdef double pivot
    if t.lu.is_worn():
        return False
    t.check()
    t.find_row(slot)
    cdef double reach = dual_reach(t, sign, fabs(d), SIMPLEX.push_pivot)
    if reach < fabs(d):
        block = dual_block(t, sign, reach, SIMPLEX.push_pivot, 10)  # it prefers one that would need a primal push
        entering = t.row.index[block.at]
        t.load_line(entering, &t.column)
        t.lu.load_spike(&t.column)
        pivot = t.lu.growth(slot)
        if t.agrees(t.row.value[block.at], pivot):
            t.move_reduced(sign * max(block.step, 0.0))
            t.reduced[k] -= sign * max(block.step, 0.0)
            t.exchange(slot, entering, pivot, d < 0)
            return True
        if t.lu.updates:
            return False
    t.move_reduced(d)
    t.reduced[k] = 0
    return True


cdef bint push_primal(Tableau t, int k) except -1 nogil:
    """Towards the nearer side. A free variable enters the basis if either way is blocked, and else rests at zero."""
    cdef double below = t.value[k] - t.lower[k]
    cdef double above = t.upper[k] - t.value[k]
    cdef double distance = min(below, above)
    cdef double sign = (-1 if t.value[k] > 0 else 1) if distance == INFINITY else -1 if below <= above else 1
    cdef double pivot
    cdef int slot, leaving
    if t.lu.is_worn():
        return False
    t.check()
    t.find_column(k)
    cdef Blocker block = primal_ratio_test(t, sign, distance, SIMPLEX.push_pivot)
    cdef Blocker other
    if distance == INFINITY:
        other = primal_ratio_test(t, -sign, distance, SIMPLEX.push_pivot)
        if other.step < block.step:
            block = other
            sign = -sign
    if block.at >= 0:
        slot = t.column.index[block.at]
        pivot = t.column.value[block.at]
        if t.agrees(pivot, t.lu.growth(slot)):
            t.move(k, sign * max(block.step, 0.0))
            leaving = t.basic[slot]
            t.exchange(slot, k, pivot, sign * pivot < 0)
            t.make_nonbasic(leaving)
            return True
        if t.lu.updates:
            return False
    t.move(k, sign * distance if distance < INFINITY else -t.value[k])
    t.make_nonbasic(k)
    return True
