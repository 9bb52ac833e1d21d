"""What the roles of their entries say about the faces of cones. Masks run over the cones' rows."""

from libc.math cimport fabs

from ..data.cone_list cimport Cone, ConeList
from ..data.standard_form cimport Form, StandardForm
from ..linalg.sparse cimport ABSOLUTE_SUM, SUM, multiply
from ..runtime.memory cimport Arena, bytes_of, doubles_of, new_doubles, new_ints
from .kind cimport DIVISOR, EXPONENT, FACTOR, HEAD, Role
from .kinds cimport kind_of

import numpy as np


cdef object roles(ConeList cones):
    found = np.empty(cones.rows, np.uint8)
    cdef unsigned char* role = bytes_of(found, cones.rows)
    cdef const Cone* cone
    cdef int c, i
    for c in range(cones.count):
        cone = cones.cone + c
        for i in range(cone.size):
            role[cone.start + i] = kind_of(cone).role(cone, i)
    return found


def signed(ConeList cones):
    """The entries that their cones keep from being negative."""
    return margins(cones) | (roles(cones) == HEAD)


def margins(ConeList cones):
    """The signed entries that an atom may take a root or a logarithm of. The bound of a norm is none."""
    role = roles(cones)
    return (role == FACTOR) | (role == DIVISOR)


cdef struct Margins:
    # Margin k is s[first[k]] + sign[k] · s[second[k]].
    int count
    int* first
    int* second
    double* sign


cdef Margins list_margins(const Cone* cone, int cones, Arena arena) except *:
    """The cone (f + g, f − g, 2v) stays plain if f and g share a variable, so a plain one of three entries has two."""
    cdef Margins found = Margins(0, arena.ints(2 * cones), arena.ints(2 * cones), arena.doubles(2 * cones))
    cdef Role role
    cdef int c, i
    for c in range(cones):
        for i in range(cone[c].size):
            role = kind_of(cone + c).role(cone + c, i)
            if role == FACTOR or role == DIVISOR:
                add_margin(&found, cone[c].start + i, 0)
            elif role == HEAD and cone[c].size == 3:
                add_margin(&found, cone[c].start, 1)
                add_margin(&found, cone[c].start, -1)
    return found


cdef inline void add_margin(Margins* found, int entry, double sign) noexcept:
    found.first[found.count] = entry
    found.second[found.count] = entry + (sign != 0)
    found.sign[found.count] = sign
    found.count += 1


def margins_of(ConeList cones):
    """`first`, `second` and `sign`."""
    cdef Arena arena = Arena.__new__(Arena)
    cdef Margins m = list_margins(cones.cone, cones.count, arena)
    return new_ints(m.first, m.count), new_ints(m.second, m.count), new_doubles(m.sign, m.count)


def has_thin_margin(StandardForm given, x, units, double share):
    """Whether a margin at x is at most this share of its terms, for variables of these sizes."""
    cdef Arena arena = Arena.__new__(Arena)
    cdef const Form* form = &given.form
    cdef Margins m = list_margins(form.cone, form.cones, arena)
    cdef double* s = arena.doubles(form.m)
    cdef double* terms = arena.doubles(form.m)
    cdef int k, i, j
    multiply(&form.A, SUM, doubles_of(x, form.n), s)
    multiply(&form.A, ABSOLUTE_SUM, doubles_of(units, form.n), terms)
    for k in range(form.size - form.linear):
        s[k] = form.upper[form.linear + k] - s[form.linear - form.n + k]
        terms[k] = fabs(form.upper[form.linear + k]) + terms[form.linear - form.n + k]
    for k in range(m.count):
        i = m.first[k]
        j = m.second[k]
        if s[i] + m.sign[k] * s[j] <= share * (terms[i] + fabs(m.sign[k]) * terms[j]):
            return True
    return False


def divisors(ConeList cones):
    """The signed entries that may not grow freely. Where one is zero, its cone's face is a quadrant and not a ray."""
    return roles(cones) == DIVISOR


def quotients(ConeList cones):
    """Of each cone that may stand for a quotient: its first factor, its other margin, and whether that is a divisor."""
    cdef int c
    role = roles(cones)
    is_quotient = np.repeat([kind_of(cones.cone + c).is_quotient for c in range(cones.count)], np.diff(cones.starts))
    first, second = np.flatnonzero(margins(cones) & is_quotient).reshape(-1, 2).T
    is_ratio = role[first] == DIVISOR
    return np.where(is_ratio, second, first), np.where(is_ratio, first, second), is_ratio


def flat_sides(ConeList cones, is_zero):
    """The limits of each entry on the face where the marked entries, which are signed, are zero.

    They describe a cone's face only if one of its entries is marked.
    """
    role = roles(cones)
    may_grow = ((role == FACTOR) | (role == HEAD)) & ~is_zero
    return np.where(role == EXPONENT, -np.inf, 0.0), np.where(may_grow, np.inf, 0.0)
