"""Row and column factors that do not depend on the units that the data came in.

First a least-squares fit of logarithms (Curtis and Reid) makes every coefficient as near 1 as it can be:

    a_ij: r_i + c_j        P_jj: 2 c_j + ω        q_j: c_j + ω        a row's side: r_i        a bound: −c_j

each plus log₂ of the coefficient. A change of units only shifts the fit's solution. Costs and sides weigh
little, and outliers are weighted down. The rows of a cone that share a factor count as one row.
"""

from libc.math cimport INFINITY, exp2, fabs
from libc.string cimport memcpy

from ..data.cone_list cimport SECOND_ORDER, Cone
from ..linalg.sparse cimport Matrix, allocate_matrix, column_length
from ..parameters.compiled cimport SCALING
from ..runtime.memory cimport Arena, Mark
from .cone_factors cimport Tie, find_tie, leader


cdef struct LogFit:
    # The unknowns are (c, r, ω). Each row and column has four slots for terms of its own: its lower side, its
    # upper side, its cost and its curvature.
    Matrix A
    int n, size, linear
    float* log  # of A's entries
    float* weight
    float* own_log
    float* own_weight
    float* own_base  # the weight before outliers lose theirs
    double* unknown
    double* residual
    double* direction
    double* product
    double* diagonal
    double* with_cost
    double* inverse
    double* degree
    double* largest
    int* leader  # of each row or column, or NULL without cones
    double tiny  # a side that may be noise
    Tie* tie
    int ties


cdef int equilibrate(const Form* form, const double* curvature, double* factor, unsigned char* is_informed,
                     Resources resources) except -1 nogil:
    """Powers of two for the columns and then the rows. One is informed if its factor follows from a matrix."""
    cdef Mark mark = resources.scratch.top
    cdef LogFit fit
    fit.A = form.A
    if form.A.nnz > 4 * SCALING.sample * form.size:
        thin(&form.A, &fit.A, resources.scratch)
    join_cone_rows(&fit, form, resources.scratch)
    set_up(&fit, form, curvature, resources.scratch)
    solve(&fit, resources)
    for _ in range(SCALING.reweightings):
        if not reweight(&fit):
            break
        solve(&fit, resources)
    take_factors(&fit, factor, is_informed)
    resources.scratch.release(mark)
    return resources.check(0)


cdef int join_cone_rows(LogFit* self, const Form* form, Arena arena) except -1 nogil:
    """Gives the entries of each cone's rows to the rows that lead them."""
    cdef const Cone* cone
    cdef const int* row = self.A.row
    cdef Py_ssize_t p
    cdef int c, i
    self.ties = 0
    self.leader = NULL
    if not form.cones:
        return 0
    self.leader = arena.ints(form.size)
    self.tie = <Tie*>arena.take(form.cones * sizeof(Tie))
    for i in range(form.linear):
        self.leader[i] = i
    for c in range(form.cones):
        cone = form.cone + c
        self.ties += find_tie(cone, form.linear + cone.start, self.tie + self.ties)
        for i in range(cone.size):
            self.leader[form.linear + cone.start + i] = form.linear + cone.start + leader(cone, i)
    self.A.row = arena.ints(self.A.nnz)
    for p in range(self.A.nnz):
        self.A.row[p] = self.leader[form.n + row[p]] - form.n
    return 0


cdef double tiny_side(const Form* form) noexcept nogil:
    """The size under which a side may be noise."""
    cdef double largest = 0
    cdef Py_ssize_t k
    if not form.cones:
        return SCALING.tiny_side
    for k in range(form.n, form.linear):
        largest = max(largest, fabs(form.lower[k]) if form.lower[k] > -INFINITY else 0)
        largest = max(largest, fabs(form.upper[k]) if form.upper[k] < INFINITY else 0)
    return SCALING.tiny_side * min(largest, 1.0)


cdef int take_cone_sides(LogFit* self, const Form* form, Arena arena) except -1 nogil:
    """The largest constant among the rows with one leader is a side. A row that is only a constant, such as the 1 in
    x² ≤ t · 1, fixes a unit as firmly as a coefficient does."""
    cdef double* largest = arena.filled(form.size, 0)
    cdef unsigned char* has_entries = <unsigned char*>arena.zeroed(form.size)
    cdef Py_ssize_t i, first
    cdef int c
    for i in range(form.A.nnz):
        has_entries[form.n + form.A.row[i]] = True
    for i in range(form.linear, form.size):
        largest[self.leader[i]] = max(largest[self.leader[i]], fabs(form.upper[i]))
    for c in range(form.cones):
        first = form.linear + form.cone[c].start
        for i in range(first, first + form.cone[c].size):
            take_side(self, i, 0, largest[i])
            if form.upper[i] and not has_entries[i] and form.cone[c].kind != SECOND_ORDER:
                take(self, self.leader[i], 1, rough_log2(form.upper[i]), 1)
                self.degree[self.leader[i]] += 1
    return 0


