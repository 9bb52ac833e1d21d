"""Left-looking sparse LDLᵀ of a quasi-definite matrix, whose pivots' signs are known in advance.

Sparse columns are held in float64 as columns of L D, so the leaves of the tree never change. Panels hold L S Lᵀ
with S = ±1. In float32 they are scaled to a unit diagonal. Threads take independent groups of subtrees.
"""

cimport cython
from libc.float cimport DBL_EPSILON, FLT_EPSILON
from libc.math cimport fabs, sqrt
from libc.string cimport memset

from ..parameters.compiled cimport COST, MIXED
from .layout cimport STRIP, Link, Panel, Update, lay_out, strip_width
from .memory cimport data_of, new_ints, zero
from .ordering cimport make_plan
from .panel cimport PADDING, WIDEST, at, backward, entry, factor_panel, forward, narrowed, safe_pivot, update, update_room
from .resources cimport current_resources
from .sparse cimport Matrix, Sparse, get_diagonal
from .symbolic cimport find_supernodes
from .system cimport atomic_increment, atomic_load, atomic_store, prefetch, wait


@cython.final
cdef class SparseLDL(Factorization):
    """The sparse factor of K. `free` marks variables without bounds and then equations, and `for_single` keeps all
    the arithmetic but the forming of the normal equations in panels, where it can run in float32."""

    def __init__(self, Sparse P, Sparse A, free=None, double factorizations=20, bint for_single=False):
        cdef Resources resources = current_resources()
        cdef Mark mark = resources.scratch.top
        cdef const unsigned char* marks = NULL if free is None else <unsigned char*>data_of(free)
        cdef Plan plan
        with nogil:
            make_plan(&P.matrix, &A.matrix, marks, factorizations, &plan, resources)
            self.adopt(&plan, P.matrix.nnz + A.matrix.nnz, A.matrix.columns, for_single, True, resources)
        resources.scratch.release(mark)

    def __str__(self):
        form = "normal equations" + (f" bordered by {self.kept} columns" if self.kept else "")
        return (
            f"{form if self.kept < self.n else 'augmented system'}, "
            f"{'METIS' if self.by_dissection else 'minimum degree'}, {self.entries:.0f} entries in L"
        )

    @property
    def order(self):
        """The variables and then the rows, by number, in the order of their elimination."""
        return new_ints(self.layout.order, self.layout.size)

    @property
    def serial_share(self):
        """The share of a solve's entries that lie in the top of the tree, where threads do not divide it."""
        cdef Layout* layout = &self.layout
        cdef Py_ssize_t first = layout.group_panels[self.parts], columns = layout.start[layout.group_places[0]]
        top = columns - layout.start[layout.group_columns[self.parts]]
        if first < layout.group_panels[self.parts + 1]:
            top += layout.panel_entries - layout.panel[first].values
        return top / max(columns + layout.panel_entries, 1)

    cdef int adopt(self, Plan* plan, Py_ssize_t entries, int n, bint for_single, bint may_share, Resources resources) except -1 nogil:
        """Lays the factor out. Threads share it where that pays, if they may."""
        if for_single:
            find_supernodes(&plan.tree, plan.eliminated, resources.scratch)
        self.n, self.m, self.kept, self.by_dissection = n, plan.graph.size - n, n - plan.eliminated_count, plan.by_dissection
        self.factor_cost, self.solve_cost, self.is_normal = plan.tree.factor_cost, plan.tree.solve_cost, not self.kept
        self.entries, self.stored, self.parts = plan.tree.entries, plan.tree.stored, 1
        resources.reserve((4 if for_single else 8) * self.stored + 100.0 * plan.graph.size, "the sparse factor")
        cdef double shares = (self.factor_cost + COST.solves * self.solve_cost) / COST.thread_share
        if shares >= 2 and may_share:
            self.parts = <int>min(shares, <double>resources.thread_count())
        self.arena.clear()
        lay_out(plan, entries, self.parts, &self.layout, self.arena, resources.scratch)
        self.laid_out, self.uses_blas, self.top_cost = self.arena.top, update_room(self.layout.tallest) > 0, 0
        cdef Panel* panel
        cdef int k
        for k in range(self.layout.group_panels[self.parts], self.layout.group_panels[self.parts + 1]):
            panel = self.layout.panel + k
            self.top_cost += COST.panel_flop * panel.width * panel.height * panel.height - COST.handover
        return 0

    cdef int allocate(self, bint single, Resources resources) except -1 nogil:
        cdef Numeric* f = &self.numeric
        cdef Layout* layout = &self.layout
        cdef int size = layout.size, j
        self.arena.release(self.laid_out)
        resources.reserve((4 if single else 8) * self.stored, "the sparse factor")
        self.single, f.layout, f.serial = single, layout, 0
        f.constant, f.entry = self.arena.doubles(layout.start[size]), self.arena.doubles(layout.start[layout.group_places[0]])
        f.inverse, f.curvature, f.sign = self.arena.doubles(size), self.arena.doubles(size), self.arena.doubles(size)
        f.root = self.arena.doubles(size) if single else NULL
        f.done = <long*>self.arena.zeroed(layout.group_panels[self.parts + 1] * sizeof(long))
        f.lane = <Lane*>self.arena.take(self.parts * sizeof(Lane))
        for j in range(self.parts):
            f.lane[j] = Lane(self.arena.doubles(size), self.arena.filled(size, 0), self.arena.doubles(layout.tallest + PADDING + STRIP * single),
                             self.arena.doubles(update_room(layout.tallest)), self.arena.ints(size),
                             self.arena.ints(layout.tallest), 0, 0)
        f.panels = Block(self.arena.take((layout.panel_entries + PADDING) * (4 if single else 8)), 0, single)
        memset(at(f.panels, layout.panel_entries, 0).values, 0, PADDING * (4 if single else 8))
        for j in range(size):
            f.sign[j] = 1 if layout.order[j] < self.n else -1
        return 0

    cdef bint release(self) noexcept nogil:
        if self.stored < COST.least_released:
            return False
        self.arena.release(self.laid_out)
        return True

    cdef int load(self, const Matrix* P, const Matrix* A, Resources resources) except -1 nogil:
        cdef Numeric* f = &self.numeric
        cdef Layout* layout = &self.layout
        cdef Py_ssize_t p
        zero(f.constant, layout.start[layout.size])
        for p in range(A.nnz):
            f.constant[layout.destination[p]] = A.value[p]
        for p in range(P.nnz):
            if layout.destination[A.nnz + p] >= 0:
                f.constant[layout.destination[A.nnz + p]] = P.value[p]
        for p in range(layout.start[layout.group_places[0]]):
            f.entry[p] = f.constant[p]
        get_diagonal(P, f.inverse)
        for p in range(layout.size):
            f.curvature[p] = max(f.inverse[layout.order[p]], 0.0) if layout.order[p] < self.n else 0
        return 0

    cdef int factor(self, const double* diagonal, Resources resources) except -1 nogil:
        cdef Numeric* f = &self.numeric
        cdef int part, replaced
        if resources.members < self.parts > 1:
            resources.start_team(self.parts)
        f.diagonal, f.resources = diagonal, <PyObject*>resources
        f.shift, f.floor = MIXED.shift * FLT_EPSILON, 0 if self.is_normal else MIXED.pivot_floor
        while True:
            for part in range(self.parts):
                f.lane[part].replaced, f.lane[part].first_replaced = 0, f.layout.size
            f.serial, f.next_panel = f.serial + 1, f.layout.group_panels[self.parts]
            resources.run(factor_columns if self.single else factor_group, f, self.parts)
            factor_columns(f, self.parts)
            if self.single:
                measure_diagonal(f)
                resources.run(factor_panels, f, self.parts)
            resources.run(factor_top, f, self.parts if self.top_cost > 0 else 1)
            resources.check(0)
            replaced, self.first_replaced = 0, f.layout.size
            for part in range(self.parts):
                replaced += f.lane[part].replaced
                self.first_replaced = min(self.first_replaced, f.lane[part].first_replaced)
            if not (self.single and replaced and f.shift <= MIXED.largest_shift):
                self.first_replaced = f.layout.order[self.first_replaced] if replaced else -1
                return replaced
            f.shift *= 10

    cdef int solve(self, const double* rhs, double* out, Resources resources) except -1 nogil:
        cdef Numeric* f = &self.numeric
        f.rhs, f.out = rhs, out
        resources.run(forward_group, f, self.parts)
        forward_group(f, self.parts)
        backward_group(f, self.parts)
        resources.run(backward_group, f, self.parts)
        return resources.check(self.solve_cost)


