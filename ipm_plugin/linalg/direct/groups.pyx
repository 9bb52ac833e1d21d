"""The three operations on a group of subtrees of a sparse factor: factor, solve forward and solve backward.

Groups do not depend on each other, and the top of the tree depends on them all. `data` is the factor's `Numeric`.
Sparse columns are held in float64 as columns of L D, so the leaves of the tree never change. Panels hold L S Lᵀ
with S = ±1. In float32 they are scaled to a unit diagonal.

Each panel of the top is a task. Threads draw the tasks in an order that has a task's sources before it, so no wait
is endless. A task writes only its own columns and takes its sources in a fixed order, so timing changes no sum.
"""

from libc.math cimport fabs, sqrt
from libc.string cimport memset

from ...runtime.memory cimport copy, zero
from ...runtime.resources cimport Resources
from ...runtime.system cimport atomic_increment, atomic_load, atomic_store, prefetch, wait
from ...runtime.widths cimport vector_width
from .layout cimport Panel, Update, panel_of_row, share_start, strip_width, tile_start
from .panel cimport (
    WIDEST, at, backward, entry, factor_panel, forward, narrowed, subtract_adjoint, subtract_product, update
)


cdef inline Lane* lane_of(Numeric* f, int group) noexcept nogil:
    return f.lane + group % f.layout.parts


cdef inline double diagonal_entry(Numeric* f, Py_ssize_t j) noexcept nogil:
    return f.sign[j] * f.diagonal[f.layout.order[j]]


cdef inline Block block_of(Numeric* f, const Panel* panel) noexcept nogil:
    return Block(values=at(f.panels, panel.values, 0).values, ld=panel.height, single=f.panels.single)


cdef inline bint has_partials(Numeric* f, const Panel* panel) noexcept nogil:
    return panel.partial >= 0 and not f.panels.single


cdef inline const double* signs_of(Numeric* f, const Panel* panel) noexcept nogil:
    return f.panel_sign + (panel.first - f.layout.group_places[0])


cdef inline Columns columns_of(Numeric* f) noexcept nogil:
    cdef const Layout* layout = f.layout
    return Columns(
        order=layout.order, start=layout.start, row=layout.row, link_start=layout.link_start, link=layout.link,
        destination=layout.destination, sign=f.sign, entry=f.entry, inverse=f.inverse,
    )


cdef void factor_group(void* data, int group) noexcept nogil:
    """Each panel follows the runs that it awaits at once, while what they scattered is in cache."""
    cdef Numeric* f = <Numeric*>data
    cdef Lane* lane = lane_of(f, group)
    cdef int run = f.layout.group_runs[group]
    cdef int index, awaited
    reset_group(f, group)
    for index in range(f.layout.group_panels[group], f.layout.group_panels[group + 1]):
        awaited = max(run, f.layout.panel[index].awaited)
        if not (factor_runs(f, run, awaited, lane) and factor_one(f, index, lane)):
            return
        run = awaited
    factor_runs(f, run, f.layout.group_runs[group + 1], lane)


cdef void factor_columns(void* data, int group) noexcept nogil:
    cdef Numeric* f = <Numeric*>data
    reset_group(f, group)
    factor_runs(f, f.layout.group_runs[group], f.layout.group_runs[group + 1], lane_of(f, group))


cdef void reset_group(Numeric* f, int group) noexcept nogil:
    """Its sparse columns become those of K, with nothing scattered to their pivots."""
    cdef Pivot* pivots = lane_of(f, group).pivots
    cdef const Run* run
    cdef int index
    for index in range(f.layout.group_runs[group], f.layout.group_runs[group + 1]):
        run = f.layout.run + index
        if run.constants >= 0:
            copy(f.entry + f.layout.start[run.first], f.constant + run.constants, run.length * (run.end - run.first))
            memset(pivots + run.first, 0, (run.end - run.first) * sizeof(Pivot))


