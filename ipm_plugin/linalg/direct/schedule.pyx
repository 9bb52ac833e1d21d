"""Plays the tasks of `groups.pyx` through in counted work, with a thread for each part.

Work is counted for the task that does it: an update belongs to its target. Memory bandwidth is taken to be unlimited.
"""

from ...parameters.compiled cimport COST
from ...runtime.memory cimport Mark, zero
from .layout cimport Panel, Update, panel_of_row, share_start, tile_start


cdef struct Clocks:
    int threads
    double* free  # when each thread has ended its last task
    double* done  # when other threads see that each panel is finished


# When the task of a panel ends, if it begins at `time`
ctypedef double (*Play)(const Layout* layout, const Panel* panel, double time, const double* done,
                        const double* incoming) noexcept nogil


cdef int choose_partials(Layout* layout, double factor_cost, Arena scratch) except -1 nogil:
    """Marks the panels of the top whose lower updates, from sparse columns and from groups, all parts share."""
    cdef Mark mark = scratch.top
    cdef int parts = layout.parts
    cdef double* incoming = scratch.filled(layout.size, 0)
    cdef double room = COST.partial_room * (layout.panel_entries + layout.start[layout.size]) / parts
    cdef double least = max(COST.partial_share * factor_cost / parts, COST.handover)
    cdef Py_ssize_t entries
    cdef Panel* panel
    cdef int k
    count_incoming(layout, incoming)
    for k in range(layout.group_panels[parts + 1] - 1, layout.group_panels[parts] - 1, -1):
        panel = layout.panel + k
        entries = panel.width * (<Py_ssize_t>panel.height + 1)
        if layout.partial_entries + entries > room:
            continue
        if lower_cost(layout, panel, incoming, 0, 1) > max(least, COST.partial_entry * parts * entries):
            panel.partial = layout.partial_entries
            layout.partial_entries += entries
    scratch.release(mark)
    return 0


cdef int count_schedule(const Layout* layout, Count* factor, Count* solve, Arena scratch) except -1 nogil:
    cdef Mark mark = scratch.top
    cdef int parts = layout.parts
    cdef double* incoming = scratch.filled(layout.size, 0)
    cdef Clocks clocks = Clocks(
        threads=parts, free=scratch.doubles(parts), done=scratch.filled(layout.group_panels[parts + 1], 0)
    )
    cdef double top = (
        layout.size - layout.group_places[parts] + layout.group_columns[parts + 1] - layout.group_columns[parts]
    )
    cdef double longest = 0
    cdef double factoring, solving
    cdef int group
    count_incoming(layout, incoming)
    factor[0] = Count(work=0, lower=0, alone=0, shared=0)
    solve[0] = factor[0]
    for group in range(parts):
        factoring = factor_columns_cost(layout, group, incoming)
        factoring += factor_panels_cost(layout, group, clocks.done, incoming)
        solving = solve_columns_cost(layout, group) + solve_panels_cost(layout, group)
        factor.work += factoring
        solve.work += solving
        factor.lower = max(factor.lower, factoring)
        solve.lower = max(solve.lower, solving)
        factoring = partials_cost(layout, group, incoming)
        factor.work += factoring
        longest = max(longest, factoring)
    factoring = factor_columns_cost(layout, parts, incoming)
    solving = solve_columns_cost(layout, parts)
    factor.lower += factoring + longest
    solve.lower += solving
    factor.alone = factor_panels_cost(layout, parts, clocks.done, incoming)
    solve.alone = solve_panels_cost(layout, parts)
    factor.work += factoring + factor.alone
    solve.work += solving + solve.alone
    factor.shared = factor.alone
    solve.shared = solve.alone
    if parts > 1:  # each group clears and copies the top's places, and the top sums the lanes
        solve.lower += COST.stream * (2 * top + parts * (top - layout.size + layout.group_places[parts]))
        solve.alone += COST.stream * parts * (layout.size - layout.group_places[parts])
        factor.shared = play_top(layout, play_factor, False, COST.handover, clocks, incoming)
        solve.shared = play_top(layout, play_forward, False, COST.signal, clocks, incoming)
        solve.shared += play_top(layout, play_backward, True, COST.signal, clocks, incoming)
    scratch.release(mark)
    return 0


cdef void count_incoming(const Layout* layout, double* incoming) noexcept nogil:
    """The work of each place's updates from sparse columns."""
    cdef Py_ssize_t j, p
    for j in range(layout.group_places[0]):
        for p in range(layout.start[j], layout.start[j + 1]):
            incoming[layout.row[p]] += COST.column_entry + COST.scatter * (layout.start[j + 1] - p - 1)


cdef double factor_columns_cost(const Layout* layout, int group, const double* incoming) noexcept nogil:
    cdef double work = 0
    cdef int j
    for j in range(layout.group_columns[group], layout.group_columns[group + 1]):
        work += COST.column + incoming[j]
    return work


cdef double factor_panels_cost(const Layout* layout, int group, const double* done,
                               const double* incoming) noexcept nogil:
    cdef double work = 0
    cdef int k
    for k in range(layout.group_panels[group], layout.group_panels[group + 1]):
        work = play_factor(layout, layout.panel + k, work, done, incoming)
    return work