cdef inline Lane* lane_of(Numeric* f, int group) noexcept nogil:
    return f.lane + group % f.layout.parts


cdef inline double diagonal_entry(Numeric* f, Py_ssize_t j) noexcept nogil:
    return f.sign[j] * (f.diagonal[f.layout.order[j]] + f.curvature[j])


cdef inline Block block_of(Numeric* f, const Panel* panel) noexcept nogil:
    return Block(at(f.panels, panel.values, 0).values, panel.height, f.panels.single)


cdef void factor_group(void* data, int group) noexcept nogil:
    factor_columns(data, group)
    factor_panels(data, group)


cdef void factor_columns(void* data, int group) noexcept nogil:
    cdef Numeric* f = <Numeric*>data
    cdef Lane* lane = lane_of(f, group)
    cdef const int* start = f.layout.start
    cdef const int* row = f.layout.row
    cdef const int* link_start = f.layout.link_start
    cdef double* value = f.entry
    cdef double* work = lane.work
    cdef Py_ssize_t j, k, p
    cdef double pivot, peak, t, term
    cdef Link link
    cdef int replaced = 0
    for j in range(f.layout.group_columns[group], f.layout.group_columns[group + 1]):
        pivot, peak = diagonal_entry(f, j), 0
        if link_start[j] < link_start[j + 1]:
            for k in range(link_start[j], link_start[j + 1]):
                link = f.layout.link[k]
                t = value[link.entry] * f.inverse[link.column]
                term = t * value[link.entry]
                pivot, peak = pivot - term, peak + fabs(term)
                for p in range(link.entry + 1, start[link.column + 1]):
                    work[row[p]] -= t * value[p]
            for p in range(start[j], start[j + 1]):
                value[p], work[row[p]] = f.constant[p] + work[row[p]], 0
        f.inverse[j] = f.sign[j] / safe_pivot(f.sign[j] * pivot, peak, DBL_EPSILON, &replaced)
        if replaced:
            note_replaced(lane, <int>j, replaced)
            replaced = 0
        if j % 4096 == 4095 and (<Resources>f.resources).expired(1e5):
            return