cdef bint factor_runs(Numeric* f, int first, int end, Lane* lane) noexcept nogil:
    """False if the solve has ended."""
    cdef const ColumnKernels* kernels = column_kernels_for(vector_width)
    cdef Columns columns = columns_of(f)
    cdef const Panel* panel
    cdef const Run* run
    cdef int index, opened
    for index in range(first, end):
        run = f.layout.run + index
        opened = run.opens
        while opened >= 0:
            panel = f.layout.panel + opened
            load_strip(f, panel, 0, panel.width, <double*>block_of(f, panel).values)
            memset(lane.pivots + panel.first, 0, panel.width * sizeof(Pivot))
            opened = panel.next_opened
        lane.replaced += kernels.factor(&columns, run, f.diagonal, lane.pivots, lane.position, &lane.first_replaced)
        if run.first // 4096 < run.end // 4096 and (<Resources>f.resources).expired(1e5):
            return False
    return True


cdef inline void note_replaced(Lane* lane, int j, int count) noexcept nogil:
    lane.replaced += count
    lane.first_replaced = min(lane.first_replaced, j)


cdef void measure_diagonal(Numeric* f) noexcept nogil:
    """The roots of the diagonal that the sparse columns leave to the panels."""
    cdef Py_ssize_t sparse = f.layout.group_places[0]
    cdef Py_ssize_t j, p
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


cdef void start_pass(Numeric* f) noexcept nogil:
    f.serial += 1
    f.next_panel = 0


cdef inline int draw_panel(Numeric* f, bint from_root) noexcept nogil:
    """The top's next panel, or −1 after the last."""
    cdef long first = f.layout.group_panels[f.layout.parts]
    cdef long end = f.layout.group_panels[f.layout.parts + 1]
    cdef long drawn = atomic_increment(&f.next_panel)
    if drawn >= end - first:
        return -1
    return f.layout.sequence[end - 1 - drawn if from_root else first + drawn]


cdef inline void wait_for(Numeric* f, int index) noexcept nogil:
    cdef long turns = 0
    while atomic_load(f.done + index) != f.serial:
        turns += 1
        wait(turns)


cdef void factor_top(void* data, int part) noexcept nogil:
    cdef Numeric* f = <Numeric*>data
    cdef int index = draw_panel(f, False)
    while index >= 0 and factor_one(f, index, f.lane + part):
        index = draw_panel(f, False)


cdef void assemble(Numeric* f, const Panel* panel, Lane* lane, double* peak) noexcept nogil:
    """The entries of K, less the updates from sparse columns. A float32 panel is summed in float64 first."""
    cdef const int* rows = f.layout.panel_row + panel.rows
    cdef Block block = block_of(f, panel)
    cdef Py_ssize_t first = 0
    cdef Py_ssize_t height = panel.height
    cdef Py_ssize_t i, j, end
    cdef double* column
    cdef float* narrow
    for i in range(height):
        lane.position[rows[i]] = <int>i
    while first < panel.width:
        end = min(first + strip_width(panel), panel.width)
        assemble_strip(
            f, panel, first, end, lane.column if block.single else <double*>block.values + first * height, lane, peak
        )
        if block.single:
            for j in range(first, end):
                column = lane.column + (j - first) * height
                narrow = <float*>block.values + j * height
                peak[j] = 1
                for i in range(height):
                    narrow[i] = narrowed(column[i] / (f.root[rows[j]] * f.root[rows[i]])) if column[i] else 0
                narrow[j] = <float>(f.sign[rows[j]] * (1 + f.shift))
        first = end


cdef void load_strip(Numeric* f, const Panel* panel, Py_ssize_t first, Py_ssize_t end, double* strip) noexcept nogil:
    """The entries of K in these columns of a panel."""
    cdef const int* start = f.layout.start + panel.first
    cdef const int* position = f.layout.row
    cdef Py_ssize_t before = f.layout.start[f.layout.group_places[0]]
    cdef Py_ssize_t j, p
    zero(strip, panel.height * (end - first))
    for j in range(first, end):
        for p in range(start[j], start[j + 1]):
            strip[(j - first) * panel.height + position[p]] = f.constant[p - before]


