"""The rules of presolve, applied to a scaled problem until none fits."""

from libc.limits cimport INT_MAX
from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy, memset

from ..cones.kind cimport DIAGONAL, EXPONENT, FACTOR, HEAD, Role
from ..cones.kinds cimport kind_of
from ..data.cone_list cimport Cone, has_matrices
from ..linalg.sparse cimport Matrix, allocate_matrix, column_length, transpose
from ..parameters.compiled cimport PRESOLVE
from ..runtime.memory cimport Mark
from .postsolve cimport FIX, FORCE, MERGE, Reduction, Variable, add_term, add_variable, push
from .presolver cimport Presolver, difference, remove_entry, shift_sides, wake, wake_entries
from .substitution cimport absorb, substitute, substitute_epigraph, substitute_if_free


cdef bint may_pay(const Form* form) noexcept nogil:
    """A tiny problem without cones is solved sooner without presolve, and the rules find nothing in a dense one."""
    cdef bint is_tiny = form.A.nnz + form.P.nnz <= 300 and not form.cones
    return not is_tiny and form.A.nnz < max(0.3 * form.n * form.m, 5000)


cdef int presolve(const Form* whole, const unsigned char* stays, Form* reduced, int** kept, PostsolveStack* stack,
                  Arena arena, Resources resources) except -1 nogil:
    """Fills in the reduced problem, its constraints' places in the whole one, and the stack, all in `arena`.

    False if there is nothing to gain, or if the problem looks infeasible: proving that is left to the iteration.
    """
    cdef Mark mark = resources.scratch.top
    cdef Presolver presolver
    cdef unsigned int* table = <unsigned int*>resources.scratch.ints(4 * <Py_ssize_t>max(whole.m, whole.n) + 2)
    cdef int left = 0
    cdef int k, steps
    load(&presolver, whole, stack, arena, resources.scratch)
    presolver.stays = stays
    resources.check(20.0 * whole.A.nnz)
    for k in range(whole.size):
        wake(&presolver, k)
    drain(&presolver)
    resources.check(20.0 * whole.A.nnz)
    merge_parallel_rows(&presolver, table)
    # Fill in the rows of a semidefinite cone would widen its dense block.
    if whole.A.nnz > PRESOLVE.least_filling and not has_matrices(whole.cone, whole.cones):
        fix_parallel_columns(&presolver, table, resources.scratch.doubles(2 * whole.n))
        presolver.may_fill = True
        steps = stack.count
        for k in range(whole.n):
            wake(&presolver, k)
        drain(&presolver)
        if stack.count > steps:
            merge_parallel_rows(&presolver, table)
    for k in range(whole.size):
        left += presolver.alive[k]
    cdef bint is_gain = left < whole.size and not presolver.is_contradicted
    if is_gain:
        kept[0] = arena.ints(left)
        extract(&presolver, reduced, kept[0], arena, resources.scratch)
        reduced.offset = whole.offset + presolver.offset
        reduced.cone = whole.cone
        reduced.cones = whole.cones
    resources.scratch.release(mark)
    return is_gain


