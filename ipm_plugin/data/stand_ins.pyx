"""Sides such as 1e20 and 1e30, which stand in for no limit. A solve leaves them out, but its answer must meet them."""

from libc.math cimport INFINITY, fabs, log10, pow, round

from ..linalg.sparse cimport LARGEST, multiply
from ..parameters.compiled cimport INPUT
from ..runtime.memory cimport Arena, doubles_of, freeze, new_doubles
from .standard_form cimport Form, standard_form

import numpy as np


cdef bint is_stand_in(double upper, double coefficient) noexcept:
    """For the upper side of a row with this largest coefficient. A power of ten may have passed through float32."""
    if not (INPUT.infinity <= upper < INFINITY and upper >= INPUT.ordinary * coefficient):
        return False
    if upper >= INPUT.any_infinity or upper == INPUT.infinity:
        return True
    return fabs(upper / pow(10, round(log10(upper))) - 1) < 1e-6


def stands_in(double upper):
    """Whether an upper side means no limit beside ordinary coefficients. Negate a lower side first."""
    return upper == INFINITY or is_stand_in(upper, 1)


cdef StandardForm without_stand_ins(StandardForm written):
    """For a problem without cones. If it has any stand-ins, the new form keeps it as `written`."""
    cdef const Form* form = &written.form
    cdef bint is_any = False
    cdef Py_ssize_t k
    for k in range(form.size):
        is_any |= (INPUT.infinity <= form.upper[k] < INFINITY) | (INPUT.infinity <= -form.lower[k] < INFINITY)
    if not is_any:
        return written
    cdef Arena arena = Arena.__new__(Arena)
    cdef double* coefficient = arena.filled(form.size, 1)
    if not form.A.operator:
        multiply(&form.A, LARGEST, coefficient, coefficient + form.n)
    lower = new_doubles(form.lower, form.size)
    upper = new_doubles(form.upper, form.size)
    cdef double* low = doubles_of(lower, form.size)
    cdef double* high = doubles_of(upper, form.size)
    for k in range(form.size):
        if low[k] < high[k]:
            low[k] = -INFINITY if is_stand_in(-low[k], coefficient[k]) else low[k]
            high[k] = INFINITY if is_stand_in(high[k], coefficient[k]) else high[k]
    freeze(lower)
    freeze(upper)
    cdef StandardForm found = standard_form(written.P, written.q, written.A, lower, upper, form.offset)
    found.written = written
    return found


def meets_stand_ins(StandardForm form, x):
    """Whether x meets the sides that this form has left out."""
    activity = np.concatenate((x, form.A.matvec(x)))
    below = (activity < form.written.lower) & np.isinf(form.lower)
    above = (activity > form.written.upper) & np.isinf(form.upper)
    return not (below.any() or above.any())
