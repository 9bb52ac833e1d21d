"""The simplex method, from any basis: dual pivots until the values are feasible, and then primal ones.

Neither needs a first phase. The dual method shifts the costs that have a wrong sign, and both shift a cost or a side a
little where a step would have no length. The shifts are then removed, and the round is repeated until none is needed.
"""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.string cimport memset

from ..data.standard_form cimport AT_LOWER, AT_UPPER, BASIC, BETWEEN
from ..linalg.direct.lu cimport Packed, put
from ..linalg.sparse cimport dot, norm
from ..parameters.compiled cimport SIMPLEX
from ..runtime.memory cimport copy
from .ratio_tests cimport Blocker, dual_block, dual_reach, dual_room, primal_ratio_test
from .tableau cimport entry_of, violation, wrong_sign


@cython.final
cdef class Simplex:
    """It ends with NO_ENTERING at a row that may prove infeasibility, and with NO_LEAVING at a ray of descent."""

    def __cinit__(self):
        self.arena = Arena.__new__(Arena)

    cdef int set_up(self, Tableau t) except -1 nogil:
        self.arena.clear()
        self.candidates = Candidates(
            count=0,
            index=self.arena.ints(t.size),
            is_listed=<unsigned char*>self.arena.take(t.size),
            weight=self.arena.doubles(t.size),
        )
        self.flipped = self.arena.ints(t.size)
        self.kept = self.arena.doubles(t.size)
        self.draw = 1
        self.most_pivots = <long long>(10 * (t.size + 100))
        return 0

    cdef Ending run(self) except RAISED nogil:
        self.least_pivot = 1e-9
        self.t.unshift()
        return rounds(self)

    cdef Ending resume(self, Ending ending) except RAISED nogil:
        """After a ray that proved nothing: smaller pivots are allowed, and then the variable's fault is excused."""
        cdef int k = self.t.basic[self.ray_at] if ending == NO_ENTERING else self.ray_at
        if self.least_pivot > SIMPLEX.last_pivot:
            self.least_pivot = SIMPLEX.last_pivot
        elif ending == NO_ENTERING:
            self.t.primal_tolerance[k] = 2 * fabs(violation(self.t, k))
        else:
            self.t.dual_tolerance[k] = 2 * fabs(self.t.reduced[k])
        self.t.unshift()
        return rounds(self)


cdef Ending rounds(Simplex self) except RAISED nogil:
    cdef Ending ending
    cdef int k
    cdef bint is_feasible, is_dual_feasible
    if self.t.lu.work > self.t.most_work:
        return GAVE_UP
    for _ in range(SIMPLEX.rounds):
        self.t.compute_values(SIMPLEX.refinements)
        self.t.compute_reduced(SIMPLEX.refinements)
        is_feasible = True
        is_dual_feasible = True
        for k in range(self.t.size):
            is_feasible &= self.t.state[k] != BASIC or not violation(self.t, k)
            is_dual_feasible &= not wrong_sign(self.t, k)
        if is_feasible and is_dual_feasible:
            return AT_OPTIMUM
        ending = AT_OPTIMUM if is_feasible else iterate(self, True)
        if ending == AT_OPTIMUM:
            copy(self.t.cost, self.t.true_cost, self.t.size)
            self.t.compute_reduced(1)
            ending = iterate(self, False)
        if ending != AT_OPTIMUM:
            return ending
        self.t.unshift()
    return GAVE_UP


cdef Ending iterate(Simplex self, bint is_dual) except RAISED nogil:
    """One method, to its end. A ray counts only on a fresh factor."""
    cdef Ending ending = GOING
    cdef int k
    self.shift = SIMPLEX.shift
    self.put_off = 0
    self.last_put_off = -1
    for k in range(self.t.size):
        self.candidates.weight[k] = 1
    list_candidates(self, is_dual)
    while ending == GOING:
        if self.t.pivots > self.most_pivots or self.t.lu.work > self.t.most_work:
            return GAVE_UP
        self.t.check()
        ending = STALE if self.t.lu.is_worn() else dual_pivot(self) if is_dual else primal_pivot(self)
        if ending == STALE or ((ending == NO_ENTERING or ending == NO_LEAVING) and self.t.lu.updates):
            self.t.refactor()
            self.t.compute_values(1)
            self.t.compute_reduced(1)
            list_candidates(self, is_dual)
            ending = GOING
    return ending


