"""Orders a graph by blocks. Its linking nodes go last, and of the components that they leave, equal ones are ordered
only once."""

from libc.string cimport memcmp, memcpy

from ...runtime.memory cimport Mark
from ...runtime.resources cimport MOST_THREADS
from .graphs cimport degree
from .minimum_degree cimport order_side_by_side
from .symbolic cimport NONE


cdef int find_components(const Graph* graph, const unsigned char* links, const unsigned char* weak, Components* found,
                         Arena arena) except -1 nogil:
    """Two components share a pattern if their edges and their weak nodes agree, in the order of the nodes."""
    cdef int* component = arena.ints_filled(graph.size, NONE)
    cdef int* place = arena.ints(graph.size)
    cdef int i, c
    found.size = graph.size
    found.member = arena.ints(graph.size)
    found.count = number_components(graph, links, NULL, component, found.member)
    found.first = arena.ints_filled(found.count + 2, 0)
    for i in range(graph.size):
        c = found.count if links[i] else component[i]
        component[i] = c
        place[i] = found.first[c + 1]
        found.first[c + 1] += 1
    for c in range(found.count):
        found.first[c + 1] += found.first[c]
    for i in range(graph.size):
        found.member[found.first[component[i]] + place[i]] = i
        if links[i]:
            place[i] = NONE
    return find_patterns(graph, place, weak, found, arena)


cdef int number_components(const Graph* graph, const unsigned char* links, const int* earlier, int* component,
                           int* queue) noexcept nogil:
    """`component` starts as NONE. `queue` receives the nodes that do not link, breadth first.

    Given the queue of an `earlier` search, each search starts where that one ended, at a far end of its component.
    """
    cdef int count = 0
    cdef int head = 0
    cdef int tail = 0
    cdef int roots = graph.size
    cdef int k, root, j
    cdef Py_ssize_t p
    if earlier:
        for j in range(graph.size):
            roots -= links[j]
    for k in range(roots):
        root = earlier[roots - 1 - k] if earlier else k
        if links[root] or component[root] != NONE:
            continue
        component[root] = count
        queue[tail] = root
        tail += 1
        while head < tail:
            for p in range(graph.start[queue[head]], graph.start[queue[head] + 1]):
                j = graph.neighbour[p]
                if component[j] == NONE and not links[j]:
                    component[j] = count
                    queue[tail] = j
                    tail += 1
            head += 1
        count += 1
    return count


cdef int find_patterns(const Graph* graph, const int* place, const unsigned char* weak, Components* found,
                       Arena arena) except -1 nogil:
    cdef Py_ssize_t slots = 2 * <Py_ssize_t>found.count + 1
    cdef int* table = arena.ints_filled(slots, NONE)  # the first component of each pattern, by its hash
    cdef Graph* shape
    cdef Mark mark
    cdef Py_ssize_t slot
    cdef int c
    found.pattern = arena.ints(found.count + 1)
    found.shape = <Graph*>arena.take((found.count + 1) * sizeof(Graph))
    found.patterns = 0
    for c in range(found.count):
        mark = arena.top
        shape = found.shape + found.patterns
        shape.size = found.first[c + 1] - found.first[c]
        extract(graph, found.member + found.first[c], place, shape, arena)
        slot = hash_of(shape, found.member + found.first[c], weak) % <size_t>slots
        while table[slot] != NONE and not is_like(found, table[slot], c, shape, weak):
            slot = (slot + 1) % slots
        if table[slot] == NONE:
            table[slot] = c
            found.pattern[c] = found.patterns
            found.patterns += 1
        else:
            found.pattern[c] = found.pattern[table[slot]]
            arena.release(mark)
    return 0


cdef int extract(const Graph* graph, const int* member, const int* place, Graph* shape, Arena arena) except -1 nogil:
    cdef int edges = 0
    cdef int k
    cdef Py_ssize_t p
    for k in range(shape.size):
        edges += degree(graph, member[k])
    shape.start = arena.ints(shape.size + 1)
    shape.neighbour = arena.ints(edges + 1)
    shape.start[0] = 0
    edges = 0
    for k in range(shape.size):
        for p in range(graph.start[member[k]], graph.start[member[k] + 1]):
            shape.neighbour[edges] = place[graph.neighbour[p]]
            edges += shape.neighbour[edges] != NONE
        shape.start[k + 1] = edges
    return 0


cdef size_t hash_of(const Graph* shape, const int* member, const unsigned char* weak) noexcept nogil:
    cdef size_t code = 0
    cdef Py_ssize_t k
    for k in range(shape.size):
        code = 31 * code + 2 * <size_t>shape.start[k + 1] + weak[member[k]]
    for k in range(shape.start[shape.size]):
        code = 31 * code + shape.neighbour[k]
    return code


