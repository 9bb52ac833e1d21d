"""The graph of a symmetric matrix, and the smaller graphs that are ordered in its place."""

from libc.limits cimport INT_MAX

from ...runtime.memory cimport Mark
from ...runtime.system cimport discard
from ..sparse cimport Matrix, column_length
from ..symmetric cimport Submatrix, is_mirrored
from .symbolic cimport NONE

from ...runtime.limits import FactorTooLarge


cdef int* build_graph(const Symmetric* K, Graph* graph, Arena arena) except NULL nogil:
    """Returns the origin of each edge: the number of its entry."""
    cdef Py_ssize_t edges = 0
    cdef Py_ssize_t before = 0
    cdef int k
    for k in range(K.count):
        edges += K.piece[k].entries.nnz * (1 + is_mirrored(&K.piece[k]))
    require_int32(edges)
    graph.size = K.size
    graph.start = arena.ints_filled(K.size + 2, 0)
    graph.neighbour = arena.ints(edges + 1)
    cdef int* origin = arena.ints(edges + 1)
    for k in range(K.count):
        count_edges(&K.piece[k], graph.start + 2)
    for k in range(K.size):
        graph.start[k + 2] += graph.start[k + 1]
    for k in range(K.count):
        list_edges(&K.piece[k], <int>before, graph.start + 1, graph.neighbour, origin)
        before += K.piece[k].entries.nnz
    return origin


cdef void count_edges(const Submatrix* piece, int* count) noexcept nogil:
    cdef const Matrix* M = &piece.entries
    cdef Py_ssize_t j, p
    if is_mirrored(piece):
        for j in range(M.columns):
            count[piece.column + j] += column_length(M, j)
        for p in range(M.nnz):
            count[piece.row + M.row[p]] += 1
    elif M.nnz:
        for j in range(M.columns):
            for p in range(M.start[j], M.start[j + 1]):
                count[piece.column + j] += M.row[p] != j


cdef void list_edges(const Submatrix* piece, int before, int* cursor, int* neighbour, int* origin) noexcept nogil:
    cdef const Matrix* M = &piece.entries
    cdef bint mirrors = is_mirrored(piece)
    cdef int j, p, i, own, at
    for j in range(M.columns):
        own = piece.column + j
        at = cursor[own]
        for p in range(M.start[j], M.start[j + 1]):
            i = piece.row + M.row[p]
            if i != own:
                neighbour[at] = i
                origin[at] = before + p
                at += 1
            if mirrors:
                neighbour[cursor[i]] = own
                origin[cursor[i]] = before + p
                cursor[i] += 1
        cursor[own] = at


cdef inline int require_int32(double edges) except -1 nogil:
    return too_many_edges() if edges >= INT_MAX else 0


cdef int too_many_edges() except -1 with gil:
    raise FactorTooLarge("the matrix to factor has more than 2³¹ entries")


cdef double estimated_edges(const Graph* graph, const unsigned char* eliminated, Arena arena) except -1 nogil:
    """Of the graph that the eliminated nodes leave, from every seventh node."""
    return 7 * counted_edges(graph, eliminated, 7, arena)