cdef void assemble_strip(Numeric* f, const Panel* panel, Py_ssize_t first, Py_ssize_t end, double* strip, Lane* lane,
                         double* peak) noexcept nogil:
    cdef Pivot scattered = Pivot(sum=0, peak=0)
    cdef double diagonal
    cdef Py_ssize_t j
    if not panel.takes_scatter:
        load_strip(f, panel, first, end, strip)
    for j in range(first, end):
        if panel.takes_scatter:
            scattered = lane.pivots[panel.first + j]
        diagonal = diagonal_entry(f, panel.first + j)
        strip[(j - first) * panel.height + j] = diagonal - scattered.sum
        peak[j] = fabs(diagonal) + scattered.peak
    if not has_partials(f, panel):
        subtract_links(f, panel, first, end, strip, lane.position, peak, 0, 1)


cdef void subtract_links(Numeric* f, const Panel* panel, Py_ssize_t first, Py_ssize_t end, double* strip,
                         const int* position, double* peak, int part, int parts) noexcept nogil:
    """One share of the updates from sparse columns to a strip."""
    cdef const int* start = f.layout.start
    cdef const int* row = f.layout.row
    cdef const double* value = f.entry
    cdef Py_ssize_t height = panel.height
    cdef Py_ssize_t beyond = panel.first + end
    cdef Py_ssize_t lowest = f.layout.link_start[panel.first + first]
    cdef Py_ssize_t last = f.layout.link_start[beyond]
    cdef Py_ssize_t i, j, k, p, e, stop
    cdef double* column
    cdef double* second
    cdef double t, u, v
    cdef Link link
    if parts > 1:
        lowest, last = share_start(lowest, last, part, parts), share_start(lowest, last, part + 1, parts)
    for k in range(lowest, last):
        prefetch(start + f.layout.link[min(k + 16, last - 1)].column)
        link = f.layout.link[min(k + 8, last - 1)]
        e = start[link.column] + link.offset
        prefetch(value + e)
        prefetch(row + e)
        link = f.layout.link[k]
        stop = start[link.column + 1]
        e = start[link.column] + link.offset
        while e < stop and row[e] < beyond:
            j = row[e] - panel.first
            t = value[e] * f.inverse[link.column]
            column = strip + (j - first) * height
            peak[j] += fabs(t * value[e])
            if e + 1 < stop and row[e + 1] < beyond:  # two target columns share the loads
                column[j] -= t * value[e]
                j = row[e + 1] - panel.first
                e += 1
                u = value[e] * f.inverse[link.column]
                second = strip + (j - first) * height
                peak[j] += fabs(u * value[e])
                for p in range(e, stop):
                    i = position[row[p]]
                    v = value[p]
                    column[i] -= t * v
                    second[i] -= u * v
            else:
                for p in range(e, stop):
                    column[position[row[p]]] -= t * value[p]
            e += 1


cdef inline double subtract_panel(Numeric* f, Update u, Block block, Lane* lane, double* peak) noexcept nogil:
    """Applies an update from a finished panel, and returns its work."""
    cdef const Panel* source = f.layout.panel + u.source
    cdef const int* rows = f.layout.panel_row + source.rows + u.first
    cdef int height = source.height - u.first
    cdef Py_ssize_t i
    for i in range(height):
        lane.target[i] = lane.position[rows[i]]
    update(height, u.count, source.width, at(block_of(f, source), u.first, 0), signs_of(f, source), block,
           lane.target, lane.blas)
    for i in range(u.count):
        peak[lane.target[i]] = max(peak[lane.target[i]], fabs(entry(block, lane.target[i], lane.target[i])))
    return 0.05 * height * u.count * (source.width + 20)


