"""Approximate minimum degree ordering, after Amestoy, Davis and Duff.

Elimination runs on a quotient graph. An eliminated node becomes an element, stored as the list of its members; a
live node lists its elements first and then its plain neighbours. Nodes with equal lists merge into one
supervariable of greater weight.
"""

from libc.math cimport INFINITY, sqrt

from ...parameters.compiled cimport ORDERING
from ...runtime.memory cimport Arena, Mark, ints_of, new_ints
from ...runtime.resources cimport current_resources

cdef enum:
    NONE = -1

cdef enum:  # what a node is
    GONE = 0
    LIVE = 1
    ELEMENT = 2


cdef struct Node:
    Py_ssize_t first  # where its list starts in the pool
    int length
    int elements  # how many leading entries of the list are elements
    int kind
    int weight  # of a live node: how many nodes it stands for
    int degree  # of a live node: a bound on its external degree; of an element: its weight
    int dense  # about how many of the dense nodes, which are not in the graph, it touches
    int key  # the degree that it is listed under
    int before
    int after  # neighbours in the list of its degree


cdef struct Overlap:
    # Of an element. It lies apart from the nodes, so that the inner loops stay in cache.
    int weight  # 0 once it has gone
    int seen  # the last pivot step that met it
    int outside  # its weight outside the current pivot's element


cdef struct QuotientGraph:
    Node* node
    Overlap* overlap
    int* outside  # the weight of a live node outside the current pivot's element, and else 0
    int* pool  # of all lists
    int* spare
    int* order
    int* by_degree
    int* by_hash
    int* same_hash
    int* hash_of
    int* follower
    int* last_follower
    unsigned char* is_dense
    long long* compared
    long long comparison
    Py_ssize_t used, room
    int size, remaining, placed, least, step
    double work  # about the flops of the factorization so far


cdef struct OrderingJob:
    QuotientGraph quotient
    const Graph* graph
    const unsigned char* weak
    double budget
    void* resources


def minimum_degree(start, neighbour):
    """An elimination order for a symmetric graph without loops, given as two int32 arrays."""
    cdef Resources resources = current_resources()
    cdef Graph graph
    graph.size = <int>len(start) - 1
    graph.start = ints_of(start, graph.size + 1)
    graph.neighbour = ints_of(neighbour, graph.start[graph.size])
    order = new_ints(NULL, graph.size)
    order_by_degree(&graph, NULL, INFINITY, ints_of(order, graph.size), resources)
    return order


cdef int order_by_degree(const Graph* graph, const unsigned char* weak, double budget, int* order,
                         Resources resources) except -1 nogil:
    """Fills `order`. A `weak` node waits for a neighbour. False if the factor would take over `budget` flops."""
    return order_side_by_side(graph, 1, weak, budget, order, resources)


cdef int order_side_by_side(const Graph* graphs, int count, const unsigned char* weak, double budget, int* order,
                            Resources resources) except -1 nogil:
    """The same for up to MOST_THREADS graphs, whose nodes follow each other in `weak` and in `order`."""
    cdef Mark mark = resources.scratch.top
    cdef OrderingJob* jobs = <OrderingJob*>resources.scratch.take(count * sizeof(OrderingJob))
    cdef Py_ssize_t first = 0
    cdef double edges = 0
    cdef double work = 0
    cdef int k
    for k in range(count):
        allocate(&jobs[k].quotient, graphs + k, order + first, resources.scratch)
        jobs[k].graph = graphs + k
        jobs[k].weak = weak + first if weak else NULL
        jobs[k].budget = budget
        jobs[k].resources = <void*>resources
        first += graphs[k].size
        edges += graphs[k].start[graphs[k].size]
    if count > 1 and edges >= ORDERING.least_split:
        resources.start_team(count)
    resources.run(run_job, jobs, count)
    for k in range(count):
        work += jobs[k].quotient.work
    resources.scratch.release(mark)
    resources.check(0)
    return work < INFINITY