cdef double counted_edges(const Graph* graph, const unsigned char* eliminated, int stride, Arena arena) except -1 nogil:
    cdef Mark mark = arena.top
    cdef int* seen = arena.ints_filled(graph.size, NONE)
    cdef Py_ssize_t count = 0
    cdef Py_ssize_t p, q
    cdef int i, j, sample
    for sample in range((graph.size + stride - 1) // stride):
        i = stride * sample
        if eliminated[i]:
            continue
        for p in range(graph.start[i], graph.start[i + 1]):
            j = graph.neighbour[p]
            count += not eliminated[j]
            if eliminated[j]:
                for q in range(graph.start[j], graph.start[j + 1]):
                    count += seen[graph.neighbour[q]] != i
                    seen[graph.neighbour[q]] = i
    arena.release(mark)
    return count


cdef int* eliminate(const Graph* graph, const unsigned char* eliminated, Graph* rest, Arena arena) except NULL nogil:
    """Each eliminated node joins all of its neighbours to each other. Returns the node behind each of the rest."""
    cdef int* node = arena.ints(graph.size + 1)
    cdef int size = 0
    cdef double room = 0
    cdef double length
    cdef int j
    for j in range(graph.size):
        node[size] = j
        length = degree(graph, j)
        size += not eliminated[j]
        room += length * length if eliminated[j] else length
    rest[0] = graph[0]
    if size == graph.size:
        return node
    room = min(room, <double>size * size)
    if room >= INT_MAX:  # that bound counts an edge once for each node that causes it
        room = counted_edges(graph, eliminated, 1, arena)
        require_int32(room)
    rest[0] = Graph(size=size, start=arena.ints(size + 1), neighbour=arena.ints(<Py_ssize_t>room + 1))
    cdef Mark mark = arena.top
    cdef int* place = arena.ints(graph.size)
    for j in range(size):
        place[node[j]] = j
    join_neighbours(graph, eliminated, node, place, rest, arena.ints_filled(graph.size, NONE))
    arena.release(mark)
    return node


cdef void join_neighbours(const Graph* graph, const unsigned char* eliminated, const int* node, const int* place,
                          Graph* rest, int* seen) noexcept nogil:
    cdef int* neighbour = rest.neighbour
    cdef Py_ssize_t count = 0
    cdef Py_ssize_t p, q
    cdef int k, i, j, other
    rest.start[0] = 0
    for k in range(rest.size):
        i = node[k]
        seen[i] = k
        for p in range(graph.start[i], graph.start[i + 1]):
            j = graph.neighbour[p]
            if not eliminated[j]:
                neighbour[count] = place[j]
                count += seen[j] != k
                seen[j] = k
                continue
            for q in range(graph.start[j], graph.start[j + 1]):
                other = graph.neighbour[q]
                neighbour[count] = place[other]
                count += seen[other] != k
                seen[other] = k
        rest.start[k + 1] = <int>count


cdef int* contract_pairs(Graph* rest, const int* given, const int* partner, int nodes, Arena arena) except NULL nogil:
    """Merges the later node of each pair into the earlier one. `given` and the result name the nodes behind `rest`."""
    cdef Graph whole = rest[0]
    cdef int* node = arena.ints(whole.size)
    cdef int* inner = arena.ints(nodes)  # of each node, its place in `whole`
    cdef int* place = arena.ints(whole.size)
    cdef int size = 0
    cdef int k, j
    for k in range(whole.size):
        j = given[k]
        inner[j] = k
        if NONE != partner[j] < j:
            place[k] = place[inner[partner[j]]]
        else:
            place[k] = size
            node[size] = j
            size += 1
    contract(&whole, place, size, rest, arena)
    if whole.size < nodes:  # `eliminate` made this graph, and nothing else reads it
        discard(whole.neighbour, whole.start[whole.size] * sizeof(int))
    return node


cdef int contract(const Graph* whole, const int* place, int size, Graph* merged, Arena arena) except -1 nogil:
    """The graph in which the nodes with the same place, out of `size`, are one node."""
    cdef int* start = arena.ints_filled(size + 1, 0)
    cdef int* neighbour = arena.ints(whole.start[whole.size] + 1)
    cdef Mark mark = arena.top
    cdef int* seen = arena.ints_filled(size, NONE)
    cdef int* first = arena.ints_filled(size, NONE)
    cdef int* following = arena.ints(whole.size)
    cdef int count = 0
    cdef int k, j, other
    cdef Py_ssize_t p
    for j in range(whole.size - 1, -1, -1):
        following[j] = first[place[j]]
        first[place[j]] = j
    for k in range(size):
        seen[k] = k
        j = first[k]
        while j != NONE:
            for p in range(whole.start[j], whole.start[j + 1]):
                other = place[whole.neighbour[p]]
                neighbour[count] = other
                count += seen[other] != k
                seen[other] = k
            j = following[j]
        start[k + 1] = count
    merged[0] = Graph(size=size, start=start, neighbour=neighbour)
    arena.release(mark)
    return 0
