"""The operations of each curved cone, and what they do to a product of cones. Vectors start at its first row."""

from ..data.cone_list cimport EXPONENTIAL, HERMITIAN, KINDS, POWER, ROTATED, SECOND_ORDER, SEMIDEFINITE
from .nonsymmetric cimport EXPONENTIAL_CONE, POWER_CONE
from .second_order cimport ROTATED_CONE, SECOND_ORDER_CONE
from .semidefinite cimport SEMIDEFINITE_CONE

cdef const ConeKind* TABLE[KINDS]
TABLE[<int>SECOND_ORDER] = &SECOND_ORDER_CONE
TABLE[<int>ROTATED] = &ROTATED_CONE
TABLE[<int>EXPONENTIAL] = &EXPONENTIAL_CONE
TABLE[<int>POWER] = &POWER_CONE
TABLE[<int>SEMIDEFINITE] = &SEMIDEFINITE_CONE
TABLE[<int>HERMITIAN] = &SEMIDEFINITE_CONE
for number in range(<int>KINDS):
    if not TABLE[number]:
        raise ImportError(f"the kind of cone with the number {number} has no operations")


cdef const ConeKind* kind_of(const Cone* cone) noexcept nogil:
    return TABLE[<int>cone.kind]


cdef double largest_deficit(const Cone* cone, int count, bint is_dual, const double* v) noexcept nogil:
    cdef double largest = 0
    cdef int c
    for c in range(count):
        largest = max(largest, kind_of(cone + c).deficit(cone + c, is_dual, v + cone[c].start))
    return largest


cdef void push_inside(const Cone* cone, int count, bint is_dual, double overshoot, double margin,
                      double* v) noexcept nogil:
    """Shifts each part of v by `overshoot` times its deficit, and further until it is `margin` inside its cone."""
    cdef const ConeKind* kind
    cdef double* own
    cdef double deficit
    cdef int c
    for c in range(count):
        kind = kind_of(cone + c)
        own = v + cone[c].start
        deficit = kind.deficit(cone + c, is_dual, own)
        if deficit:
            kind.shift(cone + c, is_dual, max(overshoot * deficit, deficit + margin), own)
        elif margin:
            kind.shift(cone + c, is_dual, -margin, own)
            kind.shift(cone + c, is_dual, margin + kind.deficit(cone + c, is_dual, own), own)