cdef void sum_partials(void* data, int part) noexcept nogil:
    """A small panel that much of the tree updates would be one long task, so each part sums a share of that."""
    cdef Numeric* f = <Numeric*>data
    cdef int index
    for index in range(f.layout.group_panels[f.layout.parts], f.layout.group_panels[f.layout.parts + 1]):
        if has_partials(f, f.layout.panel + index):
            sum_partial(f, f.layout.panel + index, part)


cdef void sum_partial(Numeric* f, const Panel* panel, int part) noexcept nogil:
    cdef Lane* lane = f.lane + part
    cdef int parts = f.layout.parts
    cdef Py_ssize_t height = panel.height
    cdef double* values = lane.partial + panel.partial
    cdef double* peak = values + panel.width * height
    cdef Block block = Block(values=values, ld=height, single=False)
    cdef Py_ssize_t first = 0
    cdef Py_ssize_t end, p
    zero(values, panel.width * (height + 1))
    for p in range(height):
        lane.position[f.layout.panel_row[panel.rows + p]] = <int>p
    while first < panel.width:
        end = min(first + strip_width(panel), panel.width)
        subtract_links(f, panel, first, end, values + first * height, lane.position, peak, part, parts)
        first = end
    first = share_start(panel.updates, panel.top_updates, part, parts)
    end = share_start(panel.updates, panel.top_updates, part + 1, parts)
    for p in range(first, end):
        if (<Resources>f.resources).expired(subtract_panel(f, f.layout.update[p], block, lane, peak)):
            return


cdef void add_partials(Numeric* f, const Panel* panel, double* peak) noexcept nogil:
    cdef double* values = <double*>block_of(f, panel).values
    cdef Py_ssize_t entries = <Py_ssize_t>panel.width * panel.height
    cdef const double* partial
    cdef Py_ssize_t i
    cdef int part
    for part in range(f.layout.parts):
        partial = f.lane[part].partial + panel.partial
        for i in range(entries):
            values[i] += partial[i]
        for i in range(panel.width):
            peak[i] += partial[entries + i]


cdef bint factor_one(Numeric* f, int index, Lane* lane) noexcept nogil:
    """False if the solve has ended."""
    cdef const Panel* panel = f.layout.panel + index
    cdef Block block = block_of(f, panel)
    cdef double[WIDEST] peak
    cdef Py_ssize_t i, p
    cdef Py_ssize_t first = panel.updates
    cdef int replaced
    cdef long turns = 0
    cdef double work = 0.05 * panel.height * panel.width * (panel.width + 40) + 100
    cdef Update u
    assemble(f, panel, lane, peak)
    if has_partials(f, panel):
        add_partials(f, panel, peak)
        first = panel.top_updates
    for p in range(first, panel[1].updates):
        u = f.layout.update[p]
        if f.layout.panel[u.source].first >= f.layout.inner:
            continue
        while atomic_load(f.done + u.source) != f.serial:
            turns += 1
            wait(turns)
            if (<Resources>f.resources).expired(10 if turns < 40000 else 1e6):
                return False
        work += subtract_panel(f, u, block, lane, peak)
        if work > 1e6:
            if (<Resources>f.resources).expired(work):
                return False
            work = 0
    if panel.first >= f.layout.inner:
        return True
    replaced = factor_panel(
        panel.height, panel.width, block, signs_of(f, panel), peak, f.inverse + panel.first, lane.blas
    )
    if replaced:
        i = 0
        while peak[i] >= 0:
            i += 1
        note_replaced(lane, panel.first + <int>i, replaced)
    atomic_store(f.done + index, f.serial)
    return not (<Resources>f.resources).expired(work)


