"""Symbolic analysis: the elimination tree, column counts and supernodes of LDLᵀ, and what it will cost.

Near the leaves, columns are short and are kept one by one as sparse vectors. Higher up they form supernodes,
which are stored as dense panels. Costs are counted work, in about nanoseconds, and never come from a clock.
"""

from libc.math cimport INFINITY, sqrt
from libc.string cimport memset

from ...parameters.compiled cimport COST
from ...runtime.memory cimport Mark

cdef enum:
    CACHED = 2048  # sparse columns that are sorted together
    LEVELS = 16  # heights and lengths that this sort tells apart
    LENGTHS = 12


cdef int analyse(const Graph* graph, const int* order, int border, Tree* tree, Arena arena) except -1 nogil:
    """The tree of an order, rearranged without more fill into a postorder. A border must fill in completely."""
    cdef int n = graph.size
    cdef int j
    tree.size = n
    tree.border = border
    tree.order = arena.ints(n)
    tree.place = arena.ints(n)
    tree.parent = arena.ints(n)
    tree.below = arena.ints(n)
    tree.top = arena.ints(n)
    tree.work = arena.doubles(n)
    tree.is_sparse = <unsigned char*>arena.take(n)
    cdef Mark mark = arena.top
    cdef int* work = arena.ints(4 * (<Py_ssize_t>n + 1))
    for j in range(n):
        tree.order[j] = order[j]
        tree.place[order[j]] = j
    build_tree(graph, tree, work)
    postorder(tree, work, work + (n + 1), work + 2 * (n + 1))
    move(tree.parent, work, n, True, work + n)
    move(tree.order, work, n, False, work + n)
    for j in range(n):
        tree.place[tree.order[j]] = j
    count_columns(graph, tree, work, work + n, work + 2 * n, work + 3 * n)
    arena.release(mark)
    return find_supernodes(tree, NULL, arena)


cdef void move(int* values, const int* target, int n, bint holds_places, int* work) noexcept nogil:
    """Entry j goes to target[j]. Values that are places themselves move too."""
    cdef int j
    for j in range(n):
        work[target[j]] = target[values[j]] if holds_places and values[j] != NONE else values[j]
    for j in range(n):
        values[j] = work[j]


cdef void build_tree(const Graph* graph, Tree* tree, int* shortcut) noexcept nogil:
    cdef int i, j, up
    cdef Py_ssize_t p
    for j in range(tree.size):
        tree.parent[j] = NONE
        shortcut[j] = NONE
        for p in range(graph.start[tree.order[j]], graph.start[tree.order[j] + 1]):
            i = tree.place[graph.neighbour[p]]
            while i < j:
                up = shortcut[i]
                shortcut[i] = j
                if up == NONE:
                    tree.parent[i] = j
                    up = j
                i = up


cdef void postorder(const Tree* tree, int* target, int* subtree, int* cursor) noexcept nogil:
    """Gives each subtree a contiguous range that ends in its root, keeping siblings in order."""
    cdef int n = tree.size
    cdef int j, up
    for j in range(n + 1):
        subtree[j] = 1
    for j in range(n):
        subtree[n if tree.parent[j] == NONE else tree.parent[j]] += subtree[j]
    cursor[n] = n - 1
    for j in range(n - 1, -1, -1):
        up = n if tree.parent[j] == NONE else tree.parent[j]
        target[j] = cursor[up]
        cursor[up] -= subtree[j]
        cursor[j] = target[j] - 1


cdef void count_columns(const Graph* graph, Tree* tree, int* first, int* last_leaf, int* last_seen,
                        int* merged) noexcept nogil:
    """Gilbert, Ng and Peyton: row i adds 1 at each leaf of its subtree, and takes 1 where two paths join."""
    cdef int n = tree.size
    cdef int i, j, join, at, up
    cdef int* below = tree.below
    cdef Py_ssize_t p
    for j in range(n):
        first[j] = j
        merged[j] = j
        last_leaf[j] = NONE
        last_seen[j] = NONE
        below[j] = 0
    for j in range(n):
        if tree.parent[j] != NONE:
            first[tree.parent[j]] = min(first[tree.parent[j]], first[j])
        for p in range(graph.start[tree.order[j]], graph.start[tree.order[j] + 1]):
            i = tree.place[graph.neighbour[p]]
            if i <= j:
                continue
            if last_seen[i] < first[j]:
                below[j] += 1
                join = i  # the first path ends just under the diagonal
                if last_leaf[i] != NONE:
                    join = last_leaf[i]
                    at = join
                    while merged[join] != join:
                        join = merged[join]
                    while at != join:
                        up = merged[at]
                        merged[at] = join
                        at = up
                below[join] -= 1
                last_leaf[i] = j
            last_seen[i] = j
        if tree.parent[j] != NONE:
            merged[j] = tree.parent[j]
    tree.entries = n
    for j in range(n):
        tree.entries += below[j]
        if tree.parent[j] != NONE:
            below[tree.parent[j]] += below[j]