cdef int load(Presolver* self, const Form* form, PostsolveStack* stack, Arena arena, Arena scratch) except -1 nogil:
    cdef int n = form.n
    cdef int size = form.size
    cdef int i, j, e
    cdef Matrix At
    transpose(&form.A, &At, scratch)
    self.stack = stack
    self.P = form.P
    self.n = n
    self.size = size
    self.linear = form.linear
    self.entries = At.nnz
    self.entry_room = min(At.nnz + 8 * <Py_ssize_t>size + 1000, INT_MAX)
    self.budget = <Py_ssize_t>30 * (At.nnz + size)  # passes over the matrix
    self.term_room = 3 * (self.entry_room + size) + form.P.nnz
    self.offset = 0
    self.is_contradicted = 0
    self.may_fill = 0
    self.front = 0
    self.waiting = 0
    stack[0] = PostsolveStack(
        n=n,
        count=0,
        removed=0,
        step=<Reduction*>arena.take((n + size + 1) * sizeof(Reduction)),
        variable=<Variable*>arena.take(n * sizeof(Variable)),
        used=0,
        index=arena.ints(self.term_room),
        number=arena.doubles(self.term_room),
    )
    self.cost = scratch.copy(form.q, n)
    self.low = scratch.copy(form.lower, size)
    self.high = scratch.copy(form.upper, size)
    for i in range(form.linear, size):
        self.low[i] = self.high[i]
    self.easing = easing_signs(form, scratch) if form.cones else NULL
    self.alive = <unsigned char*>memset(scratch.take(size), 1, size)
    self.queued = <unsigned char*>scratch.zeroed(size)
    self.length = scratch.ints(size)
    self.curved = scratch.ints(n)
    self.head = scratch.ints_filled(size, -1)
    self.queue = scratch.ints(size)
    self.mark = scratch.ints_filled(size, -1)
    self.row_start = scratch.ints(size)
    self.row_end = scratch.ints(size)
    self.row_limit = scratch.ints(size)
    self.column = scratch.ints(self.entry_room)
    self.value = scratch.doubles(self.entry_room)
    self.row = scratch.ints(self.entry_room)
    self.next = scratch.ints(self.entry_room)
    for j in range(n):
        self.length[j] = column_length(&form.A, j)
        self.curved[j] = column_length(&form.P, j)
    for i in range(size - 1, n - 1, -1):
        self.row_start[i] = At.start[i - n]
        self.row_end[i] = At.start[i - n + 1]
        self.length[i] = column_length(&At, i - n)
        self.row_limit[i] = self.row_end[i]
        for e in range(self.row_start[i], self.row_end[i]):
            j = At.row[e]
            self.column[e] = j
            self.value[e] = At.value[e]
            self.row[e] = i
            self.next[e] = self.head[j]
            self.head[j] = e
            self.is_contradicted |= self.value[e] == 0  # it underflowed, and would count as removed
    return 0


cdef signed char* easing_signs(const Form* form, Arena arena) except NULL nogil:
    """The slack is h less the activity."""
    cdef signed char* sign = <signed char*>arena.zeroed(form.size)
    cdef const Cone* cone
    cdef Role role
    cdef int c, i
    for c in range(form.cones):
        cone = form.cone + c
        for i in range(cone.size):
            role = kind_of(cone).role(cone, i)
            sign[form.linear + cone.start + i] = (role == EXPONENT) - (role in (HEAD, FACTOR, DIAGONAL))
    return sign


cdef int extract(Presolver* self, Form* form, int* kept, Arena arena, Arena scratch) except -1 nogil:
    """The problem that is left."""
    cdef int* place = self.mark
    cdef int n = 0
    cdef int size = 0
    cdef int count = 0
    cdef int k, e
    cdef Matrix At
    for k in range(self.size):
        place[k] = size
        if self.alive[k]:
            kept[size] = k
            size += 1
            n += (k < self.n)
            count += self.length[k] if k >= self.n else 0
    form.n = n
    form.m = size - n
    form.size = size
    form.linear = size - (self.size - self.linear)
    form.q = arena.doubles(n)
    form.lower = arena.doubles(size)
    form.upper = arena.doubles(size)
    for k in range(size):
        form.lower[k] = self.low[kept[k]] if k < form.linear else -INFINITY
        form.upper[k] = self.high[kept[k]]
    allocate_matrix(&At, n, form.m, count, scratch)
    count = 0
    for k in range(form.m):
        for e in range(self.row_start[kept[n + k]], self.row_end[kept[n + k]]):
            At.row[count] = place[self.column[e]]
            At.value[count] = self.value[e]
            count += self.value[e] != 0
        At.start[k + 1] = count
    At.nnz = count
    transpose(&At, &form.A, arena)
    allocate_matrix(&form.P, n, n, self.P.nnz, arena)
    count = 0
    for k in range(n):
        form.q[k] = self.cost[kept[k]]
        for e in range(self.P.start[kept[k]], self.P.start[kept[k] + 1]):
            form.P.row[count] = place[self.P.row[e]]
            form.P.value[count] = self.P.value[e]
            count += self.alive[self.P.row[e]]
        form.P.start[k + 1] = count
    form.P.nnz = count
    return 0


cdef inline bint has_room(Presolver* self) noexcept nogil:
    """One rule records at most a row and all its columns."""
    return self.stack.used < self.term_room - self.entry_room - self.size - self.P.nnz


