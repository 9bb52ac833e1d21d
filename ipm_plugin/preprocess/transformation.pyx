"""The way from the user's problem to the internal one that the iteration solves, and back."""

cimport cython

from ..data.standard_form cimport StandardForm, form_to_python, on_finite_side
from ..runtime.memory cimport Mark, copy, doubles_of, new_doubles, zero
from ..runtime.resources cimport current_resources
from .matrices.survey cimport promising_rules
from .postsolve cimport reduce_dual, restore_dual, restore_x
from .presolve cimport presolve

from ..data.answer import Point


@cython.final
cdef class Transformation:
    """A scaling, presolve if wanted, and the rewriting of semidefinite cones. `form` is the internal problem."""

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
            for k in range(self.presolved.size):
                stays[self.kept[k]] = True
        cdef bint may_gain = self.is_presolved or not keeps_pattern
        self.arena.clear()
        self.is_presolved = False
        self.shape[0] = -1
        if presolves and not (scaled.P.operator or scaled.A.operator):
            if may_gain:
                self.is_presolved = presolve(
                    scaled, stays, &self.presolved, &self.kept, &self.stack, self.arena, resources
                )
            self.shape[0] = scaled.n
            self.shape[1] = scaled.m
            self.shape[2] = scaled.A.nnz
        resources.scratch.release(mark)
        if not self.is_presolved:
            self.arena.clear()
            self.presolved = scaled[0]
        self.form = self.presolved
        self.is_rewritten = False
        cdef int rules = promising_rules(&self.form, resources.scratch)
        return rewrite(self, rules) if rules else 0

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
        cdef double* x_kept = scratch.doubles(self.presolved.n) if self.is_rewritten else x_out
        cdef double* dual_kept = scratch.doubles(self.presolved.size) if self.is_rewritten else dual_out
        for k in range(self.presolved.size):
            constraint = self.kept[k] if self.is_presolved else k
            dual_kept[k] = whole[constraint]
            if k < self.presolved.n:
                x_kept[k] = x[constraint] * factor[constraint]
        if self.is_rewritten:
            rewrite_start(self, x_kept, dual_kept, x_out, dual_out)
        scratch.release(mark)
        return 0

    cdef int postsolve(self, const double* x, const double* dual, double* x_out, double* dual_out,
                       bint is_ray) except -1 nogil:
        """From the internal problem to the scaled one. A ray has x = 0 or dual = 0, and ignores sides and costs."""
        if self.is_rewritten:
            return undo_rewriting(self, x, dual, x_out, dual_out, is_ray)
        undo_presolve(self, x, dual, x_out, dual_out, is_ray)
        return 0

    cdef int to_original(self, const double* x, const double* dual, double* x_out, double* dual_out) except -1 nogil:
        self.postsolve(x, dual, x_out, dual_out, False)
        self.scaling.unscale(x_out, dual_out)
        return 0


cdef void undo_presolve(Transformation self, const double* x, const double* dual, double* x_out, double* dual_out,
                        bint is_ray) noexcept nogil:
    cdef const Form* scaled = &self.scaling.form
    cdef Py_ssize_t k
    if self.is_presolved:
        zero(x_out, scaled.n)
        zero(dual_out, scaled.size)
        for k in range(self.presolved.n):
            x_out[self.kept[k]] = x[k]
        for k in range(self.presolved.size):
            dual_out[self.kept[k]] = dual[k]
        restore_x(&self.stack, x_out, is_ray)
        restore_dual(&self.stack, x_out, dual_out, is_ray)
    else:
        copy(x_out, x, scaled.n)
        copy(dual_out, dual, scaled.size)
    for k in range(scaled.linear):
        dual_out[k] = on_finite_side(dual_out[k], scaled.lower[k], scaled.upper[k])


cdef int rewrite(Transformation self, int rules) except -1 with gil:
    from .matrices.rewritten import rewritten

    self.rewriting = rewritten(form_to_python(&self.presolved), rules)
    self.is_rewritten = self.rewriting is not None
    if self.is_rewritten:
        self.form = (<StandardForm>self.rewriting.form).form
    return 0


cdef object point_of(const Form* form, const double* x, const double* dual):
    return Point(new_doubles(x, form.n), new_doubles(dual, form.size))


cdef int rewrite_start(Transformation self, const double* x, const double* dual, double* x_out,
                       double* dual_out) except -1 with gil:
    point = self.rewriting.reduced(point_of(&self.presolved, x, dual))
    copy(x_out, doubles_of(point.x, self.form.n), self.form.n)
    copy(dual_out, doubles_of(point.dual, self.form.size), self.form.size)
    return 0


cdef int undo_rewriting(Transformation self, const double* x, const double* dual, double* x_out, double* dual_out,
                        bint is_ray) except -1 with gil:
    point = self.rewriting.restored(point_of(&self.form, x, dual), is_ray)
    undo_presolve(self, doubles_of(point.x, self.presolved.n), doubles_of(point.dual, self.presolved.size), x_out,
                  dual_out, is_ray)
    return 0
