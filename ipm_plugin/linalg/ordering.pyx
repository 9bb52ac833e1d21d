"""Chooses the order in which to factor K = [[P + diag(h), Aᵀ], [A, −diag(g)]].

Eliminating first a set E of variables in which P is diagonal leaves, on the other variables S and the rows,

    [[(P + diag(h))_SS, A_Sᵀ], [A_S, −diag(g) − A_E (P + diag(h))_EE⁻¹ A_Eᵀ]].

With E empty this is the augmented system, and with S empty the normal equations. Keeping only the dense columns
in S gives normal equations that they cannot fill. What is left is ordered by minimum degree or nested dissection.
"""

from libc.limits cimport INT_MAX
from libc.math cimport INFINITY, sqrt
from libc.string cimport memcpy, memset

from ..parameters.compiled cimport COST, ORDERING
from .memory cimport Arena, Mark, data_of, new_ints
from .minimum_degree cimport order_by_degree
from .sparse cimport column_length, is_coupled
from .symbolic cimport NONE, analyse

from . import dissection


cdef struct Candidate:
    Plan plan
    Graph rest  # the graph that the eliminated variables leave
    int* node  # of each of its nodes, in K
    double cost  # of an iteration; infinite until it has been ordered
    unsigned char* weak
    int* partner  # the equation that follows a free variable, and the reverse; NONE for other nodes


cdef int make_plan(const Matrix* P, const Matrix* A, const unsigned char* free, double factorizations, Plan* best,
                   Resources resources) except -1 nogil:
    """The cheapest plan found, in scratch memory. It looks further only while that may pay over so many
    factorizations. `free` marks the nodes whose diagonal is always tiny: free variables and equations."""
    cdef Candidate normal, bordered
    cdef int size = A.columns + A.rows
    normal.weak = weak_nodes(P, free, size, resources.scratch)
    normal.partner = pair_up(A, free, normal.weak, resources.scratch)
    normal.cost = INFINITY
    build_graph(P, A, &normal.plan, resources.scratch)
    bordered = normal
    choose_eliminated(P, A, &normal, resources.scratch)
    cdef double cliques = keep_short_columns(A, &normal.plan, &bordered.plan, resources.scratch)
    cdef double search = ORDERING.edge_cost * (2 * A.nnz + P.nnz) + ORDERING.node_cost * size
    cdef double large = ORDERING.large_cliques * (2 * A.nnz + P.nnz) + size
    cdef double edges = estimated_edges(&normal.plan, resources.scratch) if cliques > large else 0
    if edges > large:
        by_minimum_degree(&bordered, INFINITY, resources)
        if entries_without_fill(&normal.plan, edges) < bordered.plan.tree.entries:
            by_minimum_degree(&normal, bordered.cost, resources)
    else:
        by_minimum_degree(&normal, INFINITY, resources)
        if cliques > ORDERING.small_cliques * normal.plan.tree.entries and ORDERING.augmented_gain * factorizations * normal.cost > search:
            by_minimum_degree(&bordered, normal.cost, resources)
    cdef Candidate* chosen = &bordered if bordered.cost < ORDERING.augmented_share * normal.cost else &normal
    cdef double least = chosen.cost
    best[0] = chosen.plan
    if max(normal.cost, bordered.cost) < 3 * least:
        chosen = &bordered if dissection_cost(&bordered.rest) < dissection_cost(&normal.rest) else &normal
    if may_dissect(chosen, factorizations * least, resources):
        by_dissection(chosen, resources)
        if chosen.cost < least:
            best[0] = chosen.plan
    return 0


cdef double dissection_cost(const Graph* graph) noexcept nogil:
    return ORDERING.dissection_edge_cost * graph.start[graph.size] + ORDERING.dissection_node_cost * graph.size


cdef bint may_dissect(Candidate* candidate, double total, Resources resources) except -1 nogil:
    """Only the work on fill can be saved. Threads share that work, while a dissection is serial."""
    cdef double given = entries_without_fill(&candidate.plan, candidate.rest.start[candidate.rest.size])
    cdef double saved = ORDERING.dissection_gain * (1 - given / max(candidate.plan.tree.entries, 1.0)) * total
    if saved <= dissection_cost(&candidate.rest):
        return False
    return saved * (COST.serial_share + (1 - COST.serial_share) / resources.thread_count()) > dissection_cost(&candidate.rest)


