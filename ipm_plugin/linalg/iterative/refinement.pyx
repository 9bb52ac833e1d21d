"""Iterative refinement of a linear system: the one loop that all back ends use, and GMRES for its corrections."""

from libc.math cimport INFINITY, fabs, hypot, sqrt

from ...parameters.compiled cimport REFINEMENT
from ...runtime.memory cimport Arena, Mark, copy, zero
from ..sparse cimport dot


cdef class Refinement:
    """A linear system whose solution is improved from its true residual.

    A subclass measures the residual, as a *ratio* to what is allowed, and finds approximate corrections for it.
    """

    cdef double measure(self, const double* rhs, double* solution) except -1 nogil:
        """Sets `residual`, and returns its ratio."""
        return INFINITY

    cdef int correct(self, double ratio, double* step) except -1 nogil:
        """An approximate solution for `residual`. True if it was cut short, and the next one will go further."""
        return False

    cdef double refine(self, const double* rhs, double* solution, double ratio, int corrections,
                       bint takes_first) except -1 nogil:
        """Corrects a solution that has just been measured, for as long as that pays. Returns its ratio.

        With `takes_first` the first correction is kept whatever it gives, since CG does not lower the residual
        steadily.
        """
        cdef double before
        cdef bint was_cut_short
        cdef Py_ssize_t k
        while corrections and ratio < INFINITY and (ratio > 1 or takes_first):
            was_cut_short = self.correct(ratio, self.trial)
            for k in range(self.size):
                self.trial[k] += solution[k]
            before = ratio
            ratio = self.measure(rhs, self.trial)
            if ratio < before or takes_first or was_cut_short:
                copy(solution, self.trial, self.size)
            if not (ratio < REFINEMENT.fall * before or takes_first or was_cut_short):
                return min(before, ratio)
            corrections -= (not was_cut_short)
            takes_first = False
        return ratio

    cdef int apply(self, const double* v, double* product) except -1 nogil:
        """The matrix times v."""
        return 0

    cdef int precondition(self, const double* rhs, double* out) except -1 nogil:
        return 0

    cdef int gmres(self, const double* allowed, double reduction, int steps, double* step,
                   Resources resources) except -1 nogil:
        """Flexible right-preconditioned GMRES on `residual`, each equation divided by what it is allowed.

        It stops when the 2-norm has fallen by `reduction`, and returns the number of steps taken.
        """
        return run_gmres(self, allowed, reduction, steps, step, resources, resources.scratch)


cdef int run_gmres(Refinement system, const double* allowed, double reduction, int steps, double* step,
                   Resources resources, Arena scratch) except -1 nogil:
    cdef Mark mark = scratch.top
    cdef Py_ssize_t n = system.size
    cdef Py_ssize_t i
    cdef int taken = 0
    cdef int k, j
    cdef double** basis = <double**>scratch.take(2 * (steps + 1) * sizeof(double*))
    cdef double** searched = basis + steps + 1
    cdef double* triangle = scratch.filled(steps * steps, 0)  # the Hessenberg matrix, rotated
    cdef double* cosine = scratch.doubles(3 * steps + 1)
    cdef double* sine = cosine + steps
    cdef double* target = cosine + 2 * steps
    cdef double* column
    cdef double* v = scratch.doubles(n)
    cdef double size, rest, pivot, overlap, above
    for i in range(n):
        v[i] = system.residual[i] / allowed[i]
    size = sqrt(dot(v, v, n))
    rest = size
    target[0] = size
    for k in range(steps):
        resources.check(10.0 * n)
        basis[k] = v
        searched[k] = scratch.doubles(n)
        column = triangle + k * steps
        pivot = 1 / rest
        for i in range(n):
            v[i] *= pivot
            step[i] = v[i] * allowed[i]
        system.precondition(step, searched[k])
        v = scratch.doubles(n)
        system.apply(searched[k], v)
        for i in range(n):
            v[i] /= allowed[i]
        for j in range(k + 1):  # modified Gram-Schmidt
            overlap = dot(basis[j], v, n)
            column[j] = overlap
            for i in range(n):
                v[i] -= overlap * basis[j][i]
        rest = sqrt(dot(v, v, n))
        for j in range(k):
            above = column[j]
            column[j] = cosine[j] * above + sine[j] * column[j + 1]
            column[j + 1] = cosine[j] * column[j + 1] - sine[j] * above
        pivot = hypot(column[k], rest)
        if not 0 < pivot < INFINITY:
            break
        cosine[k] = column[k] / pivot
        sine[k] = rest / pivot
        column[k] = pivot
        taken = k + 1
        target[k + 1] = -sine[k] * target[k]
        target[k] *= cosine[k]
        if fabs(target[k + 1]) <= reduction * size:
            break
        if k and steps <= REFINEMENT.gmres_steps and sine[k] * sine[k - 1] > REFINEMENT.stagnation:
            break
    zero(step, n)
    for k in range(taken - 1, -1, -1):
        overlap = target[k] / triangle[k * steps + k]
        for j in range(k):
            target[j] -= triangle[k * steps + j] * overlap
        for i in range(n):
            step[i] += overlap * searched[k][i]
    scratch.release(mark)
    return max(taken, 1)
