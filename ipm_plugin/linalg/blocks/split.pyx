"""Splits the nodes of a graph into blocks that no edge joins, and a border."""

from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy

from ...parameters.compiled cimport BLOCKS
from ...runtime.memory cimport Arena, Mark, ints_of, new_ints
from ...runtime.resources cimport current_resources
from ..ordering.components cimport number_components
from ..ordering.graphs cimport degree

import numpy as np


def blocks_of(start, neighbour, labels, int count):
    """The block of each node of a graph, or −1 in the border."""
    cdef Graph graph
    graph.size = <int>len(start) - 1
    graph.start = ints_of(start, graph.size + 1)
    graph.neighbour = ints_of(neighbour, graph.start[graph.size])
    block = new_ints(NULL, graph.size)
    split(&graph, NULL, labels, count, ints_of(block, graph.size), current_resources())
    return block


cdef int split(const Graph* graph, const unsigned char* bare, labels, int count, int* block,
               Resources resources) except -1:
    """Fills in the block of each node. The first nodes may have `labels`."""
    cdef int j
    if len(labels):
        follow_labels(graph, labels, count, block, resources.scratch)
    else:
        find_blocks(graph, count, block, resources)
    for j in range(graph.size if bare else 0):  # a bare node with only the border for neighbours would be a tiny pivot
        if bare[j] and degree(graph, j) and largest_neighbour(graph, block, j) == BORDER:
            block[j] = BORDER
    return 0


cdef int find_blocks(const Graph* graph, int count, int* best, Resources resources) except -1 nogil:
    """Linking nodes have many neighbours. Without them the graph falls apart into scenarios, or is a long chain of
    hours, and a breadth-first order can be cut at narrow places. Ever more nodes are taken for linking ones, while
    that may still make the border smaller."""
    cdef Mark mark = resources.scratch.top
    cdef unsigned char* is_hub = <unsigned char*>resources.scratch.take(graph.size)
    cdef int* block = resources.scratch.ints(graph.size)
    cdef Py_ssize_t threshold = 3486784401  # 3²⁰
    cdef int least = graph.size + 1
    cdef int last = -1
    cdef int hubs, linking, j
    while threshold >= 3:
        hubs = 0
        for j in range(graph.size):
            is_hub[j] = degree(graph, j) > threshold
            hubs += is_hub[j]
        threshold //= 3
        if hubs == last:
            continue
        if last >= 0 and hubs > min(2.0 * least, BLOCKS.border_share * graph.size):
            break
        last = hubs
        resources.check(20.0 * graph.start[graph.size])
        cut_in_order(graph, is_hub, graph.size - hubs, count, block, resources.scratch)
        join_neighbours(graph, is_hub, block, resources.scratch)
        linking = separate(graph, block, resources.scratch)
        if linking < least:
            memcpy(best, block, graph.size * sizeof(int))
            least = linking
    resources.scratch.release(mark)
    return 0


cdef int follow_labels(const Graph* graph, labels, int count, int* block, Arena arena) except -1:
    """The nodes without labels follow their neighbours. Consecutive labels share a block."""
    cdef int labelled = <int>len(labels)
    cdef int j
    is_inner = labels != BORDER
    _, index, sizes = np.unique(labels[is_inner], return_inverse=True, return_counts=True)
    middles = np.cumsum(sizes) - sizes / 2
    given = np.full(graph.size, BORDER, np.intc)
    given[:labelled][is_inner] = (middles * count / max(sizes.sum(), 1)).astype(int)[index]
    memcpy(block, ints_of(given, graph.size), graph.size * sizeof(int))
    cdef Mark mark = arena.top
    cdef unsigned char* is_open = <unsigned char*>arena.take(graph.size)
    for _ in range(2):  # rows follow their variables, and then a cone's own nodes follow its rows
        for j in range(graph.size):
            is_open[j] = j >= labelled and block[j] == BORDER
        join_neighbours(graph, is_open, block, arena)
    separate(graph, block, arena)
    arena.release(mark)
    return 0


