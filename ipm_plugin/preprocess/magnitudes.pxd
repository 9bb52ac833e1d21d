# Groups the sizes of a problem's sides or costs into clusters, from which scaling takes its units.

from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy, memset

from ..parameters.compiled cimport SCALING

cdef enum:
    RANGE = 500  # the largest binary exponent that is told apart; the product of two units stays within float64
    MOST_CLUSTERS = 100


cdef struct Cluster:
    # Magnitudes from 2**low to 2**high, with no wide gap between them
    int low, high
    double typical


cdef struct Histogram:
    # Counts of binary exponents. A doubtful magnitude was tiny in the user's units, and may be noise.
    int[2 * RANGE + 1] sure, doubtful
    int least, most, total


cdef inline void clear(Histogram* h) noexcept nogil:
    memset(h, 0, sizeof(Histogram))
    h.least = 2 * RANGE
    h.most = -1


cdef inline void add(Histogram* h, double magnitude, bint is_doubtful) noexcept nogil:
    cdef long long bits = 0
    cdef int bin
    if 0 < magnitude < INFINITY:
        memcpy(&bits, &magnitude, sizeof(bits))
        bin = max(0, min(<int>(bits >> 52) - 1022 + RANGE, 2 * RANGE))
        h.least = min(h.least, bin)
        h.most = max(h.most, bin)
        h.total += (not is_doubtful)
        h.doubtful[bin] += is_doubtful
        h.sure[bin] += not is_doubtful


cdef inline int find_clusters(Histogram* h, double gap, Cluster* found) noexcept nogil:
    """Smallest first, parted by more than `gap` empty bits. Doubtful magnitudes far under the rest are dropped."""
    cdef int median = h.least
    cdef int seen = 0
    cdef int first = -1
    cdef int last = -1
    cdef int count = 0
    cdef int k
    while h.total and 2 * (seen + h.sure[median]) < h.total:
        seen += h.sure[median]
        median += 1
    for k in range(h.least, h.most + 1):
        h.sure[k] += h.doubtful[k] if k >= median - 32 else 0
        if h.sure[k]:
            if first >= 0 and k - last > gap and count < MOST_CLUSTERS - 1:
                found[count] = cluster(h.sure, first, last)
                count += 1
                first = -1
            first = first if first >= 0 else k
            last = k
    if first >= 0:
        found[count] = cluster(h.sure, first, last)
    return count + (first >= 0)


cdef inline Cluster cluster(const int* count, int first, int last) noexcept nogil:
    """The typical exponent is the mean, less those far above the lowest tenth: penalties and loose limits."""
    cdef double total = 0
    cdef double kept = 0
    cdef double weighted = 0
    cdef int tenth = first
    cdef int k
    for k in range(first, last + 1):
        total += count[k]
    for k in range(first, last + 1):
        tenth = k if kept < 0.1 * total else tenth
        if k <= tenth + SCALING.typical_bits:
            kept += count[k]
            weighted += <double>count[k] * (k - RANGE)
    return Cluster(low=first - RANGE - 1, high=last - RANGE, typical=weighted / kept)