cdef void list_candidates(Simplex self, bint is_dual) noexcept nogil:
    """Slots for the dual method, and variables for the primal one. What must stay feasible is shifted so."""
    cdef int k
    self.candidates.count = 0
    memset(self.candidates.is_listed, 0, self.t.size)
    for k in range(self.t.size):
        if wrong_sign(self.t, k) and is_dual:
            shift_cost(self, k, 0 if self.t.state[k] == BETWEEN else 1 if self.t.state[k] == AT_LOWER else -1)
        elif wrong_sign(self.t, k):
            enlist(&self.candidates, k)
    for k in range(self.t.m):
        if violation(self.t, self.t.basic[k]) and is_dual:
            enlist(&self.candidates, k)
        elif violation(self.t, self.t.basic[k]):
            shift_side(self, self.t.basic[k], violation(self.t, self.t.basic[k]) > 0)


cdef inline void enlist(Candidates* c, int k) noexcept nogil:
    if not c.is_listed[k]:
        c.index[c.count] = k
        c.is_listed[k] = True
        c.count += 1


cdef int price(Simplex self, bint is_dual) noexcept nogil:
    """The candidate with the largest fault for its weight, or −1. Those without a fault leave the list."""
    cdef Candidates* c = &self.candidates
    cdef int chosen = -1
    cdef int p, k, variable
    cdef double best = 0
    cdef double fault
    self.t.lu.work += 4.0 * c.count
    for p in range(c.count - 1, -1, -1):
        k = c.index[p]
        variable = self.t.basic[k] if is_dual else k
        fault = violation(self.t, variable) if is_dual else wrong_sign(self.t, variable)
        if not fault:
            c.is_listed[k] = False
            c.index[p] = c.index[c.count - 1]
            c.count -= 1
        elif fault * fault > best * c.weight[variable] or chosen < 0:
            chosen = k
            best = fault * fault / c.weight[variable]
    return chosen


cdef inline double jitter(Simplex self) noexcept nogil:
    """A factor from 1 to 2, which breaks ties. The sequence is the same in every solve."""
    self.draw = self.draw * 6364136223846793005ULL + 1442695040888963407ULL
    return 1 + (self.draw >> 40) / 16777216.0


cdef inline void shift_cost(Simplex self, int k, double sign) noexcept nogil:
    """A wrong reduced cost is reflected in part, because many that are all near zero would stall the dual method."""
    cdef double room = self.shift * self.t.dual_tolerance[k] + 0.1 * fabs(self.t.reduced[k])
    cdef double wanted = sign * jitter(self) * room
    self.t.cost[k] = self.t.cost[k] + (wanted - self.t.reduced[k])
    self.t.reduced[k] = wanted


cdef inline void shift_side(Simplex self, int k, bint is_upper) noexcept nogil:
    cdef double room = jitter(self) * self.shift * self.t.primal_tolerance[k]
    if is_upper:
        self.t.upper[k] = self.t.value[k] + room
    else:
        self.t.lower[k] = self.t.value[k] - room


cdef inline bint is_degenerate(Simplex self, double length) noexcept nogil:
    """For a step that moves the blocking variable by this many tolerances. Shifts grow while short steps follow."""
    self.shift = min(self.shift * 1.03, 1.0) if length < self.shift else SIMPLEX.shift
    return length < SIMPLEX.shift


cdef Ending put_off(Simplex self, int variable, bint has_failed) noexcept nogil:
    """Makes pricing prefer other variables to one whose pivot is poor."""
    if has_failed and self.t.lu.updates:
        return STALE
    self.candidates.weight[variable] *= 100
    self.put_off += 1
    self.last_put_off = variable
    return GAVE_UP if has_failed and self.put_off > 2 * SIMPLEX.put_off else GOING


cdef inline bint is_poor(Simplex self, int variable, double pivot, const Packed* among) noexcept nogil:
    cdef bint is_small = fabs(pivot) < 1e-6 * norm(among.value, among.count)
    return is_small and self.put_off < SIMPLEX.put_off and variable != self.last_put_off