cdef inline double column_factor_cost(double below) noexcept nogil:
    return COST.column + below * (COST.column_entry + COST.scatter * below / 2)


cdef inline double column_solve_cost(double below) noexcept nogil:
    return COST.column + COST.gather * below


cdef inline double stored_entries(double width, double below) noexcept nogil:
    return width * (below + (width + 1) / 2)


cdef inline double panel_flop_cost(double width, double below) noexcept nogil:
    return COST.panel_flop * width * (below * below + below * width + width * width / 3)


cdef inline double panel_factor_cost(double width, double below) noexcept nogil:
    return (COST.panel + COST.panel_column * width + COST.dense_entry * stored_entries(width, below)
            + COST.panel_scatter * below * (below / 2 + 20) + panel_flop_cost(width, below))


cdef inline double panel_solve_cost(double width, double below) noexcept nogil:
    return (
        (COST.panel + COST.panel_column * width) / 2 + COST.gather * below
        + 2 * COST.stream * stored_entries(width, below)
    )


cdef inline double panel_cost(double width, double below) noexcept nogil:
    return panel_factor_cost(width, below) + COST.solves * panel_solve_cost(width, below)


cdef inline double column_cost(double below) noexcept nogil:
    return column_factor_cost(below) + COST.solves * column_solve_cost(below)


cdef int find_supernodes(Tree* tree, const unsigned char* only_sparse, Arena arena) except -1 nogil:
    """Forms supernodes, and then keeps each subtree sparse where that is cheaper.

    If `only_sparse` is given, exactly the nodes that it marks are sparse. They must be leaves.
    """
    cdef Mark mark = arena.top
    cdef int n = tree.size
    cdef int j, up
    cdef int* width = arena.ints_filled(n, 1)
    cdef double* as_sparse = arena.doubles(n)  # the cost of a supernode's columns, and then of its subtree
    cdef double* at_best = arena.filled(n, 0)
    for j in range(n):
        tree.top[j] = j
        as_sparse[j] = column_cost(tree.below[j])
    amalgamate(tree, width, as_sparse, only_sparse, arena)
    for j in range(n):
        if tree.top[j] == j:
            at_best[j] += panel_cost(width[j], tree.below[j])
            tree.is_sparse[j] = only_sparse[tree.order[j]] if only_sparse else as_sparse[j] <= at_best[j]
            tree.is_sparse[j] &= j < n - tree.border
            if tree.parent[j] != NONE:
                up = tree.top[tree.parent[j]]
                as_sparse[up] += as_sparse[j]
                at_best[up] += min(at_best[j], as_sparse[j])
    tree.stored = 0
    tree.factor_cost = 0
    tree.solve_cost = 0
    tree.flop_cost = 0
    for j in range(n - 1, -1, -1):
        up = tree.parent[j]
        tree.is_sparse[j] = (up != NONE and tree.is_sparse[up]) or (tree.top[j] == j and tree.is_sparse[j])
        if tree.is_sparse[j]:
            tree.top[j] = j
            add_cost(tree, j, column_factor_cost(tree.below[j]), column_solve_cost(tree.below[j]), 3.5 * tree.below[j])
        elif tree.top[j] == j:
            add_cost(tree, j, panel_factor_cost(width[j], tree.below[j]), panel_solve_cost(width[j], tree.below[j]),
                     1.1 * stored_entries(width[j], tree.below[j]) + tree.below[j])
            tree.flop_cost += panel_flop_cost(width[j], tree.below[j])
    arena.release(mark)
    return 0


