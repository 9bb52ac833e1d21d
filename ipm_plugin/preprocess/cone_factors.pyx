"""The factors under which a cone keeps its shape.

All rows of a plain second-order cone share one. In a rotated cone and in a power cone the two rows that are
multiplied are free, and the others take their geometric mean. In an exponential cone x and y share one, and z is
free, since its factor only adds a constant to x/y.
"""

from libc.math cimport frexp, ldexp, log, lrint, pow

from ..data.cone_list cimport EXPONENTIAL, POWER


cdef int leader(const Cone* cone, int i) noexcept nogil:
    """The first of the cone's rows that share a factor with row i."""
    if cone.kind == EXPONENTIAL:
        return 2 if i == 2 else 0
    if cone.kind == POWER or i == cone.partner:
        return i
    if not cone.partner or not i:
        return 0
    return 2 if cone.partner == 1 else 1


cdef bint find_tie(const Cone* cone, int row, Tie* tie) noexcept nogil:
    """`row` is the cone's first row. False if none of its factors follows from others."""
    if cone.kind == POWER:
        tie[0] = Tie(tied=row + 2, first=row, second=row + 1, share=cone.alpha)
    elif cone.partner:
        tie[0] = Tie(tied=row + (2 if cone.partner == 1 else 1), first=row, second=row + cone.partner, share=0.5)
    return cone.kind == POWER or cone.partner > 0


cdef const Cone* conform(const Form* form, double* factor, Arena arena) except? NULL nogil:
    """Moves the rows' factors to the nearest ones that the cones allow. Returns the cones of the scaled problem."""
    if not form.cones:
        return NULL
    cdef Cone* scaled = <Cone*>arena.duplicate(form.cone, form.cones * sizeof(Cone))
    cdef double* own
    cdef Tie tie
    cdef int c, i
    for c in range(form.cones):
        own = factor + form.linear + scaled[c].start
        if find_tie(scaled + c, 0, &tie):
            follow_tie(&tie, own)
        else:
            own[0] = mean_factor(own, 2 if scaled[c].kind == EXPONENTIAL else scaled[c].size)
        for i in range(1, scaled[c].size):
            own[i] = own[leader(scaled + c, i)]
        if scaled[c].kind == EXPONENTIAL:
            scaled[c].alpha += log(own[2] / own[0])
    return scaled


cdef inline int bits_of(double factor) noexcept nogil:
    cdef int bits = 0
    frexp(factor, &bits)
    return bits - 1


cdef double mean_factor(const double* factor, int count) noexcept nogil:
    cdef double total = 0
    cdef int i
    for i in range(count):
        total += bits_of(factor[i])
    return ldexp(1, <int>lrint(total / count))


cdef void follow_tie(const Tie* tie, double* factor) noexcept nogil:
    """A square root can stay a power of two, which keeps the scaling exact."""
    cdef int bits = bits_of(factor[tie.first]) + bits_of(factor[tie.second])
    if tie.share != 0.5:
        factor[tie.tied] = pow(factor[tie.first], tie.share) * pow(factor[tie.second], 1 - tie.share)
        return
    if bits & 1:
        factor[tie.second] *= 2
        bits += 1
    factor[tie.tied] = ldexp(1, bits // 2)