cdef inline void note_replaced(Lane* lane, int j, int count) noexcept nogil:
    lane.replaced, lane.first_replaced = lane.replaced + count, min(lane.first_replaced, j)


cdef void measure_diagonal(Numeric* f) noexcept nogil:
    """The roots of the diagonal that the sparse columns leave to the panels."""
    cdef Py_ssize_t j, p, sparse = f.layout.group_places[0]
    for j in range(f.layout.size):
        f.root[j] = diagonal_entry(f, j)
    for j in range(sparse):
        for p in range(f.layout.start[j], f.layout.start[j + 1]):
            f.root[f.layout.row[p]] -= f.entry[p] * f.entry[p] * f.inverse[j]
    for j in range(sparse, f.layout.size):
        f.root[j] = sqrt(max(fabs(f.root[j]), f.floor))


cdef void factor_panels(void* data, int group) noexcept nogil:
    cdef Numeric* f = <Numeric*>data
    cdef int index
    for index in range(f.layout.group_panels[group], f.layout.group_panels[group + 1]):
        if not factor_one(f, index, f.lane + group):
            return


cdef void factor_top(void* data, int part) noexcept nogil:
    """Threads take the top's panels in turn, and each waits for those that it needs."""
    cdef Numeric* f = <Numeric*>data
    cdef long index = atomic_increment(&f.next_panel)
    while index < f.layout.group_panels[f.layout.parts + 1] and factor_one(f, <int>index, f.lane + part):
        index = atomic_increment(&f.next_panel)


