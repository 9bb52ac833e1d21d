"""Lays out a sparse factor: the rows of its sparse columns and of its panels, and which of them update which."""

from libc.limits cimport INT_MAX
from libc.math cimport sqrt
from libc.stdlib cimport qsort

from ...runtime.memory cimport Mark
from ..ordering.symbolic cimport NONE, Tree, arrange
from .layout cimport Link, Panel, Update, panel_of_row
from .panel cimport WIDEST
from .runs cimport find_runs, list_rows

from ...runtime.limits import FactorTooLarge


cdef struct Ranked:
    double distance
    int panel


cdef int lay_out(Plan* plan, int parts, bint may_scatter, Layout* layout, Arena arena, Arena scratch) except -1 nogil:
    cdef Mark mark = scratch.top
    cdef Tree* tree = &plan.tree
    cdef int k
    layout.size = tree.size
    layout.inner = tree.size - tree.border
    layout.parts = parts
    layout.group_columns = arena.ints(parts + 2)
    layout.group_places = arena.ints(parts + 2)
    arrange(tree, parts, layout.group_columns, layout.group_places, scratch)
    layout.order = <int*>arena.duplicate(tree.order, tree.size * sizeof(int))
    layout.slot = arena.ints_filled(plan.entries, NONE)
    cdef Py_ssize_t* cursor = scratch.offsets(tree.size)
    cdef int* panel_of = scratch.ints(tree.size)
    size_columns(plan, layout, cursor, arena)
    cut_panels(tree, layout, cursor, panel_of, arena)
    cdef int* run_of = find_runs(tree, layout, panel_of, may_scatter, arena, scratch)
    list_rows(plan, layout, cursor, panel_of, run_of, scratch)
    layout.sequence = arena.ints(layout.group_panels[parts + 1])
    for k in range(layout.group_panels[parts + 1]):
        layout.sequence[k] = k
    if parts > 1:
        order_top(layout, panel_of, arena, scratch)
    list_updates(layout, panel_of, arena, scratch)
    scratch.release(mark)
    return 0


