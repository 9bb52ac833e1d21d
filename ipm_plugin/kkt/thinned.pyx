"""A preconditioner for M = A W Aᵀ + G: the normal equations of the heaviest columns, plus the diagonal of the rest.

A column weighs wⱼ‖aⱼ‖². Near an optimum the weights part into large and tiny ones, so a factor of about as many
columns as M has rows is nearly exact, and it has far less fill than M's.
"""

cimport cython
from libc.math cimport INFINITY
from libc.string cimport memcpy

from ..linalg.direct.factorization cimport Factorization
from ..linalg.sparse cimport allocate_matrix, append_column, column_length, dot
from ..parameters.compiled cimport ORDERING
from ..runtime.memory cimport Mark
from .assembly cimport SPARSE, Analysis

cdef enum:
    DROPPED_BITS = 48  # of a float64, which leaves 16 bins for each power of two
    BINS = 32768


@cython.final
cdef class ThinnedNormal:
    """`choose` picks the columns. Until `factor_kept` has factored them, the preconditioner is M's diagonal."""

    def __cinit__(self):
        self.arena = Arena.__new__(Arena)
        self.factor = KKTFactor.__new__(KKTFactor)

    cdef int choose(self, const Matrix* A, const double* weight, const double* g, int count) except -1 nogil:
        """Keeps the `count` heaviest columns. One with a single entry is exact on the diagonal."""
        cdef Py_ssize_t j, p
        self.arena.clear()
        self.is_factored = False
        self.factor_cost = 0
        self.solve_cost = A.rows
        self.diagonal = self.arena.doubles(count + A.rows)
        cdef double* heaviness = self.arena.doubles(A.columns)
        cdef double* rest = self.arena.copy(g, A.rows)
        self.candidates = 0
        for j in range(A.columns):
            p = A.start[j]
            heaviness[j] = weight[j] * dot(A.value + p, A.value + p, column_length(A, j)) * (column_length(A, j) > 1)
            self.candidates += heaviness[j] > 0
        cdef double least = quantile(heaviness, A.columns, count, self.arena) if count else INFINITY
        cdef int ties = count
        for j in range(A.columns):
            ties -= bin_of(heaviness[j]) > bin_of(least)
        allocate_matrix(&self.kept, A.rows, count, A.nnz if count else 0, self.arena)
        self.kept.columns = 0
        self.kept.nnz = 0
        for j in range(A.columns):
            if heaviness[j] and bin_of(heaviness[j]) + (ties > 0) > bin_of(least) and self.kept.columns < count:
                ties -= bin_of(heaviness[j]) == bin_of(least)
                self.diagonal[self.kept.columns] = 1 / weight[j]
                append_column(&self.kept, A, j, 1)
            else:
                for p in range(A.start[j], A.start[j + 1]):
                    rest[A.row[p]] += weight[j] * A.value[p] * A.value[p]
        memcpy(self.diagonal + self.kept.columns, rest, A.rows * sizeof(double))
        self.ordering_cost = ORDERING.node_cost * A.rows + ORDERING.edge_cost * clique_edges(&self.kept)
        return 0

    cdef int factor_kept(self, double budget, Resources resources) except -1 nogil:
        """Orders and factors the chosen columns. False if that would cost more than the budget."""
        cdef Analysis wanted = Analysis(
            storage=SPARSE, factorizations=1, budget=budget, single_from=INFINITY, insists=False
        )
        cdef int count = self.kept.columns
        cdef Matrix flat
        allocate_matrix(&flat, count, count, 0, self.arena)
        flat.start = self.arena.ints_filled(count + 1, 0)
        if not self.factor.analyse(&flat, &self.kept, NULL, wanted, resources):
            return False
        self.factor.sparse.allocate(False, resources)
        self.factor.load(&flat, &self.kept, resources)
        self.factor.factor(self.diagonal, resources)
        self.is_factored = True
        self.factor_cost = (<Factorization>self.factor.chosen).factor_cost
        self.solve_cost = (<Factorization>self.factor.chosen).solve_cost
        return True

    cdef int solve(self, const double* rhs, double* out, Resources resources) except -1 nogil:
        cdef const double* diagonal = self.diagonal + self.kept.columns
        cdef Py_ssize_t i
        if self.is_factored:
            return self.factor.solve_normal(rhs, out, resources)
        for i in range(self.kept.rows):
            out[i] = rhs[i] / diagonal[i]
        return 0


cdef inline int bin_of(double value) noexcept nogil:
    """Numbers that are not negative have the order of their bits."""
    cdef unsigned long long bits = 0
    memcpy(&bits, &value, sizeof(bits))
    return <int>(bits >> DROPPED_BITS) & (BINS - 1)


cdef double quantile(const double* values, Py_ssize_t count, Py_ssize_t above, Arena scratch) except -1 nogil:
    """Within 7%, the number that so many of these values reach. None of them is negative."""
    cdef Mark mark = scratch.top
    cdef int* histogram = scratch.ints_filled(BINS, 0)
    cdef unsigned long long bits = BINS - 1
    cdef double found = 0
    cdef Py_ssize_t k
    for k in range(count):
        histogram[bin_of(values[k])] += 1
    while bits and histogram[bits] < above:
        above -= histogram[bits]
        bits -= 1
    bits <<= DROPPED_BITS
    memcpy(&found, &bits, sizeof(bits))
    scratch.release(mark)
    return found


cdef double clique_edges(const Matrix* A) noexcept nogil:
    """Of the graph of A Aᵀ, with repeats. A dense column stays out of that graph."""
    cdef double total = 0
    cdef double length
    cdef Py_ssize_t j
    for j in range(A.columns):
        length = column_length(A, j)
        total += length * min(length, ORDERING.dense_column)
    return total