cdef inline void add_cost(Tree* tree, int j, double factor, double solve, double doubles) noexcept nogil:
    tree.work[j] = factor + COST.solves * solve
    tree.factor_cost += factor
    tree.solve_cost += solve
    tree.stored += doubles


cdef int amalgamate(Tree* tree, int* width, double* as_sparse, const unsigned char* only_sparse,
                    Arena arena) except -1 nogil:
    """Merges a child's supernode into its parent's where it costs less there, and adds few stored zeros."""
    cdef int n = tree.size
    cdef int j, c
    cdef int* child = arena.ints_filled(n, NONE)
    cdef int* sibling = arena.ints(n)
    cdef double* zeros = arena.filled(n, 0)
    cdef double added, alone
    for c in range(n):  # lists the children that are long enough to try, with the longest one first
        j = tree.parent[c]
        if j == NONE or (only_sparse and only_sparse[tree.order[c]]) or 3 * tree.below[c] < tree.below[j]:
            continue
        if c < n - tree.border <= j:
            continue
        if child[j] == NONE or tree.below[c] >= tree.below[child[j]]:
            sibling[c] = child[j]
            child[j] = c
        else:
            sibling[c] = sibling[child[j]]
            sibling[child[j]] = c
    for j in range(n):
        c = child[j]
        while c != NONE:
            added = <double>width[c] * (width[j] + tree.below[j] - tree.below[c])
            alone = panel_cost(width[c], tree.below[c])
            if added == 0 or (
                zeros[j] + zeros[c] + added <= COST.zero_share * stored_entries(width[j] + width[c], tree.below[j]) + 8
                and panel_cost(width[j] + width[c], tree.below[j]) - panel_cost(width[j], tree.below[j])
                <= (alone if only_sparse else min(alone, as_sparse[c]))
            ):
                tree.top[c] = j
                width[j] += width[c]
                zeros[j] += zeros[c] + added
                as_sparse[j] += as_sparse[c]
            c = sibling[c]
    for j in range(n - 1, -1, -1):
        tree.top[j] = tree.top[tree.top[j]]
    return 0


cdef int arrange(Tree* tree, int parts, int* sparse_start, int* panel_start, Arena arena) except -1 nogil:
    """Reorders for the numeric factor: all sparse columns, and then all supernodes, each contiguous.

    Both come in `parts` groups that do not depend on each other, and a last group with the top of the tree.
    The two arrays receive each group's first place, and the end.
    """
    cdef Mark mark = arena.top
    cdef int n = tree.size
    cdef int count = 0
    cdef int j, k
    cdef int* group = arena.ints_filled(n, 0 if parts > 1 else 1)
    cdef int* target = arena.ints(n)
    cdef int* work = arena.ints_filled(n, 0)
    cdef int* cursor = arena.ints_filled(2 * parts + 3, 0)
    if parts > 1:
        partition(tree, parts, group, arena)
    for j in range(n):
        group[j] += 0 if tree.is_sparse[j] else parts + 1
        cursor[group[j] + 1] += 1
        work[tree.top[j]] += 1
    for k in range(2 * parts + 2):
        cursor[k + 1] += cursor[k]
    for k in range(parts + 2):
        sparse_start[k] = cursor[k]
        panel_start[k] = cursor[parts + 1 + k]
    for j in range(n):  # work[top] turns from the supernode's width into its first place
        count = work[j]
        work[j] = cursor[group[j]]
        cursor[group[j]] += count
    for j in range(n):
        target[j] = work[tree.top[j]]
        work[tree.top[j]] += 1
    for j in range(n):
        work[target[j]] = j
    for k in range(parts + 1):
        j = sparse_start[k]
        while j < sparse_start[k + 1]:
            sort_by_level(tree, work + j, j, min(<int>CACHED, sparse_start[k + 1] - j), target, group)
            j += CACHED
    move(tree.parent, target, n, True, work)
    move(tree.top, target, n, True, work)
    move(tree.below, target, n, False, work)
    move(tree.order, target, n, False, work)
    for j in range(n):
        tree.place[tree.order[j]] = j
    arena.release(mark)
    return 0


