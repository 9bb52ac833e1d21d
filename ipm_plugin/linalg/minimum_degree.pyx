"""Approximate minimum degree ordering, after Amestoy, Davis and Duff.

Elimination runs on a quotient graph. An eliminated node becomes a clique, stored as the list of its members; a
live node lists its cliques first and then its plain neighbours. Nodes with equal lists merge into one of
greater weight.
"""

cimport cython
import numpy as np

from libc.math cimport sqrt

from .pace cimport pace

cdef enum:
    NONE = -1

cdef enum:  # what a node is
    GONE = 0
    LIVE = 1
    ELEMENT = 2


def minimum_degree(const int[::1] start, const int[::1] neighbour, const unsigned char[::1] weak=None):
    """An elimination order for a symmetric graph without loops. A `weak` node waits for one of its neighbours."""
    cdef QuotientGraph graph = QuotientGraph(start, neighbour, weak)
    with nogil:
        graph.eliminate_all()
    return graph.result


cdef inline int is_dense_row(const int[::1] start, const int[::1] neighbour, int i) except -1 nogil:
    """Its degree is large, and far above the mean of its neighbours'."""
    cdef Py_ssize_t p, total = 0, degree = start[i + 1] - start[i]
    if degree < 100:
        return False
    for p in range(start[i], start[i + 1], 4):
        total += start[neighbour[p] + 1] - start[neighbour[p]]
    return 12 * total < degree * degree


cdef struct Node:
    Py_ssize_t first  # where its list starts in the pool
    int length
    int cliques  # how many leading entries of the list are cliques
    int kind
    int weight  # of a live node: how many nodes it stands for
    int degree  # of a live node: a bound on its external degree; of a clique: its weight
    int seen  # the last pivot step that met it
    int outside  # of a clique: its weight outside the current pivot's clique
    int before
    int after  # neighbours in the list of its degree


