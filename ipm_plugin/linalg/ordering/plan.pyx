"""Chooses the order in which to factor a quasi-definite matrix [[H, Aᵀ], [A, −G]].

Eliminating first a set E of positive nodes in which H is diagonal leaves, on the others S and the negative nodes,

    [[H_SS, A_Sᵀ], [A_S, −G − A_E H_EE⁻¹ A_Eᵀ]].

With E empty this is the augmented system, and with S empty the normal equations. Keeping only the dense columns
in S gives normal equations that they cannot fill. What is left is ordered by minimum degree or nested dissection,
block by block if a few linking nodes are all that holds it together.
"""

from libc.math cimport INFINITY, sqrt

from ...parameters.compiled cimport COST, ORDERING
from ...runtime.memory cimport Arena, Mark
from ..symmetric cimport Submatrix, entries_before, is_mirrored, joins_like_signs
from .components cimport Components, find_components, join_patterns, joined_members, order_components, spread_order
from .core cimport cheap_subtrees, dissect_core, expect_dissection
from .graphs cimport build_graph, contract_pairs, degree, eliminate, estimated_edges
from .minimum_degree cimport mark_dense, order_by_degree
from .pairing cimport pair_up
from .symbolic cimport NONE, Tree, analyse


cdef struct Candidate:
    Plan plan
    Graph rest  # the graph that the eliminated nodes leave
    int* node  # behind each of its nodes
    double cost  # of an iteration; infinite until it has been ordered
    unsigned char* weak  # positive and bare, so it must wait for a neighbour
    int* partner
    const unsigned char* bare
    unsigned char* links  # the nodes that the labels put last, or NULL
    bint has_blocks
    Components blocks  # of `rest`
    Graph distinct  # what a dissection would order: `rest`, or each pattern of its blocks once
    int* place  # of those nodes, in the tree that minimum degree gave
    int* root  # of the cheap subtree that holds each place, or NONE


cdef int make_plan(const Symmetric* K, const unsigned char* bare, double factorizations, double budget, Plan* best,
                   Resources resources) except -1 nogil:
    """The cheapest plan found, in scratch memory. It looks further only while that may pay over so many
    factorizations. `bare` marks the nodes whose diagonal is always tiny, and may be NULL.

    False if minimum degree shows that a factorization's arithmetic alone costs more than `budget`.
    """
    cdef Candidate normal, bordered
    set_up(&normal, K, bare, resources.scratch)
    bordered = normal
    choose_eliminated(K, &normal, resources.scratch)
    cdef double cliques = keep_short_columns(&normal.plan, &bordered.plan, bare, resources.scratch)
    cdef double given = normal.plan.graph.start[K.size]
    cdef double search = ORDERING.edge_cost * given + ORDERING.node_cost * K.size
    cdef double large = 3 * given + K.size  # with more edges, the augmented system is ordered first
    cdef double edges = 0
    if given > 4 * ORDERING.least_split and factorizations > 1:
        expect_dissection()
    if cliques > large:
        edges = estimated_edges(&normal.plan.graph, normal.plan.eliminated, resources.scratch)
    if edges > large:
        by_minimum_degree(&bordered, budget, resources)
        if bordered.cost == INFINITY:
            if ORDERING.edge_cost * edges < budget:
                by_minimum_degree(&normal, budget, resources)
        elif entries_without_fill(&normal.plan, edges) < bordered.plan.tree.entries:
            by_minimum_degree(&normal, 2 * bordered.cost, resources)
    else:
        by_minimum_degree(&normal, budget, resources)
        if normal.cost == INFINITY:
            if cliques:
                by_minimum_degree(&bordered, budget, resources)
        elif (
            cliques > ORDERING.small_cliques * normal.plan.tree.entries
            and ORDERING.augmented_gain * factorizations * normal.cost > search
        ):
            by_minimum_degree(&bordered, 2 * normal.cost, resources)
    if min(normal.cost, bordered.cost) == INFINITY:
        return False
    cdef Candidate* chosen = &bordered if bordered.cost < ORDERING.augmented_share * normal.cost else &normal
    cdef double least = chosen.cost
    best[0] = chosen.plan
    if max(normal.cost, bordered.cost) < 3 * least:
        chosen = &bordered if edges_to_dissect(&bordered) < edges_to_dissect(&normal) else &normal
    if may_dissect(chosen, factorizations * least, resources.scratch):
        by_dissection(chosen, resources)
        if chosen.cost < least:
            best[0] = chosen.plan
    best.leaves_definite = best.eliminated_count == best.positive_count
    return True


