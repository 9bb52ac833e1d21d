"""Carries points of the internal problem back to the user's data, measures them there, and keeps the best."""

cimport cython
from libc.math cimport NAN

from ..data.standard_form cimport Form
from ..linalg.memory cimport Mark


@cython.final
cdef class Incumbent:
    """`trial` is the answer submitted last. `best` is the one kept, and its error is NaN while there is none."""

    cdef int reset(self, Arena arena) except -1 nogil:
        cdef const Form* form = &self.verifier.original.form
        self.best.x, self.best.dual, self.best.error = arena.doubles(form.n), arena.doubles(form.size), NAN
        self.trial.x, self.trial.dual = arena.doubles(form.n), arena.doubles(form.size)
        return 0

    cdef double submit(self, const double* x, const double* dual, bint is_polished, Arena scratch) except -1 nogil:
        """Returns the point's error on the original data."""
        self.transformation.to_original(x, dual, self.trial.x, self.trial.dual)
        if is_polished and not self.verifier.original.form.A.operator:
            snap_to_sides(&self.verifier.original.form, self.trial.x, self.trial.dual, scratch)
        self.trial.is_polished = is_polished
        self.verifier.measure(&self.trial, scratch)
        return self.trial.error

    cdef void keep(self) noexcept nogil:
        self.best, self.trial = self.trial, self.best


cdef int snap_to_sides(const Form* form, double* x, const double* dual, Arena scratch) except -1 nogil:
    """Removes the rounding from each variable whose bound, or a row that holds it alone, has a multiplier."""
    cdef Mark mark = scratch.top
    cdef int* count = scratch.ints_filled(form.m, 0)
    cdef Py_ssize_t i, j, p
    cdef bint has_singletons = False
    for p in range(form.A.nnz):
        count[form.A.row[p]] += 1
    for i in range(form.m):
        has_singletons |= count[i] == 1
    for j in range(form.n):
        for p in range(form.A.start[j], form.A.start[j + 1] if has_singletons else 0):
            i = form.n + form.A.row[p]
            if count[form.A.row[p]] == 1 and (dual[i] != 0 or form.lower[i] == form.upper[i]):
                x[j] = (form.upper[i] if dual[i] > 0 else form.lower[i]) / form.A.value[p]
        x[j] = (x[j] if dual[j] == 0 else form.upper[j] if dual[j] > 0 else form.lower[j]) + 0.0
    scratch.release(mark)
    return 0