@cython.final
cdef class QuotientGraph:
    cdef Node* node
    cdef object storage, result
    cdef int[::1] pool, spare, order, by_degree, by_hash, same_hash, hash_of, follower, last_follower
    cdef long long[::1] compared
    cdef long long comparison
    cdef Py_ssize_t used
    cdef int size, remaining, placed, least, step

    def __init__(self, const int[::1] start, const int[::1] neighbour, const unsigned char[::1] weak):
        cdef int n = <int>start.shape[0] - 1, i, j, dense_from = max(16, <int>(10 * sqrt(n)))
        cdef Py_ssize_t hubs = 0
        cdef Py_ssize_t p, room = start[n] + <Py_ssize_t>start[n] // 2 + 2 * <Py_ssize_t>n + 1
        self.storage = np.zeros((n + 1) * sizeof(Node), np.uint8)
        cdef unsigned char[::1] raw = self.storage
        self.node = <Node*>&raw[0]
        self.pool, self.spare = np.empty(room, np.intc), np.empty(room, np.intc)
        self.order = self.result = np.empty(n, np.intc)
        cdef int[:, ::1] lists = np.full((6, n + 1), NONE, np.intc)
        self.by_degree, self.by_hash, self.same_hash = lists[0], lists[1], lists[2]
        self.hash_of, self.follower, self.last_follower = lists[3], lists[4], lists[5]
        self.compared = np.zeros(n, np.longlong)
        self.size = self.remaining = n
        with nogil:
            # Nodes that touch a large part of the graph would make each step slow. They go last, and so do
            # hubs, if a full block of them is no larger than the graph.
            for i in range(n):
                hubs += is_dense_row(start, neighbour, i)
            for i in range(n):
                if start[i + 1] - start[i] > dense_from or (hubs * hubs < start[n] and is_dense_row(start, neighbour, i)):
                    self.remaining -= 1
                    self.order[self.remaining] = i
                else:
                    self.node[i].kind, self.node[i].weight, self.last_follower[i] = LIVE, 1, i
            for i in range(n):
                if self.node[i].kind == LIVE:
                    self.node[i].first = self.used
                    for p in range(start[i], start[i + 1]):
                        j = neighbour[p]
                        if self.remaining == n or self.node[j].kind == LIVE:
                            self.pool[self.used] = j
                            self.used += 1
                    self.node[i].length = self.node[i].degree = <int>(self.used - self.node[i].first)
                    if weak is not None and weak[i] and self.node[i].degree:
                        self.node[i].degree = self.remaining - 1
                    self.enlist(i)

    cdef int eliminate_all(self) except -1 nogil:
        cdef int pivot
        cdef double pending = 0
        while self.remaining:
            while self.by_degree[self.least] == NONE:
                self.least += 1
            pivot = self.by_degree[self.least]
            self.delist(pivot)
            self.step += 1
            if self.used + self.remaining > self.pool.shape[0]:
                self.compact()
            self.place(pivot)
            self.form_element(pivot)
            self.measure_overlaps(pivot)
            self.update_members(pivot)
            self.merge_supervariables(pivot)
            self.close_element(pivot)
            pace(&pending, 2000.0 * (self.node[pivot].length + 1))
        return 0

    cdef inline int enlist(self, int i) except -1 nogil:
        cdef int degree = self.node[i].degree, head = self.by_degree[degree]
        self.node[i].before, self.node[i].after = NONE, head
        if head != NONE:
            self.node[head].before = i
        self.by_degree[degree] = i
        self.least = min(self.least, degree)
        return 0

    cdef inline int delist(self, int i) except -1 nogil:
        cdef int before = self.node[i].before, after = self.node[i].after
        if after != NONE:
            self.node[after].before = before
        if before != NONE:
            self.node[before].after = after
        else:
            self.by_degree[self.node[i].degree] = after
        return 0

    cdef inline int place(self, int i) except -1 nogil:
        """Appends a node, and those that it stands for, to the order."""
        self.node[i].kind = GONE
        self.remaining -= self.node[i].weight
        while i != NONE:
            self.order[self.placed] = i
            self.placed += 1
            i = self.follower[i]
        return 0

    cdef int compact(self) except -1 nogil:
        cdef Py_ssize_t p, used = 0
        cdef int i
        for i in range(self.size):
            if self.node[i].kind != GONE:
                for p in range(self.node[i].length):
                    self.spare[used + p] = self.pool[self.node[i].first + p]
                self.node[i].first = used
                used += self.node[i].length
        for p in range(used):
            self.pool[p] = self.spare[p]
        self.used = used
        return 0

    cdef inline int gather(self, Py_ssize_t first, Py_ssize_t end) except -1 nogil:
        cdef Py_ssize_t p
        cdef int i
        for p in range(first, end):
            i = self.pool[p]
            if self.node[i].kind == LIVE and self.node[i].seen != self.step:
                self.node[i].seen = self.step
                self.delist(i)
                self.pool[self.used] = i
                self.used += 1
        return 0

    cdef int form_element(self, int pivot) except -1 nogil:
        """The pivot's cliques and neighbours become one new clique."""
        cdef Node* new = self.node + pivot
        cdef Node* old
        cdef Py_ssize_t p, first = self.used
        for p in range(new.first, new.first + new.cliques):
            old = self.node + self.pool[p]
            if old.kind == ELEMENT:
                self.gather(old.first, old.first + old.length)
                old.kind = GONE
        self.gather(new.first + new.cliques, new.first + new.length)
        new.first, new.length = first, <int>(self.used - first)
        return 0

    cdef int measure_overlaps(self, int pivot) except -1 nogil:
        cdef Node* member
        cdef Node* clique
        cdef Py_ssize_t p, q
        cdef int step = self.step, weight
        for p in range(self.node[pivot].first, self.used):
            member = self.node + self.pool[p]
            weight = member.weight
            for q in range(member.first, member.first + member.cliques):
                clique = self.node + self.pool[q]
                clique.outside = (clique.outside if clique.seen == step else clique.degree) - weight
                clique.seen = step
        return 0

    cdef int update_members(self, int pivot) except -1 nogil:
        """Prunes each member's list, bounds its degree outside the new clique, and hashes what is left."""
        cdef Node* member
        cdef Node* other
        cdef Py_ssize_t p, q, kept, plain, degree
        cdef unsigned int code
        cdef int i, j, step = self.step
        for p in range(self.node[pivot].first, self.used):
            i = self.pool[p]
            member = self.node + i
            kept, degree, code = member.first, 0, 0
            for q in range(member.first, member.first + member.cliques):
                j = self.pool[q]
                other = self.node + j
                if other.kind == ELEMENT:
                    if other.outside > 0:
                        self.pool[kept] = j
                        kept, degree, code = kept + 1, degree + other.outside, code + j
                    else:  # the new clique covers it
                        other.kind = GONE
            plain = kept
            for q in range(member.first + member.cliques, member.first + member.length):
                j = self.pool[q]
                other = self.node + j
                if other.kind == LIVE and other.seen != step:
                    self.pool[kept] = j
                    kept, degree, code = kept + 1, degree + other.weight, code + j
            if degree == 0:  # it touches nothing else, so it goes now without fill
                self.place(i)
                continue
            # The pivot or one of its cliques has left the list, which makes room for the new clique.
            self.pool[kept] = self.pool[plain]
            self.pool[plain] = self.pool[member.first]
            self.pool[member.first] = pivot
            member.cliques, member.length = <int>(plain - member.first) + 1, <int>(kept - member.first) + 1
            member.degree = <int>min(<Py_ssize_t>member.degree, degree)
            j = code % <unsigned int>self.size
            self.hash_of[i], self.same_hash[i] = j, self.by_hash[j]
            self.by_hash[j] = i
        return 0

    cdef int merge_supervariables(self, int pivot) except -1 nogil:
        cdef Py_ssize_t p, q
        cdef int i, j, bucket
        for p in range(self.node[pivot].first, self.used):
            if self.node[self.pool[p]].kind != LIVE:
                continue
            bucket = self.hash_of[self.pool[p]]
            i = self.by_hash[bucket]
            self.by_hash[bucket] = NONE
            while i != NONE and self.same_hash[i] != NONE:
                if self.node[i].kind == LIVE:
                    self.comparison += 1
                    for q in range(self.node[i].first, self.node[i].first + self.node[i].length):
                        self.compared[self.pool[q]] = self.comparison
                    j = self.same_hash[i]
                    while j != NONE:
                        if self.is_indistinguishable(self.node + i, self.node + j):
                            self.node[i].weight += self.node[j].weight
                            self.node[j].kind = GONE
                            self.follower[self.last_follower[i]] = j
                            self.last_follower[i] = self.last_follower[j]
                        j = self.same_hash[j]
                i = self.same_hash[i]
        return 0

    cdef inline int is_indistinguishable(self, Node* marked, Node* other) except -1 nogil:
        cdef Py_ssize_t q
        if other.kind != LIVE or other.length != marked.length or other.cliques != marked.cliques:
            return False
        for q in range(other.first, other.first + other.length):
            if self.compared[self.pool[q]] != self.comparison:
                return False
        return True

    cdef int close_element(self, int pivot) except -1 nogil:
        cdef Node* clique = self.node + pivot
        cdef Node* member
        cdef Py_ssize_t p, kept = clique.first
        cdef int weight = 0
        for p in range(clique.first, self.used):
            if self.node[self.pool[p]].kind == LIVE:
                weight += self.node[self.pool[p]].weight
                self.pool[kept] = self.pool[p]
                kept += 1
        for p in range(clique.first, kept):
            member = self.node + self.pool[p]
            member.degree = min(member.degree + weight, self.remaining) - member.weight
            self.enlist(self.pool[p])
        clique.kind, clique.degree, clique.length = ELEMENT, weight, <int>(kept - clique.first)
        self.used = kept
        return 0