cdef inline double edges_to_dissect(const Candidate* candidate) noexcept nogil:
    """About how long METIS would take, in edges."""
    cdef const Graph* graph = &candidate.distinct
    return graph.start[graph.size] + ORDERING.dissection_node_cost / ORDERING.dissection_edge_cost * graph.size


cdef bint may_dissect(Candidate* candidate, double total, Arena arena) except -1 nogil:
    """Only the work on fill can be saved. The number of threads plays no part, so the order is the same for any."""
    cdef const Graph* graph = &candidate.distinct
    cdef const Tree* tree = &candidate.plan.tree
    cdef double edges = candidate.rest.start[candidate.rest.size]
    cdef double given = entries_without_fill(&candidate.plan, edges)
    # METIS saves about 30% of the work on fill, and its child process costs some tens of milliseconds.
    cdef double saved = 0.3 * (1 - given / max(tree.entries, 1.0)) * total
    cdef double cost = 6e7 + ORDERING.dissection_edge_cost * graph.start[graph.size]
    cost += ORDERING.edge_cost * (edges - graph.start[graph.size])  # blocks that repeat a pattern are only analysed
    cost += ORDERING.node_cost * (candidate.rest.size - graph.size)
    if saved <= cost:
        return False
    candidate.root = cheap_subtrees(tree, candidate.plan.eliminated, arena)
    candidate.place = places_in_tree(candidate, arena)
    cdef int k
    for k in range(graph.size):
        cost += ORDERING.dissection_node_cost * (candidate.root[candidate.place[k]] == NONE)
    return saved > cost


cdef int* places_in_tree(const Candidate* candidate, Arena arena) except NULL nogil:
    """Of the nodes of `distinct`. A pair has the place of its later node."""
    cdef const int* members = joined_members(&candidate.blocks, arena) if candidate.has_blocks else NULL
    cdef const int* place = candidate.plan.tree.place
    cdef int* found = arena.ints(candidate.distinct.size + 1)
    cdef int k, j
    for k in range(candidate.distinct.size):
        j = candidate.node[members[k] if members else k]
        found[k] = place[j]
        if candidate.partner and candidate.partner[j] != NONE:
            found[k] = max(place[j], place[candidate.partner[j]])
    return found


cdef double entries_without_fill(const Plan* plan, double edges) noexcept nogil:
    """About the fewest entries that any order leaves in L, given the edges of the remaining graph."""
    return edges / 2 + plan.graph.size + (plan.graph.start[plan.graph.size] / 2 if plan.eliminated_count else 0)


cdef int set_up(Candidate* candidate, const Symmetric* K, const unsigned char* bare, Arena arena) except -1 nogil:
    cdef Plan* plan = &candidate.plan
    cdef int j
    plan.origin = build_graph(K, &plan.graph, arena)
    plan.entries = entries_before(K, K.count)
    plan.by_dissection = False
    plan.positive_count = 0
    candidate.cost = INFINITY
    candidate.bare = bare
    candidate.weak = <unsigned char*>arena.take(K.size)
    for j in range(K.size):
        plan.positive_count += K.sign[j] > 0
        candidate.weak[j] = bare != NULL and bare[j] and K.sign[j] > 0
    candidate.partner = pair_up(K, &plan.graph, plan.origin, bare, arena) if bare else NULL
    candidate.links = NULL
    if K.labelled:
        take_links(candidate, K, arena)
    return 0


