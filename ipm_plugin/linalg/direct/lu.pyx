"""A sparse LU factor whose columns can be replaced, by Forrest and Tomlin's update.

The factor's columns are numbered by *slot*, and its pivots by *place*. An update retires the place of the old column
and appends one, with a row of L and a column of U, so both stay triangular and nothing is ever deleted. A solve visits
only the blocks of places that it has touched, so its cost follows the nonzeros of its result.
"""

cimport cython
from libc.math cimport fabs
from libc.string cimport memcpy, memset

from ...parameters.compiled cimport LU
from ...runtime.memory cimport doubles_of, new_doubles, new_ints, zero
from ...runtime.resources cimport current_resources
from ..sparse cimport Sparse
from .elimination cimport append, eliminate, free_pool, make_room

cdef enum:
    BLOCK = 8  # places that share a flag


@cython.final
cdef class SparseLU:
    """The factor of a square matrix B, made of independent columns of a given matrix and of negative unit columns.

    After a factorization, slot k holds the column `chosen[k]`; −1 stands for the unit column of the row `rows[k]`.
    """

    def __cinit__(self):
        self.arena = Arena.__new__(Arena)

    def __init__(self, Sparse matrix, double least=0, dependent=None):
        cdef Resources resources = current_resources()
        self.set_up(matrix.matrix.rows)
        self.pivots.dependent = LU.dependent if dependent is None else dependent
        with nogil:
            self.factor(&matrix.matrix, least, resources)
        self.tiny = 0

    def __dealloc__(self):
        free_pool(&self.pivots.lower)
        free_pool(&self.pivots.upper)
        free_pool(&self.pivots.columns)
        free_pool(&self.pivots.rows)
        free_triangle(&self.lower)
        free_triangle(&self.upper)

    @property
    def chosen(self):
        return new_ints(self.pivots.column, self.size)

    @property
    def rows(self):
        return new_ints(self.pivots.row, self.size)

    def solved(self, b, bint adjoint=False):
        """B⁻¹b by slots, or B⁻ᵀb by rows. The column of the last plain solve is ready for `replace`."""
        cdef Packed v
        cdef Arena arena = Arena()
        allocate_packed(&v, self.size + self.room, arena)
        pack(doubles_of(b, self.size), self.size, &v)
        if adjoint:
            self.solve_adjoint(&v)
        else:
            self.solve(&v, True)
        return unpacked(&v, self.size)

    def replace(self, int slot):
        """Puts the column of the last solve in this slot."""
        if not (0 <= slot < self.size and self.updates < self.room):
            raise IndexError("there is no such slot, or no room for another update")
        self.update(slot, self.growth(slot), current_resources())

    cdef int set_up(self, int size) except -1 nogil:
        self.size = size
        self.room = <int>min(2000.0, 300.0 + size)  # updates between two factorizations
        self.tiny = 1e-14  # a smaller entry of a solve is dropped
        cdef int places = size + self.room
        self.pivots.dependent = LU.dependent
        self.arena.clear()
        self.pivots.row = self.arena.ints(size)
        self.pivots.column = self.arena.ints(size)
        self.pivots.value = self.arena.doubles(size)
        self.pivots.lower_start = starts(size, self.arena)
        self.pivots.upper_start = starts(size, self.arena)
        self.lower.start = starts(places, self.arena)
        self.upper.start = starts(places, self.arena)
        self.lower.later_start = starts(size, self.arena)
        self.upper.later_start = starts(size, self.arena)
        self.lower.head = self.arena.ints(places)
        self.upper.head = self.arena.ints(places)
        self.inverse = self.arena.doubles(places)
        self.row_place = self.arena.ints(size)
        self.slot_place = self.arena.ints(size)
        self.place_slot = self.arena.ints(places)
        self.x = self.arena.filled(places + BLOCK, 0)
        self.touched = <unsigned char*>self.arena.zeroed(places // BLOCK + 16)
        allocate_packed(&self.spike, places, self.arena)
        return allocate_packed(&self.eta, places, self.arena)

    cdef int factor(self, const Matrix* B, double least, Resources resources) except -1 nogil:
        """`least` is the share of its column's largest entry that a pivot must exceed."""
        cdef Pivots* pivots = &self.pivots
        cdef Mark mark = resources.scratch.top
        cdef int k
        eliminate(B, least, pivots, resources)
        cdef int* column_place = resources.scratch.ints_filled(B.columns, -1)
        self.rank = pivots.count
        self.updates = 0
        self.excess = 0
        self.eta_slot = -1
        memset(self.row_place, -1, self.size * sizeof(int))
        for k in range(self.rank):
            self.row_place[pivots.row[k]] = k
            column_place[pivots.column[k]] = k
        complete_with_units(self)
        for k in range(self.size):
            self.inverse[k] = 1 / pivots.value[k]
            self.slot_place[k] = k
            self.place_slot[k] = k
        lay_out(&self.lower, self.size, pivots.lower_start, &pivots.lower, self.row_place, resources)
        lay_out(&self.upper, self.size, pivots.upper_start, &pivots.upper, column_place, resources)
        pivots.work += 10.0 * (self.size + pivots.lower.used + pivots.upper.used)
        self.work += pivots.work
        resources.scratch.release(mark)
        return 0

    cdef void load_spike(self, const Packed* column) noexcept nogil:
        """Makes a column, by rows, the one that an update brings in."""
        scatter(self, column, self.row_place)
        sweep_forward(self, &self.lower, NULL, &self.spike)

    cdef void solve(self, Packed* v, bint keeps_spike) noexcept nogil:
        """v = B⁻¹v, from rows to slots."""
        cdef Packed* middle = &self.spike if keeps_spike else v
        scatter(self, v, self.row_place)
        sweep_forward(self, &self.lower, NULL, middle)
        scatter(self, middle, NULL)
        sweep_backward(self, &self.upper, self.inverse, v)
        rename(v, self.place_slot)

    cdef void solve_adjoint(self, Packed* v) noexcept nogil:
        """v = B⁻ᵀv, from slots to rows."""
        scatter(self, v, self.slot_place)
        sweep_forward(self, &self.upper, self.inverse, v)
        finish_adjoint(self, v, v)

    cdef void inverse_row(self, int slot, Packed* out) noexcept nogil:
        """A row of B⁻¹. Half of it serves an update of the same slot."""
        load_eta(self, slot)
        finish_adjoint(self, &self.eta, out)

    cdef double growth(self, int slot) noexcept nogil:
        """The slot's entry of B⁻¹ times the new column, as the update will see it."""
        cdef double total = 0
        cdef int k
        load_eta(self, slot)
        for k in range(self.eta.count):
            self.x[self.eta.index[k]] = self.eta.value[k]
        for k in range(self.spike.count):
            total += self.x[self.spike.index[k]] * self.spike.value[k]
        for k in range(self.eta.count):
            self.x[self.eta.index[k]] = 0
        return total

    cdef int update(self, int slot, double growth, Resources resources) except -1 nogil:
        """The new row of L combines the rows of U so that only the new column's entry is left in the retired row."""
        cdef int old = self.slot_place[slot]
        cdef int place = self.size + self.updates
        cdef double pivot = 1 / self.inverse[old]
        extend(&self.lower, place, &self.eta, -pivot, NULL, resources)
        self.inverse[old] = 0
        extend(&self.upper, place, &self.spike, 1, self.inverse, resources)
        self.inverse[place] = 1 / (growth * pivot)
        self.slot_place[slot] = place
        self.place_slot[place] = slot
        self.updates += 1
        self.eta_slot = -1
        return 0

    cdef bint is_worn(self) noexcept nogil:
        """Whether the updates have cost the solves as much as a new factorization would."""
        return self.updates == self.room or self.excess > self.pivots.work


cdef int allocate_packed(Packed* v, int size, Arena arena) except -1 nogil:
    v[0] = Packed(count=0, index=arena.ints(size), value=arena.doubles(size))
    return 0


cdef void pack(const double* dense, int size, Packed* v) noexcept nogil:
    cdef int k
    v.count = 0
    for k in range(size):
        if dense[k] != 0:
            put(v, k, dense[k])


cdef object unpacked(const Packed* v, int size):
    result = new_doubles(NULL, size)
    cdef double* dense = doubles_of(result, len(result))
    zero(dense, size)
    for k in range(v.count):
        dense[v.index[k]] = v.value[k]
    return result


cdef void free_triangle(Triangle* t) noexcept nogil:
    free_pool(&t.earlier)
    free_pool(&t.later)
    free_pool(&t.links)


cdef Py_ssize_t* starts(int count, Arena arena) except NULL nogil:
    return <Py_ssize_t*>arena.take((count + 2) * sizeof(Py_ssize_t))


cdef void complete_with_units(SparseLU self) noexcept nogil:
    """L leaves the unit column of a row without a pivot as it is, so that column takes a last place."""
    cdef Pivots* pivots = &self.pivots
    cdef int k = self.rank
    cdef int i
    for i in range(self.size):
        if self.row_place[i] < 0:
            self.row_place[i] = k
            pivots.row[k] = i
            pivots.column[k] = -1
            pivots.value[k] = -1
            k += 1
            pivots.lower_start[k] = pivots.lower.used
            pivots.upper_start[k] = pivots.upper.used


cdef int lay_out(Triangle* t, int size, const Py_ssize_t* start, const Pool* found, const int* place,
                 Resources resources) except -1 nogil:
    """Takes each pivot's later entries by place, without those of columns that were left out, and transposes them."""
    cdef Py_ssize_t p, at
    cdef int k
    t.later.used = 0
    t.earlier.used = 0
    t.links.used = 0
    t.later_start[0] = 0
    make_room(&t.later, found.used, resources)
    make_room(&t.earlier, found.used, resources)
    memset(t.head, -1, size * sizeof(int))
    memset(t.start, 0, (size + 2) * sizeof(Py_ssize_t))
    for k in range(size):
        for p in range(start[k], start[k + 1]):
            if place[found.index[p]] >= 0:
                append(&t.later, place[found.index[p]], found.value[p])
                t.start[place[found.index[p]] + 2] += 1
        t.later_start[k + 1] = t.later.used
    for k in range(size):
        t.start[k + 2] += t.start[k + 1]
    for k in range(size):
        for p in range(t.later_start[k], t.later_start[k + 1]):
            at = t.start[t.later.index[p] + 1]
            t.earlier.index[at] = k
            t.earlier.value[at] = t.later.value[p]
            t.start[t.later.index[p] + 1] = at + 1
    t.earlier.used = t.later.used
    return 0


cdef int extend(Triangle* t, int place, const Packed* entries, double factor, const double* is_live,
                Resources resources) except -1 nogil:
    """Appends a place. A link's value is the number of the next link of its chain, or −1."""
    cdef int k, i
    make_room(&t.earlier, entries.count, resources)
    make_room(&t.links, entries.count, resources)
    for k in range(entries.count):
        i = entries.index[k]
        if not is_live or is_live[i]:
            append(&t.earlier, i, factor * entries.value[k])
            append(&t.links, place, t.head[i])
            t.head[i] = <int>t.links.used - 1
    t.start[place + 1] = t.earlier.used
    t.head[place] = -1
    return 0


cdef inline void scatter(SparseLU self, const Packed* v, const int* place) noexcept nogil:
    cdef int k, i
    for k in range(v.count):
        i = place[v.index[k]] if place else v.index[k]
        self.x[i] = v.value[k]
        self.touched[<unsigned>i // BLOCK] = True


cdef inline void rename(Packed* v, const int* name) noexcept nogil:
    cdef int k
    for k in range(v.count):
        v.index[k] = name[v.index[k]]


cdef void load_eta(SparseLU self, int slot) noexcept nogil:
    """The slot's row of U⁻¹."""
    cdef int place = self.slot_place[slot]
    cdef double tiny = self.tiny
    if self.eta_slot != slot:
        self.x[place] = 1
        self.touched[place // BLOCK] = True
        self.eta_slot = slot
        self.tiny *= min(fabs(self.inverse[place]), 1.0)
        sweep_forward(self, &self.upper, self.inverse, &self.eta)
        self.tiny = tiny


cdef void finish_adjoint(SparseLU self, const Packed* middle, Packed* out) noexcept nogil:
    cdef int k, count
    scatter(self, middle, NULL)
    sweep_backward(self, &self.lower, NULL, out)
    count = out.count
    out.count = 0
    for k in range(count):
        if out.index[k] < self.size:
            put(out, self.pivots.row[out.index[k]], out.value[k])


cdef inline bint any_of_eight(const unsigned char* flags) noexcept nogil:
    cdef unsigned long long word = 0
    memcpy(&word, flags, 8)
    return word != 0


cdef inline Py_ssize_t subtract(double* x, unsigned char* touched, double v, const Pool* pool, Py_ssize_t first,
                                Py_ssize_t end) noexcept nogil:
    cdef const int* index = pool.index
    cdef const double* value = pool.value
    cdef Py_ssize_t p
    cdef unsigned i
    for p in range(first, end):
        i = index[p]
        x[i] -= v * value[p]
        touched[i // BLOCK] = True
    return end - first


cdef void sweep_forward(SparseLU self, const Triangle* t, const double* inverse, Packed* out) noexcept nogil:
    """Substitution from the first place on. It empties `x` into `out`."""
    cdef double* x = self.x
    cdef unsigned char* touched = self.touched
    cdef const double* added = t.earlier.value + t.later.used
    cdef Py_ssize_t block = 0
    cdef Py_ssize_t blocks = (self.size + self.updates + BLOCK - 1) // BLOCK
    cdef Py_ssize_t entries = 0
    cdef Py_ssize_t links = 0
    cdef Py_ssize_t k, link
    cdef double tiny = self.tiny
    cdef double v
    out.count = 0
    while block < blocks:
        if not touched[block]:
            block += 1 if any_of_eight(touched + block) else 8
            continue
        for k in range(block * BLOCK, (block + 1) * BLOCK):
            if x[k] != 0:
                v = x[k] * inverse[k] if inverse else x[k]
                x[k] = 0
                if fabs(v) > tiny:
                    put(out, <int>k, v)
                    if k < self.size:
                        entries += subtract(x, touched, v, &t.later, t.later_start[k], t.later_start[k + 1])
                    link = t.head[k]
                    while link >= 0:
                        x[t.links.index[link]] -= v * added[link]
                        touched[t.links.index[link] // BLOCK] = True
                        link = <Py_ssize_t>t.links.value[link]
                        links += 1
        touched[block] = False
    self.excess += 4.0 * links
    self.work += 1.5 * entries + 4.0 * links + 15.0 * out.count + 0.1 * blocks + 30


cdef void sweep_backward(SparseLU self, const Triangle* t, const double* inverse, Packed* out) noexcept nogil:
    """Substitution from the last place down."""
    cdef double* x = self.x
    cdef unsigned char* touched = self.touched
    cdef Py_ssize_t block = (self.size + self.updates + BLOCK - 1) // BLOCK - 1
    cdef Py_ssize_t entries = 0
    cdef Py_ssize_t added = 0
    cdef Py_ssize_t k, count
    cdef double tiny = self.tiny
    cdef double v
    out.count = 0
    self.work = self.work + 0.1 * block + 30
    while block >= 0:
        if not touched[block]:
            block -= 1 if block < 7 or any_of_eight(touched + block - 7) else 8
            continue
        for k in range((block + 1) * BLOCK - 1, block * BLOCK - 1, -1):
            if x[k] != 0:
                v = x[k] * inverse[k] if inverse else x[k]
                x[k] = 0
                if fabs(v) > tiny:
                    put(out, <int>k, v)
                    count = subtract(x, touched, v, &t.earlier, t.start[k], t.start[k + 1])
                    entries += count
                    added += (count + 10) * (k >= self.size)
        touched[block] = False
    self.excess += 1.5 * added
    self.work += 1.5 * entries + 15.0 * out.count
