"""The factorization that a cluster holds, as the kernels see it."""

cimport cython

from ...runtime.memory cimport Mark, doubles_of, ints_of, new_doubles, new_flags, new_ints, view
from ...runtime.resources cimport Resources, current_resources
from ..ordering.graphs cimport build_graph
from ..ordering.minimum_degree cimport Graph
from ..symmetric cimport Submatrix, is_mirrored
from .split cimport split

import numpy as np


cdef struct Triplets:
    Py_ssize_t count
    int* row  # NULL while they are only counted
    int* column
    double* value


@cython.final
cdef class SpreadLDL(Factorization):
    """Hands each operation to a `SchurComplement`, in Python. That reads entries from K when it must send them."""

    def __init__(self, cluster):
        self.cluster = cluster
        self.losses = []
        self.uses_blas = True

    def __str__(self):
        return str(self.complement)

    cdef int analyse(self, const Symmetric* K, const unsigned char* bare) except -1 with gil:
        from . import workers  # no-cython-lint  (it says how to install Dask)
        from .holders import Holders
        from .schur import SchurComplement

        cdef Resources resources = current_resources()
        cdef Mark mark = resources.scratch.top
        cdef Graph graph
        holders = Holders(self.cluster, self.losses)
        block = new_ints(NULL, K.size)
        build_graph(K, &graph, resources.scratch)
        split(&graph, bare, new_ints(K.label, K.labelled), holders.count, ints_of(block, K.size), resources)
        resources.scratch.release(mark)
        cdef SpreadEntries entries = SpreadEntries.__new__(SpreadEntries)
        entries.K = K
        self.size = K.size
        self.complement = SchurComplement(
            holders, entries, block, new_flags(K.sign, K.size).view(np.int8), new_flags(bare, K.size), K.labelled > 0
        )
        self.factor_cost, self.solve_cost = self.complement.costs
        return 0

    cdef int factor(self, const double* diagonal, Resources resources) except -1 nogil:
        """The work waits for the first solve, and shares its round trip. The diagonal must last until the next call."""
        with gil:
            self.complement.take_diagonal(view(diagonal, self.size, None))
        return 0

    cdef int solve(self, const double* rhs, double* out, Resources resources) except -1 nogil:
        with gil:
            self.complement.solve(view(rhs, self.size, self), view(out, self.size, self), None)
        return 0

    cdef double solve_refined(self, const double* rhs, double* out, double positive, double negative,
                              double enough) except -1 with gil:
        """Returns the residual over what is allowed at the nodes of each sign. A smaller one than `enough` stays."""
        allowed = positive, negative, enough
        return self.complement.solve(view(rhs, self.size, self), view(out, self.size, self), allowed)


@cython.final
cdef class SpreadEntries:
    """Reads the entries off K's diagonal. Those of the first two pieces never change during a solve."""

    cdef const Symmetric* K

    def constant(self, block, int owner):
        """The rows, columns and values of those that belong to a block, or to the border for −1. Each comes once."""
        return owned_entries(self.K, 0, 2, ints_of(block, self.K.size), owner)

    def changing(self, block, int owner):
        return owned_entries(self.K, 2, self.K.count, ints_of(block, self.K.size), owner)


cdef object owned_entries(const Symmetric* K, int first, int end, const int* block, int owner):
    cdef Triplets found = Triplets(count=0, row=NULL, column=NULL, value=NULL)
    cdef int k
    for k in range(first, end):
        add_entries(&K.piece[k], block, owner, &found)
    cdef Py_ssize_t count = found.count
    rows = new_ints(NULL, count)
    columns = new_ints(NULL, count)
    values = new_doubles(NULL, count)
    found = Triplets(count=0, row=ints_of(rows, count), column=ints_of(columns, count), value=doubles_of(values, count))
    for k in range(first, end):
        add_entries(&K.piece[k], block, owner, &found)
    return rows, columns, values


cdef void add_entries(const Submatrix* piece, const int* block, int owner, Triplets* found) noexcept nogil:
    cdef int i, j, column
    cdef Py_ssize_t p
    for j in range(piece.entries.columns):
        column = piece.column + j
        if block[column] >= 0 and block[column] != owner:
            continue
        for p in range(piece.entries.start[j], piece.entries.start[j + 1]):
            i = piece.row + piece.entries.row[p]
            if max(block[i], block[column]) != owner or not (is_mirrored(piece) or i > column):
                continue
            if found.row:
                found.row[found.count] = i
                found.column[found.count] = column
                found.value[found.count] = piece.entries.value[p]
            found.count += 1
