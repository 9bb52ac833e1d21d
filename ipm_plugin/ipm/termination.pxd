from ..cones.span cimport Direction
from ..data.standard_form cimport Form
from ..runtime.memory cimport Arena
from .exit_reason cimport FAILED, ExitReason
from .variables cimport Iterate

cdef enum:  # the measures of progress
    PRIMAL, DUAL, GAP, FARKAS, DESCENT, MEASURES


cdef struct Termination:
    const Form* form
    const Iterate* it
    double tol
    # Of the present iterate, in the internal problem
    double objective_size, gap, error
    bint was_feasible
    # The iterate with the least error
    double best_error
    double* best_x
    double* best_dual
    # Progress
    double[<int>MEASURES] least
    int idle, patience  # iterations without progress, and how many of them make a stall
    # The search for rays
    double primal_before, dual_before
    double promising  # the error from which a ray is handed to the driver
    double* ray


cdef int allocate_termination(
    Termination* t, const Form* form, const Iterate* it, double tol, Arena arena
) except -1 nogil
cdef void forget_progress(Termination* t) noexcept nogil
cdef int assess(Termination* t, Arena scratch) except -1 nogil
cdef bint is_residual_done(const Termination* t, double error, double effect) noexcept nogil
cdef bint has_stalled(Termination* t) noexcept nogil
cdef ExitReason find_ray(Termination* t, const Direction* step, double* work, Arena scratch) except FAILED nogil
cdef ExitReason after_lost_step(Termination* t, const Direction* step, Arena scratch) except FAILED nogil