cdef void drain(Presolver* self) noexcept nogil:
    cdef int k
    while self.waiting and self.budget > 0 and has_room(self) and not self.is_contradicted:
        k = self.queue[self.front]
        self.front = self.front + 1 if self.front + 1 < self.size else 0
        self.waiting -= 1
        self.queued[k] = False
        if self.alive[k] and k < self.n and not self.stays[k]:
            visit_column(self, k)
        elif self.alive[k] and self.n <= k < self.linear:
            visit_row(self, k)


cdef void drop_row(Presolver* self, int i) noexcept nogil:
    cdef int e
    self.alive[i] = False
    for e in range(self.row_start[i], self.row_end[i]):
        if self.value[e]:
            remove_entry(self, e)


cdef void fix(Presolver* self, int j, double at, double least, double most) noexcept nogil:
    """`least` and `most` limit the multiplier."""
    cdef int e = self.head[j]
    cdef int k
    cdef Py_ssize_t p
    push(self.stack, FIX, j, -1, at)
    add_variable(self.stack, Variable(cost=self.cost[j], lower=least, upper=most, row_lower=0, row_upper=0))
    self.offset += self.cost[j] * at
    for p in range(self.P.start[j], self.P.start[j + 1]):
        k = self.P.row[p]
        if self.alive[k]:
            add_term(self.stack, k, self.P.value[p])
            self.cost[k] += self.P.value[p] * at
            self.offset += self.P.value[p] * at * at / 2 if k == j else 0
            self.curved[k] -= 1
            wake(self, k)
    self.alive[j] = False
    while e >= 0:
        if self.value[e]:
            add_term(self.stack, self.row[e], self.value[e])
            shift_sides(self, self.row[e], self.value[e] * at)
            remove_entry(self, e)
        e = self.next[e]


cdef void merge(Presolver* self, int k, int i, double ratio) noexcept nogil:
    """Row i is `ratio` times constraint k: a singleton row or a duplicate."""
    cdef double low = (self.low[i] if ratio > 0 else self.high[i]) / ratio
    cdef double high = (self.high[i] if ratio > 0 else self.low[i]) / ratio
    cdef Reduction* step = push(self.stack, MERGE, k, i, ratio)
    step.gave_lower = low > self.low[k]
    step.gave_upper = high < self.high[k]
    low = max(low, self.low[k])
    high = min(high, self.high[k])
    if high - low < PRESOLVE.touch * (1e-2 + min(fabs(low), fabs(high))):
        self.is_contradicted |= low - high > PRESOLVE.touch * (1 + fabs(low))
        low = high if step.gave_lower else low
        high = low
    self.low[k] = low
    self.high[k] = high
    drop_row(self, i)
    wake_entries(self, k)


cdef void visit_row(Presolver* self, int i) noexcept nogil:
    """Empty, singleton, redundant and forcing rows, and doubleton equations."""
    cdef double least = 0
    cdef double most = 0
    cdef double smallest = INFINITY
    cdef double a, below, above
    cdef int first = -1
    cdef int last = -1
    cdef int e, j
    cdef bint may_force = True
    for e in range(self.row_start[i], self.row_end[i]):
        a = self.value[e]
        j = self.column[e]
        if a:
            least += a * (self.low[j] if a > 0 else self.high[j])
            most += a * (self.high[j] if a > 0 else self.low[j])
            smallest = min(smallest, fabs(a))
            first = e if first < 0 else first
            last = e
            may_force &= not self.stays[j] and fabs(a) > PRESOLVE.least_divisor
    self.budget -= self.row_end[i] - self.row_start[i]
    below = PRESOLVE.touch * (1 + min(fabs(least), 1e300))
    above = PRESOLVE.touch * (1 + min(fabs(most), 1e300))
    if least > self.high[i] + below or most < self.low[i] - above:
        self.is_contradicted = True
    elif self.stays[i]:
        drop_idle_sides(self, i, least, most)
    elif first < 0 or (least >= self.low[i] and most <= self.high[i]):
        drop_row(self, i)
    elif first == last and smallest > PRESOLVE.least_divisor:
        merge(self, self.column[first], i, self.value[first])
    elif least > -INFINITY and least >= self.high[i] - 1e-2 * below and may_force:
        force(self, i, 1)
    elif most < INFINITY and most <= self.low[i] + 1e-2 * above and may_force:
        force(self, i, -1)
    elif self.low[i] == self.high[i]:
        if self.length[i] == 2:
            if self.length[self.column[first]] > self.length[self.column[last]]:
                first, last = last, first
            if not substitute(self, first):
                substitute(self, last)
    else:
        drop_idle_sides(self, i, least, most)


