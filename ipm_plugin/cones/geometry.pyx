"""What the roles of their entries say about the faces of cones. Masks run over the cones' rows."""

from ..data.cone_list cimport Cone, ConeList
from ..runtime.memory cimport bytes_of
from .kind cimport DIVISOR, EXPONENT, FACTOR, HEAD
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
