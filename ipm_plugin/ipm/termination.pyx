"""Watches the iterate in the internal problem: its error, its progress, and whether it runs along a ray.

A small error here only says that an answer is worth verifying. The verdict is taken on the original data.
"""

from libc.math cimport INFINITY, fabs

from ..linalg.sparse cimport ABSOLUTE_SUM, multiply, multiply_adjoint
from ..parameters.compiled cimport MATRICES, RAYS, TERMINATION
from ..runtime.memory cimport Mark, copy
from .exit_reason cimport CONTINUE, DESCENT_RAY, INFEASIBILITY_RAY, STALLED
from .rays cimport descent_candidate, farkas_candidate
from .variables cimport Measures


cdef int allocate_termination(
    Termination* t, const Form* form, const Iterate* it, double tol, Arena arena
) except -1 nogil:
    t.form = form
    t.it = it
    t.tol = tol
    t.was_feasible = False
    t.best_error = INFINITY
    t.error = INFINITY
    t.best_x = arena.filled(form.n, 0)
    t.best_dual = arena.filled(form.size, 0)
    t.ray = arena.doubles(form.size)
    forget_progress(t)
    return 0


cdef void forget_progress(Termination* t) noexcept nogil:
    cdef int k
    for k in range(<int>MEASURES):
        t.least[k] = INFINITY
    t.idle = 0
    t.primal_before = INFINITY
    t.dual_before = INFINITY
    t.promising = MATRICES.promising if t.it.has_matrices else RAYS.promising


cdef int assess(Termination* t, Arena scratch) except -1 nogil:
    """Sets the gap and the error of the iterate, and keeps it if it is the best so far.

    The gap is relative to the smaller of the objectives with and without the offset. Where they cancel, it is
    relative to a share of the objective, because less would be lost in rounding.
    """
    cdef const Measures* at = &t.it.at
    cdef double objective = fabs(at.objective)
    cdef double primal = at.primal_error
    cdef double dual = at.dual_error
    t.objective_size = max(min(objective, fabs(at.objective + t.form.offset)), 1e-5 * objective,
                           TERMINATION.least_objective)
    t.gap = max(at.complementarity, fabs(at.primal_effect), fabs(at.dual_effect)) / TERMINATION.allowance
    t.gap = max(fabs(at.gap), t.gap) / t.objective_size
    if not at.gap + at.primal_effect + at.dual_effect + at.x_sum + at.w_sum + t.gap < INFINITY:
        t.error = INFINITY
        return 0
    if t.gap <= TERMINATION.endgame * t.tol and max(primal, dual) > TERMINATION.allowance * t.tol:
        against_terms(t, &primal, &dual, scratch)
    t.was_feasible |= primal <= TERMINATION.allowance * t.tol
    t.error = max(max(primal, dual) / TERMINATION.allowance, t.gap * min(t.objective_size, 1.0))
    if t.error < t.best_error:
        t.best_error = t.error
        copy(t.best_x, t.it.activity, t.it.n)
        copy(t.best_dual, t.it.dual, t.it.size)
    return 0


cdef int against_terms(const Termination* t, double* primal, double* dual, Arena scratch) except -1 nogil:
    """Lowers the errors to those of each residual against all of its own terms."""
    cdef const Iterate* it = t.it
    cdef Mark mark = scratch.top
    cdef double* terms = scratch.doubles(it.size)
    cdef double* curvature = scratch.doubles(it.n)
    cdef double error = 0
    cdef double size
    cdef Py_ssize_t k
    copy(terms, it.activity, it.n)
    multiply(&t.form.A, ABSOLUTE_SUM, it.activity, terms + it.n)
    for k in range(it.pairs.count):
        size = 1 + fabs(it.pairs.limit[k]) + TERMINATION.terms * fabs(terms[it.pairs.constraint[k]])
        error = max(error, fabs(it.pairs.residual[k]) / size)
    primal[0] = min(primal[0], error)
    error = 0
    multiply_adjoint(&t.form.A, ABSOLUTE_SUM, it.dual + it.n, terms)
    multiply_adjoint(&t.form.P, ABSOLUTE_SUM, it.activity, curvature)
    for k in range(it.n):
        size = 1 + fabs(it.q[k]) + TERMINATION.terms * (terms[k] + curvature[k])
        error = max(error, fabs(it.dual_residual[k]) / size)
    dual[0] = min(dual[0], error)
    scratch.release(mark)
    return 0