cdef void drop_idle_sides(Presolver* self, int i, double least, double most) noexcept nogil:
    """Those that the row's least and greatest activity cannot pass."""
    if self.low[i] != self.high[i] and (-INFINITY < self.low[i] <= least or most <= self.high[i] < INFINITY):
        self.low[i] = -INFINITY if self.low[i] <= least else self.low[i]
        self.high[i] = INFINITY if most <= self.high[i] else self.high[i]
        wake_entries(self, i)


cdef void force(Presolver* self, int i, double sign) noexcept nogil:
    cdef int e, j
    push(self.stack, FORCE, i, -1, sign)
    for e in range(self.row_start[i], self.row_end[i]):
        if self.value[e]:
            add_term(self.stack, self.column[e], self.value[e])
    for e in range(self.row_start[i], self.row_end[i]):
        if self.value[e]:
            j = self.column[e]
            fix(self, j, self.low[j] if sign * self.value[e] > 0 else self.high[j], -INFINITY, INFINITY)
    self.alive[i] = False


cdef inline int pruned(Presolver* self, int j) noexcept nogil:
    """Unlinks a column's removed entries, which substitution leaves many of. Returns its first entry."""
    cdef int* at = self.head + j
    while self.may_fill and at[0] >= 0:
        if self.value[at[0]]:
            at = self.next + at[0]
        else:
            at[0] = self.next[at[0]]
    return self.head[j]


cdef void visit_column(Presolver* self, int j) noexcept nogil:
    """Fixed, empty, dominated and singleton columns."""
    cdef int e = pruned(self, j)
    cdef int last = -1
    cdef int i
    cdef bint may_fall = self.cost[j] >= 0
    cdef bint may_rise = self.cost[j] <= 0
    if self.low[j] == self.high[j]:
        fix(self, j, self.low[j], -INFINITY, INFINITY)
        return
    if self.curved[j]:
        return
    while e >= 0 and (may_fall or may_rise):
        if self.value[e]:
            i = self.row[e]
            last = e
            may_fall &= (self.low[i] == -INFINITY) if self.value[e] > 0 else (self.high[i] == INFINITY)
            may_rise &= (self.high[i] == INFINITY) if self.value[e] > 0 else (self.low[i] == -INFINITY)
        e = self.next[e]
        self.budget -= 1
    if may_fall and may_rise:
        fix(self, j, min(max(0.0, self.low[j]), self.high[j]), 0, 0)
        return
    if may_fall and fabs(self.low[j]) < PRESOLVE.far_bound:
        fix(self, j, self.low[j], -INFINITY, 0)
        return
    if may_rise and fabs(self.high[j]) < PRESOLVE.far_bound:
        fix(self, j, self.high[j], 0, INFINITY)
        return
    if self.length[j] == 1:
        absorb(self, last)
    elif not (self.easing and substitute_epigraph(self, j)) and self.may_fill:
        substitute_if_free(self, j)


cdef inline void add_to_hash(double* sums, int across, double value) noexcept nogil:
    """Parallel constraints have the same ratio of two weighted sums of their entries."""
    cdef unsigned int code = <unsigned int>(across + 1) * 2654435761U
    code = (code ^ (code >> 15)) * 2246822519U
    sums[0] += value * (code >> 16)
    sums[1] += value * (code & 0xFFFF)


cdef inline unsigned int* slot_for(const double* sums, unsigned int* table, unsigned int slots) noexcept nogil:
    """A slot holds one more than a constraint, or zero, and then its key."""
    cdef float key = <float>(sums[0] / sums[1])
    cdef unsigned int bits = 0
    cdef unsigned int code
    memcpy(&bits, &key, sizeof(bits))
    code = bits * 2654435761U % slots
    while table[2 * code] and table[2 * code + 1] != bits:
        code = code + 1 if code + 1 < slots else 0
    table[2 * code + 1] = bits
    return table + 2 * code


