"""The operations of each curved cone, and what they do to a product of cones. Vectors start at its first row."""

from ..data.cone_list cimport SECOND_ORDER, ConeList
from ..runtime.memory cimport doubles_of, zero
from .nonsymmetric cimport NONSYMMETRIC_CONE
from .second_order cimport SECOND_ORDER_CONE

import numpy as np


cdef const ConeKind* kind_of(const Cone* cone) noexcept nogil:
    return &SECOND_ORDER_CONE if cone.kind == SECOND_ORDER else &NONSYMMETRIC_CONE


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


def normals(ConeList cones, v, bint is_dual):
    """The inward unit normal of each cone's boundary near its part of v, or zeros where there is none."""
    found = np.empty(cones.rows)
    cdef const double* given = doubles_of(v, cones.rows)
    cdef double* normal = doubles_of(found, cones.rows)
    cdef const Cone* cone
    cdef int c
    for c in range(cones.count):
        cone = cones.cone + c
        if kind_of(cone).normal_and_curvature(cone, is_dual, given + cone.start, normal + cone.start) < 0:
            zero(normal + cone.start, cone.size)
    return found


def pushed_inside(ConeList cones, v, bint is_dual):
    found = np.array(v, float)
    push_inside(cones.cone, cones.count, is_dual, 1, 0, doubles_of(found, cones.rows))
    return found