cdef void sort_by_level(const Tree* tree, const int* columns, int first, int count, int* target,
                        int* key) noexcept nogil:
    """Sorts columns by height in the tree and then by length, so that neighbours are independent and loops
    repeat their length. The processor then overlaps them, and predicts where each ends."""
    cdef int[LEVELS * LENGTHS + 1] start
    cdef int k, j, up, level
    memset(start, 0, sizeof(start))
    for k in range(count):
        key[columns[k]] = 0
    for k in range(count):
        j = columns[k]
        up = tree.parent[j]
        level = key[j]
        if up != NONE and first <= target[up] < first + count:
            key[up] = max(key[up], min(level + 1, <int>LEVELS - 1))
        key[j] = level * LENGTHS + (min(tree.below[j], <int>LENGTHS - 1) if level < LEVELS - 1 else 0)
        start[key[j] + 1] += 1
    for k in range(LEVELS * LENGTHS):
        start[k + 1] += start[k]
    for k in range(count):
        j = columns[k]
        target[j] = first + start[key[j]]
        start[key[j]] += 1


cdef int partition(const Tree* tree, int parts, int* group, Arena arena) except -1 nogil:
    """Deals whole subtrees to the parts. What is too heavy to deal is the top, whose group is `parts`."""
    cdef int n = tree.size
    cdef int j, trial
    cdef double* subtree = arena.filled(n, 0)
    cdef double* load = arena.doubles(parts)
    cdef double total = 0
    cdef double least = 0
    cdef double best = 0
    cdef double limit, span
    for j in range(n):
        if tree.top[j] == j:
            subtree[j] += tree.work[j]
            total += tree.work[j]
            if tree.parent[j] != NONE:
                subtree[tree.top[tree.parent[j]]] += subtree[j]
    if tree.border:  # it stays in the top
        subtree[n - 1] = INFINITY
    limit = 1.1 * total / parts
    for trial in range(7):
        span = deal(tree, subtree, limit, parts, load, group, arena)
        if not trial or span < 0.99 * least:
            least = span
            best = limit
        limit *= 0.65
    deal(tree, subtree, best, parts, load, group, arena)
    for j in range(n - 1, -1, -1):
        if tree.top[j] != j or (subtree[j] <= best and not is_dealt(tree, subtree, best, j)):
            group[j] = group[tree.parent[j]]
    return 0


cdef inline bint is_dealt(const Tree* tree, const double* subtree, double limit, int j) noexcept nogil:
    """Whether j is the root of a largest subtree within the limit."""
    if tree.top[j] != j or subtree[j] > limit:
        return False
    return tree.parent[j] == NONE or subtree[tree.top[tree.parent[j]]] > limit


cdef double deal(const Tree* tree, const double* subtree, double limit, int parts, double* load, int* group,
                 Arena arena) except -1 nogil:
    """Heavy subtrees go first, each to the lightest part; light ones then fill the parts in turn.

    Returns the work of the heaviest part plus that of the top, whose panels threads share with some loss.
    """
    cdef int count = 0
    cdef int room = 64 * parts
    cdef int j, k, part
    cdef int* heavy = arena.ints(room)
    cdef double top = 0
    cdef double dealt = 0
    cdef double most = 0
    for j in range(tree.size):
        if tree.top[j] == j and subtree[j] > limit:
            top += tree.work[j] if tree.is_sparse[j] else tree.work[j] / sqrt(parts)
            group[j] = parts
        elif is_dealt(tree, subtree, limit, j):
            dealt += subtree[j]
            group[j] = NONE
            if subtree[j] > limit / 8 and count < room:
                k = count
                count += 1
                while k and subtree[heavy[k - 1]] < subtree[j]:
                    heavy[k] = heavy[k - 1]
                    k -= 1
                heavy[k] = j
    for part in range(parts):
        load[part] = 0
    for k in range(count):
        part = 0
        for j in range(parts):
            part = j if load[j] < load[part] else part
        group[heavy[k]] = part
        load[part] += subtree[heavy[k]]
    part = 0
    for j in range(tree.size):
        if is_dealt(tree, subtree, limit, j) and group[j] == NONE:
            while part < parts - 1 and load[part] + subtree[j] / 2 > dealt / parts:
                part += 1
            group[j] = part
            load[part] += subtree[j]
    for part in range(parts):
        most = max(most, load[part])
    return top + most
