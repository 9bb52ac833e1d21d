"""Curved cones in an active set.

A slack inside its cone has no multiplier, and one at the apex makes equations of the cone's rows. On the boundary the
cone is one smooth constraint nᵀs = 0 with the multiplier w = λn, where n is the unit normal. Newton's method then
keeps K's pattern: H is zero along n, nearly infinite along s, and 1 / (λ · curvature) across both.
"""

from libc.math cimport sqrt

from ..cones.blocks cimport set_spectrum
from ..cones.kinds cimport kind_of
from ..data.cone_list cimport Cone
from ..linalg.sparse cimport dot, norm
from ..parameters.compiled cimport POLISH, REFINEMENT
from ..runtime.memory cimport zero


cdef void guess_cones(ActiveSet* a, const Pairs* p, const Direction* last, double primal_step,
                      double dual_step) noexcept nogil:
    """Tapia's indicator: a slack or a multiplier vanishes if the last step shrank it nearly as it did their product.

    With no step behind the point, one of the two vanishes if it is tiny beside the other.
    """
    cdef double[2] now, before  # the squares of s and of w
    cdef double product, old_product, s, w, limit
    cdef Py_ssize_t k, first
    cdef int c
    for c in range(a.form.cones):
        first = p.sides + p.cone[c].start
        now[0] = dot(p.s + first, p.s + first, p.cone[c].size)
        now[1] = dot(p.w + first, p.w + first, p.cone[c].size)
        before[0] = now[0] + now[1]
        before[1] = now[0] + now[1]
        limit = POLISH.weight ** 2
        if last:
            before[0] = 0
            before[1] = 0
            product = 0
            old_product = 1e-300
            for k in range(first, first + p.cone[c].size):
                s = p.s[k] - primal_step * last.ds[k]
                w = p.w[k] - dual_step * last.dw[k]
                before[0] += s * s
                before[1] += w * w
                product += p.s[k] * p.w[k]
                old_product += s * w
            limit = min(product / old_product, 0.5)
        s = now[0] / max(before[0], 1e-300)
        w = now[1] / max(before[1], 1e-300)
        a.place[c] = ON_BOUNDARY if min(s, w) > limit else AT_APEX if s < w else INSIDE


cdef double place_multipliers(ActiveSet* a) noexcept nogil:
    """Makes each w fit the place of its slack, and sets the rows' right-hand sides. Returns their relative size."""
    cdef const Form* form = a.form
    cdef const Cone* cone
    cdef double* s
    cdef double* normal
    cdef double error = 0
    cdef double multiplier, distance
    cdef Py_ssize_t first, i
    cdef int c
    for i in range(form.linear, form.size):
        a.slack[i - form.linear] = form.upper[i] - a.activity[i]
    for c in range(form.cones):
        cone = form.cone + c
        first = form.linear + cone.start
        s = a.slack + cone.start
        normal = a.normal + cone.start
        if a.place[c] == ON_BOUNDARY and kind_of(cone).normal_and_curvature(cone, False, s, normal) < 0:
            a.place[c] = AT_APEX
        if a.place[c] == INSIDE:
            zero(a.dual + first, cone.size)
            zero(a.rhs + first, cone.size)
        elif a.place[c] == AT_APEX:
            for i in range(cone.size):
                a.rhs[first + i] = s[i]
        else:
            multiplier = dot(normal, a.dual + first, cone.size)
            distance = dot(normal, s, cone.size)
            for i in range(cone.size):
                a.dual[first + i] = multiplier * normal[i]
                a.rhs[first + i] = distance * normal[i]
        error = max(error, norm(a.rhs + first, cone.size) / (1 + norm(a.activity + first, cone.size)))
    return error


cdef void linearize_cones(ActiveSet* a, const ConeBlocks* blocks) noexcept nogil:
    """Sets each cone's H = middle · I + uuᵀ − vvᵀ."""
    cdef const Form* form = a.form
    cdef const Cone* cone
    cdef double* u
    cdef double* v
    cdef double middle
    cdef Py_ssize_t k
    cdef int c
    for k in range(form.linear, form.size):
        a.diagonal[k] = POLISH.weight
    for c in range(form.cones):
        cone = form.cone + c
        u = a.tangent + cone.start
        v = a.normal + cone.start
        zero(u, cone.size)
        if a.place[c] == ON_BOUNDARY:
            middle = expand_boundary(cone, a.slack + cone.start, a.dual + form.linear + cone.start, u, v)
            set_spectrum(blocks, c, middle, u, v)
        else:
            set_spectrum(blocks, c, REFINEMENT.held if a.place[c] == INSIDE else 0, u, u)


cdef double expand_boundary(const Cone* cone, const double* s, const double* w, double* u, double* v) noexcept nogil:
    """Sets u and v, and returns the middle eigenvalue."""
    cdef double curvature = kind_of(cone).normal_and_curvature(cone, False, s, v)
    cdef double middle = 1 / max(curvature * dot(v, w, cone.size), POLISH.weight)
    cdef double distance = dot(v, s, cone.size)
    cdef int i
    for i in range(cone.size):
        u[i] = s[i] - distance * v[i]
    cdef double factor = sqrt(max(middle, 1.0) / POLISH.weight / max(dot(u, u, cone.size), 1e-300))
    for i in range(cone.size):
        u[i] *= factor
        v[i] *= sqrt(middle)
    return middle


cdef void update_places(ActiveSet* a) noexcept nogil:
    """A slack that has left its cone goes to the boundary, and one with a multiplier of the wrong sign goes inside."""
    cdef const Form* form = a.form
    cdef const Cone* cone
    cdef const double* s
    cdef double* w
    cdef double fault
    cdef int c
    for c in range(form.cones):
        cone = form.cone + c
        s = a.slack + cone.start
        w = a.dual + form.linear + cone.start
        if a.place[c] == INSIDE:
            fault = kind_of(cone).deficit(cone, False, s) / (1 + norm(s, cone.size))
        elif a.place[c] == AT_APEX:
            fault = kind_of(cone).deficit(cone, True, w)
        else:
            fault = -dot(a.normal + cone.start, w, cone.size)
        if fault > POLISH.least_fault:
            a.changes += 1
            a.place[c] = ON_BOUNDARY if a.place[c] == INSIDE else INSIDE
        a.fault = max(a.fault, fault)
