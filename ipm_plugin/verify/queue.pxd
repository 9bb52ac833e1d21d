# A priority queue of nodes by weight, in buckets that are a sixteenth of a power of two wide.

from libc.string cimport memcpy

from ..runtime.memory cimport Arena

cdef enum:
    BUCKETS = 4096  # the last one takes all weights under 2⁻²⁰⁰
    TOP = (1023 + 56) * 16  # the leading bits of 2⁵⁶; the first bucket takes all weights from there on
    IDLE = -1
    DONE = -2


cdef struct Queue:
    # Each bucket is a linked list. The first BUCKETS entries of `next` are the heads, and the nodes follow.
    int* next  # zero ends a list
    int* previous  # or IDLE before a node has entered, and DONE once it has left
    int nodes, waiting
    int bucket  # no earlier one holds a node


cdef inline int allocate_queue(Queue* q, int nodes, Arena arena) except -1 nogil:
    q.next = <int*>arena.zeroed((<Py_ssize_t>nodes + BUCKETS) * sizeof(int))
    q.previous = arena.ints_filled(nodes, IDLE)
    q.nodes = nodes
    q.waiting = 0
    q.bucket = BUCKETS
    return 0


cdef inline void reopen(Queue* q) noexcept nogil:
    """Lets the nodes enter an empty queue again."""
    cdef int node
    for node in range(q.nodes):
        q.previous[node] = IDLE


cdef inline void unlink(Queue* q, int node) noexcept nogil:
    cdef int following = q.next[BUCKETS + node]
    q.next[q.previous[node]] = following
    if following:
        q.previous[following - BUCKETS] = q.previous[node]
    q.waiting -= 1


cdef inline void enter(Queue* q, int node, double weight) noexcept nogil:
    """Moves the node to the bucket of this weight, unless it has left the queue."""
    cdef long long bits = 0
    if q.previous[node] == DONE:
        return
    if q.previous[node] != IDLE:
        unlink(q, node)
    memcpy(&bits, &weight, sizeof(bits))
    cdef int bucket = max(0, min(TOP - <int>(bits >> 48), BUCKETS - 1))
    cdef int following = q.next[bucket]
    q.next[BUCKETS + node] = following
    q.next[bucket] = BUCKETS + node
    q.previous[node] = bucket
    if following:
        q.previous[following - BUCKETS] = BUCKETS + node
    q.bucket = min(q.bucket, bucket)
    q.waiting += 1


cdef inline int take_heaviest(Queue* q) noexcept nogil:
    while not q.next[q.bucket]:
        q.bucket += 1
    cdef int node = q.next[q.bucket] - BUCKETS
    unlink(q, node)
    q.previous[node] = DONE
    return node
