"""Row and column factors that do not depend on the units that the data came in.

First a least-squares fit of logarithms (Curtis and Reid) makes every coefficient as near 1 as it can be:

    a_ij: r_i + c_j        P_jj: 2 c_j + ω        q_j: c_j + ω        a row's side: r_i        a bound: −c_j

each plus log₂ of the coefficient. A change of units only shifts the fit's solution. Costs and sides weigh
little, and outliers are weighted down. Then a few Ruiz passes bring the largest entry of each line near 1.
"""

cimport cython
import numpy as np

from libc.math cimport INFINITY, exp2, fabs, ldexp, lrint, sqrt
from libc.string cimport memcpy

from ..linalg.sparse cimport Sparse

cdef Py_ssize_t SAMPLE = 40  # entries of a long line that the fit looks at
cdef double LIGHT = 0.01  # the weight of costs and sides
cdef double OUTLIER = 10.0  # bits from the fit at which a coefficient starts to lose weight
cdef double STRAY = 36.0  # bits above the usual factor at which a line of tiny entries is taken for noise
cdef double NOISE = 1e-15  # a coefficient this small, and as small beside the largest, was meant as zero


cdef inline double rough_log2(double value) noexcept nogil:
    """Within 0.01, and exact on powers of two."""
    cdef unsigned long long bits = 0
    value = fabs(value)
    memcpy(&bits, &value, sizeof(bits))
    cdef double fraction = <double><long long>(bits & 0xFFFFFFFFFFFFFULL) / 4503599627370496.0
    return <int>(bits >> 52) - 1023 + fraction * (1.346 - 0.346 * fraction)


cdef double noise_level(const double[::1] values) except -1 nogil:
    cdef double largest = 0
    cdef Py_ssize_t p
    for p in range(values.shape[0]):
        largest = max(largest, fabs(values[p]))
    return NOISE * min(largest, 1.0)


def equilibrate(Sparse P, const double[::1] q, Sparse A, const double[::1] lower, const double[::1] upper):
    """Powers of two for the columns, then the rows; and which of them the matrices had a say in."""
    cdef Sparse sample = thinned(A) if A.nnz > 4 * SAMPLE * (A.rows + A.columns) else A
    cdef LogFit fit = LogFit(P, q, sample, lower, upper)
    cdef int rounds
    with nogil:
        fit.solve()
        for rounds in range(4):
            if not fit.reweight():
                break
            fit.solve()
        if fit.drop_stray_lines():
            fit.solve()
    factors, informed = fit.balanced(P)
    if sample is not A:
        cap_entries(A, factors)
    return factors, informed


cdef Sparse thinned(Sparse A):
    """About SAMPLE entries of each line, chosen by position alone."""
    indptr, indices, data = np.zeros(A.columns + 1, np.intc), np.empty(A.nnz, np.intc), np.empty(A.nnz)
    cdef int[::1] start = indptr, row = indices, length = np.zeros(A.rows, np.intc)
    cdef double[::1] value = data
    cdef Py_ssize_t j, p, count = 0
    cdef unsigned long long draw = 1, height
    with nogil:
        for p in range(A.nnz):
            length[A.row[p]] += 1
        for j in range(A.columns):
            height = A.start[j + 1] - A.start[j]
            for p in range(A.start[j], A.start[j + 1]):
                draw = draw * 6364136223846793005ULL + 1442695040888963407ULL
                if (draw >> 32) * min(height, <unsigned long long>length[A.row[p]]) < (<unsigned long long>SAMPLE << 32):
                    row[count], value[count] = A.row[p], A.value[p]
                    count += 1
            start[j + 1] = <int>count
    return Sparse(A.rows, indptr, indices[:count], data[:count])