cdef inline double update_cost(const Layout* layout, Update u) noexcept nogil:
    cdef const Panel* source = layout.panel + u.source
    cdef double entries = u.count * (source.height - u.first - u.count / 2.0)
    return COST.panel_scatter * (entries + 20 * u.count) + 2 * COST.panel_flop * entries * source.width


cdef double lower_cost(const Layout* layout, const Panel* panel, const double* incoming, int part,
                       int parts) noexcept nogil:
    """One share of a panel's updates from sparse columns, which are taken to divide evenly, and from groups."""
    cdef Py_ssize_t first = share_start(panel.updates, panel.top_updates, part, parts)
    cdef Py_ssize_t end = share_start(panel.updates, panel.top_updates, part + 1, parts)
    cdef double work = 0
    cdef Py_ssize_t p
    for p in range(panel.first, panel.first + panel.width):
        work += incoming[p] / parts
    for p in range(first, end):
        work += update_cost(layout, layout.update[p])
    return work


cdef double partials_cost(const Layout* layout, int part, const double* incoming) noexcept nogil:
    cdef double work = COST.stream * layout.partial_entries
    cdef int k
    for k in range(layout.group_panels[layout.parts], layout.group_panels[layout.parts + 1]):
        if layout.panel[k].partial >= 0:
            work += lower_cost(layout, layout.panel + k, incoming, part, layout.parts)
    return work


cdef double solve_columns_cost(const Layout* layout, int group) noexcept nogil:
    cdef int first = layout.group_columns[group]
    cdef int end = layout.group_columns[group + 1]
    return COST.column * (end - first) + COST.gather * (layout.start[end] - layout.start[first])


cdef double solve_panels_cost(const Layout* layout, int group) noexcept nogil:
    cdef double work = 0
    cdef const Panel* panel
    cdef int k
    for k in range(layout.group_panels[group], layout.group_panels[group + 1]):
        panel = layout.panel + k
        work += 2 * (triangle_cost(panel.width) + tile_cost(panel.height - panel.width, panel.width))
    return work


cdef inline double triangle_cost(double width) noexcept nogil:
    return (COST.panel + COST.panel_column * width) / 4 + COST.stream * width * (width + 1) / 2


cdef inline double tile_cost(double rows, double width) noexcept nogil:
    return rows * (COST.gather / 2 + COST.stream * width)


cdef double play_top(const Layout* layout, Play play, bint from_root, double delay, Clocks clocks,
                     const double* incoming) noexcept nogil:
    """The thread that is free first draws the next panel. Returns when the last one ends."""
    cdef int first = layout.group_panels[layout.parts]
    cdef int end = layout.group_panels[layout.parts + 1]
    cdef double last = 0
    cdef int k, index, thread, other
    zero(clocks.free, clocks.threads)
    for k in range(end - first):
        index = layout.sequence[end - 1 - k if from_root else first + k]
        thread = 0
        for other in range(clocks.threads):
            if clocks.free[other] < clocks.free[thread]:
                thread = other
        clocks.free[thread] = play(
            layout, layout.panel + index, clocks.free[thread] + COST.signal, clocks.done, incoming
        )
        clocks.done[index] = clocks.free[thread] + delay
        last = max(last, clocks.done[index])
    return last


cdef double play_factor(const Layout* layout, const Panel* panel, double time, const double* done,
                        const double* incoming) noexcept nogil:
    cdef double width = panel.width
    cdef Py_ssize_t p
    cdef Update u
    time += COST.panel + width * (COST.panel_column + COST.dense_entry * (panel.height - width / 2))
    if panel.partial >= 0:
        time += COST.stream * layout.parts * width * panel.height
    else:
        time += lower_cost(layout, panel, incoming, 0, 1)
    for p in range(panel.top_updates, panel[1].updates):
        u = layout.update[p]
        time = max(time, done[u.source]) + update_cost(layout, u)
    return time + COST.panel_flop * width * width * (panel.height - 2 * width / 3)


cdef double play_forward(const Layout* layout, const Panel* panel, double time, const double* done,
                         const double* incoming) noexcept nogil:
    cdef Py_ssize_t p
    cdef int width
    cdef Update u
    time += COST.stream * layout.parts * panel.width
    for p in range(panel.top_updates, panel[1].updates):
        u = layout.update[p]
        width = layout.panel[u.source].width
        time = max(time, done[u.source]) + COST.tile_column * width + tile_cost(u.count, width)
    return time + triangle_cost(panel.width)


cdef double play_backward(const Layout* layout, const Panel* panel, double time, const double* done,
                          const double* incoming) noexcept nogil:
    cdef int end = panel.height
    cdef int first
    while end > panel.width:
        first = tile_start(panel, end)
        time = max(time, done[panel_of_row(layout, panel, first)])
        time += COST.tile_column * panel.width + tile_cost(end - first, panel.width)
        end = first
    return time + triangle_cost(panel.width)
