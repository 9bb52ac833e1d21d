"""The rules of presolve that remove a variable by solving one of its rows for it."""

from libc.math cimport INFINITY, fabs

from ..parameters.compiled cimport PRESOLVE
from .postsolve cimport COMBINE, SLACK, Variable, add_term, add_variable, push
from .presolver cimport difference, remove_entry, shift_sides, wake_entries


cdef inline double largest_in_row(Presolver* self, int i) noexcept nogil:
    cdef double largest = 0
    cdef int e
    self.budget -= self.row_end[i] - self.row_start[i]
    for e in range(self.row_start[i], self.row_end[i]):
        largest = max(largest, fabs(self.value[e]))
    return largest


cdef inline bint is_pivot(Presolver* self, int e) noexcept nogil:
    cdef int j = self.column[e]
    cdef double size = fabs(self.value[e])
    if (
        self.curved[j]
        or self.stays[j]
        or self.row[e] >= self.linear
        or PRESOLVE.far_bound < fabs(self.low[j]) < INFINITY
        or PRESOLVE.far_bound < fabs(self.high[j]) < INFINITY
    ):
        return False
    return (
        size > PRESOLVE.pivot * max(largest_in_row(self, self.row[e]), PRESOLVE.pivot)
        and fabs(self.cost[j]) < PRESOLVE.large_cost * size
    )


cdef void absorb(Presolver* self, int pivot) noexcept nogil:
    """A column singleton becomes its row's slack. If it was free, or implied free, the row goes too."""
    cdef int i = self.row[pivot]
    cdef int j = self.column[pivot]
    cdef int e
    cdef double a = self.value[pivot]
    cdef double price = self.cost[j] / a
    cdef double level = self.low[i]
    if price and self.low[i] != self.high[i]:  # only a variable that its cost drives on makes the row tight
        level = self.low[i] if price > 0 else self.high[i]
        if fabs(self.low[j] if self.cost[j] > 0 else self.high[j]) < INFINITY or not fabs(level) < PRESOLVE.far_bound:
            return
    if not is_pivot(self, pivot):
        return
    if price:
        self.low[i] = level
        self.high[i] = level
        self.offset += price * level
    push(self.stack, SLACK, j, i, a)
    add_variable(self.stack, Variable(
        cost=self.cost[j], lower=self.low[j], upper=self.high[j], row_lower=self.low[i], row_upper=self.high[i]
    ))
    self.alive[j] = False
    remove_entry(self, pivot)
    for e in range(self.row_start[i], self.row_end[i]):
        if self.value[e]:
            add_term(self.stack, self.column[e], self.value[e])
            self.cost[self.column[e]] = difference(self.cost[self.column[e]], price * self.value[e])
    self.low[i] = difference(self.low[i], a * (self.high[j] if a > 0 else self.low[j]))
    self.high[i] = difference(self.high[i], a * (self.low[j] if a > 0 else self.high[j]))
    wake_entries(self, i)


cdef bint substitute(Presolver* self, int pivot) noexcept nogil:
    """Subtracts multiples of the pivot's equation from the other rows of its column, which leaves a singleton."""
    cdef int i = self.row[pivot]
    cdef int j = self.column[pivot]
    cdef int e = self.head[j]
    cdef int following
    if not is_pivot(self, pivot) or not fabs(self.low[i]) < PRESOLVE.far_bound:
        return False
    if self.length[j] > 1:
        push(self.stack, COMBINE, i, -1, 0)
    while e >= 0:
        following = self.next[e]
        if self.value[e] and e != pivot:
            subtract_row(self, e, pivot)
        e = following
    self.head[j] = pivot
    self.next[pivot] = -1
    absorb(self, pivot)
    return True


cdef void subtract_row(Presolver* self, int cleared, int pivot) noexcept nogil:
    """The first new entry takes the place of the cleared one, so an equation with two entries needs no room."""
    cdef int i = self.row[pivot]
    cdef int target = self.row[cleared]
    cdef int e, twin, k
    cdef double factor = self.value[cleared] / self.value[pivot]
    add_term(self.stack, target, factor)
    shift_sides(self, target, factor * self.low[i])
    remove_entry(self, cleared)
    for e in range(self.row_start[i], self.row_end[i]):
        if not self.value[e] or e == pivot:
            continue
        k = self.column[e]
        twin = find_entry(self, target, k)
        if twin >= 0:
            self.value[twin] = difference(self.value[twin], factor * self.value[e])
            if not self.value[twin]:
                remove_entry(self, twin)
        else:
            link(self, cleared if cleared >= 0 else new_place(self, target), target, k, -factor * self.value[e])
            self.length[k] += 1
            self.length[target] += 1
            cleared = -1


cdef inline void link(Presolver* self, int e, int i, int j, double value) noexcept nogil:
    self.row[e] = i
    self.column[e] = j
    self.value[e] = value
    self.next[e] = self.head[j]
    self.head[j] = e


cdef int find_entry(Presolver* self, int i, int j) noexcept nogil:
    """Searches the row or the column, whichever is shorter. Returns −1 for a zero."""
    cdef int e = self.head[j]
    cdef int span = self.row_end[i] - self.row_start[i]
    self.budget -= min(span, self.length[j]) // 4
    if span < 4 * self.length[j]:
        for e in range(self.row_start[i], self.row_end[i]):
            if self.column[e] == j and self.value[e]:
                return e
        return -1
    while e >= 0 and not (self.row[e] == i and self.value[e]):
        e = self.next[e]
    return e