cdef inline void spread_ties(LogFit* self, double* v) noexcept nogil:
    """A tied unknown follows the two that it is tied to."""
    cdef const Tie* tie
    cdef int k
    for k in range(self.ties):
        tie = self.tie + k
        v[tie.tied] = tie.share * v[tie.first] + (1 - tie.share) * v[tie.second]


cdef inline void gather_ties(LogFit* self, double* v) noexcept nogil:
    """The transpose of that: what pulls on a tied unknown pulls on the two others."""
    cdef const Tie* tie
    cdef int k
    for k in range(self.ties):
        tie = self.tie + k
        v[tie.first] += tie.share * v[tie.tied]
        v[tie.second] += (1 - tie.share) * v[tie.tied]
        v[tie.tied] = 0


cdef inline double rough_log2(double value) noexcept nogil:
    """Within 0.01, and exact on powers of two."""
    cdef unsigned long long bits = 0
    value = fabs(value)
    memcpy(&bits, &value, sizeof(bits))
    cdef double fraction = <double><long long>(bits & 0xFFFFFFFFFFFFFULL) / 4503599627370496.0
    return <int>(bits >> 52) - 1023 + fraction * (1.346 - 0.346 * fraction)


cdef inline double power_of_two(double value) noexcept nogil:
    """The nearest one to a positive number, on a logarithmic scale."""
    cdef unsigned long long bits = 0
    value *= 1.4142135623730951
    memcpy(&bits, &value, sizeof(bits))
    bits &= 0x7FF0000000000000ULL
    memcpy(&value, &bits, sizeof(bits))
    return value


cdef inline double trust(double misfit) noexcept nogil:
    cdef double excess = (misfit / SCALING.outlier_bits) ** 2
    return 1 / (1 + excess * excess * excess)


cdef int thin(const Matrix* A, Matrix* out, Arena arena) except -1 nogil:
    """A sample of each row or column's entries, chosen by position alone."""
    cdef int* length = arena.ints_filled(A.rows, 0)
    cdef Py_ssize_t count = 0
    cdef Py_ssize_t j, p
    cdef unsigned long long wanted = <unsigned long long>SCALING.sample << 32
    cdef unsigned long long draw = 1
    allocate_matrix(out, A.rows, A.columns, A.nnz, arena)
    for p in range(A.nnz):
        length[A.row[p]] += 1
    for j in range(A.columns):
        for p in range(A.start[j], A.start[j + 1]):
            draw = draw * 6364136223846793005ULL + 1442695040888963407ULL
            out.row[count] = A.row[p]
            out.value[count] = A.value[p]
            count += (draw >> 32) * <unsigned long long>min(column_length(A, j), length[A.row[p]]) < wanted
        out.start[j + 1] = <int>count
    out.nnz = count
    return 0


cdef int set_up(LogFit* self, const Form* form, const double* curvature, Arena arena) except -1 nogil:
    cdef Py_ssize_t size = form.size
    cdef Py_ssize_t i
    cdef float* own = <float*>arena.zeroed(12 * size * sizeof(float))
    self.n = form.n
    self.size = form.size
    self.linear = form.linear
    self.tiny = tiny_side(form)
    self.own_log = own
    self.own_weight = own + 4 * size
    self.own_base = own + 8 * size
    self.log = <float*>arena.take(self.A.nnz * sizeof(float))
    self.weight = <float*>arena.zeroed(self.A.nnz * sizeof(float))
    self.unknown = arena.filled(size + 1, 0)
    self.residual = arena.doubles(size + 1)
    self.direction = arena.filled(size + 1, 0)
    self.product = arena.doubles(size + 1)
    self.diagonal = arena.doubles(size + 1)
    self.with_cost = arena.doubles(size + 1)
    self.inverse = arena.doubles(size + 1)
    self.degree = arena.filled(size, 0)
    self.largest = arena.filled(size, 0)
    take_matrix(self)
    if form.cones:
        take_cone_sides(self, form, arena)
    for i in range(form.linear):
        if i < form.n or self.degree[i]:
            take_side(self, i, 0, form.lower[i])
            take_side(self, i, 1, form.upper[i] if form.upper[i] != form.lower[i] else 0)
    for i in range(form.n):
        if form.q[i]:
            take(self, i, 2, rough_log2(form.q[i]), SCALING.side_weight)
        if curvature[i] > 0:
            take(self, i, 3, rough_log2(curvature[i]), 1 + self.degree[i])
            self.degree[i] += 1
    centre(self)
    return 0


