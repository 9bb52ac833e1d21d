"""Sets the simplex tableau up on the scaled or the presolved problem, and carries its vertices and rays back."""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy

from ..data.standard_form cimport AT_LOWER, AT_UPPER, BASIC, FIXED, Form
from ..finish.crossover cimport cross_over
from ..finish.simplex cimport NO_ENTERING, Ending, Simplex
from ..finish.tableau cimport Tableau
from ..ipm.incumbent cimport Incumbent
from ..linalg.direct.lu cimport unpacked
from ..linalg.sparse cimport SUM, Matrix, allocate_matrix, multiply, same_pattern, same_values
from ..parameters.compiled cimport SIMPLEX
from ..preprocess.scaling cimport Scaling
from ..preprocess.transformation cimport Transformation
from ..runtime.memory cimport Arena, Mark, bytes_of, copy, doubles_of
from ..runtime.resources cimport current_resources
from ..verify.verifier cimport Verifier, answer_to_python

import numpy as np


@cython.final
cdef class Vertex:
    """A basis of one LP. The methods that pivot return an `Ending`.

    Given a `presolved` problem, the basis is of that one. It then gives answers sooner, but its states and rays say
    nothing of the user's variables.
    """

    cdef readonly Scaling scaling
    cdef readonly Verifier verifier
    cdef Transformation way  # from the user's problem to the tableau's
    cdef Tableau t
    cdef Simplex simplex
    cdef double tol
    cdef double share  # of the first tolerances
    cdef Ending ending

    def __init__(self, Scaling scaling, Verifier verifier, double tol, double most_work, Transformation presolved=None):
        self.way = presolved or Transformation(scaling, False)
        self.scaling = scaling
        self.verifier = verifier
        self.tol = tol
        self.t = Tableau.__new__(Tableau)
        self.simplex = Simplex.__new__(Simplex)
        self.simplex.t = self.t
        self.t.resources = current_resources()
        self.t.most_work = most_work
        with nogil:
            self.t.set_up(&self.way.form.A)
            load_problem(self)
            self.simplex.set_up(self.t)

    def keep(self):
        """Copies A, whose memory the next scaling reuses, so that the tableau may serve another solve."""
        cdef const Matrix* A = &self.way.form.A
        self.t.resources = None
        if self.t.A.value == A.value:
            allocate_matrix(&self.t.A, A.rows, A.columns, A.nnz, self.t.arena)
            memcpy(self.t.A.start, A.start, (A.columns + 1) * sizeof(A.start[0]))
            memcpy(self.t.A.row, A.row, A.nnz * sizeof(A.row[0]))
            copy(self.t.A.value, A.value, A.nnz)

    def renew(self, double tol, double most_work):
        """Takes the costs and sides of the problem that has been scaled since. False if its matrix is another."""
        cdef const Matrix* A = &self.scaling.form.A
        if not (same_pattern(A, &self.t.A) and same_values(A, &self.t.A)):
            return False
        self.tol = tol
        self.t.resources = current_resources()
        self.t.most_work = most_work
        self.t.pivots = 0
        self.t.checked = 0
        self.t.lu.work = 0
        with nogil:
            self.way.reduce(False, False, self.t.resources)
            load_problem(self)
        return True

    @property
    def pivots(self):
        return self.t.pivots

    @property
    def work(self):
        return self.t.lu.work

    def cross_over(self, point):
        """Finds a basis from a nearly optimal point in the user's units."""
        cdef const double* x = doubles_of(point.x, self.scaling.form.n)
        cdef const double* dual = doubles_of(point.dual, self.scaling.form.size)
        cdef int k
        self.fit_tolerances(point)
        with nogil:
            self.way.to_internal(x, dual, self.t.value, self.t.reduced, self.t.resources.scratch)
            for k in range(self.t.size):
                self.t.reduced[k] = -self.t.reduced[k]
            multiply(&self.t.A, SUM, self.t.value, self.t.value + self.t.n)
            cross_over(self.t)

    def take(self, states):
        """Starts from these states, which need not be a basis."""
        states = np.ascontiguousarray(states, np.uint8).reshape(self.t.size)
        cdef const unsigned char* given = bytes_of(states, self.t.size)
        with nogil:
            take_states(self.t, given)

    def optimize(self):
        with nogil:
            self.ending = self.simplex.run()
        return self.ending

    def fit_tolerances(self, point, double share=1):
        """Takes this share of the last tolerances, and less for the variables that are small at this point."""
        details = self.verifier.details(point)
        cdef const double* primal = doubles_of(details.primal_size, self.scaling.form.size)
        cdef const double* dual = doubles_of(details.dual_size, self.scaling.form.size)
        self.share *= share
        set_tolerances(self, primal, dual)

    def resume(self):
        """Goes on after a ray that proved nothing."""
        with nogil:
            self.ending = self.simplex.resume(self.ending)
        return self.ending

    def answer(self):
        """The vertex, measured on the user's data."""
        cdef Arena scratch = self.t.resources.scratch
        cdef Mark mark = scratch.top
        cdef Incumbent incumbent = Incumbent.__new__(Incumbent)
        incumbent.transformation = self.way
        incumbent.verifier = self.verifier
        with nogil:
            incumbent.reset(self.tol, scratch)
            measure_vertex(self, incumbent, scratch)
        found = answer_to_python(&incumbent.trial, &self.verifier.original.form)
        scratch.release(mark)
        return found

    def states(self):
        """A variable with equal sides is at the one that its multiplier points to."""
        found = np.empty(self.t.size, np.uint8)
        cdef unsigned char* out = bytes_of(found, self.t.size)
        cdef int k
        for k in range(self.t.size):
            out[k] = self.t.state[k] if self.t.state[k] != FIXED else AT_LOWER if self.t.reduced[k] >= 0 else AT_UPPER
        return found

    def ray(self):
        """The ray that ended the pivots, in the scaled problem: the rows' multipliers, or a direction."""
        cdef int at = self.simplex.ray_at
        cdef int p
        cdef double sign = self.simplex.ray_sign
        cdef double tiny = self.t.lu.tiny
        self.t.lu.tiny = 0
        if self.ending == NO_ENTERING:
            self.t.find_row(at)
        else:
            self.t.find_column(at)
        self.t.lu.tiny = tiny
        if self.ending == NO_ENTERING:
            return -sign * unpacked(&self.t.inverse_row, self.t.m)
        found = np.zeros(self.t.size)
        cdef double* direction = doubles_of(found, self.t.size)
        for p in range(self.t.column.count):
            direction[self.t.basic[self.t.column.index[p]]] = -sign * self.t.column.value[p]
        direction[at] = sign
        return found[: self.t.n]