cdef void assemble(Numeric* f, const Panel* panel, Lane* lane, double* peak) noexcept nogil:
    """The entries of K, less the updates from sparse columns. A float32 panel is summed in float64 first."""
    cdef const int* rows = f.layout.panel_row + panel.rows
    cdef Block block = block_of(f, panel)
    cdef Py_ssize_t i, j, first = 0, end, height = panel.height
    cdef double* column
    for i in range(height):
        lane.position[rows[i]] = <int>i
    while first < panel.width:
        end = min(first + strip_width(panel), panel.width)
        assemble_strip(f, panel, first, end, lane.column if block.single else <double*>block.values + first * height, lane, peak)
        for j in range(first, end if block.single else 0):
            column, peak[j] = lane.column + (j - first) * height, 1
            for i in range(height):
                (<float*>block.values)[j * height + i] = narrowed(column[i] / (f.root[rows[j]] * f.root[rows[i]])) if column[i] else 0
            (<float*>block.values)[j * height + j] = <float>(f.sign[rows[j]] * (1 + f.shift))
        first = end


cdef void assemble_strip(Numeric* f, const Panel* panel, Py_ssize_t first, Py_ssize_t end, double* strip, Lane* lane,
                         double* peak) noexcept nogil:
    cdef const int* start = f.layout.start
    cdef const int* row = f.layout.row
    cdef const int* position = lane.position
    cdef const double* value = f.entry
    cdef Py_ssize_t i, j, k, p, e, own, stop, height = panel.height, beyond = panel.first + end, last = f.layout.link_start[beyond]
    cdef double* column
    cdef double* second
    cdef double t, u, v
    cdef Link link
    zero(strip, height * (end - first))
    for j in range(first, end):
        own, column = panel.first + j, strip + (j - first) * height
        column[j] = diagonal_entry(f, own)
        peak[j] = fabs(column[j])
        for p in range(start[own], start[own + 1]):
            column[position[row[p]]] = f.constant[p]
    for k in range(f.layout.link_start[panel.first + first], last):
        link = f.layout.link[min(k + 8, last - 1)]
        prefetch(value + link.entry)
        prefetch(row + link.entry)
        link = f.layout.link[k]
        stop = start[link.column + 1]
        e = link.entry
        while e < stop and row[e] < beyond:
            j = row[e] - panel.first
            t, column = value[e] * f.inverse[link.column], strip + (j - first) * height
            peak[j] += fabs(t * value[e])
            if e + 1 < stop and row[e + 1] < beyond:  # two target columns share the loads
                column[j] -= t * value[e]
                e, j = e + 1, row[e + 1] - panel.first
                u, second = value[e] * f.inverse[link.column], strip + (j - first) * height
                peak[j] += fabs(u * value[e])
                for p in range(e, stop):
                    i, v = position[row[p]], value[p]
                    column[i] -= t * v
                    second[i] -= u * v
            else:
                for p in range(e, stop):
                    column[position[row[p]]] -= t * value[p]
            e += 1


cdef bint factor_one(Numeric* f, int index, Lane* lane) noexcept nogil:
    """False if the solve has ended."""
    cdef const Panel* panel = f.layout.panel + index
    cdef const Panel* source
    cdef const int* rows
    cdef Block block = block_of(f, panel)
    cdef double[WIDEST] peak
    cdef Py_ssize_t i, p
    cdef int height, replaced
    cdef long turns = 0
    cdef double work = 0.05 * panel.height * panel.width * (panel.width + 40) + 100
    cdef Update u
    assemble(f, panel, lane, peak)
    for p in range(panel.updates, panel[1].updates):
        u = f.layout.update[p]
        source = f.layout.panel + u.source
        while atomic_load(f.done + u.source) != f.serial:
            turns += 1
            wait(turns)
            if (<Resources>f.resources).expired(10 if turns < 40000 else 1e6):
                return False
        rows, height = f.layout.panel_row + source.rows + u.first, source.height - u.first
        for i in range(height):
            lane.target[i] = lane.position[rows[i]]
        update(height, u.count, source.width, at(block_of(f, source), u.first, 0), f.sign + source.first, block,
               lane.target, lane.blas)
        for i in range(u.count):
            peak[lane.target[i]] = max(peak[lane.target[i]], fabs(entry(block, lane.target[i], lane.target[i])))
        work += 0.05 * height * u.count * (source.width + 20)
        if work > 1e6:
            if (<Resources>f.resources).expired(work):
                return False
            work = 0
    replaced = factor_panel(panel.height, panel.width, block, f.sign + panel.first, peak, f.inverse + panel.first, lane.blas)
    if replaced:
        i = 0
        while peak[i] >= 0:
            i += 1
        note_replaced(lane, panel.first + <int>i, replaced)
    atomic_store(f.done + index, f.serial)
    return not (<Resources>f.resources).expired(work)


