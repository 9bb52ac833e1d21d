"""Cuts the sparse columns into runs, and lists their rows, destinations and links. runs.h explains those.

A column scatters only within its own group, so no two threads write to one entry. The top gathers from the groups.
"""

from libc.limits cimport INT_MAX, UINT_MAX

from ...parameters.compiled cimport COST
from ..ordering.symbolic cimport NONE
from .layout cimport Link, Panel, Run, strip_width

cdef enum:
    LONGEST_SCATTER = 24  # a longer column is gathered as fast
    LONGEST_RUN = 2048


cdef struct Lister:
    const Tree* tree
    Layout* layout
    Py_ssize_t* cursor  # where the next row goes, for each sparse column and for the last column of each supernode
    const int* panel_of
    const int* run_of
    int* opener  # the first run that scatters to each panel
    int sparse, top_column, top_place  # where the panels start, and the top's columns and panels


cdef inline Py_ssize_t products(Py_ssize_t length) noexcept nogil:
    """Of different entries of a column."""
    return length * (length - 1) // 2


cdef int longest_scatter(const Tree* tree, const Layout* layout) noexcept nogil:
    """The most entries of a column that scatters. Its destinations may outgrow its links by a share of the factor."""
    cdef double[<int>LONGEST_SCATTER + 1] added
    cdef double entries = layout.first_panel_entry + layout.panel_entries
    cdef double room = COST.scatter_room * entries * sizeof(double)
    cdef int j, length
    if entries >= UINT_MAX:
        return NONE
    for length in range(<int>LONGEST_SCATTER + 1):
        added[length] = 0
    for j in range(layout.group_places[0]):
        length = tree.below[j]
        if length <= LONGEST_SCATTER:
            added[length] += <double>(products(length) * sizeof(unsigned)) - length * sizeof(Link)
    for length in range(<int>LONGEST_SCATTER + 1):
        room -= added[length]
        if room < 0:
            return length - 1
    return LONGEST_SCATTER


cdef int* find_runs(const Tree* tree, Layout* layout, const int* panel_of, bint may_scatter, Arena arena,
                    Arena scratch) except NULL nogil:
    """Returns the run of each sparse column."""
    cdef int sparse = layout.group_places[0]
    cdef int longest = longest_scatter(tree, layout) if may_scatter else NONE
    cdef int* run_of = scratch.ints(sparse + 1)
    cdef unsigned char* has_child = <unsigned char*>scratch.zeroed(sparse + 1)
    cdef Run* run = <Run*>scratch.take((sparse + <size_t>1) * sizeof(Run))
    cdef Py_ssize_t destinations = 0
    cdef int count = 0
    cdef int group, j, length
    cdef bint scatters
    layout.constants = layout.start[layout.size] - layout.start[sparse]
    layout.group_runs = arena.ints(layout.parts + 2)
    for group in range(layout.parts + 1):
        layout.group_runs[group] = count
        for j in range(layout.group_columns[group], layout.group_columns[group + 1]):
            length = tree.below[j]
            scatters = length <= longest and (group < layout.parts or layout.parts == 1)
            if count == layout.group_runs[group] or not continues(run + count - 1, length, has_child[j]):
                run[count] = Run(first=j, end=j, length=length, constants=NONE, opens=NONE, destinations=NONE)
                run[count].constants = layout.constants if has_child[j] else NONE
                run[count].destinations = destinations if scatters else NONE
                count += 1
            run[count - 1].end += 1
            run_of[j] = count - 1
            layout.constants += length * has_child[j]
            destinations += products(length) * scatters
            if tree.parent[j] >= sparse:
                layout.panel[panel_of[tree.parent[j]]].awaited = count
            elif tree.parent[j] != NONE:
                has_child[tree.parent[j]] = True
    layout.group_runs[layout.parts + 1] = count
    layout.run = <Run*>arena.duplicate(run, count * sizeof(Run))
    layout.destination = <unsigned*>arena.ints(destinations)
    return run_of


cdef inline bint continues(const Run* run, int length, bint has_child) noexcept nogil:
    return run.length == length and (run.constants != NONE) == has_child and run.end - run.first < LONGEST_RUN