cdef void start_group(Numeric* f, int group) noexcept nogil:
    """Takes a group's part of the right-hand side. Each group sums its contributions to the top in its own lane."""
    cdef const Layout* layout = f.layout
    cdef int parts = layout.parts
    cdef double* b = lane_of(f, group).b
    cdef const Run* run
    cdef Py_ssize_t j, index
    for index in range(layout.group_runs[group], layout.group_runs[group + 1]):
        run = layout.run + index
        if run.constants >= 0:
            for j in range(run.first, run.end):
                b[j] = f.rhs[layout.order[j]]
    for j in range(layout.group_places[group], layout.group_places[group + 1]):
        b[j] = f.rhs[layout.order[j]]
    if parts > 1:
        zero(b + layout.group_columns[parts], layout.group_columns[parts + 1] - layout.group_columns[parts])
        zero(b + layout.group_places[parts], layout.size - layout.group_places[parts])


cdef void collect(Numeric* f, Py_ssize_t first, Py_ssize_t end) noexcept nogil:
    """Sums the right-hand side and the groups' contributions in lane 0, for these places of the top."""
    cdef double* b = f.lane.b
    cdef const double* other
    cdef Py_ssize_t j
    cdef int part
    for j in range(first, end):
        b[j] += f.rhs[f.layout.order[j]]
    for part in range(1, f.layout.parts):
        other = f.lane[part].b
        for j in range(first, end):
            b[j] += other[j]


cdef void forward_columns(Numeric* f, int group) noexcept nogil:
    cdef const Layout* layout = f.layout
    cdef Columns columns = columns_of(f)
    if group == layout.parts > 1:
        collect(f, layout.group_columns[group], layout.group_columns[group + 1])
    else:
        start_group(f, group)
    column_kernels_for(vector_width).forward(
        &columns, layout.run + layout.group_runs[group], layout.run + layout.group_runs[group + 1], f.rhs,
        lane_of(f, group).b,
    )


cdef void forward_group(void* data, int group) noexcept nogil:
    cdef Numeric* f = <Numeric*>data
    cdef double* b = lane_of(f, group).b
    cdef double* t = lane_of(f, group).column
    cdef const int* row
    cdef const Panel* panel
    cdef Py_ssize_t i, j
    if group == f.layout.parts > 1:
        collect(f, f.layout.group_places[group], f.layout.size)
    forward_columns(f, group)
    for j in range(f.layout.group_panels[group], f.layout.group_panels[group + 1]):
        panel = f.layout.panel + j
        if panel.first >= f.layout.inner:
            break
        row = f.layout.panel_row + panel.rows
        for i in range(panel.width):
            t[i] = b[panel.first + i] / f.root[panel.first + i] if f.root else b[panel.first + i]
        zero(t + panel.width, panel.height - panel.width)
        forward(panel.height, panel.width, block_of(f, panel), f.inverse + panel.first, t)
        for i in range(panel.width):
            b[panel.first + i] = t[i] * f.sign[panel.first + i]
        for i in range(panel.width, panel.height):
            b[row[i]] += t[i] * f.root[row[i]] if f.root else t[i]


cdef void forward_top(void* data, int part) noexcept nogil:
    cdef Numeric* f = <Numeric*>data
    cdef int index = draw_panel(f, False)
    while index >= 0:
        forward_one(f, index, f.lane[part].column)
        index = draw_panel(f, False)


cdef void forward_one(Numeric* f, int index, double* product) noexcept nogil:
    """Goes along the panel's rows of L: through the earlier panels of the top, and then its own triangle."""
    cdef const Panel* panel = f.layout.panel + index
    cdef int top = f.layout.group_places[f.layout.parts]
    cdef double* b = f.lane.b + panel.first
    cdef double* t = f.solved + (panel.first - top)
    cdef const Panel* source
    cdef const int* row
    cdef Py_ssize_t i, p
    cdef Update u
    collect(f, panel.first, panel.first + panel.width)
    for i in range(panel.width):
        t[i] = b[i] / f.root[panel.first + i] if f.root else b[i]
    for p in range(panel.top_updates, panel[1].updates):
        u = f.layout.update[p]
        source = f.layout.panel + u.source
        row = f.layout.panel_row + source.rows + u.first
        zero(product, u.count)
        wait_for(f, u.source)
        subtract_product(
            u.count, source.width, at(block_of(f, source), u.first, 0), f.solved + (source.first - top), product
        )
        for i in range(u.count):
            t[row[i] - panel.first] += product[i]
    forward(panel.width, panel.width, block_of(f, panel), f.inverse + panel.first, t)
    atomic_store(f.done + index, f.serial)
    for i in range(panel.width):
        b[i] = t[i] * f.sign[panel.first + i]