cdef double entries_without_fill(const Plan* plan, double edges) noexcept nogil:
    """About the fewest entries that any order leaves in L, given the edges of the remaining graph."""
    return edges / 2 + plan.graph.size + (plan.graph.start[plan.graph.size] / 2 if plan.eliminated_count else 0)


cdef unsigned char* weak_nodes(const Matrix* P, const unsigned char* free, int size, Arena arena) except NULL nogil:
    cdef unsigned char* weak = <unsigned char*>arena.zeroed(size)
    cdef int j
    for j in range(P.columns if free else 0):
        weak[j] = free[j] and not column_length(P, j)
    return weak


cdef int* pair_up(const Matrix* A, const unsigned char* free, const unsigned char* weak, Arena arena) except? NULL nogil:
    """Gives free variables equations in which they have large entries, or returns NULL if there are none.

    An equation as a first pivot would add a aᵀ/δ to its variables' block and wipe out their h. Right after its free
    variable it has a sound diagonal, and the two act as one 2×2 pivot.
    """
    cdef int n = A.columns, i, j, best, count = 0
    cdef Py_ssize_t p
    cdef double least = 0.5, share, most
    for j in range(n):
        count += weak[j]
    if not count:
        return NULL
    cdef int* partner = arena.ints_filled(n + A.rows, NONE)
    cdef double* factor = balanced(A, free, weak, arena)
    while least >= ORDERING.paired:
        for j in range(n):
            best, most = NONE, least
            for p in range(A.start[j], A.start[j + 1] if weak[j] and partner[j] == NONE else 0):
                i = n + A.row[p]
                share = A.value[p] * A.value[p] * factor[i] * factor[j]
                if partner[i] == NONE and share >= most:
                    best, most = i, share
            if best != NONE:
                partner[j], partner[best] = best, j
        least /= 2
    return partner


cdef double* balanced(const Matrix* A, const unsigned char* free, const unsigned char* weak, Arena arena) except NULL nogil:
    """Sinkhorn's factors for the squared entries of free variables in equations: rows sum to 1, and columns to no more.

    The entries of the best matching then stand out, whatever the scaling was.
    """
    cdef int n = A.columns, i, j, sweep
    cdef Py_ssize_t p
    cdef double total
    cdef double* factor = arena.filled(n + A.rows, 0)
    cdef double* sums = arena.filled(A.rows, 0)
    cdef int* bounded = arena.ints_filled(A.rows, 0)
    for j in range(n):
        for p in range(A.start[j], A.start[j + 1]):
            bounded[A.row[p]] += not weak[j]
    for sweep in range(<int>ORDERING.sweeps):
        for j in range(n):
            total = 1e-300
            for p in range(A.start[j], A.start[j + 1] if weak[j] else 0):
                total += A.value[p] * A.value[p] * factor[n + A.row[p]]
            factor[j] = min(1 / total, 1.0)
            for p in range(A.start[j], A.start[j + 1] if weak[j] else 0):
                sums[A.row[p]] += A.value[p] * A.value[p] * factor[j]
        for i in range(A.rows):
            factor[n + i], sums[i] = 1 / sums[i] if free[n + i] and sums[i] and bounded[i] <= ORDERING.crowded else 0, 0
    return factor


cdef int contract_pairs(Candidate* candidate, Arena arena) except -1 nogil:
    """Merges each equation of the remaining graph into its variable."""
    cdef Graph whole = candidate.rest
    cdef int* inner = arena.ints(candidate.plan.graph.size)  # of each node of K, its place in `whole`
    cdef int* place = arena.ints(whole.size)
    cdef int* node = arena.ints(whole.size)
    cdef int* seen = arena.ints_filled(whole.size, NONE)
    cdef int* start = arena.ints_filled(whole.size + 1, 0)
    cdef int* neighbour = arena.ints(whole.start[whole.size] + 1)
    cdef int k, j, member, other, size = 0, count = 0
    cdef Py_ssize_t p
    for k in range(whole.size):
        j = candidate.node[k]
        inner[j] = k
        if NONE != candidate.partner[j] < j:
            place[k] = place[inner[candidate.partner[j]]]
        else:
            place[k], node[size], size = size, j, size + 1
    for k in range(size):
        seen[k] = k
        for member in range(1 + (candidate.partner[node[k]] != NONE)):
            j = inner[candidate.partner[node[k]] if member else node[k]]
            for p in range(whole.start[j], whole.start[j + 1]):
                other = neighbour[count] = place[whole.neighbour[p]]
                count, seen[other] = count + (seen[other] != k), k
        start[k + 1] = count
    candidate.rest, candidate.node = Graph(size, start, neighbour), node
    return 0


