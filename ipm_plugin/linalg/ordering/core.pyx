"""Nested dissection of a graph's core: what is left once minimum degree has taken the cheap pivots.

Near the leaves of the tree minimum degree is hard to beat, and METIS spends most of its time there.
"""

from libc.string cimport memcpy

from ...runtime.memory cimport Mark, ints_of, new_ints
from .graphs cimport contract, eliminate
from .symbolic cimport NONE

from . import dissection


cdef int* cheap_subtrees(const Tree* tree, const unsigned char* eliminated, Arena arena) except NULL nogil:
    """For each place, the root of the largest subtree of short columns that holds it, or NONE in the core.

    The nodes that were eliminated first count as short.
    """
    cdef int* root = arena.ints_filled(tree.size + 1, 0)
    cdef int j, up
    for j in range(tree.size):
        if tree.below[j] > 6 and not eliminated[tree.order[j]]:  # a long column
            root[j] = NONE
        if root[j] == NONE and tree.parent[j] != NONE:
            root[tree.parent[j]] = NONE
    for j in range(tree.size - 1, -1, -1):
        up = tree.parent[j]
        if root[j] != NONE:
            root[j] = j if up == NONE or root[up] == NONE else root[up]
    return root


cdef int dissect_core(const Graph* graph, const int* place, const int* root, int places, int* order,
                      Arena arena) except -1 nogil:
    """Fills `order`, given each node's place in the tree and the roots of the cheap subtrees. False without METIS.

    Each subtree is contracted to one node, whose elimination leaves the same clique.
    """
    cdef Mark mark = arena.top
    cdef int* at_place = arena.ints_filled(places, NONE)
    cdef int* of_root = arena.ints_filled(places, NONE)
    cdef int* merged_as = arena.ints(graph.size)
    cdef int* behind = arena.ints(graph.size)
    cdef unsigned char* is_cheap = <unsigned char*>arena.zeroed(graph.size)
    cdef int size = 0
    cdef int cheap = 0
    cdef int k, subtree
    cdef Graph merged, core
    for k in range(graph.size):
        subtree = root[place[k]]
        if subtree == NONE or of_root[subtree] == NONE:
            behind[size] = k
            is_cheap[size] = subtree != NONE
            of_root[place[k] if subtree == NONE else subtree] = size
            size += 1
        merged_as[k] = of_root[place[k] if subtree == NONE else subtree]
        if subtree != NONE:
            at_place[place[k]] = k
    for k in range(places):
        if at_place[k] != NONE:
            order[cheap] = at_place[k]
            cheap += 1
    contract(graph, merged_as, size, &merged, arena)
    cdef const int* node = eliminate(&merged, is_cheap, &core, arena)
    cdef bint is_ordered = dissect(&core, order + cheap)
    if is_ordered:
        for k in range(cheap, graph.size):
            order[k] = behind[node[order[k]]]
    arena.release(mark)
    return is_ordered


cdef int dissect(const Graph* graph, int* order) except -1 with gil:
    found = dissection.nested_dissection(
        new_ints(graph.start, graph.size + 1), new_ints(graph.neighbour, graph.start[graph.size])
    )
    if found is not None:
        memcpy(order, ints_of(found, graph.size), graph.size * sizeof(int))
    return found is not None


cdef int expect_dissection() except -1 with gil:
    dissection.expect_graph()
    return 0
