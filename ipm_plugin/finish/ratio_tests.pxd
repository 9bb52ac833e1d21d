# Harris's two-pass ratio tests. The first pass finds the longest step that the tolerances allow, and the second takes
# the largest pivot among the variables that block within it.

from libc.math cimport INFINITY, fabs

from ..data.standard_form cimport AT_LOWER, AT_UPPER, BETWEEN
from .tableau cimport Tableau


cdef struct Blocker:
    int at  # the place in the column or the row; −1 if nothing blocks
    double step  # negative if the blocking variable is past its limit already


cdef inline double primal_room(Tableau t, int k, double fall) noexcept nogil:
    return t.value[k] - t.lower[k] if fall > 0 else t.upper[k] - t.value[k]


cdef inline Blocker primal_ratio_test(Tableau t, double sign, double longest, double least) noexcept nogil:
    """For a variable that moves by up to sign · longest, and whose `column` has been found."""
    cdef Blocker block = Blocker(at=-1, step=longest)
    cdef double reach = longest
    cdef double best = least
    cdef double size, room
    cdef int p, k
    for p in range(t.column.count):
        k = t.basic[t.column.index[p]]
        size = fabs(t.column.value[p])
        room = max(primal_room(t, k, sign * t.column.value[p]) + t.primal_tolerance[k], 0.0)
        if size > least and room < reach * size:
            reach = room / size
    if reach < longest:
        for p in range(t.column.count):
            size = fabs(t.column.value[p])
            if size > best:
                room = primal_room(t, t.basic[t.column.index[p]], sign * t.column.value[p])
                if room / size <= reach:
                    block = Blocker(at=p, step=room / size)
                    best = size
    return block


cdef inline double dual_room(Tableau t, int k, double fall) noexcept nogil:
    if t.state[k] == (AT_UPPER if fall > 0 else AT_LOWER):
        return INFINITY
    return t.reduced[k] if fall > 0 else -t.reduced[k]


cdef inline double dual_reach(Tableau t, double sign, double reach, double least) noexcept nogil:
    """The first pass, for reduced costs that fall by sign · step times the `row`."""
    cdef double size, room
    cdef int p, k
    for p in range(t.row.count):
        k = t.row.index[p]
        size = fabs(t.row.value[p])
        room = max(dual_room(t, k, sign * t.row.value[p]) + t.dual_tolerance[k], 0.0)
        if size > least and room < reach * size:
            reach = room / size
    return reach


cdef inline Blocker dual_block(Tableau t, double sign, double reach, double least,
                               double between_weight) noexcept nogil:
    """The second pass."""
    cdef Blocker block = Blocker(at=-1, step=reach)
    cdef double best = 0
    cdef double size, ratio
    cdef int p, k
    for p in range(t.row.count):
        k = t.row.index[p]
        size = fabs(t.row.value[p])
        if size > least and size * (between_weight if t.state[k] == BETWEEN else 1) > best:
            ratio = dual_room(t, k, sign * t.row.value[p]) / size
            if ratio <= reach:
                block = Blocker(at=p, step=ratio)
                best = size * (between_weight if t.state[k] == BETWEEN else 1)
    return block