cdef int build_graph(const Matrix* P, const Matrix* A, Plan* plan, Arena arena) except -1 nogil:
    cdef Py_ssize_t i, j, p, n = A.columns, count = 0, edges = 2 * A.nnz + P.nnz
    if edges > INT_MAX:
        too_many_entries()
    cdef int* start = arena.ints_filled(n + A.rows + 2, 0)
    cdef int* neighbour = arena.ints(edges + 1)
    plan.graph, plan.origin, plan.by_dissection = Graph(<int>n + A.rows, start, neighbour), arena.ints(edges + 1), False
    for j in range(n):
        for p in range(P.start[j], P.start[j + 1]):
            neighbour[count], plan.origin[count] = P.row[p], <int>(A.nnz + p)
            count += P.row[p] != j
        for p in range(A.start[j], A.start[j + 1]):
            neighbour[count], plan.origin[count] = <int>n + A.row[p], <int>p
            start[n + A.row[p] + 2] += 1
            count += 1
        start[j + 1] = <int>count
    start[n + 1] = <int>count
    for i in range(n + 1, n + A.rows + 1):
        start[i + 1] += start[i]
    for j in range(n):
        for p in range(A.start[j], A.start[j + 1]):
            i = n + A.row[p] + 1
            neighbour[start[i]], plan.origin[start[i]] = <int>j, <int>p
            start[i] += 1
    return 0


cdef int too_many_entries() except -1 with gil:
    from .limits import FactorTooLarge

    raise FactorTooLarge("the KKT matrix has more than 2³¹ entries")


cdef double products_within(const Matrix* A, double threshold) noexcept nogil:
    cdef double total = 0, length
    cdef int j
    for j in range(A.columns):
        length = column_length(A, j)
        total += length * length if length <= threshold else 0
    return total


cdef int choose_eliminated(const Matrix* P, const Matrix* A, Candidate* candidate, Arena arena) except -1 nogil:
    """All variables but the coupled, the weak and those with dense columns."""
    cdef double threshold = max(ORDERING.dense_column, 0.5 * sqrt(A.nnz))
    cdef int j
    cdef Plan* plan = &candidate.plan
    if A.rows <= 2 * threshold and products_within(A, A.rows) <= ORDERING.products_per_entry / 2 * A.nnz:
        threshold = A.rows
    while products_within(A, threshold) > ORDERING.products_per_entry * A.nnz:
        threshold /= 2
    plan.eliminated, plan.eliminated_count = <unsigned char*>arena.zeroed(plan.graph.size), 0
    for j in range(A.columns if A.rows else 0):
        if column_length(A, j) <= threshold and not (is_coupled(P, j) or candidate.weak[j]):
            plan.eliminated[j], plan.eliminated_count = True, plan.eliminated_count + 1
    return 0


cdef double keep_short_columns(const Matrix* A, const Plan* normal, Plan* plan, Arena arena) except -1 nogil:
    """Of the normal equations' first pivots, keeps those that cause little fill. They give their rows a diagonal.

    Returns the edges that the others would add, with repeats.
    """
    cdef int j
    cdef double cliques = 0, length
    plan.eliminated, plan.eliminated_count = <unsigned char*>arena.zeroed(plan.graph.size), 0
    for j in range(A.columns):
        length = column_length(A, j)
        if normal.eliminated[j] and length <= ORDERING.short_column:
            plan.eliminated[j], plan.eliminated_count = True, plan.eliminated_count + 1
        elif normal.eliminated[j]:
            cliques += length * (length - 1)
    return cliques