cdef bint is_like(const Components* found, int old, int new, const Graph* shape,
                  const unsigned char* weak) noexcept nogil:
    cdef const Graph* other = found.shape + found.pattern[old]
    cdef int k
    if other.size != shape.size or memcmp(other.start, shape.start, (shape.size + 1) * sizeof(int)):
        return False
    for k in range(shape.size):
        if weak[found.member[found.first[old] + k]] != weak[found.member[found.first[new] + k]]:
            return False
    return not memcmp(other.neighbour, shape.neighbour, shape.start[shape.size] * sizeof(int))


cdef int* pattern_offsets(const Components* found, Arena arena) except NULL nogil:
    """Where each pattern starts when their nodes are listed in turn."""
    cdef int* offset = arena.ints_filled(found.patterns + 1, 0)
    cdef int k
    for k in range(found.patterns):
        offset[k + 1] = offset[k] + found.shape[k].size
    return offset


cdef int order_components(const Components* found, const unsigned char* weak, double budget, int* order,
                          Resources resources) except -1 nogil:
    """By minimum degree. False if one component alone would take over `budget` flops."""
    cdef int* offset = pattern_offsets(found, resources.scratch)
    cdef int* local = resources.scratch.ints(offset[found.patterns] + 1)
    cdef unsigned char* local_weak = <unsigned char*>resources.scratch.take(offset[found.patterns] + 1)
    cdef int done = 0
    cdef int c, k, count
    for c in range(found.count):
        for k in range(found.first[c + 1] - found.first[c]):
            local_weak[offset[found.pattern[c]] + k] = weak[found.member[found.first[c] + k]]
    while done < found.patterns:
        count = min(found.patterns - done, <int>MOST_THREADS)
        k = offset[done]
        if not order_side_by_side(found.shape + done, count, local_weak + k, budget, local + k, resources):
            return False
        done += count
    repeat_orders(found, offset, local, order)
    return True


cdef void repeat_orders(const Components* found, const int* offset, const int* local, int* order) noexcept nogil:
    cdef int first, c, k
    for c in range(found.count):
        first = found.first[c]
        for k in range(found.first[c + 1] - first):
            order[first + k] = found.member[first + local[offset[found.pattern[c]] + k]]
    first = found.first[found.count]
    memcpy(order + first, found.member + first, (found.size - first) * sizeof(int))


cdef int join_patterns(const Components* found, Graph* joined, Arena arena) except -1 nogil:
    """One graph that holds each pattern once."""
    cdef const int* offset = pattern_offsets(found, arena)
    cdef const Graph* shape
    cdef int edges = 0
    cdef int k, i
    for k in range(found.patterns):
        edges += found.shape[k].start[found.shape[k].size]
    joined.size = offset[found.patterns]
    joined.start = arena.ints_filled(joined.size + 1, 0)
    joined.neighbour = arena.ints(edges + 1)
    for k in range(found.patterns):
        shape = found.shape + k
        edges = joined.start[offset[k]]
        for i in range(shape.size):
            joined.start[offset[k] + i + 1] = edges + shape.start[i + 1]
        for i in range(shape.start[shape.size]):
            joined.neighbour[edges + i] = offset[k] + shape.neighbour[i]
    return 0


cdef int* joined_members(const Components* found, Arena arena) except NULL nogil:
    """For each node of the joined patterns, one node of the whole graph that it stands for."""
    cdef const int* offset = pattern_offsets(found, arena)
    cdef int* members = arena.ints(offset[found.patterns] + 1)
    cdef int c, i
    for c in range(found.count):
        for i in range(found.first[c + 1] - found.first[c]):
            members[offset[found.pattern[c]] + i] = found.member[found.first[c] + i]
    return members


cdef int spread_order(const Components* found, const int* joined_order, int* order, Arena arena) except -1 nogil:
    """Turns an order of the joined patterns into one of the whole graph."""
    cdef const int* offset = pattern_offsets(found, arena)
    cdef int size = offset[found.patterns]
    cdef int* pattern = arena.ints(size + 1)
    cdef int* local = arena.ints(size + 1)
    cdef int* placed = arena.ints_filled(found.patterns + 1, 0)
    cdef int k, i
    for k in range(found.patterns):
        for i in range(offset[k], offset[k + 1]):
            pattern[i] = k
    for i in range(size):
        k = pattern[joined_order[i]]
        local[offset[k] + placed[k]] = joined_order[i] - offset[k]
        placed[k] += 1
    repeat_orders(found, offset, local, order)
    return 0
