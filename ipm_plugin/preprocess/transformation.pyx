"""The way from the user's problem to the internal one that the iteration solves, and back."""

cimport cython

from ..data.standard_form cimport form_to_python, on_finite_side
from ..runtime.memory cimport Mark, copy, doubles_of, new_doubles, zero
from ..runtime.resources cimport current_resources
from .postsolve cimport reduce_dual, restore_dual, restore_x
from .presolve cimport presolve

from ..data.answer import Point


@cython.final
cdef class Transformation:
    """A scaling, followed by presolve if that is wanted and finds anything. `form` is the internal problem."""

    def __cinit__(self):
        self.arena = Arena.__new__(Arena)

    def __init__(self, Scaling scaling, bint presolves):
        self.scaling = scaling
        self.reduce(presolves, False, current_resources())

    @property
    def internal(self):
        """A copy of the internal problem."""
        return form_to_python(&self.form)

    def restored(self, point):
        """A point of the internal problem, as one of the original."""
        x = new_doubles(NULL, self.scaling.form.n)
        dual = new_doubles(NULL, self.scaling.form.size)
        self.to_original(
            doubles_of(point.x, self.form.n),
            doubles_of(point.dual, self.form.size),
            doubles_of(x, self.scaling.form.n),
            doubles_of(dual, self.scaling.form.size),
        )
        return Point(x, dual)

    cdef int reduce(self, bint presolves, bint keeps_pattern, Resources resources) except -1 nogil:
        """With `keeps_pattern`, what the last presolve left stays. Closing a bound then changes no pattern."""
        cdef const Form* scaled = &self.scaling.form
        cdef Mark mark = resources.scratch.top
        cdef unsigned char* stays = <unsigned char*>resources.scratch.zeroed(scaled.size)
        cdef Py_ssize_t k
        keeps_pattern &= self.shape[0] == scaled.n and self.shape[1] == scaled.m and self.shape[2] == scaled.A.nnz
        if keeps_pattern and self.is_presolved:
            for k in range(self.form.size):
                stays[self.kept[k]] = True
        cdef bint may_gain = self.is_presolved or not keeps_pattern
        self.arena.clear()
        self.is_presolved = False
        self.shape[0] = -1
        if presolves and not (scaled.P.operator or scaled.A.operator):
            if may_gain:
                self.is_presolved = presolve(scaled, stays, &self.form, &self.kept, &self.stack, self.arena, resources)
            self.shape[0] = scaled.n
            self.shape[1] = scaled.m
            self.shape[2] = scaled.A.nnz
        resources.scratch.release(mark)
        if not self.is_presolved:
            self.arena.clear()
            self.form = scaled[0]
        return 0

    cdef int to_internal(self, const double* x, const double* dual, double* x_out, double* dual_out,
                         Arena scratch) except -1 nogil:
        """No `dual` stands for zeros."""
        cdef Mark mark = scratch.top
        cdef const double* factor = self.scaling.activity_factor
        cdef double* whole = scratch.filled(self.scaling.form.size, 0)
        cdef Py_ssize_t k, constraint
        if dual:
            for k in range(self.scaling.form.size):
                whole[k] = dual[k] * (self.scaling.cost / factor[k])
        if self.is_presolved:
            reduce_dual(&self.stack, whole)
        for k in range(self.form.size):
            constraint = self.kept[k] if self.is_presolved else k
            dual_out[k] = whole[constraint]
            if k < self.form.n:
                x_out[k] = x[constraint] * factor[constraint]
        scratch.release(mark)
        return 0

    cdef void postsolve(self, const double* x, const double* dual, double* x_out, double* dual_out,
                        bint is_ray) noexcept nogil:
        """From the internal problem to the scaled one. A ray has x = 0 or dual = 0, and ignores sides and costs."""
        cdef const Form* scaled = &self.scaling.form
        cdef Py_ssize_t k
        if self.is_presolved:
            zero(x_out, scaled.n)
            zero(dual_out, scaled.size)
            for k in range(self.form.n):
                x_out[self.kept[k]] = x[k]
            for k in range(self.form.size):
                dual_out[self.kept[k]] = dual[k]
            restore_x(&self.stack, x_out, is_ray)
            restore_dual(&self.stack, x_out, dual_out, is_ray)
        else:
            copy(x_out, x, scaled.n)
            copy(dual_out, dual, scaled.size)
        for k in range(scaled.linear):
            dual_out[k] = on_finite_side(dual_out[k], scaled.lower[k], scaled.upper[k])

    cdef void to_original(self, const double* x, const double* dual, double* x_out, double* dual_out) noexcept nogil:
        self.postsolve(x, dual, x_out, dual_out, False)
        self.scaling.unscale(x_out, dual_out)
