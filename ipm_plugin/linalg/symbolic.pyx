"""Symbolic analysis: the elimination tree, column counts and supernodes of LDLᵀ, and what it will cost.

Costs are counted work, in units of about one nanosecond on a current core. They never come from a clock.
"""

import numpy as np

cdef enum:
    NONE = -1

cdef double BLAS_FLOP = 0.025  # one flop inside a matrix product
cdef double SCATTER = 0.8  # one indexed update
cdef double STREAM = 0.25  # one entry of a panel read by a triangular solve
cdef double PANEL = 100.0  # the fixed cost of a supernode
cdef double PASSES = 8.0  # triangular solves per factorization


cdef class Analysis:
    """The structure of the factor of a symmetric pattern (a graph without loops) under a given order.

    `order` is rearranged, without more fill, so that each supernode is contiguous with its positive pivots
    first. In the new numbering, `below[j]` counts the entries under the diagonal and `top[j]` is the last
    column of j's supernode.
    """

    def __init__(self, const int[::1] start, const int[::1] neighbour, order, const signed char[::1] sign,
                 supernodal=None, const unsigned char[::1] weak=None):
        cdef int n = <int>start.shape[0] - 1, j
        cdef double simple_factor = 0, simple_solve
        cdef int[:, ::1] kept = np.empty((4, n), np.intc), work = np.empty((5, n + 1), np.intc)
        cdef double[::1] zeros = np.zeros(n)
        self.size, self.start, self.neighbour = n, start, neighbour
        self.old = self.order = np.array(order, np.intc)
        self.new, self.parent, self.below, self.top = kept[0], kept[1], kept[2], kept[3]
        with nogil:
            for j in range(n):
                self.new[self.old[j]] = j
            self.build_tree(work[0])
            self.postorder(work[0], work[1], work[2])
            self.renumber(work[0], work[1])
            self.count_columns(work)
            for j in range(n):
                self.entries += self.below[j] + 1
                self.flops += <double>self.below[j] * self.below[j]
            self.amalgamate(work, zeros, weak)
        simple_factor = 0.3 * self.flops + 5 * self.entries + 5.0 * n
        simple_solve = 1.2 * self.entries + 4.0 * n
        if supernodal is None:
            supernodal = self.factor_cost + PASSES / 2 * self.solve_cost < simple_factor + PASSES / 2 * simple_solve
        self.supernodal = supernodal
        if supernodal:
            with nogil:
                self.group_columns(sign, work)
        else:
            self.factor_cost, self.solve_cost = simple_factor, simple_solve

    def lower_pattern(self):
        """Column starts and rows of the reordered matrix's lower triangle; each column's diagonal comes first."""
        indptr = np.zeros(self.size + 1, np.intc)
        indices = np.empty(self.start[self.size] // 2 + self.size + 1, np.intc)
        cdef int[::1] start = indptr, row = indices
        cdef Py_ssize_t j, p, count = 0
        cdef int i
        with nogil:
            for j in range(self.size):
                row[count] = <int>j
                count += 1
                for p in range(self.start[self.old[j]], self.start[self.old[j] + 1]):
                    i = self.new[self.neighbour[p]]
                    row[count] = i
                    count += i > j
                start[j + 1] = <int>count
        return indptr, indices[:count]

    cdef int renumber(self, int[::1] target, int[::1] work) except -1 nogil:
        """Column j becomes column target[j]."""
        cdef int j
        for j in range(self.size):
            self.new[self.old[j]] = target[j]
            work[target[j]] = NONE if self.parent[j] == NONE else target[self.parent[j]]
        for j in range(self.size):
            self.old[self.new[j]] = j
            self.parent[j] = work[j]
        return 0

    cdef int build_tree(self, int[::1] shortcut) except -1 nogil:
        cdef int i, j, up
        cdef Py_ssize_t p
        for j in range(self.size):
            self.parent[j] = shortcut[j] = NONE
            for p in range(self.start[self.old[j]], self.start[self.old[j] + 1]):
                i = self.new[self.neighbour[p]]
                while i < j:
                    up = shortcut[i]
                    shortcut[i] = j
                    if up == NONE:
                        self.parent[i] = up = j
                    i = up
        return 0

    cdef int postorder(self, int[::1] target, int[::1] subtree, int[::1] cursor) except -1 nogil:
        """Gives each subtree a contiguous range that ends in its root, keeping siblings in order."""
        cdef int n = self.size, j, up
        for j in range(n + 1):
            subtree[j] = 1
        for j in range(n):
            subtree[n if self.parent[j] == NONE else self.parent[j]] += subtree[j]
        cursor[n] = n - 1
        for j in range(n - 1, -1, -1):
            up = n if self.parent[j] == NONE else self.parent[j]
            target[j] = cursor[up]
            cursor[up] -= subtree[j]
            cursor[j] = target[j] - 1
        return 0

    cdef int count_columns(self, int[:, ::1] work) except -1 nogil:
        """Gilbert, Ng and Peyton: row i adds 1 at each leaf of its subtree, and takes 1 where two paths join."""
        cdef int[::1] first = work[0], last_leaf = work[1], last_seen = work[2], merged = work[3]
        cdef int n = self.size, i, j, join, at, up
        cdef Py_ssize_t p
        for j in range(n):
            first[j] = merged[j] = j
            last_leaf[j] = last_seen[j] = NONE
            self.below[j] = 0
        for j in range(n):
            if self.parent[j] != NONE:
                first[self.parent[j]] = min(first[self.parent[j]], first[j])
            for p in range(self.start[self.old[j]], self.start[self.old[j] + 1]):
                i = self.new[self.neighbour[p]]
                if i <= j:
                    continue
                if last_seen[i] < first[j]:
                    self.below[j] += 1
                    join = i  # the first path ends just under the diagonal
                    if last_leaf[i] != NONE:
                        join = at = last_leaf[i]
                        while merged[join] != join:
                            join = merged[join]
                        while at != join:
                            up = merged[at]
                            merged[at] = join
                            at = up
                    self.below[join] -= 1
                    last_leaf[i] = j
                last_seen[i] = j
            if self.parent[j] != NONE:
                merged[j] = self.parent[j]
        for j in range(n):
            if self.parent[j] != NONE:
                self.below[self.parent[j]] += self.below[j]
        return 0

    cdef int amalgamate(self, int[:, ::1] work, double[::1] zeros, const unsigned char[::1] weak) except -1 nogil:
        """Merges a child's supernode into its parent's when the stored zeros cost less than the scatter saved.

        A `weak` pivot takes in no narrow child of another kind, which `group_columns` would move behind it.
        """
        cdef int[::1] width = work[0], child = work[1], sibling = work[2], bucket = work[3], chain = work[4]
        cdef int n = self.size, j, c
        cdef double height, rest, added, w, stored
        for j in range(n):
            width[j], child[j], bucket[j], self.top[j] = 1, NONE, NONE, j
        for j in range(n):
            chain[j] = bucket[self.below[j]]
            bucket[self.below[j]] = j
        for j in range(n):  # lists each node's children, longest column first
            c = bucket[j]
            while c != NONE:
                if self.parent[c] != NONE:
                    sibling[c] = child[self.parent[c]]
                    child[self.parent[c]] = c
                c = chain[c]
        for j in range(n):
            c = child[j]
            while c != NONE:
                height, rest, w = width[j] + self.below[j], self.below[c], width[c]
                added = w * (height - rest)
                stored = (w + width[j]) * (self.below[j] + (w + width[j] + 1) / 2)
                if weak is not None and weak[self.old[j]] and not weak[self.old[c]] and w < 4 and rest < 30:
                    pass
                elif zeros[j] + zeros[c] + added <= 0.3 * stored + 8 and (
                    added * (PASSES * STREAM + 1 + BLAS_FLOP * (height + rest + w))
                    <= PANEL + SCATTER * rest * (rest / 2 + PASSES / 2)
                ):
                    self.top[c] = j
                    width[j] += width[c]
                    zeros[j] += zeros[c] + added
                c = sibling[c]
        for j in range(n - 1, -1, -1):
            self.top[j] = self.top[self.top[j]]
            if self.top[j] == j:
                rest, w = self.below[j], width[j]
                stored = w * (rest + (w + 1) / 2)
                self.factor_cost += PANEL + 3 * stored + 20 * w + SCATTER * rest * (rest / 2 + 10)
                self.factor_cost += BLAS_FLOP * w * (rest * rest + rest * w + w * w / 3)
                self.solve_cost += 2 * STREAM * stored + 1.5 * SCATTER * rest + 10 * w + 20
        return 0

    cdef int group_columns(self, const signed char[::1] sign, int[:, ::1] work) except -1 nogil:
        """Afterwards `below` and `parent` hold only at each supernode's top."""
        cdef int[::1] target = work[0], cursor = work[1], end = work[2], below = work[3], parent = work[4]
        cdef int n = self.size, j, wanted, count = 0, first = 0, k
        for j in range(n):
            end[j] = 0
        for j in range(n):
            end[self.top[j]] += 1
        for j in range(n):
            cursor[j] = count
            count += end[j]
            end[j] = count
        for wanted in range(1, -2, -2):
            for j in range(n):
                if sign[self.old[j]] == wanted:
                    target[j] = cursor[self.top[j]]
                    cursor[self.top[j]] += 1
        for j in range(n):
            self.new[self.old[j]] = target[j]
            below[j] = NONE
        for j in range(n):
            self.old[self.new[j]] = j
            if self.top[j] == j:
                below[end[j] - 1] = self.below[j]
                parent[end[j] - 1] = NONE if self.parent[j] == NONE else end[self.top[self.parent[j]]] - 1
        for j in range(n):
            if below[j] != NONE:
                self.below[j], self.parent[j] = below[j], parent[j]
                for k in range(first, j + 1):
                    self.top[k] = j
                first = j + 1
        return 0