cdef void merge_parallel_rows(Presolver* self, unsigned int* table) noexcept nogil:
    cdef unsigned int slots = 2 * (self.size - self.n) + 1
    cdef unsigned int* slot
    cdef double[2] sums
    cdef int i, e, other
    cdef double ratio
    memset(table, 0, 2 * slots * sizeof(int))
    for i in range(self.n, self.linear):
        if not self.alive[i] or self.length[i] < 2:
            continue
        sums[0] = 0
        sums[1] = 0
        for e in range(self.row_start[i], self.row_end[i]):
            add_to_hash(sums, self.column[e], self.value[e])
        slot = slot_for(sums, table, slots)
        other = <int>slot[0] - 1
        slot[0] = i + 1
        if other >= 0 and self.length[other] == self.length[i] and not self.stays[other]:
            ratio = ratio_of_rows(self, i, other)
            if PRESOLVE.least_divisor < fabs(ratio) < 1 / PRESOLVE.least_divisor:
                merge(self, i, other, 1 / ratio)
    drain(self)


cdef void fix_parallel_columns(Presolver* self, unsigned int* table, double* sums) noexcept nogil:
    """Of two parallel columns, one goes to a bound if the other can do its work without limit and at no more cost."""
    cdef unsigned int slots = 2 * self.n + 1
    cdef unsigned int* slot
    cdef int i, j, e, other
    cdef double ratio
    memset(table, 0, 2 * slots * sizeof(int))
    memset(sums, 0, 2 * self.n * sizeof(double))
    for i in range(self.n, self.size):
        if self.alive[i]:
            for e in range(self.row_start[i], self.row_end[i]):
                add_to_hash(sums + 2 * self.column[e], i, self.value[e])
    for j in range(self.n):
        if (
            not (self.alive[j] and self.length[j] and has_room(self))
            or self.curved[j]
            or self.high[j] - self.low[j] < INFINITY
        ):
            continue
        slot = slot_for(sums + 2 * j, table, slots)
        other = <int>slot[0] - 1
        slot[0] = j + 1
        if other >= 0 and self.length[other] == self.length[j]:
            ratio = ratio_of_columns(self, j, other)
            if PRESOLVE.pivot < fabs(ratio) < 1 / PRESOLVE.pivot:
                if yields_to(self, j, other, ratio):
                    slot[0] = other + 1
                else:
                    yields_to(self, other, j, 1 / ratio)
    drain(self)


cdef bint yields_to(Presolver* self, int j, int other, double ratio) noexcept nogil:
    """Fixes variable j, whose column is `ratio` times the other's, if that loses nothing."""
    cdef double excess = difference(self.cost[j], ratio * self.cost[other])
    cdef bint may_add = self.high[other] == INFINITY if ratio > 0 else self.low[other] == -INFINITY
    cdef bint may_take = self.low[other] == -INFINITY if ratio > 0 else self.high[other] == INFINITY
    if self.stays[j]:
        return False
    if excess >= 0 and may_add and fabs(self.low[j]) < PRESOLVE.far_bound:
        fix(self, j, self.low[j], -INFINITY, 0)
    elif excess <= 0 and may_take and fabs(self.high[j]) < PRESOLVE.far_bound:
        fix(self, j, self.high[j], 0, INFINITY)
    return not self.alive[j]


cdef double ratio_of_columns(Presolver* self, int j, int other) noexcept nogil:
    """Zero unless they are parallel."""
    cdef int e = self.head[other]
    cdef int twin
    cdef double ratio = 0
    while e >= 0:
        if self.value[e]:
            self.mark[self.row[e]] = e
        e = self.next[e]
    e = self.head[j]
    while e >= 0:
        twin = self.mark[self.row[e]]
        if self.value[e]:
            if twin < 0 or self.column[twin] != other or not self.value[twin]:
                return 0
            ratio = ratio if ratio else self.value[e] / self.value[twin]
            if difference(self.value[e], ratio * self.value[twin]):
                return 0
        e = self.next[e]
    return ratio


cdef double ratio_of_rows(Presolver* self, int i, int other) noexcept nogil:
    """Zero unless they are parallel."""
    cdef int e, twin
    cdef double ratio = 0
    for e in range(self.row_start[other], self.row_end[other]):
        if self.value[e]:
            self.mark[self.column[e]] = e
    for e in range(self.row_start[i], self.row_end[i]):
        twin = self.mark[self.column[e]]
        if self.value[e]:
            if twin < 0 or self.row[twin] != other or not self.value[twin]:
                return 0
            ratio = ratio if ratio else self.value[e] / self.value[twin]
            if difference(self.value[e], ratio * self.value[twin]):
                return 0
    return ratio