cdef void run_job(void* jobs, int part) noexcept nogil:
    cdef OrderingJob* job = <OrderingJob*>jobs + part
    cdef QuotientGraph quotient = job.quotient  # a copy, so that threads write to no common cache line
    load(&quotient, job.graph, job.weak)
    eliminate_all(&quotient, <Resources>job.resources, job.budget)
    job.quotient.work = quotient.work


cdef int allocate(QuotientGraph* self, const Graph* graph, int* order, Arena arena) except -1 nogil:
    cdef Py_ssize_t n = graph.size
    cdef Py_ssize_t edges = graph.start[n]
    cdef int* lists = arena.ints_filled(6 * (n + 1), NONE)
    self.room = edges + edges // 2 + 2 * n + 1
    self.order = order
    self.node = <Node*>arena.zeroed((n + 1) * sizeof(Node))
    self.overlap = <Overlap*>arena.zeroed((n + 1) * sizeof(Overlap))
    self.outside = arena.ints_filled(n + 1, 0)
    self.pool = arena.ints(self.room)
    self.spare = arena.ints(self.room)
    self.by_degree = lists
    self.by_hash = lists + (n + 1)
    self.same_hash = lists + 2 * (n + 1)
    self.hash_of = lists + 3 * (n + 1)
    self.follower = lists + 4 * (n + 1)
    self.last_follower = lists + 5 * (n + 1)
    self.is_dense = <unsigned char*>arena.take(n + 1)
    self.compared = <long long*>arena.zeroed(n * sizeof(long long))
    self.size = graph.size
    self.remaining = graph.size
    self.comparison = 0
    self.used = 0
    self.placed = 0
    self.least = 0
    self.step = 0
    self.work = 0
    return 0


cdef inline bint is_dense_row(const Graph* graph, int i) noexcept nogil:
    """Its degree is large, and far above the mean of its neighbours'."""
    cdef Py_ssize_t total = 0
    cdef Py_ssize_t degree = graph.start[i + 1] - graph.start[i]
    cdef Py_ssize_t p
    if degree < 100:
        return False
    for p in range(graph.start[i], graph.start[i + 1], 4):
        total += graph.start[graph.neighbour[p] + 1] - graph.start[graph.neighbour[p]]
    return 12 * total < degree * degree


cdef void mark_dense(const Graph* graph, unsigned char* is_dense) noexcept nogil:
    """Nodes that touch a large part of the graph would make each step slow, so they go last.

    So do the other dense rows, if a full block of them is no larger than the graph.
    """
    cdef int dense_from = max(16, <int>(10 * sqrt(graph.size)))
    cdef Py_ssize_t dense_rows = 0
    cdef int i
    for i in range(graph.size):
        is_dense[i] = is_dense_row(graph, i)
        dense_rows += is_dense[i]
    for i in range(graph.size):
        is_dense[i] &= dense_rows * dense_rows < graph.start[graph.size]
        is_dense[i] |= graph.start[i + 1] - graph.start[i] > dense_from


cdef void load(QuotientGraph* self, const Graph* graph, const unsigned char* weak) noexcept nogil:
    cdef int n = self.size
    cdef int i, j
    cdef Py_ssize_t p
    cdef const int* start = graph.start
    mark_dense(graph, self.is_dense)
    for i in range(n):
        if self.is_dense[i]:
            self.remaining -= 1
            self.order[self.remaining] = i
        else:
            self.node[i].kind = LIVE
            self.node[i].weight = 1
            self.outside[i] = 1
            self.last_follower[i] = i
    for i in range(n):
        if self.node[i].kind == LIVE:
            self.node[i].first = self.used
            for p in range(start[i], start[i + 1]):
                j = graph.neighbour[p]
                if self.remaining == n or self.node[j].kind == LIVE:
                    self.pool[self.used] = j
                    self.used += 1
            self.node[i].length = <int>(self.used - self.node[i].first)
            self.node[i].degree = self.node[i].length
            self.node[i].dense = start[i + 1] - start[i] - self.node[i].length
            if weak and weak[i] and self.node[i].degree:
                self.node[i].degree = self.remaining - 1
            enlist(self, i)


