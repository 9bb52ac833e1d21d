"""Carries points of the internal problem back to the user's data, measures them there, and keeps the best."""

cimport cython
from libc.math cimport NAN, fabs

from ..data.standard_form cimport Form
from ..parameters.compiled cimport POLISH
from ..runtime.memory cimport Mark


@cython.final
cdef class Incumbent:
    """`trial` is the answer submitted last. `best` is the one kept, and its error is NaN while there is none."""

    cdef int reset(self, double tol, Arena arena) except -1 nogil:
        cdef const Form* form = &self.verifier.original.form
        self.best.x = arena.doubles(form.n)
        self.best.dual = arena.doubles(form.size)
        self.best.error = NAN
        self.trial.x = arena.doubles(form.n)
        self.trial.dual = arena.doubles(form.size)
        self.tol = tol
        return 0

    cdef double submit(self, const double* x, const double* dual, bint is_polished, Arena scratch) except -1 nogil:
        """Returns the point's error on the original data."""
        self.trial.is_polished = is_polished
        if is_polished and not self.verifier.original.form.A.operator:
            return submit_snapped(self, x, dual, scratch)
        self.transformation.to_original(x, dual, self.trial.x, self.trial.dual)
        self.verifier.measure(&self.trial, scratch)
        return self.trial.error

    cdef void keep(self) noexcept nogil:
        self.best, self.trial = self.trial, self.best


cdef double submit_snapped(Incumbent self, const double* x, const double* dual, Arena scratch) except -1 nogil:
    """Variables of the size of rounding become zero, as `abs` and `pos` intend, unless the answer needs them."""
    cdef const Form* form = &self.verifier.original.form
    cdef const double* factor = self.transformation.scaling.activity_factor
    cdef Py_ssize_t dropped = 0
    cdef Py_ssize_t j
    self.transformation.to_original(x, dual, self.trial.x, self.trial.dual)
    for j in range(form.n):
        if 0 < fabs(self.trial.x[j]) * factor[j] < POLISH.dust and form.lower[j] <= 0 <= form.upper[j]:
            self.trial.x[j] = 0
            dropped += 1
    snap_to_sides(form, self.trial.x, self.trial.dual, factor, scratch)
    self.verifier.measure(&self.trial, scratch)
    if dropped and not self.trial.error <= self.tol:
        self.transformation.to_original(x, dual, self.trial.x, self.trial.dual)
        snap_to_sides(form, self.trial.x, self.trial.dual, factor, scratch)
        self.verifier.measure(&self.trial, scratch)
    return self.trial.error


cdef int snap_to_sides(
    const Form* form, double* x, const double* dual, const double* factor, Arena scratch
) except -1 nogil:
    """Removes the rounding from each variable on a bound, and from one that an active row holds beside only zeros."""
    cdef Mark mark = scratch.top
    cdef int* count = scratch.ints_filled(form.m, 0)
    cdef Py_ssize_t i, j, p
    cdef bint has_singletons = False
    cdef bint is_active
    cdef double exact
    for j in range(form.n):
        x[j] = (x[j] if dual[j] == 0 else form.upper[j] if dual[j] > 0 else form.lower[j]) + 0.0
        if x[j]:
            for p in range(form.A.start[j], form.A.start[j + 1]):
                count[form.A.row[p]] += 1
    for i in range(form.m):
        has_singletons |= count[i] == 1
    if has_singletons:
        for j in range(form.n):
            if x[j] and not dual[j]:
                for p in range(form.A.start[j], form.A.start[j + 1]):
                    i = form.n + form.A.row[p]
                    is_active = i < form.linear and (dual[i] != 0 or form.lower[i] == form.upper[i])
                    if count[form.A.row[p]] == 1 and is_active:
                        exact = (form.upper[i] if dual[i] > 0 else form.lower[i]) / form.A.value[p] + 0.0
                        if fabs(exact - x[j]) * factor[j] < 1e-9 * (1 + fabs(exact) * factor[j]):
                            x[j] = exact
    scratch.release(mark)
    return 0