cdef int cut_in_order(const Graph* graph, const unsigned char* is_hub, int size, int count, int* block,
                      Arena arena) except -1 nogil:
    """Cuts the other `size` nodes into nearly equal lengths, where the fewest have a neighbour beyond the cut."""
    cdef Mark mark = arena.top
    cdef int* earlier = arena.ints(graph.size)
    cdef int* order = arena.ints(graph.size)
    cdef int* place = arena.ints_filled(graph.size, BORDER)
    cdef int* crossing = arena.ints_filled(size + 1, 0)  # of the cut after each place
    cdef int first = 0
    cdef int j, k, end
    number_components(graph, is_hub, NULL, place, earlier)
    for j in range(graph.size):
        block[j] = BORDER
    number_components(graph, is_hub, earlier, block, order)
    for k in range(size):
        place[order[k]] = k
    for k in range(size):
        crossing[k] += 1
        crossing[max(largest_neighbour(graph, place, order[k]), k)] -= 1
    for k in range(1, size):
        crossing[k] += crossing[k - 1]
    for j in range(count):
        end = narrowest(crossing, size, j + 1, count) + 1 if j + 1 < count else size
        for k in range(first, min(end, size)):
            block[order[k]] = j
        first = max(first, end)
    arena.release(mark)
    return 0


cdef int narrowest(const int* crossing, int size, int cut, int count) noexcept nogil:
    cdef int middle = <int>(<Py_ssize_t>size * cut // count)
    cdef int room = <int>(BLOCKS.imbalance * size / count)
    cdef int best = middle
    cdef double least = INFINITY
    cdef double cost
    cdef int k
    for k in range(max(middle - room, 0), min(middle + room + 1, size)):
        cost = (1 + crossing[k]) * (1 + fabs(k - middle) * count / size)
        if cost < least:
            least = cost
            best = k
    return best


cdef inline int largest_neighbour(const Graph* graph, const int* values, int j) noexcept nogil:
    cdef int largest = BORDER
    cdef Py_ssize_t p
    for p in range(graph.start[j], graph.start[j + 1]):
        largest = max(largest, values[graph.neighbour[p]])
    return largest


cdef int join_neighbours(const Graph* graph, const unsigned char* is_open, int* block, Arena arena) except -1 nogil:
    cdef Mark mark = arena.top
    cdef const int* before = <int*>arena.duplicate(block, graph.size * sizeof(int))
    cdef int j
    for j in range(graph.size):
        if is_open[j]:
            block[j] = largest_neighbour(graph, before, j)
    arena.release(mark)
    return 0


cdef int separate(const Graph* graph, int* block, Arena arena) except -1 nogil:
    """Of each edge between two blocks, the end with more such edges goes to the border. Returns the border's size."""
    cdef Mark mark = arena.top
    cdef const int* before = <int*>arena.duplicate(block, graph.size * sizeof(int))
    cdef int* cut = arena.ints_filled(graph.size, 0)
    cdef int linking = 0
    cdef int i, j
    cdef Py_ssize_t p
    for j in range(graph.size):
        for p in range(graph.start[j], graph.start[j + 1]):
            cut[j] += are_apart(before, graph.neighbour[p], j)
    for j in range(graph.size):
        for p in range(graph.start[j], graph.start[j + 1] if cut[j] else 0):
            i = graph.neighbour[p]
            if are_apart(before, i, j) and (cut[j] > cut[i] or (cut[j] == cut[i] and before[j] > before[i])):
                block[j] = BORDER
        if not degree(graph, j):
            block[j] = 0
        linking += block[j] == BORDER
    arena.release(mark)
    return linking


cdef inline bint are_apart(const int* block, int i, int j) noexcept nogil:
    return block[i] != block[j] and block[i] != BORDER and block[j] != BORDER
