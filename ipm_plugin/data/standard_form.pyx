"""The form in which every internal stage holds a problem.

It has n + m *constraints*: position k < n bounds variable k, and position n + i is row i. The *activity* of the
constraints is (x, Ax), a *side* is a finite limit on one of them, and their multipliers are (z, y).
"""

cimport cython

from ..linalg.sparse cimport Sparse, matrix_of, to_python
from ..runtime.memory cimport doubles_of, length_of, new_doubles
from .cone_list cimport copy_of

import numpy as np


@cython.final
cdef class StandardForm:
    """min ½xᵀPx + qᵀx + offset subject to lower ≤ (x, Ax) ≤ upper."""

    def __init__(self, P, q, A, lower, upper, double offset=0, ConeList cones=None):
        hold(self, P, np.ascontiguousarray(q, float), A, np.ascontiguousarray(lower, float),
             np.ascontiguousarray(upper, float), offset)
        take_cones(self, cones)

    @property
    def n(self):
        return self.form.n

    @property
    def m(self):
        return self.form.m

    @property
    def linear(self):
        """The number of constraints before the cones' rows."""
        return self.form.linear

    @property
    def is_stored_lp(self):
        return not (self.form.P.nnz or self.form.A.operator or self.form.cones)

    @property
    def offset(self):
        return self.form.offset

    @property
    def stored(self):
        """P and A, unless either is known only by its products."""
        return None if self.form.P.operator or self.form.A.operator else (self.P, self.A)

    def without_objective(self):
        flat = Sparse.zeros(self.n, self.n)
        return StandardForm(flat, np.zeros(self.n), self.A, self.lower, self.upper, 0, self.cones)

    def with_sides(self, lower, upper):
        return StandardForm(self.P, self.q, self.A, lower, upper, self.form.offset, self.cones)


cdef int hold(StandardForm self, P, q, A, lower, upper, double offset) except -1:
    cdef int n = <int>length_of(q)
    cdef Matrix rows = matrix_of(A)
    self.P = P
    self.q = q
    self.A = A
    self.lower = lower
    self.upper = upper
    self.form = Form(
        n=n,
        m=rows.rows,
        size=n + rows.rows,
        linear=n + rows.rows,
        P=matrix_of(P),
        A=rows,
        q=doubles_of(q, rows.columns),
        lower=doubles_of(lower, n + rows.rows),
        upper=doubles_of(upper, n + rows.rows),
        offset=offset,
        cone=NULL,
        cones=0,
    )
    return 0


cdef int take_cones(StandardForm self, ConeList cones) except -1:
    if cones is not None and cones.count:
        if cones.rows > self.form.m:
            raise ValueError("the cones have more rows than the matrix")
        self.cones = cones
        self.form.cone = cones.cone
        self.form.cones = cones.count
        self.form.linear = self.form.size - cones.rows
    return 0


cdef StandardForm standard_form(P, q, A, lower, upper, double offset):
    cdef StandardForm self = StandardForm.__new__(StandardForm)
    hold(self, P, q, A, lower, upper, offset)
    return self


cdef StandardForm form_to_python(const Form* form):
    cdef StandardForm found = standard_form(
        to_python(&form.P), new_doubles(form.q, form.n), to_python(&form.A), new_doubles(form.lower, form.size),
        new_doubles(form.upper, form.size), form.offset,
    )
    take_cones(found, copy_of(form.cone, form.cones))
    return found