cdef int cap_entries(Sparse A, double[::1] factor) except -1:
    """Shrinks each column that holds an entry far larger than the sample showed."""
    cdef Py_ssize_t j, p
    cdef double largest
    with nogil:
        for j in range(A.columns):
            largest = 0
            for p in range(A.start[j], A.start[j + 1]):
                largest = max(largest, fabs(A.value[p]) * factor[A.columns + A.row[p]])
            if largest * factor[j] > 16:
                factor[j] = ldexp(factor[j], -<int>lrint(rough_log2(largest * factor[j])) // 2)
    return 0


@cython.final
cdef class LogFit:
    """Unknowns are (c, r, ω). Terms with one line's unknown are kept in four slots per line."""

    cdef Sparse A
    cdef int n, size
    cdef float[::1] log, weight  # of A's entries
    cdef float[:, ::1] own_log, own_weight, own_base  # slots: lower side, upper side, cost, curvature
    cdef double[::1] unknown, residual, direction, product, diagonal, with_cost, inverse, degree, largest

    def __init__(self, Sparse P, const double[::1] q, Sparse A, const double[::1] lower, const double[::1] upper):
        self.A, self.n, self.size = A, A.columns, A.columns + A.rows
        cdef float[:, ::1] entries = np.zeros((2, A.nnz), np.float32)
        cdef float[:, :, ::1] own = np.zeros((3, self.size, 4), np.float32)
        cdef double[:, ::1] vectors = np.zeros((9, self.size + 1))
        cdef const double[::1] curvature = P.diagonal()
        self.log, self.weight = entries[0], entries[1]
        self.own_log, self.own_weight, self.own_base = own[0], own[1], own[2]
        self.unknown, self.residual, self.direction, self.product = vectors[0], vectors[1], vectors[2], vectors[3]
        self.diagonal, self.with_cost, self.inverse, self.degree = vectors[4], vectors[5], vectors[6], vectors[7]
        self.largest = vectors[8]
        cdef Py_ssize_t i
        cdef double flat = noise_level(curvature), free = noise_level(q), dearest = 0
        with nogil:
            self.take_matrix()
            for i in range(self.size):
                if i < self.n or self.degree[i]:
                    self.take_side(i, 0, lower[i])
                    self.take_side(i, 1, upper[i] if upper[i] != lower[i] else 0)
            for i in range(self.n):
                dearest = max(dearest, fabs(q[i]))
            for i in range(self.n):
                if fabs(q[i]) > free:
                    self.take(i, 2, rough_log2(q[i]), LIGHT if fabs(q[i]) > 1e-13 * dearest else 1e-7)
                if curvature[i] > flat:
                    self.take(i, 3, rough_log2(curvature[i]), (1 + self.degree[i]) / 4)
                    self.degree[i] += 1
            self.centre()

    cdef int take_matrix(self) except -1 nogil:
        """Leaves out noise: tiny entries, and those far under both their row's and their column's largest."""
        cdef Py_ssize_t i, j, p
        cdef double noise = noise_level(self.A.value), size
        for j in range(self.n):
            for p in range(self.A.start[j], self.A.start[j + 1]):
                i, size = self.n + self.A.row[p], fabs(self.A.value[p])
                self.largest[j], self.largest[i] = max(self.largest[j], size), max(self.largest[i], size)
        for j in range(self.n):
            for p in range(self.A.start[j], self.A.start[j + 1]):
                i, size = self.n + self.A.row[p], fabs(self.A.value[p])
                self.log[p] = <float>rough_log2(size)
                if size > noise and size > 1e-13 * min(self.largest[i], self.largest[j]):
                    self.weight[p] = 1 if size > 1e-10 * max(self.largest[i], self.largest[j]) else 1e-4
                    self.degree[i] += 1
                    self.degree[j] += 1
        return 0

    cdef inline int take(self, Py_ssize_t i, int slot, double log, double weight) except -1 nogil:
        self.own_log[i, slot], self.own_weight[i, slot], self.own_base[i, slot] = log, weight, weight
        return 0

    cdef inline int take_side(self, Py_ssize_t i, int slot, double side) except -1 nogil:
        # A huge side probably means no limit, and a tiny one zero: they count only where nothing else does.
        cdef double size = fabs(side)
        if 0 < size < INFINITY:
            self.take(i, slot, rough_log2(size) * (-1 if i < self.n else 1), LIGHT if 1e-12 < size < 1e10 else 1e-7)
        return 0

    cdef int centre(self) except -1 nogil:
        """Starts from the best common unit of x and of the objective, which CG would find only slowly."""
        cdef double total = 0, weight = 1e-300, shift
        cdef Py_ssize_t i
        cdef int slot
        for i in range(self.size):
            for slot in range(2):
                total += self.own_weight[i, slot] * self.own_log[i, slot] * (-1 if i < self.n else 1)
                weight += self.own_weight[i, slot]
        shift, total, weight = total / weight, 0, 1e-300
        for i in range(self.size):
            self.unknown[i] = shift if i < self.n else -shift
        for i in range(self.n):
            for slot in range(2, 4):
                total += self.own_weight[i, slot] * self.misfit(i, slot)
                weight += self.own_weight[i, slot]
        self.unknown[self.size] = -total / weight
        return 0

    cdef inline double misfit(self, Py_ssize_t i, int slot) except? -1e300 nogil:
        if slot < 2:
            return self.own_log[i, slot] + self.unknown[i]
        return self.own_log[i, slot] + (slot - 1) * self.unknown[i] + self.unknown[self.size]

    cdef int linearize(self) except -1 nogil:
        """The normal equations' residual and diagonal, and their column for ω."""
        cdef Py_ssize_t i, j, p, last = self.size
        cdef double w, pull, slope
        cdef int slot
        self.residual[last] = self.diagonal[last] = 0
        for i in range(last):
            self.residual[i] = self.diagonal[i] = self.with_cost[i] = 0
            for slot in range(4):
                w = self.own_weight[i, slot]
                if w:
                    pull, slope = w * self.misfit(i, slot), 2 if slot == 3 else 1
                    self.residual[i] -= slope * pull
                    self.diagonal[i] += slope * slope * w
                    if slot >= 2:
                        self.residual[last] -= pull
                        self.diagonal[last] += w
                        self.with_cost[i] += slope * w
        for j in range(self.n):
            for p in range(self.A.start[j], self.A.start[j + 1]):
                i, w = self.n + self.A.row[p], self.weight[p]
                pull = w * (self.log[p] + self.unknown[i] + self.unknown[j])
                self.residual[i] -= pull
                self.residual[j] -= pull
                self.diagonal[i] += w
                self.diagonal[j] += w
        for i in range(last + 1):
            self.inverse[i] = 1 / self.diagonal[i] if self.diagonal[i] > 0 else 0
        return 0

    cdef int solve(self) except -1 nogil:
        """Jacobi-preconditioned CG, until no unknown wants to move by a noticeable part of a bit."""
        cdef Py_ssize_t i, j, p, last = self.size
        cdef double energy = 1, previous, move, along, t, mine
        cdef int step
        self.linearize()
        for step in range(60):
            previous, energy, move = energy, 0, 0
            for i in range(last + 1):
                t = self.residual[i] * self.inverse[i]
                energy, move = energy + t * self.residual[i], max(move, fabs(t))
            if move < 0.05:
                break
            t = energy / previous if step else 0
            for i in range(last + 1):
                self.direction[i] = self.residual[i] * self.inverse[i] + t * self.direction[i]
                self.product[i] = self.diagonal[i] * self.direction[i]
            for j in range(self.n):
                t, mine = self.with_cost[j] * self.direction[last], self.direction[j]
                for p in range(self.A.start[j], self.A.start[j + 1]):
                    i = self.n + self.A.row[p]
                    t += self.weight[p] * self.direction[i]
                    self.product[i] += self.weight[p] * mine
                self.product[j] += t
                self.product[last] += self.with_cost[j] * mine
            along = 0
            for i in range(last + 1):
                along += self.product[i] * self.direction[i]
            if not along > 1e-12 * energy:
                break
            t = energy / along
            for i in range(last + 1):
                self.unknown[i] += t * self.direction[i]
                self.residual[i] -= t * self.product[i]
        return 0

    cdef int reweight(self) except -1 nogil:
        """Returns whether any weight changed much."""
        cdef Py_ssize_t i, j, p
        cdef double w
        cdef int slot, changed = False
        for j in range(self.n):
            for p in range(self.A.start[j], self.A.start[j + 1]):
                if self.weight[p]:
                    # Noise is small, so only entries under the fit are doubted.
                    w = trust(min(self.log[p] + self.unknown[j] + self.unknown[self.n + self.A.row[p]], 0.0))
                    changed |= not 0.5 * w < self.weight[p] < 2 * w
                    self.weight[p] = <float>w
        for i in range(self.size):
            for slot in range(4):
                if self.own_base[i, slot]:
                    w = self.own_base[i, slot] * max(trust(self.misfit(i, slot)), 1e-3)
                    changed |= (slot == 3 or self.degree[i] == 0) and not 0.5 * w < self.own_weight[i, slot] < 2 * w
                    self.own_weight[i, slot] = <float>w
        return changed

    cdef double usual(self, Py_ssize_t first, Py_ssize_t end) except? -1e300 nogil:
        """The mean unknown of some lines, each weighted by its entries."""
        cdef double total = 0, count = 0
        cdef Py_ssize_t i
        for i in range(first, end):
            total, count = total + self.degree[i] * self.unknown[i], count + self.degree[i]
        return total / count if count else self.unknown[first] if first < end else 0

    cdef int drop_stray_lines(self) except -1 nogil:
        """A line that holds nothing but noise would be blown up to size 1. It gets the usual factor instead."""
        cdef double columns = self.usual(0, self.n), rows = self.usual(self.n, self.size), excess
        cdef Py_ssize_t i, j, p
        cdef int slot, found = False
        for i in range(self.size):
            excess = self.unknown[i] - (columns if i < self.n else rows)
            if (excess if self.degree[i] else fabs(excess)) > STRAY and self.largest[i] < 1e-8 and not self.own_base[i, 3]:
                found, self.degree[i], self.unknown[i] = True, 0, columns if i < self.n else rows
                for slot in range(4):
                    self.own_weight[i, slot] = self.own_base[i, slot] = 0
        for j in range(self.n if found else 0):
            for p in range(self.A.start[j], self.A.start[j + 1]):
                if self.degree[j] == 0 or self.degree[self.n + self.A.row[p]] == 0:
                    self.weight[p] = 0
        return found

    cdef balanced(self, Sparse P):
        factors, informed = np.empty(self.size), np.empty(self.size, np.bool_)
        cdef double[::1] factor = factors, largest = self.product
        cdef unsigned char[::1] has_say = informed.view(np.uint8)
        cdef Py_ssize_t i, j, p
        cdef double size, rows = self.usual(self.n, self.size)
        cdef int passes
        with nogil:
            for i in range(self.size):
                has_say[i] = self.degree[i] > 0
                size = self.unknown[i] if i < self.n or has_say[i] else rows
                factor[i] = exp2(max(-300.0, min(size, 300.0)))
            for passes in range(3):
                for i in range(self.size):
                    largest[i] = 0
                for j in range(self.n):
                    if self.own_base[j, 3]:
                        largest[j] = min(1.0, exp2(self.own_log[j, 3] + self.unknown[self.size]) * factor[j] * factor[j])
                    for p in range(self.A.start[j], self.A.start[j + 1]):
                        i = self.n + self.A.row[p]
                        size = fabs(self.A.value[p]) * factor[i] * factor[j] if self.weight[p] > 0.02 else 0
                        largest[i], largest[j] = max(largest[i], size), max(largest[j], size)
                for i in range(self.size):
                    if largest[i]:
                        factor[i] /= sqrt(largest[i])
            for i in range(self.size):
                factor[i] = ldexp(1.0, <int>lrint(rough_log2(factor[i])))
        return factors, informed


cdef inline double trust(double misfit) noexcept nogil:
    cdef double excess = misfit * misfit / (OUTLIER * OUTLIER)
    return 1 / (1 + excess * excess * excess)
