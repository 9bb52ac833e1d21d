"""Scales a problem so that its coefficients, a typical x and a typical cost are all near 1.

All factors are powers of two, so scaling and undoing it are exact.
"""

cimport cython
from libc.math cimport INFINITY, fabs, ldexp, lrint
from libc.string cimport memcpy

from ..data.cone_list cimport has_matrices
from ..data.standard_form cimport form_to_python
from ..linalg.sparse cimport Matrix, get_diagonal, matrix_of, scale_values
from ..parameters.compiled cimport SCALING
from ..runtime.memory cimport Mark, bytes_of, copy, doubles_of, new_doubles
from ..runtime.resources cimport current_resources
from .balance cimport balance
from .cone_factors cimport conform
from .equilibrate cimport equilibrate, tiny_side
from .magnitudes cimport MOST_CLUSTERS, RANGE, Cluster, Histogram, add, clear, find_clusters

from ..data.answer import Point


@cython.final
cdef class Scaling:
    """A problem scaled: (x, Ax) is multiplied by `sides`, and the objective by `cost`.

    Equilibration leaves two freedoms, the `unit` of x and that of the gradient, which are guessed from the data.
    Sides far beyond the unit are left out. Once x passes `x_limit`, the scaling `in_next_unit` serves better.
    """

    def __cinit__(self):
        self.arena = Arena.__new__(Arena)
        self.lasting = Arena.__new__(Arena)

    def __init__(self, StandardForm original, unit=None):
        self.take(original)
        self.choose(NO_UNIT if unit is None else unit, current_resources())

    @staticmethod
    def given(StandardForm original, sides, double cost, double reach=INFINITY):
        """With these factors, and without the scaled sides beyond `reach`."""
        cdef Scaling self = Scaling.__new__(Scaling)
        self.original = original
        self.cost = cost
        self.reach = reach
        self.x_limit = INFINITY
        self.next_unit = NO_UNIT
        self.activity_factor = self.arena.copy(doubles_of(sides, original.form.size), original.form.size)
        self.apply(Arena())
        return self

    def in_next_unit(self):
        return Scaling(self.original, self.next_unit) if self.unit < self.next_unit < NO_UNIT else None

    @property
    def sides(self):
        return new_doubles(self.activity_factor, self.form.size)

    @property
    def scaled(self):
        """A copy of the scaled problem."""
        return form_to_python(&self.form)

    def to_scaled(self, point):
        sides = self.sides
        return Point(point.x * sides[: self.form.n], point.dual * (self.cost / sides))

    def to_original(self, point):
        found = Point(point.x.copy(), point.dual.copy())
        self.unscale(doubles_of(found.x, self.form.n), doubles_of(found.dual, self.form.size))
        return found

    cdef void unscale(self, double* x, double* dual) noexcept nogil:
        """Turns a point of the scaled problem into one of the original, in place."""
        cdef double inverse_cost = 1 / self.cost
        cdef Py_ssize_t k
        for k in range(self.form.n):
            x[k] /= self.activity_factor[k]
        for k in range(self.form.size):
            dual[k] *= self.activity_factor[k] * inverse_cost

    cdef int take(self, StandardForm original) except -1:
        """A new problem. The equilibration stays if its matrices are the same."""
        if self.original is None or original.P is not self.original.P or original.A is not self.original.A:
            self.factor = NULL
        self.original = original
        return 0

    cdef int choose(self, int unit, Resources resources) except -1 nogil:
        """Scales, in this unit of x unless it is NO_UNIT."""
        cdef Form* form = &self.original.form
        cdef Mark mark = resources.scratch.top
        cdef Py_ssize_t k
        cdef double* curvature = resources.scratch.doubles(form.n)
        cdef double* factor
        get_diagonal(&form.P, curvature)
        if not self.factor:
            self.lasting.clear()
            factor = self.lasting.doubles(form.size)
            self.is_informed = <unsigned char*>self.lasting.take(form.size)
            if form.P.operator or form.A.operator:
                equilibrate_operators(self, factor)
            elif has_matrices(form.cone, form.cones):
                balance(form, factor, self.is_informed, resources)
            else:
                equilibrate(form, curvature, factor, self.is_informed, resources)
            self.factor = factor
        self.arena.clear()
        self.activity_factor = self.arena.doubles(form.size)
        for k in range(form.size):
            self.activity_factor[k] = 1 / self.factor[k] if k < form.n else self.factor[k]
        for k in range(form.n):
            curvature[k] *= self.factor[k] * self.factor[k]
        choose_unit(self, unit, curvature, resources.scratch)
        self.cost = ldexp(1, -(self.unit + cost_unit(self, curvature)))
        cdef double shrink = ldexp(1, -self.unit)
        for k in range(form.size):
            self.activity_factor[k] *= shrink
        resources.scratch.release(mark)
        return self.apply(resources.scratch)

    cdef int apply(self, Arena scratch) except -1 nogil:
        """Fills in the scaled problem."""
        cdef Form* form = &self.form
        cdef const Form* original = &self.original.form
        cdef Mark mark = scratch.top
        cdef Py_ssize_t k
        cdef double* column = scratch.doubles(original.n)
        cdef double* gradient = scratch.doubles(original.n)
        form[0] = original[0]
        form.q = self.arena.doubles(form.n)
        form.lower = self.arena.doubles(form.size)
        form.upper = self.arena.doubles(form.size)
        form.offset *= self.cost
        form.cone = conform(original, self.activity_factor, self.arena)
        for k in range(form.n):
            column[k] = 1 / self.activity_factor[k]
            gradient[k] = self.cost * column[k]
            form.q[k] = original.q[k] * gradient[k]
        for k in range(form.size):
            form.lower[k] = original.lower[k] * self.activity_factor[k]
            form.upper[k] = original.upper[k] * self.activity_factor[k]
        for k in range(form.linear):
            form.lower[k] = -INFINITY if form.lower[k] < -self.reach else form.lower[k]
            form.upper[k] = INFINITY if form.upper[k] > self.reach else form.upper[k]
        scale_matrix(self, &form.P, gradient, column)
        scale_matrix(self, &form.A, self.activity_factor + form.n, column)
        scratch.release(mark)
        return 0