cdef void eliminate_all(QuotientGraph* self, Resources resources, double budget) noexcept nogil:
    cdef int pivot, placed
    cdef double front
    while self.remaining:
        while self.by_degree[self.least] == NONE:
            self.least += 1
        pivot = self.by_degree[self.least]
        delist(self, pivot)
        self.step += 1
        placed = self.placed
        if self.used + self.remaining > self.room:
            compact(self)
        place(self, pivot)
        form_element(self, pivot)
        measure_overlaps(self, pivot)
        update_members(self, pivot)
        merge_supervariables(self, pivot)
        close_element(self, pivot)
        front = self.node[pivot].degree + self.placed - placed
        if self.work + front ** 3 / 3 > budget:  # the front is a clique, which must be factored in the end
            self.work = INFINITY
            return
        self.work += (front ** 3 - <double>self.node[pivot].degree ** 3) / 3
        if resources.expired(50.0 * (self.node[pivot].length + 1)):
            return


cdef inline void enlist(QuotientGraph* self, int i) noexcept nogil:
    cdef int degree = min(self.node[i].degree + self.node[i].dense, self.size)
    cdef int head = self.by_degree[degree]
    self.node[i].key = degree
    self.node[i].before = NONE
    self.node[i].after = head
    if head != NONE:
        self.node[head].before = i
    self.by_degree[degree] = i
    self.least = min(self.least, degree)


cdef inline void delist(QuotientGraph* self, int i) noexcept nogil:
    cdef int before = self.node[i].before
    cdef int after = self.node[i].after
    if after != NONE:
        self.node[after].before = before
    if before != NONE:
        self.node[before].after = after
    else:
        self.by_degree[self.node[i].key] = after


cdef inline void place(QuotientGraph* self, int i) noexcept nogil:
    """Appends a node, and those that it stands for, to the order."""
    self.node[i].kind = GONE
    self.outside[i] = 0
    self.remaining -= self.node[i].weight
    while i != NONE:
        self.order[self.placed] = i
        self.placed += 1
        i = self.follower[i]


cdef void compact(QuotientGraph* self) noexcept nogil:
    cdef Py_ssize_t used = 0
    cdef Py_ssize_t p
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


cdef inline void gather(QuotientGraph* self, Py_ssize_t first, Py_ssize_t end) noexcept nogil:
    cdef Py_ssize_t p
    cdef int i
    for p in range(first, end):
        i = self.pool[p]
        if self.outside[i]:
            self.outside[i] = 0
            delist(self, i)
            self.pool[self.used] = i
            self.used += 1


cdef void form_element(QuotientGraph* self, int pivot) noexcept nogil:
    """The pivot's elements and neighbours become one new element."""
    cdef Node* new = self.node + pivot
    cdef Node* old
    cdef Py_ssize_t first = self.used
    cdef Py_ssize_t p
    for p in range(new.first, new.first + new.elements):
        old = self.node + self.pool[p]
        if old.kind == ELEMENT:
            gather(self, old.first, old.first + old.length)
            old.kind = GONE
            self.overlap[self.pool[p]].weight = 0
    gather(self, new.first + new.elements, new.first + new.length)
    new.first = first
    new.length = <int>(self.used - first)


