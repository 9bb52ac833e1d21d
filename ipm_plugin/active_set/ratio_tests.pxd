# Harris's two-pass ratio tests. The first pass finds the longest step that the tolerances allow, and the second takes
# the largest pivot among the lines that block within it.

from libc.math cimport INFINITY, fabs

from .tableau cimport AT_LOWER, AT_UPPER, BETWEEN, Tableau


cdef struct Block:
    int at  # the place in the column or the row; −1 if nothing blocks
    double step  # negative if the blocking line is past its limit already


cdef inline double primal_room(Tableau t, int k, double fall) noexcept nogil:
    return t.value[k] - t.lower[k] if fall > 0 else t.upper[k] - t.value[k]


cdef inline Block primal_ratio_test(Tableau t, double sign, double longest, double least) noexcept nogil:
    """For a line that moves by up to sign · longest, and whose `column` has been found."""
    cdef Block block = Block(-1, longest)
    cdef double reach = longest, best = least, size, room
    cdef int p, k
    for p in range(t.column.count):
        k, size = t.basic[t.column.index[p]], fabs(t.column.value[p])
        room = max(primal_room(t, k, sign * t.column.value[p]) + t.primal_tolerance[k], 0.0)
        if size > least and room < reach * size:
            reach = room / size
    for p in range(t.column.count if reach < longest else 0):
        size = fabs(t.column.value[p])
        if size > best:
            room = primal_room(t, t.basic[t.column.index[p]], sign * t.column.value[p])
            if room / size <= reach:
                block, best = Block(p, room / size), size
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
        k, size = t.row.index[p], fabs(t.row.value[p])
        room = max(dual_room(t, k, sign * t.row.value[p]) + t.dual_tolerance[k], 0.0)
        if size > least and room < reach * size:
            reach = room / size
    return reach


cdef inline Block dual_block(Tableau t, double sign, double reach, double least, double between_weight) noexcept nogil:
    """The second pass."""
    cdef Block block = Block(-1, reach)
    cdef double best = 0, size, ratio
    cdef int p, k
    for p in range(t.row.count):
        k, size = t.row.index[p], fabs(t.row.value[p])
        if size > least and size * (between_weight if t.state[k] == BETWEEN else 1) > best:
            ratio = dual_room(t, k, sign * t.row.value[p]) / size
            if ratio <= reach:
                block, best = Block(p, ratio), size * (between_weight if t.state[k] == BETWEEN else 1)
    return block