cdef inline int room_for(int length) noexcept nogil:
    return length + length // 2 + 2


cdef int new_place(Presolver* self, int i) noexcept nogil:
    cdef int first = self.row_start[i]
    cdef int end = self.row_end[i]
    cdef int e
    if end == self.row_limit[i]:
        self.row_end[i] = <int>self.entries
        self.row_start[i] = self.row_end[i]
        self.entries += room_for(self.length[i])
        self.row_limit[i] = <int>self.entries
        for e in range(first, end):
            if self.value[e]:
                link(self, self.row_end[i], i, self.column[e], self.value[e])
                self.value[e] = 0
                self.row_end[i] += 1
    self.row_end[i] += 1
    return self.row_end[i] - 1


cdef void substitute_if_free(Presolver* self, int j) noexcept nogil:
    """A variable whose bounds its rows imply leaves with its shortest equation, if that adds few entries."""
    cdef int e = self.head[j]
    cdef int pivot = -1
    cdef int i
    cdef double low = self.low[j]
    cdef double high = self.high[j]
    if self.length[j] > PRESOLVE.longest:
        return
    while e >= 0:
        i = self.row[e]
        if (self.value[e] and i < self.linear and self.low[i] == self.high[i] and self.length[i] <= PRESOLVE.longest
                and (pivot < 0 or self.length[i] < self.length[self.row[pivot]])
                and fabs(self.value[e]) >= PRESOLVE.filling_pivot * largest_in_row(self, i)):
            pivot = e
        e = self.next[e]
    if pivot >= 0 and is_implied_free(self, j) and adds_little(self, pivot):
        self.low[j] = -INFINITY
        self.high[j] = INFINITY
        if not substitute(self, pivot):
            self.low[j] = low
            self.high[j] = high


cdef bint substitute_epigraph(Presolver* self, int j) noexcept nogil:
    """A free variable that eases its cones at no cost moves until a row stops it. If only one row can, that row may
    be an equation, which the variable is solved from. Modelling layers leave such variables behind their atoms."""
    if self.length[j] > PRESOLVE.longest_epigraph or self.low[j] > -INFINITY or self.high[j] < INFINITY:
        return False
    cdef double way = 1
    cdef int stop = only_stop(self, j, way)
    if stop < 0:
        way = -1
        stop = only_stop(self, j, way)
    if stop < 0:
        return False
    cdef int i = self.row[stop]
    cdef double low = self.low[i]
    cdef double high = self.high[i]
    if self.stays[i] or self.length[i] > PRESOLVE.longest_stop or not adds_little(self, stop):
        return False
    self.low[i] = high if way * self.value[stop] > 0 else low
    self.high[i] = self.low[i]
    if substitute(self, stop):
        return True
    self.low[i] = low
    self.high[i] = high
    return False


cdef int only_stop(Presolver* self, int j, double way) noexcept nogil:
    """The entry of the one row that stops the variable on this way, or −1."""
    cdef int e = self.head[j]
    cdef int stop = -1
    cdef double change
    cdef int i
    if way * self.cost[j] > 0:
        return -1
    while e >= 0:
        i = self.row[e]
        change = way * self.value[e]
        if change and i >= self.linear and not change * self.easing[i] > 0:
            return -1
        if change and i < self.linear and fabs(self.high[i] if change > 0 else self.low[i]) < INFINITY:
            if stop >= 0:
                return -1
            stop = e
        e = self.next[e]
    return stop


cdef bint is_implied_free(Presolver* self, int j) noexcept nogil:
    cdef int e = self.head[j]
    cdef int i, other, k
    cdef bint needs_low = self.low[j] > -INFINITY
    cdef bint needs_high = self.high[j] < INFINITY
    cdef double least, most, a
    while e >= 0 and (needs_low or needs_high):
        i = self.row[e]
        if i < self.linear and self.length[i] <= PRESOLVE.longest and fabs(self.value[e]) > PRESOLVE.pivot:
            least = self.low[i]  # the limits of the variable's term
            most = self.high[i]
            for other in range(self.row_start[i], self.row_end[i]):
                a = self.value[other]
                k = self.column[other]
                if a and other != e:
                    least -= a * (self.high[k] if a > 0 else self.low[k])
                    most -= a * (self.low[k] if a > 0 else self.high[k])
            a = self.value[e]
            needs_low &= not (least if a > 0 else most) / a >= self.low[j]
            needs_high &= not (most if a > 0 else least) / a <= self.high[j]
            self.budget -= self.length[i]
        e = self.next[e]
    return not (needs_low or needs_high)


cdef bint adds_little(Presolver* self, int pivot) noexcept nogil:
    """Whether the substitution adds few more entries than it removes, and the storage has room for them."""
    cdef int i = self.row[pivot]
    cdef int j = self.column[pivot]
    cdef int e = self.head[j]
    cdef int other
    cdef double allowed = PRESOLVE.fill + self.length[i] + self.length[j] - 1
    cdef bint needs_count = (self.length[i] - 1) * (self.length[j] - 1) > allowed
    cdef Py_ssize_t room = self.entry_room - self.entries
    while e >= 0 and allowed >= 0:
        if self.value[e] and e != pivot:
            room -= 4 * room_for(self.length[self.row[e]] + self.length[i])  # a row may move several times
            if needs_count:
                for other in range(self.row_start[i], self.row_end[i]):
                    if self.value[other] and other != pivot:
                        allowed -= find_entry(self, self.row[e], self.column[other]) < 0
        e = self.next[e]
    return allowed >= 0 and room >= 0