cdef void measure_overlaps(QuotientGraph* self, int pivot) noexcept nogil:
    cdef Node* member
    cdef Overlap* element
    cdef Overlap* overlap = self.overlap
    cdef const int* pool = self.pool
    cdef Py_ssize_t p, q
    cdef int step = self.step
    cdef int weight, outside, whole
    for p in range(self.node[pivot].first, self.used):
        member = self.node + self.pool[p]
        weight = member.weight
        for q in range(member.first, member.first + member.elements):
            element = overlap + pool[q]
            outside = element.outside
            whole = element.weight
            element.outside = (outside if element.seen == step else whole) - weight
            element.seen = step


cdef void update_members(QuotientGraph* self, int pivot) noexcept nogil:
    """Prunes each member's list, bounds its degree outside the new element, and hashes what is left."""
    cdef Node* member
    cdef const int* outside = self.outside
    cdef int* pool = self.pool
    cdef Py_ssize_t p, q, kept, plain, degree
    cdef unsigned int code
    cdef int i, j, weight
    for p in range(self.node[pivot].first, self.used):
        i = self.pool[p]
        member = self.node + i
        kept = member.first
        degree = 0
        code = 0
        for q in range(member.first, member.first + member.elements):
            j = pool[q]
            weight = self.overlap[j].outside
            if weight > 0:
                pool[kept] = j
                kept += 1
                degree += weight
                code += j
            else:  # it has gone, or the new element covers it
                self.node[j].kind = GONE
                self.overlap[j].weight = 0
        plain = kept
        for q in range(member.first + member.elements, member.first + member.length):
            j = pool[q]
            weight = outside[j]
            pool[kept] = j
            kept += weight > 0
            degree += weight
            code += j * (weight > 0)
        if degree == 0 and member.dense <= self.node[pivot].dense:  # it touches nothing else, so it goes without fill
            place(self, i)
            continue
        member.dense = max(member.dense, self.node[pivot].dense)
        # The pivot or one of its elements has left the list, which makes room for the new element.
        self.pool[kept] = self.pool[plain]
        self.pool[plain] = self.pool[member.first]
        self.pool[member.first] = pivot
        member.elements = <int>(plain - member.first) + 1
        member.length = <int>(kept - member.first) + 1
        member.degree = <int>min(<Py_ssize_t>member.degree, degree)
        j = code % <unsigned int>self.size
        self.hash_of[i] = j
        self.same_hash[i] = self.by_hash[j]
        self.by_hash[j] = i


cdef void merge_supervariables(QuotientGraph* self, int pivot) noexcept nogil:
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
                    if is_indistinguishable(self, self.node + i, self.node + j):
                        self.node[i].weight += self.node[j].weight
                        self.node[j].kind = GONE
                        self.follower[self.last_follower[i]] = j
                        self.last_follower[i] = self.last_follower[j]
                    j = self.same_hash[j]
            i = self.same_hash[i]


cdef inline bint is_indistinguishable(QuotientGraph* self, Node* marked, Node* other) noexcept nogil:
    cdef Py_ssize_t q
    if other.kind != LIVE or other.length != marked.length or other.elements != marked.elements:
        return False
    if other.dense != marked.dense:
        return False
    for q in range(other.first, other.first + other.length):
        if self.compared[self.pool[q]] != self.comparison:
            return False
    return True


cdef void close_element(QuotientGraph* self, int pivot) noexcept nogil:
    cdef Node* element = self.node + pivot
    cdef Node* member
    cdef Py_ssize_t kept = element.first
    cdef Py_ssize_t p
    cdef int weight = 0
    for p in range(element.first, self.used):
        if self.node[self.pool[p]].kind == LIVE:
            weight += self.node[self.pool[p]].weight
            self.pool[kept] = self.pool[p]
            kept += 1
    for p in range(element.first, kept):
        member = self.node + self.pool[p]
        member.degree = min(member.degree + weight, self.remaining) - member.weight
        enlist(self, self.pool[p])
        self.outside[self.pool[p]] = member.weight
    element.kind = ELEMENT
    element.degree = weight
    self.overlap[pivot].weight = weight
    element.length = <int>(kept - element.first)
    self.used = kept