cdef void start_range(Numeric* f, int group, const int* bounds) noexcept nogil:
    """Takes a group's part of the right-hand side. Other groups' contributions to the top are summed in lane 0."""
    cdef int parts = f.layout.parts, part
    cdef double* b = lane_of(f, group).b
    cdef const int* order = f.layout.order
    cdef Py_ssize_t j
    if group < parts or parts == 1:
        for j in range(bounds[group], bounds[group + 1]):
            b[j] = f.rhs[order[j]]
        if parts > 1:
            zero(b + bounds[parts], bounds[parts + 1] - bounds[parts])
        return
    for j in range(bounds[parts], bounds[parts + 1]):
        b[j] += f.rhs[order[j]]
        for part in range(1, parts):
            b[j] += f.lane[part].b[j]


cdef void forward_group(void* data, int group) noexcept nogil:
    cdef Numeric* f = <Numeric*>data
    cdef double* b = lane_of(f, group).b
    cdef double* t = lane_of(f, group).column
    cdef const int* start = f.layout.start
    cdef const int* row = f.layout.row
    cdef const double* value = f.entry
    cdef const Panel* panel
    cdef Py_ssize_t i, j, p
    cdef double x
    start_range(f, group, f.layout.group_columns)
    start_range(f, group, f.layout.group_places)
    for j in range(f.layout.group_columns[group], f.layout.group_columns[group + 1]):
        x = b[j] * f.inverse[j]
        for p in range(start[j], start[j + 1]):
            b[row[p]] -= value[p] * x
    for j in range(f.layout.group_panels[group], f.layout.group_panels[group + 1]):
        panel = f.layout.panel + j
        row = f.layout.panel_row + panel.rows
        for i in range(panel.width):
            t[i] = b[panel.first + i] / f.root[panel.first + i] if f.root else b[panel.first + i]
        zero(t + panel.width, panel.height - panel.width)
        forward(panel.height, panel.width, block_of(f, panel), f.inverse + panel.first, t)
        for i in range(panel.width):
            b[panel.first + i] = t[i] * f.sign[panel.first + i]
        for i in range(panel.width, panel.height):
            b[row[i]] += t[i] * f.root[row[i]] if f.root else t[i]


cdef void backward_group(void* data, int group) noexcept nogil:
    cdef Numeric* f = <Numeric*>data
    cdef Layout* layout = f.layout
    cdef double* b = lane_of(f, group).b
    cdef double* t = lane_of(f, group).column
    cdef double* out = f.out
    cdef const int* start = layout.start
    cdef const int* order = layout.order
    cdef const double* value = f.entry
    cdef const int* row
    cdef const Panel* panel
    cdef Py_ssize_t i, j, p
    cdef double x
    if 0 < group < layout.parts:
        for j in range(layout.group_columns[layout.parts], layout.group_columns[layout.parts + 1]):
            b[j] = f.lane.b[j]
        for j in range(layout.group_places[layout.parts], layout.size):
            b[j] = f.lane.b[j]
    for j in range(layout.group_panels[group + 1] - 1, layout.group_panels[group] - 1, -1):
        panel = layout.panel + j
        row = layout.panel_row + panel.rows
        for i in range(panel.height):
            t[i] = b[row[i]]
        for i in range(panel.width, panel.height if f.root else 0):
            t[i] *= f.root[row[i]]
        backward(panel.height, panel.width, block_of(f, panel), f.inverse + panel.first, t)
        for i in range(panel.first, panel.first + panel.width):
            out[order[i]] = b[i] = t[i - panel.first] / f.root[i] if f.root else t[i - panel.first]
    row = layout.row
    for j in range(layout.group_columns[group + 1] - 1, layout.group_columns[group] - 1, -1):
        x = b[j]
        for p in range(start[j + 1] - 1, start[j] - 1, -1):
            x -= value[p] * b[row[p]]
        out[order[j]] = b[j] = x * f.inverse[j]