cdef void take_matrix(LogFit* self) noexcept nogil:
    """An entry far under its row's or its column's largest may be noise, and starts with little weight."""
    cdef Py_ssize_t i, j, p
    cdef double size
    for j in range(self.n):
        for p in range(self.A.start[j], self.A.start[j + 1]):
            i = self.n + self.A.row[p]
            size = fabs(self.A.value[p])
            self.largest[j] = max(self.largest[j], size)
            self.largest[i] = max(self.largest[i], size)
    for j in range(self.n):
        for p in range(self.A.start[j], self.A.start[j + 1]):
            i = self.n + self.A.row[p]
            size = fabs(self.A.value[p])
            self.log[p] = <float>rough_log2(size)
            if size:
                self.weight[p] = (
                    1 if size > 1e-10 * max(self.largest[i], self.largest[j]) else SCALING.faint_weight
                )
                self.degree[i] += 1
                self.degree[j] += 1


cdef inline void take(LogFit* self, Py_ssize_t i, int slot, double log, double weight) noexcept nogil:
    self.own_log[4 * i + slot] = log
    self.own_weight[4 * i + slot] = weight
    self.own_base[4 * i + slot] = weight


cdef inline void take_side(LogFit* self, Py_ssize_t i, int slot, double side) noexcept nogil:
    """A huge side probably means no limit, and a tiny one zero, so they count only where nothing else does.

    With cones one side alone may give a cone its units, so none is too large, and `tiny` follows the largest.
    """
    cdef double size = fabs(side)
    cdef double weight = SCALING.conic_side_weight if self.leader and i >= self.n else SCALING.side_weight
    cdef bint is_meant = self.tiny < size and (size < SCALING.no_limit or self.leader != NULL)
    if 0 < size < INFINITY:
        weight = weight if is_meant else SCALING.doubtful_weight
        take(self, i, slot, rough_log2(size) * (-1 if i < self.n else 1), weight)


cdef void centre(LogFit* self) noexcept nogil:
    """Starts from the best common unit of x and of the objective, which CG would find only slowly."""
    cdef double total = 0
    cdef double weight = 1e-300
    cdef double shift
    cdef Py_ssize_t i
    cdef int slot
    for i in range(self.size):
        for slot in range(2 if i < self.linear else 1):  # a cone's constant row says nothing of x's unit
            total += self.own_weight[4 * i + slot] * self.own_log[4 * i + slot] * (-1 if i < self.n else 1)
            weight += self.own_weight[4 * i + slot]
    shift = total / weight
    total = 0
    weight = 1e-300
    for i in range(self.size):
        self.unknown[i] = shift if i < self.n else -shift
    for i in range(self.n):
        for slot in range(2, 4):
            total += self.own_weight[4 * i + slot] * misfit(self, i, slot)
            weight += self.own_weight[4 * i + slot]
    self.unknown[self.size] = -total / weight


cdef inline double misfit(LogFit* self, Py_ssize_t i, int slot) noexcept nogil:
    if slot < 2:
        return self.own_log[4 * i + slot] + self.unknown[i]
    return self.own_log[4 * i + slot] + (slot - 1) * self.unknown[i] + self.unknown[self.size]


cdef void linearize(LogFit* self) noexcept nogil:
    """The normal equations' residual and diagonal, and their column for ω."""
    cdef Py_ssize_t last = self.size
    cdef Py_ssize_t i, j, p
    cdef double w, pull, slope
    cdef int slot
    self.residual[last] = 0
    self.diagonal[last] = 0
    for i in range(last):
        self.residual[i] = 0
        self.diagonal[i] = 0
        self.with_cost[i] = 0
        for slot in range(4):
            w = self.own_weight[4 * i + slot]
            if w:
                pull = w * misfit(self, i, slot)
                slope = 2 if slot == 3 else 1
                self.residual[i] -= slope * pull
                self.diagonal[i] += slope * slope * w
                if slot >= 2:
                    self.residual[last] -= pull
                    self.diagonal[last] += w
                    self.with_cost[i] += slope * w
    for j in range(self.n):
        for p in range(self.A.start[j], self.A.start[j + 1]):
            i = self.n + self.A.row[p]
            w = self.weight[p]
            pull = w * (self.log[p] + self.unknown[i] + self.unknown[j])
            self.residual[i] -= pull
            self.residual[j] -= pull
            self.diagonal[i] += w
            self.diagonal[j] += w
    gather_ties(self, self.residual)
    memcpy(self.inverse, self.diagonal, (last + 1) * sizeof(double))
    gather_ties(self, self.inverse)
    for i in range(last + 1):
        self.inverse[i] = 1 / self.inverse[i] if self.inverse[i] > 0 else 0