cdef Ending dual_pivot(Simplex self) except RAISED nogil:
    cdef int slot = price(self, True)
    cdef int flips = 0
    cdef int p
    if slot < 0:
        return AT_OPTIMUM
    cdef int leaving = self.t.basic[slot]
    cdef double excess = violation(self.t, leaving)
    cdef double sign = 1 if excess > 0 else -1
    self.t.find_row(slot)
    cdef Blocker block = long_step(self, sign, fabs(excess) - self.t.primal_tolerance[leaving], &flips)
    if block.at < 0:
        self.ray_at = slot
        self.ray_sign = sign
        return NO_ENTERING
    cdef int entering = self.t.row.index[block.at]
    if is_poor(self, leaving, self.t.row.value[block.at], &self.t.row):
        return put_off(self, leaving, False)
    self.t.find_column(entering)
    cdef double pivot = entry_of(&self.t.column, slot)
    if not self.t.agrees(self.t.row.value[block.at], pivot):
        return put_off(self, leaving, True)
    self.put_off = 0
    self.last_put_off = -1
    if is_degenerate(self, block.step * fabs(pivot) / self.t.dual_tolerance[entering]):
        shift_cost(self, entering, sign if pivot > 0 else -sign)
    cdef double step = self.t.reduced[entering] / pivot
    self.t.move_reduced(step)
    update_edge_weights(self, slot, entering, pivot)
    if flips:
        flip(self, flips)
    cdef double side = self.t.upper[leaving] if sign > 0 else self.t.lower[leaving]
    self.t.move(entering, (self.t.value[leaving] - side) / pivot)
    self.t.exchange(slot, entering, pivot, sign > 0)
    self.t.value[leaving] = self.t.upper[leaving] if sign > 0 else self.t.lower[leaving]
    self.t.reduced[leaving] = -step
    for p in range(self.t.column.count):
        enlist(&self.candidates, self.t.column.index[p])
    return GOING


cdef Blocker long_step(Simplex self, double sign, double slope, int* flips) noexcept nogil:
    """The ratio test that passes boxed variables, while moving them to their other side leaves some violation."""
    cdef Blocker block = Blocker(at=-1, step=0)
    cdef double reach
    cdef int groups, p, k, first
    for groups in range(SIMPLEX.flips + 1):
        reach = dual_reach(self.t, sign, INFINITY, self.least_pivot)
        first = flips[0]
        if reach == INFINITY:
            block = Blocker(at=-1, step=reach)
            break
        block = dual_block(self.t, sign, reach, self.least_pivot, 1)
        self.t.lu.work += 6.0 * self.t.row.count
        for p in range(self.t.row.count):
            k = self.t.row.index[p]
            if slope >= 0 and fabs(self.t.row.value[p]) > self.least_pivot:
                if dual_room(self.t, k, sign * self.t.row.value[p]) / fabs(self.t.row.value[p]) <= reach:
                    slope -= fabs(self.t.row.value[p]) * (self.t.upper[k] - self.t.lower[k])
                    self.flipped[flips[0]] = k
                    flips[0] += 1
        if slope <= 0 or groups == SIMPLEX.flips:
            flips[0] = first
            break
        turn(self, first, flips[0])
    turn(self, 0, flips[0])
    return block


cdef inline void turn(Simplex self, int first, int end) noexcept nogil:
    cdef int p
    for p in range(first, end):
        self.t.state[self.flipped[p]] = AT_UPPER if self.t.state[self.flipped[p]] == AT_LOWER else AT_LOWER


cdef void flip(Simplex self, int count) noexcept nogil:
    """Moves the passed variables to their other side, by one solve."""
    cdef Packed* v = &self.t.spare
    cdef double* total = self.t.dense
    cdef double* value = self.t.value
    cdef double step
    cdef int p, q, k
    turn(self, 0, count)
    for p in range(count):
        k = self.flipped[p]
        step = -self.t.value[k]
        self.t.value[k] = self.t.upper[k] if self.t.state[k] == AT_UPPER else self.t.lower[k]
        self.t.load_line(k, v)
        for q in range(v.count):
            total[v.index[q]] += (step + self.t.value[k]) * v.value[q]
    self.t.inverse_row.count = 0
    for p in range(count):
        self.t.load_line(self.flipped[p], v)
        for q in range(v.count):
            if total[v.index[q]] != 0:
                put(&self.t.inverse_row, v.index[q], total[v.index[q]])
                total[v.index[q]] = 0
    v = &self.t.inverse_row
    self.t.lu.solve(v, False)
    for p in range(v.count):
        value[self.t.basic[v.index[p]]] -= v.value[p]
        enlist(&self.candidates, v.index[p])


