"""Groups the sizes of a program's sides or costs, from which scaling takes its units."""

cimport cython
import numpy as np

from libc.math cimport INFINITY, fabs, frexp

cdef enum:
    ZERO = 1100  # the bin of exponent 0
    BINS = 2200
    NOISE = 32  # bits under the median

NO_LIMIT = 1e10  # a side this large in the user's units is probably not meant to be reached


@cython.final
cdef class Cluster:
    """Magnitudes from 2**low to 2**high, with no wide gap between them."""

    cdef readonly int low, high
    cdef readonly double typical

    def __init__(self, int low, int high, double typical):
        self.low, self.high, self.typical = low, high, typical


@cython.final
cdef class Histogram:
    """Counts binary exponents. A doubtful magnitude was tiny in the user's units, and may be noise."""

    cdef int[BINS] sure, doubtful
    cdef int least, most, total

    def __init__(self):
        self.least, self.most = BINS, -1

    cpdef int add(self, double magnitude, bint is_doubtful=False) except -1:
        cdef int exponent = 0
        if 0 < magnitude < INFINITY:
            frexp(magnitude, &exponent)
            exponent += ZERO
            self.least, self.most = min(self.least, exponent), max(self.most, exponent)
            self.doubtful[exponent] += is_doubtful
            self.sure[exponent] += not is_doubtful
            self.total += not is_doubtful
        return 0

    def clusters(self, int gap):
        """Smallest first, parted by more than `gap` empty bits. Doubtful magnitudes far under the rest are dropped."""
        cdef int[BINS] count
        cdef int k, median = self.least, seen = 0, first = -1, last = -1
        while self.total and 2 * (seen + self.sure[median]) < self.total:
            seen, median = seen + self.sure[median], median + 1
        found = []
        for k in range(self.least, self.most + 1):
            count[k] = self.sure[k] + (self.doubtful[k] if k >= median - NOISE else 0)
            if count[k]:
                if first >= 0 and k - last > gap:
                    found.append(cluster(count, first, last))
                    first = -1
                first, last = first if first >= 0 else k, k
        return [*found, cluster(count, first, last)] if first >= 0 else found


cdef Cluster cluster(int* count, int first, int last):
    """The typical exponent is the mean, less those far above the lowest tenth: penalties and loose limits."""
    cdef double total = 0, kept = 0, weighted = 0
    cdef int k, tenth = first
    for k in range(first, last + 1):
        total += count[k]
    for k in range(first, last + 1):
        tenth = k if kept < 0.1 * total else tenth
        if k <= tenth + 18:
            kept, weighted = kept + count[k], weighted + <double>count[k] * (k - ZERO)
    return Cluster(first - ZERO - 1, last - ZERO, weighted / kept)


def side_sizes(const double[::1] lower, const double[::1] upper, const double[::1] factor,
               const unsigned char[::1] informed):
    """Of the scaled sides: the ordinary ones, those that mean no limit, and the largest that x = 0 violates.

    Only lines whose factor the matrices had a say in count, if there are any.
    """
    cdef Histogram near = Histogram(), far = Histogram()
    cdef double side, demand = 0, no_limit = NO_LIMIT
    cdef Py_ssize_t k, which
    cdef bint any_informed = False
    for k in range(lower.shape[0]):
        any_informed |= informed[k]
    for k in range(lower.shape[0]):
        for which in range(2 if informed[k] == any_informed else 0):
            side = -upper[k] if which else lower[k]
            demand = max(demand, side * factor[k])
            if side > -no_limit:
                near.add(fabs(side) * factor[k], fabs(side) <= 1e-12)
            else:
                far.add(-side * factor[k])
    return near, far, demand


def gradient_sizes(const double[::1] slopes, const double[::1] curvatures, const double[::1] factor, double unit):
    """Of the scaled objective's gradient where x is one unit. `factor` scaled the columns."""
    cdef Histogram sizes = Histogram()
    cdef double size
    cdef Py_ssize_t j
    for j in range(slopes.shape[0]):
        size = max(slopes[j], curvatures[j] * unit)
        sizes.add(size, size <= 1e-7 * factor[j])
    return sizes