cdef int size_columns(const Plan* plan, Layout* layout, Py_ssize_t* cursor, Arena arena) except -1 nogil:
    cdef const Tree* tree = &plan.tree
    cdef int sparse = layout.group_places[0]
    cdef Py_ssize_t count = 0
    cdef Py_ssize_t p
    cdef int j
    layout.start = arena.ints(tree.size + 1)
    for j in range(tree.size):
        layout.start[j] = <int>count
        if j < sparse:
            cursor[j] = count
            count += tree.below[j]
            continue
        for p in range(plan.graph.start[tree.order[j]], plan.graph.start[tree.order[j] + 1]):
            count += tree.place[plan.graph.neighbour[p]] > j
    if count >= INT_MAX:
        too_many_entries()
    layout.start[tree.size] = <int>count
    layout.row = arena.ints(count)
    layout.link = <Link*>arena.take((layout.start[sparse] + <size_t>1) * sizeof(Link))
    layout.link_start = arena.ints(tree.size + 1)
    layout.first_panel_entry = (layout.start[sparse] // 8 + <Py_ssize_t>2 + layout.parts) * 8
    return 0


cdef int too_many_entries() except -1 with gil:
    raise FactorTooLarge("the factor has more than 2³¹ entries outside its dense panels")


cdef int panel_width(const Layout* layout, int first, int last) noexcept nogil:
    """The width at which a supernode is cut. Threads share the top by panels, so there they are narrower."""
    cdef int columns = last + 1 - first
    cdef int widest = WIDEST
    if layout.parts > 1 and first >= layout.group_places[layout.parts]:
        widest = min(widest, max(columns // (2 * layout.parts), <int>(2 * sqrt(columns)), 16))
    return ((columns - 1) // ((columns - 1) // widest + 1) + 8) // 8 * 8


cdef int cut_panels(const Tree* tree, Layout* layout, Py_ssize_t* cursor, int* panel_of, Arena arena) except -1 nogil:
    cdef int first = layout.group_places[0]
    cdef int count = 0
    cdef int group = 0
    cdef int j, k, top, width
    cdef Py_ssize_t rows = 0
    cdef Panel* panel
    j = first
    while j < tree.size:
        count += (tree.top[j] - j) // panel_width(layout, j, tree.top[j]) + 1
        j = tree.top[j] + 1
    layout.panel = <Panel*>arena.take((count + 1) * sizeof(Panel))
    layout.group_panels = arena.ints(layout.parts + 2)
    count = 0
    layout.panel_entries = 0
    layout.partial_entries = 0
    layout.tallest = 0
    while first < tree.size:
        while layout.group_places[group] <= first:
            layout.group_panels[group] = count
            group += 1
        top = tree.top[first]
        j = first
        cursor[top] = rows
        width = panel_width(layout, first, top)
        while j <= top:
            panel = layout.panel + count
            panel.first = j
            panel.partial = NONE
            panel.awaited = 0
            panel.takes_scatter = False
            panel.width = min(width, top + 1 - j)
            panel.height = top + 1 - j + tree.below[top]
            panel.values = layout.panel_entries
            panel.rows = rows + j - first
            for k in range(j, j + panel.width):
                panel_of[k] = count
            layout.panel_entries += <Py_ssize_t>panel.width * panel.height
            layout.tallest = max(layout.tallest, panel.height)
            count += 1
            j += panel.width
        rows += top + 1 - first + tree.below[top]
        first = top + 1
    for k in range(group, layout.parts + 2):
        layout.group_panels[k] = count
    layout.panel_row = arena.ints(rows)
    return 0


cdef int farthest_first(const void* left, const void* right) noexcept nogil:
    cdef const Ranked* a = <const Ranked*>left
    cdef const Ranked* b = <const Ranked*>right
    if a.distance == b.distance:
        return a.panel - b.panel
    return -1 if a.distance > b.distance else 1


cdef int order_top(Layout* layout, const int* panel_of, Arena arena, Arena scratch) except -1 nogil:
    """Panels with the most entries between them and the root go first, so that branches advance side by side."""
    cdef int place = layout.group_places[layout.parts]
    cdef int first = layout.group_panels[layout.parts]
    cdef int count = layout.group_panels[layout.parts + 1] - first
    cdef Ranked* ranked = <Ranked*>scratch.take((count + 1) * sizeof(Ranked))
    cdef const Panel* panel
    cdef int k
    layout.top_panel = <int*>arena.duplicate(panel_of + place, (layout.size - place) * sizeof(int))
    for k in range(count - 1, -1, -1):
        panel = layout.panel + first + k
        ranked[k] = Ranked(distance=<double>panel.width * panel.height, panel=first + k)
        if panel.height > panel.width:
            ranked[k].distance += ranked[panel_of_row(layout, panel, panel.width) - first].distance
    qsort(ranked, count, sizeof(Ranked), farthest_first)
    for k in range(count):
        layout.sequence[first + k] = ranked[k].panel
    return 0


cdef int list_updates(Layout* layout, const int* panel_of, Arena arena, Arena scratch) except -1 nogil:
    """The first pass counts, and the second fills in. A panel takes its updates in the order of `sequence`."""
    cdef int count = layout.group_panels[layout.parts + 1]
    cdef int filling, k, source, target, first, end
    cdef Py_ssize_t* cursor = <Py_ssize_t*>scratch.zeroed((count + 1) * sizeof(Py_ssize_t))
    cdef Py_ssize_t total = 0
    cdef const int* row
    for filling in range(2):
        for k in range(count):
            source = layout.sequence[k]
            row = layout.panel_row + layout.panel[source].rows
            end = layout.panel[source].width
            while end < layout.panel[source].height:
                first = end
                target = panel_of[row[end]]
                while end < layout.panel[source].height and panel_of[row[end]] == target:
                    end += 1
                if filling:
                    layout.update[cursor[target]] = Update(source=source, first=first, count=end - first)
                    layout.panel[target].top_updates += source < layout.group_panels[layout.parts]
                cursor[target] += 1
        if not filling:
            for target in range(count + 1):
                layout.panel[target].updates = total
                layout.panel[target].top_updates = total
                total += cursor[target]
                cursor[target] = layout.panel[target].updates
            layout.update = <Update*>arena.take(total * sizeof(Update))
    return 0