cdef void update_edge_weights(Simplex self, int slot, int entering, double pivot) noexcept nogil:
    """Dual steepest edge (Forrest and Goldfarb): a basic variable's weight is the squared length of its row of B⁻¹."""
    cdef Packed* product = &self.t.inverse_row
    cdef double* weight = self.candidates.weight
    cdef double* dense = self.t.dense
    cdef double own = dot(product.value, product.value, product.count)
    cdef double ratio
    cdef int p, i
    self.t.lu.solve(product, False)
    for p in range(product.count):
        dense[product.index[p]] = product.value[p]
    for p in range(self.t.column.count):
        i = self.t.column.index[p]
        ratio = self.t.column.value[p] / pivot
        weight[self.t.basic[i]] = max(
            weight[self.t.basic[i]] + ratio * (ratio * own - 2 * dense[i]), 1e-4, 1e-2 * ratio * ratio * own
        )
    for p in range(product.count):
        dense[product.index[p]] = 0
    weight[entering] = max(own / (pivot * pivot), 1e-4)


cdef Ending primal_pivot(Simplex self) except RAISED nogil:
    cdef int entering = price(self, False)
    if entering < 0:
        return AT_OPTIMUM
    cdef double sign = 1 if self.t.reduced[entering] < 0 else -1
    cdef double side = self.t.upper[entering] if sign > 0 else self.t.lower[entering]
    self.t.find_column(entering)
    cdef Blocker block = primal_ratio_test(self.t, sign, sign * (side - self.t.value[entering]), self.least_pivot)
    if block.at < 0 and block.step == INFINITY:
        self.ray_at = entering
        self.ray_sign = sign
        return NO_LEAVING
    if block.at < 0:
        self.t.move(entering, sign * block.step)
        self.t.value[entering] = side
        self.t.state[entering] = AT_UPPER if sign > 0 else AT_LOWER
        self.t.pivots += 1
        return GOING
    cdef int slot = self.t.column.index[block.at]
    cdef int leaving = self.t.basic[slot]
    cdef double pivot = self.t.column.value[block.at]
    cdef bint at_upper = sign * pivot < 0
    if is_poor(self, entering, pivot, &self.t.column):
        return put_off(self, entering, False)
    self.t.find_row(slot)
    if not self.t.agrees(pivot, entry_of(&self.t.row, entering) if fabs(pivot) > 100 * self.t.lu.tiny else pivot):
        return put_off(self, entering, True)
    self.put_off = 0
    self.last_put_off = -1
    if is_degenerate(self, block.step * fabs(pivot) / self.t.primal_tolerance[leaving]):
        shift_side(self, leaving, at_upper)
    side = self.t.upper[leaving] if at_upper else self.t.lower[leaving]
    self.t.move(entering, (self.t.value[leaving] - side) / pivot)
    cdef double step = self.t.reduced[entering] / pivot
    self.t.move_reduced(step)
    self.t.exchange(slot, entering, pivot, at_upper)
    self.t.value[leaving] = side
    self.t.reduced[leaving] = -step
    update_devex_weights(self, entering, leaving, pivot)
    return GOING


cdef void update_devex_weights(Simplex self, int entering, int leaving, double pivot) noexcept nogil:
    """Harris's estimates of the squared edge lengths. They only grow, so they are reset once far too large."""
    cdef double* weight = self.candidates.weight
    cdef double length = 1 + dot(self.t.column.value, self.t.column.value, self.t.column.count)
    cdef double own = min(weight[entering], length) / (pivot * pivot)
    cdef int p, k
    for p in range(self.t.row.count):
        k = self.t.row.index[p]
        weight[k] = max(weight[k], own * self.t.row.value[p] * self.t.row.value[p])
        if wrong_sign(self.t, k):
            enlist(&self.candidates, k)
    weight[leaving] = max(own, 1.0)
    enlist(&self.candidates, leaving)