cdef inline void gather_rows(Numeric* f, const Panel* panel, Py_ssize_t first, Py_ssize_t end, const double* b,
                             double* t) noexcept nogil:
    cdef const int* row = f.layout.panel_row + panel.rows
    cdef Py_ssize_t i
    for i in range(first, end):
        t[i] = b[row[i]]
    if f.root:
        for i in range(max(first, panel.width), end):
            t[i] *= f.root[row[i]]


cdef inline void store_solution(Numeric* f, const Panel* panel, const double* t, double* b) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(panel.first, panel.first + panel.width):
        b[i] = t[i - panel.first] / f.root[i] if f.root else t[i - panel.first]
        f.out[f.layout.order[i]] = b[i]


cdef void backward_top(void* data, int part) noexcept nogil:
    cdef Numeric* f = <Numeric*>data
    cdef int index = draw_panel(f, True)
    while index >= 0:
        backward_one(f, index, f.lane[part].column)
        index = draw_panel(f, True)


cdef void backward_one(Numeric* f, int index, double* t) noexcept nogil:
    """Goes up the panel's columns. Once the first row of a tile is solved, so are the others, its ancestors."""
    cdef const Panel* panel = f.layout.panel + index
    cdef Block block = block_of(f, panel)
    cdef int end = panel.height
    cdef int first
    gather_rows(f, panel, 0, panel.width, f.lane.b, t)
    while end > panel.width:
        first = tile_start(panel, end)
        wait_for(f, panel_of_row(f.layout, panel, first))
        gather_rows(f, panel, first, end, f.lane.b, t)
        subtract_adjoint(end - first, panel.width, at(block, first, 0), t + first, t)
        end = first
    backward(panel.width, panel.width, block, f.inverse + panel.first, t)
    store_solution(f, panel, t, f.lane.b)
    atomic_store(f.done + index, f.serial)


cdef void backward_group(void* data, int group) noexcept nogil:
    cdef Numeric* f = <Numeric*>data
    cdef Layout* layout = f.layout
    cdef double* b = lane_of(f, group).b
    cdef double* t = lane_of(f, group).column
    cdef const Panel* panel
    cdef Py_ssize_t j
    if 0 < group < layout.parts:
        for j in range(layout.group_columns[layout.parts], layout.group_columns[layout.parts + 1]):
            b[j] = f.lane.b[j]
        for j in range(layout.group_places[layout.parts], layout.size):
            b[j] = f.lane.b[j]
    for j in range(layout.group_panels[group + 1] - 1, layout.group_panels[group] - 1, -1):
        panel = layout.panel + j
        if panel.first >= layout.inner:
            continue
        gather_rows(f, panel, 0, panel.height, b, t)
        backward(panel.height, panel.width, block_of(f, panel), f.inverse + panel.first, t)
        store_solution(f, panel, t, b)
    backward_columns(f, group)


cdef void backward_columns(Numeric* f, int group) noexcept nogil:
    cdef const Layout* layout = f.layout
    cdef Columns columns = columns_of(f)
    column_kernels_for(vector_width).backward(
        &columns, layout.run + layout.group_runs[group], layout.run + layout.group_runs[group + 1],
        lane_of(f, group).b, f.out,
    )