cdef bint is_residual_done(const Termination* t, double error, double effect) noexcept nogil:
    """Whether a residual is far ahead of both the tolerance and μ, so that nothing is gained by lowering it."""
    cdef const Measures* at = &t.it.at
    if t.form.cones and t.error < TERMINATION.done_share * t.tol:  # the run goes on, so some faint entry needs more
        return False
    cdef double allowed = max(10 * t.tol * t.objective_size, at.complementarity)
    return error < TERMINATION.done_share * max(t.tol, at.mu / 10) and fabs(effect) < TERMINATION.done_share * allowed


cdef inline void note_progress(Termination* t, int measure, double value) noexcept nogil:
    if 1e-25 < value < TERMINATION.progress * t.least[measure]:
        t.least[measure] = value
        t.idle = 0


cdef bint has_stalled(Termination* t) noexcept nogil:
    """After too many iterations in which no measure has halved. A residual far ahead of the other does not count."""
    cdef const Measures* at = &t.it.at
    t.idle += 1
    note_progress(t, PRIMAL, max(at.primal_norm, t.tol * at.dual_error))
    note_progress(t, DUAL, max(at.dual_norm, t.tol * at.primal_error))
    note_progress(t, GAP, max(at.complementarity, fabs(at.gap)))
    if t.error == INFINITY:
        return True
    return t.idle > (t.patience if t.best_error > TERMINATION.endgame * t.tol else TERMINATION.late_patience)


cdef ExitReason find_ray(Termination* t, const Direction* step, double* work, Arena scratch) except FAILED nogil:
    """Tests the last step and the iterate as rays, when a residual stops falling and drives the objective.

    `work` has room for a ray.
    """
    cdef const Iterate* it = t.it
    cdef const Measures* at = &it.at
    cdef bint may_be_infeasible = (
        at.primal_norm > RAYS.stuck * t.primal_before and at.primal_effect > RAYS.drive * at.complementarity
    )
    cdef bint may_be_unbounded = (
        at.dual_norm > RAYS.stuck * t.dual_before and -at.dual_effect > RAYS.drive * at.complementarity
    )
    t.primal_before = at.primal_norm
    t.dual_before = at.dual_norm
    if may_be_infeasible and (try_farkas(t, step.reduced, work, scratch) or try_farkas(t, it.dual, work, scratch)):
        return INFEASIBILITY_RAY
    if may_be_unbounded and (try_descent(t, step.reduced, work, scratch) or try_descent(t, it.activity, work, scratch)):
        return DESCENT_RAY
    return CONTINUE


cdef bint try_farkas(Termination* t, const double* point, double* ray, Arena scratch) except -1 nogil:
    return is_promising(t, FARKAS, farkas_candidate(t.form, point + t.form.n, ray, scratch), ray)


cdef bint try_descent(Termination* t, const double* point, double* ray, Arena scratch) except -1 nogil:
    return is_promising(t, DESCENT, descent_candidate(t.form, point, ray, scratch), ray)


cdef bint is_promising(Termination* t, int measure, double error, const double* ray) noexcept nogil:
    """Keeps such a ray. If it proves nothing, the next one must be better, or else exact."""
    note_progress(t, measure, error)
    if not error <= t.promising:
        return False
    copy(t.ray, ray, t.form.size)
    t.promising = max(error / RAYS.retry_fall, 1e-13)
    return True


cdef ExitReason after_lost_step(Termination* t, const Direction* step, Arena scratch) except FAILED nogil:
    """A step on cones that dwarfs the iterate cannot be taken, but it is often the ray that was sought."""
    cdef double error = descent_candidate(t.form, step.reduced, t.ray, scratch) if t.form.cones else INFINITY
    if not error < t.promising:
        return STALLED
    t.promising = error / 2
    return DESCENT_RAY