cdef int load_problem(Vertex self) except -1 nogil:
    """Without presolve it takes the far sides too, which the scaled problem may have left out."""
    cdef const Form* original = &self.verifier.original.form
    cdef const Form* form = &self.way.form
    cdef int k
    for k in range(form.size):
        self.t.true_cost[k] = form.q[k] if k < form.n else 0
        if self.way.is_presolved:
            self.t.true_lower[k] = form.lower[k]
            self.t.true_upper[k] = form.upper[k]
        else:
            self.t.true_lower[k] = original.lower[k] * self.scaling.activity_factor[k]
            self.t.true_upper[k] = original.upper[k] * self.scaling.activity_factor[k]
    self.t.unshift()
    self.share = 1
    set_tolerances(self, NULL, NULL)
    return 0


cdef void set_tolerances(Vertex self, const double* primal, const double* dual) noexcept nogil:
    """They follow the sizes of the user's variables, if there are any."""
    cdef double factor
    cdef int k, variable
    for k in range(self.t.size):
        variable = self.way.kept[k] if self.way.is_presolved else k
        factor = self.scaling.activity_factor[variable]
        self.t.primal_tolerance[k] = tolerance(self, primal[variable] if primal else 0, factor)
        self.t.dual_tolerance[k] = tolerance(self, dual[variable] if dual else 0, self.scaling.cost / factor)


cdef inline double tolerance(Vertex self, double size, double factor) noexcept nogil:
    """A size counts up to 1, both in the user's units and in the scaled ones. Zero stands for an unknown size."""
    cdef double scaled = min(factor * (size if 0 < size < 1 else 1), 1.0)
    return self.share * max(min(SIMPLEX.tolerance, self.tol / 10) * scaled, 1e-13)


cdef int take_states(Tableau t, const unsigned char* given) except -1 nogil:
    cdef Mark mark = t.resources.scratch.top
    cdef int* variables = t.resources.scratch.ints(t.size)
    cdef int count = 0
    cdef int k
    cdef bint is_factored = t.n > 0  # whether these are the variables of the present basis
    for k in range(t.size):
        is_factored &= (given[k] == BASIC) == (t.state[k] == BASIC)
        t.value[k] = t.upper[k] if given[k] == AT_UPPER else t.lower[k] if given[k] == AT_LOWER else 0
        t.value[k] = t.value[k] if fabs(t.value[k]) < INFINITY else 0
        t.make_nonbasic(k)
        variables[count] = k
        count += (given[k] == BASIC)
    if is_factored and count == t.m:
        for k in range(count):
            t.state[variables[k]] = BASIC
    else:
        t.factor(variables, count, 0 if count == t.m else SIMPLEX.independent)
    t.resources.scratch.release(mark)
    return 0


cdef int measure_vertex(Vertex self, Incumbent incumbent, Arena scratch) except -1 nogil:
    """Makes the vertex the incumbent's trial. Without presolve it keeps the multipliers of far sides."""
    cdef double* x = scratch.doubles(self.t.n) if self.way.is_presolved else incumbent.trial.x
    cdef double* dual = scratch.doubles(self.t.size) if self.way.is_presolved else incumbent.trial.dual
    read_vertex(self, x, dual)
    if self.way.is_presolved:
        incumbent.submit(x, dual, True, scratch)
        return 0
    self.scaling.unscale(x, dual)
    incumbent.trial.is_polished = True
    return self.verifier.measure(&incumbent.trial, scratch)


cdef void read_vertex(Vertex self, double* x, double* dual) noexcept nogil:
    """Values within rounding of a side or of zero are put there, and multipliers of a wrong sign become zero."""
    cdef int k
    cdef unsigned char state
    cdef double value, d, rounding
    for k in range(self.t.size):
        value = self.t.value[k]
        d = self.t.reduced[k]
        state = self.t.state[k]
        rounding = SIMPLEX.snap * self.t.primal_tolerance[k]
        if k < self.t.n:
            value = 0 if fabs(value) <= rounding else value
            value = self.t.true_lower[k] if value - self.t.true_lower[k] <= rounding else value
            value = self.t.true_upper[k] if self.t.true_upper[k] - value <= rounding else value
            x[k] = value + 0.0
        if not (state == FIXED or state == (AT_LOWER if d > 0 else AT_UPPER)):
            d = 0
        if fabs(d) <= SIMPLEX.snap * self.t.dual_tolerance[k]:
            d = 0
        dual[k] = 0.0 - d