cdef int scale_matrix(Scaling self, Matrix* M, const double* left, const double* right) except -1 nogil:
    if M.operator:
        return scale_operator(self, M, left, right)
    cdef double* values = self.arena.doubles(M.nnz)
    scale_values(M, left, right, values)
    M.value = values
    return 0


cdef int scale_operator(Scaling self, Matrix* M, const double* left, const double* right) except -1 with gil:
    scaled = (<object>M.operator).scaled(new_doubles(left, M.rows), new_doubles(right, M.columns))
    self.operators = [scaled, *(self.operators or ())[:1]]
    M[0] = matrix_of(scaled)
    return 0


cdef int equilibrate_operators(Scaling self, double* factor) except -1 with gil:
    from .equilibrate_by_products import equilibrate_by_products

    factors, informed = equilibrate_by_products(self.original.P, self.original.A)
    copy(factor, doubles_of(factors, self.original.form.size), self.original.form.size)
    memcpy(self.is_informed, bytes_of(informed, self.original.form.size), self.original.form.size)
    return 0


cdef double count_sides(Scaling self, Histogram* ordinary, Histogram* remote) noexcept nogil:
    """Sorts the scaled sides into ordinary ones and those that mean no limit. Returns the largest that x = 0 violates.

    Only rows and columns whose factor follows from the matrices count, if there are any.
    """
    cdef Form* form = &self.original.form
    cdef double demand = 0
    cdef double tiny = tiny_side(form)
    cdef double side
    cdef Py_ssize_t k, which
    cdef bint any_informed = False
    clear(ordinary)
    clear(remote)
    for k in range(form.size):
        any_informed |= self.is_informed[k]
    for k in range(form.size):
        if self.is_informed[k] == any_informed:
            for which in range(2):
                side = -form.upper[k] if which else form.lower[k]
                if k < form.linear:
                    demand = max(demand, side * self.activity_factor[k])
                if form.cones or side > -SCALING.no_limit:
                    add(ordinary, fabs(side) * self.activity_factor[k], fabs(side) <= tiny)
                else:
                    add(remote, -side * self.activity_factor[k], False)
    return demand


cdef double free_minimum(Scaling self, const double* curvature) noexcept nogil:
    """About the median size that x would take without constraints, or 0."""
    cdef Form* form = &self.original.form
    cdef Histogram sizes
    cdef Py_ssize_t j
    cdef int seen = 0
    clear(&sizes)
    for j in range(form.n):
        add(&sizes, fabs(form.q[j]) * self.factor[j] / curvature[j] if curvature[j] > 0 else 0, False)
    for j in range(sizes.least, sizes.most + 1):
        seen += sizes.sure[j]
        if 2 * seen > sizes.total:
            return ldexp(0.75, <int>j - RANGE)
    return 0


cdef int choose_unit(Scaling self, int unit, const double* curvature, Arena scratch) except -1 nogil:
    """The lowest cluster of sides that reaches the largest demand, and the next one far above it."""
    cdef Histogram* ordinary = <Histogram*>scratch.take(2 * sizeof(Histogram))
    cdef Cluster[2 * MOST_CLUSTERS] found
    cdef Cluster[MOST_CLUSTERS] remote
    cdef double demand = count_sides(self, ordinary, ordinary + 1)
    cdef int first = 0
    cdef int k
    if self.original.form.P.nnz:
        add(ordinary, free_minimum(self, curvature), False)
    cdef int count = find_clusters(ordinary, SCALING.side_gap, found)
    cdef int far_count = find_clusters(ordinary + 1, SCALING.side_gap, remote)
    while first < count - 1 and ldexp(1, found[first].high) < demand:
        first += 1
    if far_count and not count and ldexp(1, remote[0].low) > SCALING.no_limit / 2e3:  # x may well stay at zero
        found[0] = Cluster(low=0, high=0, typical=0)
        count = 1
    for k in range(far_count):
        if not count or remote[k].typical > found[count - 1].typical:
            found[count] = remote[k]
            count += 1
    self.unit = unit if unit != NO_UNIT else <int>lrint(found[first].typical) if count else 0
    self.next_unit = NO_UNIT
    self.x_limit = INFINITY
    self.reach = INFINITY
    for k in range(first, count):
        if found[k].low > self.unit and found[k].typical > self.unit + SCALING.side_gap:
            self.next_unit = <int>lrint(found[k].typical)
            self.x_limit = min(max(ldexp(1, found[k].low - self.unit - 2), 1e6), SCALING.remote / 4)
            self.reach = max(SCALING.remote, ldexp(1, found[k].low - self.unit - 1))
            break
    return 0


cdef int cost_unit(Scaling self, const double* curvature) noexcept nogil:
    """The typical size of the gradient where x is one unit, as a power of two."""
    cdef Form* form = &self.original.form
    cdef Histogram sizes
    cdef Cluster[MOST_CLUSTERS] found
    cdef double unit = ldexp(1, self.unit)
    cdef double size
    cdef Py_ssize_t j
    clear(&sizes)
    for j in range(form.n):
        size = max(fabs(form.q[j]) * self.factor[j], curvature[j] * unit)
        add(&sizes, size, size <= SCALING.tiny_cost * self.factor[j])
    return <int>lrint(found[0].typical) if find_clusters(&sizes, INFINITY, found) else 0