cdef int take_links(Candidate* candidate, const Symmetric* K, Arena arena) except -1 nogil:
    """The nodes labelled as linking, and the rows in those alone. None if a full block of them outgrows the graph."""
    cdef const Graph* graph = &candidate.plan.graph
    cdef unsigned char* links = <unsigned char*>arena.zeroed(K.size)
    cdef double count = 0
    cdef Py_ssize_t p
    cdef int j
    for j in range(K.size):
        if j < K.labelled:
            links[j] = K.label[j] < 0
        else:
            links[j] = degree(graph, j) > 0
            for p in range(graph.start[j], graph.start[j + 1]):
                links[j] &= links[graph.neighbour[p]]
        count += links[j]
    if 0 < count * count <= graph.start[K.size]:
        candidate.links = links
    return 0


cdef double products_within(const Plan* plan, double threshold) noexcept nogil:
    """The multiplications with which the eliminated nodes up to this degree form their Schur complement."""
    cdef double total = 0
    cdef double length
    cdef int j
    for j in range(plan.graph.size):
        length = degree(&plan.graph, j)
        total += length * length if plan.eliminated[j] and length <= threshold else 0
    return total


cdef int choose_eliminated(const Symmetric* K, Candidate* candidate, Arena arena) except -1 nogil:
    """All positive nodes but the weak, the dense, the linking and those that are tied to another."""
    cdef Plan* plan = &candidate.plan
    cdef int rows = K.size - plan.positive_count
    cdef double entries = 0
    cdef const Submatrix* piece
    cdef int j, k
    plan.eliminated = <unsigned char*>arena.take(K.size)
    for j in range(K.size):
        plan.eliminated[j] = rows and K.sign[j] > 0 and not candidate.weak[j]
        plan.eliminated[j] &= not (candidate.links and candidate.links[j])
    for k in range(K.count):
        piece = &K.piece[k]
        entries += piece.entries.nnz * is_mirrored(piece)
        for j in range(piece.entries.columns):
            if joins_like_signs(K, piece, j):
                plan.eliminated[piece.column + j] = False
    cdef double threshold = max(ORDERING.dense_column, 0.5 * sqrt(entries))
    if rows <= 2 * threshold and products_within(plan, rows) <= ORDERING.products_per_entry / 2 * entries:
        threshold = rows
    while products_within(plan, threshold) > ORDERING.products_per_entry * entries:
        threshold /= 2
    plan.eliminated_count = 0
    for j in range(K.size):
        plan.eliminated[j] &= degree(&plan.graph, j) <= threshold
        plan.eliminated_count += plan.eliminated[j]
    return 0


cdef double keep_short_columns(const Plan* normal, Plan* plan, const unsigned char* bare,
                               Arena arena) except -1 nogil:
    """Of the normal equations' first pivots, keeps those that cause no fill, and short ones that give a bare
    neighbour a diagonal.

    Returns the edges that the others would add, with repeats.
    """
    cdef int j
    cdef double cliques = 0
    cdef double length
    plan.eliminated = <unsigned char*>arena.zeroed(plan.graph.size)
    plan.eliminated_count = 0
    for j in range(plan.graph.size):
        length = degree(&plan.graph, j)
        if not normal.eliminated[j]:
            continue
        if length <= 2 or (length <= ORDERING.short_column and has_bare_neighbour(plan, bare, j)):
            plan.eliminated[j] = True
            plan.eliminated_count += 1
        else:
            cliques += length * (length - 1)
    return cliques


cdef inline bint has_bare_neighbour(const Plan* plan, const unsigned char* bare, int j) noexcept nogil:
    cdef Py_ssize_t p
    for p in range(plan.graph.start[j], plan.graph.start[j + 1]):
        if not bare or bare[plan.graph.neighbour[p]]:
            return True
    return False


cdef inline bint is_among_weak(const Candidate* candidate, int j) noexcept nogil:
    """An equation in free variables alone. As a first pivot it would wipe out what little diagonal they get."""
    cdef const Graph* graph = &candidate.plan.graph
    cdef Py_ssize_t p
    if not (candidate.bare and candidate.bare[j]):
        return False
    for p in range(graph.start[j], graph.start[j + 1]):
        if not candidate.weak[graph.neighbour[p]]:
            return False
    return True