cdef int list_rows(const Plan* plan, Layout* layout, Py_ssize_t* cursor, const int* panel_of, const int* run_of,
                   Arena scratch) except -1 nogil:
    """Row i of L holds the paths in the tree from its entries in K up to i.

    A sparse column is linked to a strip of a panel once, at its first entry there.
    """
    cdef const Tree* tree = &plan.tree
    cdef int panels = layout.group_panels[layout.parts + 1]
    cdef int sparse = layout.group_places[0]
    cdef Lister lister = Lister(
        tree=tree, layout=layout, cursor=cursor, panel_of=panel_of, run_of=run_of,
        opener=scratch.ints_filled(panels, INT_MAX), sparse=sparse, top_column=sparse, top_place=tree.size,
    )
    cdef int* seen = scratch.ints_filled(tree.size, NONE)
    cdef int* last_strip = scratch.ints_filled(sparse, NONE)
    cdef int* scattering = scratch.ints(sparse)  # the columns of the present row that scatter
    cdef int* next_constant = <int*>scratch.duplicate(layout.start + sparse, (tree.size - sparse) * sizeof(int))
    cdef int links = 0
    cdef int i, j, k, given, strip, count
    cdef bint scatters, is_in_top
    cdef const Panel* panel
    cdef Py_ssize_t p
    if layout.parts > 1:
        lister.top_column = layout.group_columns[layout.parts]
        lister.top_place = layout.group_places[layout.parts]
    for i in range(tree.size):
        layout.link_start[i] = links
        is_in_top = in_top(&lister, i)
        strip = i
        count = 0
        if i >= sparse:
            panel = layout.panel + panel_of[i]
            strip -= (i - panel.first) % strip_width(panel)
            layout.panel_row[cursor[tree.top[i]]] = i
            cursor[tree.top[i]] += 1
        for p in range(plan.graph.start[tree.order[i]], plan.graph.start[tree.order[i] + 1]):
            given = tree.place[plan.graph.neighbour[p]]
            if given > i:
                continue
            j = tree.top[given]
            while j < i and seen[j] != i:
                seen[j] = i
                if j < sparse:
                    layout.row[cursor[j]] = i
                    scatters = layout.run[run_of[j]].destinations != NONE
                    if scatters:
                        scattering[count] = j
                        count += 1
                    if (is_in_top or not scatters) and last_strip[j] != strip:
                        layout.link[links] = Link(column=j, offset=<int>(cursor[j] - layout.start[j]))
                        links += 1
                        last_strip[j] = strip
                else:
                    layout.panel_row[cursor[j]] = i
                cursor[j] += 1
                j = tree.top[tree.parent[j]]
            if given < sparse:
                layout.slot[plan.origin[p]] = slot_in_column(&lister, given)
            else:
                k = next_constant[given - sparse]
                next_constant[given - sparse] += 1
                layout.row[k] = last_position(&lister, given)
                layout.slot[plan.origin[p]] = NONE - 1 - (k - layout.start[sparse])
        for k in range(count):
            list_destinations(&lister, scattering[k])
    layout.link_start[tree.size] = links
    list_openings(layout, lister.opener)
    return 0


cdef inline bint in_top(const Lister* lister, int place) noexcept nogil:
    return place >= lister.top_place or lister.top_column <= place < lister.sparse


cdef inline int slot_in_column(const Lister* lister, int j) noexcept nogil:
    """Of the row that the sparse column j got last."""
    cdef const Run* run = lister.layout.run + lister.run_of[j]
    cdef int entry = <int>lister.cursor[j] - 1
    return entry if run.constants == NONE else NONE - 1 - (run.constants + entry - lister.layout.start[run.first])


cdef inline int last_position(const Lister* lister, int j) noexcept nogil:
    """In the panel of column j, of the row that it got last."""
    return <int>(lister.cursor[lister.tree.top[j]] - 1 - lister.layout.panel[lister.panel_of[j]].rows)


cdef inline void list_destinations(const Lister* lister, int j) noexcept nogil:
    """For the products of column j's last row with its earlier ones, whose columns have just got that row too."""
    cdef const Layout* layout = lister.layout
    cdef const Run* run = layout.run + lister.run_of[j]
    cdef const int* row = layout.row + layout.start[j]
    cdef int earlier = <int>lister.cursor[j] - 1 - layout.start[j]
    cdef Py_ssize_t first = run.destinations + (j - run.first) * products(run.length) + products(earlier)
    cdef const Panel* panel
    cdef Py_ssize_t place
    cdef int k, target
    for k in range(earlier):
        target = row[k]
        if in_top(lister, target):
            place = layout.first_panel_entry - 8 * (1 + group_of(layout, j))
        elif target < lister.sparse:
            place = lister.cursor[target] - 1
        else:
            panel = layout.panel + lister.panel_of[target]
            place = layout.first_panel_entry + panel.values + <Py_ssize_t>(target - panel.first) * panel.height
            place += last_position(lister, target)
        layout.destination[first + k] = <unsigned>place
    target = row[earlier]
    if target >= lister.sparse and not in_top(lister, target):
        k = lister.panel_of[target]
        lister.opener[k] = min(lister.opener[k], lister.run_of[j])


cdef inline int group_of(const Layout* layout, int j) noexcept nogil:
    cdef int group = 0
    while layout.group_columns[group + 1] <= j:
        group += 1
    return group


cdef void list_openings(Layout* layout, const int* opener) noexcept nogil:
    """A panel is cleared just before the first run that scatters to it, so that it is still in cache then."""
    cdef int index
    for index in range(layout.group_panels[layout.parts + 1]):
        if opener[index] < INT_MAX:
            layout.panel[index].takes_scatter = True
            layout.panel[index].next_opened = layout.run[opener[index]].opens
            layout.run[opener[index]].opens = index