cdef void solve(LogFit* self, Resources resources) noexcept nogil:
    """Jacobi-preconditioned CG, until no unknown wants to move by a noticeable part of a bit."""
    cdef Py_ssize_t last = self.size
    cdef Py_ssize_t i, j, p
    cdef double energy = 1
    cdef double previous, move, along, t, mine
    cdef int step
    cdef double enough = SCALING.tied_bits if self.leader else SCALING.fit_bits
    spread_ties(self, self.unknown)
    linearize(self)
    for step in range(60):
        previous = energy
        energy = 0
        move = 0
        for i in range(last + 1):
            t = self.residual[i] * self.inverse[i]
            energy += t * self.residual[i]
            move = max(move, fabs(t))
        if resources.expired(2.0 * self.A.nnz) or move < enough:
            break
        t = energy / previous if step else 0
        for i in range(last + 1):
            self.direction[i] = self.residual[i] * self.inverse[i] + t * self.direction[i]
        spread_ties(self, self.direction)
        for i in range(last + 1):
            self.product[i] = self.diagonal[i] * self.direction[i]
        for j in range(self.n):
            t = self.with_cost[j] * self.direction[last]
            mine = self.direction[j]
            for p in range(self.A.start[j], self.A.start[j + 1]):
                i = self.n + self.A.row[p]
                t += self.weight[p] * self.direction[i]
                self.product[i] += self.weight[p] * mine
            self.product[j] += t
            self.product[last] += self.with_cost[j] * mine
        gather_ties(self, self.product)
        along = 0
        for i in range(last + 1):
            along += self.product[i] * self.direction[i]
        if not along > 1e-12 * energy:
            break
        t = energy / along
        for i in range(last + 1):
            self.unknown[i] += t * self.direction[i]
            self.residual[i] -= t * self.product[i]


cdef bint reweight(LogFit* self) noexcept nogil:
    """Returns whether any weight changed much."""
    cdef Py_ssize_t i, j, p
    cdef double w
    cdef int changed = False
    cdef int slot
    for j in range(self.n):
        for p in range(self.A.start[j], self.A.start[j + 1]):
            if self.weight[p]:
                # Noise is small, so only entries under the fit are doubted.
                w = trust(min(self.log[p] + self.unknown[j] + self.unknown[self.n + self.A.row[p]], 0.0))
                changed |= not 0.5 * w < self.weight[p] < 2 * w
                self.weight[p] = <float>w
    for i in range(self.size):
        for slot in range(4):
            if self.own_base[4 * i + slot]:
                w = self.own_base[4 * i + slot] * max(trust(misfit(self, i, slot)), 1e-3)
                changed |= (slot == 3 or self.degree[i] == 0) and not 0.5 * w < self.own_weight[4 * i + slot] < 2 * w
                self.own_weight[4 * i + slot] = <float>w
    return changed


cdef double usual(LogFit* self, Py_ssize_t first, Py_ssize_t end) noexcept nogil:
    """The mean unknown of some rows and columns, each weighted by its entries."""
    cdef double total = 0
    cdef double count = 0
    cdef Py_ssize_t i
    for i in range(first, end):
        total += self.degree[i] * self.unknown[i]
        count += self.degree[i]
    return total / count if count else self.unknown[first] if first < end else 0


cdef void take_factors(LogFit* self, double* factor, unsigned char* is_informed) noexcept nogil:
    """A row that the fit knows nothing of gets the usual factor."""
    cdef double rows = usual(self, self.n, self.size)
    cdef double bits
    cdef Py_ssize_t i
    for i in range(self.size):
        is_informed[i] = self.degree[i] > 0
        bits = self.unknown[i] if i < self.n or is_informed[i] or (self.leader and self.inverse[i]) else rows
        factor[i] = power_of_two(exp2(max(-300.0, min(bits, 300.0))))
    if self.leader:
        for i in range(self.n, self.size):
            if self.leader[i] != i:
                factor[i] = factor[self.leader[i]]
                is_informed[i] = is_informed[self.leader[i]]