cdef int by_minimum_degree(Candidate* candidate, double budget, Resources resources) except -1 nogil:
    """Gives up once the factor's arithmetic alone costs more than the budget."""
    cdef const int* partner = candidate.partner
    cdef int size = candidate.plan.graph.size
    cdef int k, j
    candidate.node = eliminate(&candidate.plan.graph, candidate.plan.eliminated, &candidate.rest, resources.scratch)
    if partner:
        candidate.node = contract_pairs(&candidate.rest, candidate.node, partner, size, resources.scratch)
    cdef int* order = resources.scratch.ints(size)
    cdef unsigned char* weak = <unsigned char*>resources.scratch.take(candidate.rest.size)
    for k in range(candidate.rest.size):
        j = candidate.node[k]
        weak[k] = (candidate.weak[j] or is_among_weak(candidate, j)) and not (partner and partner[j] != NONE)
    cdef double flops = budget / COST.panel_flop
    cdef int* tail = order + size - candidate.rest.size
    cdef bint is_ordered
    find_blocks(candidate, weak, resources.scratch)
    if candidate.has_blocks:
        is_ordered = order_components(&candidate.blocks, weak, flops, tail, resources)
    else:
        is_ordered = order_by_degree(&candidate.rest, weak, flops, tail, resources)
    if is_ordered:
        adopt_order(candidate, order, resources)
        if candidate.plan.tree.flop_cost > budget:  # minimum degree does not count the dense rows
            candidate.cost = INFINITY
    return 0


cdef int find_blocks(Candidate* candidate, const unsigned char* weak, Arena arena) except -1 nogil:
    """The dense nodes link, and so do the labelled ones. Without labels, no block may hold most of the graph."""
    cdef const Graph* rest = &candidate.rest
    cdef Components* blocks = &candidate.blocks
    cdef Mark mark = arena.top
    cdef int k, j
    candidate.has_blocks = False
    candidate.distinct = candidate.rest
    if not candidate.links and rest.start[rest.size] < ORDERING.least_split:
        return 0
    cdef unsigned char* links = <unsigned char*>arena.take(rest.size)
    mark_dense(rest, links)
    if candidate.links:
        for k in range(rest.size):
            j = candidate.node[k]
            links[k] |= candidate.links[j]
            if candidate.partner and candidate.partner[j] != NONE:
                links[k] |= candidate.links[candidate.partner[j]]
    find_components(rest, links, weak, blocks, arena)
    for k in range(blocks.patterns):
        if not candidate.links and blocks.shape[k].size > 0.75 * blocks.first[blocks.count]:
            arena.release(mark)
            return 0
    candidate.has_blocks = True
    return join_patterns(blocks, &candidate.distinct, arena)


cdef int adopt_order(Candidate* candidate, int* order, Resources resources) except -1 nogil:
    """`order` ends with an order of the remaining graph, and has room for the other nodes before it."""
    cdef int k = 0
    cdef int j
    for j in range(candidate.plan.graph.size):
        if candidate.plan.eliminated[j]:
            order[k] = j
            k += 1
    for j in range(candidate.plan.graph.size - candidate.rest.size, candidate.plan.graph.size):
        order[k] = candidate.node[order[j]]
        k += 1
        if candidate.partner and candidate.partner[order[k - 1]] != NONE:
            order[k] = candidate.partner[order[k - 1]]
            k += 1
    resources.check(20.0 * candidate.plan.graph.start[candidate.plan.graph.size])
    analyse(&candidate.plan.graph, order, 0, &candidate.plan.tree, resources.scratch)
    candidate.cost = candidate.plan.tree.factor_cost + COST.solves * candidate.plan.tree.solve_cost
    return 0


cdef int by_dissection(Candidate* candidate, Resources resources) except -1 nogil:
    cdef int* order = resources.scratch.ints(candidate.plan.graph.size)
    cdef int* tail = order + candidate.plan.graph.size - candidate.rest.size
    cdef int* found = resources.scratch.ints(candidate.distinct.size + 1) if candidate.has_blocks else tail
    cdef int size = candidate.plan.graph.size
    if dissect_core(&candidate.distinct, candidate.place, candidate.root, size, found, resources.scratch):
        if candidate.has_blocks:
            spread_order(&candidate.blocks, found, tail, resources.scratch)
        adopt_order(candidate, order, resources)
        candidate.plan.by_dissection = True
    return 0