cdef double estimated_edges(const Plan* plan, Arena arena) except -1 nogil:
    """Of the graph that the eliminated variables leave, from every seventh node."""
    cdef const Graph* graph = &plan.graph
    cdef int* seen = arena.ints_filled(graph.size, NONE)
    cdef int i, j, sample
    cdef Py_ssize_t p, q
    cdef double count = 0
    for sample in range((graph.size + 6) // 7):
        i = 7 * sample
        for p in range(graph.start[i], 0 if plan.eliminated[i] else graph.start[i + 1]):
            j = graph.neighbour[p]
            count += not plan.eliminated[j]
            for q in range(graph.start[j], graph.start[j + 1] if plan.eliminated[j] else 0):
                count += seen[graph.neighbour[q]] != i
                seen[graph.neighbour[q]] = i
    return 7 * count


cdef int join_rows(Candidate* candidate, Arena arena) except -1 nogil:
    """Each eliminated variable joins all of its rows to each other."""
    cdef const Graph* graph = &candidate.plan.graph
    cdef const unsigned char* eliminated = candidate.plan.eliminated
    cdef int size = graph.size - candidate.plan.eliminated_count, i, j, k = 0, other
    cdef Py_ssize_t p, q, count = 0
    cdef double room = 0, length
    cdef int* place = arena.ints(graph.size)
    candidate.node = arena.ints(size + 1)
    for j in range(graph.size):
        place[j], candidate.node[k], length = k, j, graph.start[j + 1] - graph.start[j]
        k, room = k + (not eliminated[j]), room + (length * length if eliminated[j] else length)
    if not candidate.plan.eliminated_count:
        candidate.rest = graph[0]
        return 0
    room = min(room, <double>size * size)
    if room > INT_MAX:
        too_many_entries()
    cdef int* seen = arena.ints_filled(graph.size, NONE)
    cdef int* start = arena.ints(size + 1)
    cdef int* neighbour = arena.ints(<Py_ssize_t>room + 1)
    start[0] = 0
    for k in range(size):
        i = candidate.node[k]
        seen[i] = k
        for p in range(graph.start[i], graph.start[i + 1]):
            j = graph.neighbour[p]
            if not eliminated[j]:
                neighbour[count] = place[j]
                count += 1
                continue
            for q in range(graph.start[j], graph.start[j + 1]):
                other = graph.neighbour[q]
                neighbour[count] = place[other]
                count += seen[other] != k
                seen[other] = k
        start[k + 1] = <int>count
    candidate.rest = Graph(size, start, neighbour)
    return 0


cdef int by_minimum_degree(Candidate* candidate, double rival, Resources resources) except -1 nogil:
    """Gives up once the factor's flops alone cost twice the rival plan's iteration."""
    cdef int k
    join_rows(candidate, resources.scratch)
    if candidate.partner:
        contract_pairs(candidate, resources.scratch)
    cdef int* order = resources.scratch.ints(candidate.plan.graph.size)
    cdef unsigned char* weak = <unsigned char*>resources.scratch.take(candidate.rest.size)
    for k in range(candidate.rest.size):
        weak[k] = candidate.weak[candidate.node[k]] and not (candidate.partner and candidate.partner[candidate.node[k]] != NONE)
    if order_by_degree(&candidate.rest, weak, 2 * rival / COST.panel_flop, order + candidate.plan.graph.size - candidate.rest.size, resources):
        adopt_order(candidate, order, resources)
    return 0


cdef int adopt_order(Candidate* candidate, int* order, Resources resources) except -1 nogil:
    """`order` ends with an order of the remaining graph, and has room for the other nodes before it."""
    cdef int j, k = 0
    for j in range(candidate.plan.graph.size):
        if candidate.plan.eliminated[j]:
            order[k], k = j, k + 1
    for j in range(candidate.plan.graph.size - candidate.rest.size, candidate.plan.graph.size):
        order[k], k = candidate.node[order[j]], k + 1
        if candidate.partner and candidate.partner[order[k - 1]] != NONE:
            order[k], k = candidate.partner[order[k - 1]], k + 1
    resources.check(20.0 * candidate.plan.graph.start[candidate.plan.graph.size])
    analyse(&candidate.plan.graph, order, &candidate.plan.tree, resources.scratch)
    candidate.cost = candidate.plan.tree.factor_cost + COST.solves * candidate.plan.tree.solve_cost
    return 0


cdef int by_dissection(Candidate* candidate, Resources resources) except -1 nogil:
    cdef int* order = resources.scratch.ints(candidate.plan.graph.size)
    if dissect(&candidate.rest, order + candidate.plan.graph.size - candidate.rest.size):
        adopt_order(candidate, order, resources)
        candidate.plan.by_dissection = True
    return 0


cdef int dissect(const Graph* graph, int* order) except -1 with gil:
    found = dissection.nested_dissection(new_ints(graph.start, graph.size + 1), new_ints(graph.neighbour, graph.start[graph.size]))
    if found is not None:
        memcpy(order, data_of(found), graph.size * sizeof(int))
    return found is not None
