cimport cython

from ..kkt.interface cimport Report
from ..linalg.resources cimport Resources

cdef enum Exit:  # in the order of `ExitReason`
    FAILED = -1  # an exception was raised
    CONTINUE, OPTIMAL, INFEASIBILITY_RAY, DESCENT_RAY, HANDOVER, STALLED, USELESS_WARM_START, WRONG_UNIT
    ITERATION_LIMIT, TIME_LIMIT, INTERRUPTED

cdef enum Phase:  # in the order of PHASES
    SCALING_TIME, PRESOLVE_TIME, ANALYSIS_TIME, FACTOR_TIME, SOLVE_TIME, STABLE_TIME, POLISH_TIME, CROSSOVER_TIME
    VERIFY_TIME, PHASE_COUNT

cdef enum Wish:  # a setting that is False, True or None
    NEVER, ALWAYS, BY_DEFAULT


cdef struct Record:
    # The fields of `Iteration`
    int iteration
    double objective, primal, dual, gap, mu, primal_step, dual_step, rho, delta, time


@cython.final
cdef class SolveContext:
    cdef readonly object problem  # the user's, for its names
    cdef readonly double sense  # −1 if the user maximizes
    cdef readonly object settings
    cdef readonly Resources resources
    cdef readonly double tol
    cdef double regularization  # 0 for "adaptive" and −1 for "fixed"
    cdef long long max_iter
    cdef Wish presolve, polish
    cdef readonly bint verbose
    cdef bint has_callback, cancelled
    cdef public object interruption, backend, fallbacks
    cdef public bint warm_started
    cdef public int iterations, factorizations, float32_factorizations, krylov_iterations, proximal_iterations, analyses
    cdef public int stable_iterations, guarded_steps, crossover_iterations
    cdef double started, lap_started
    cdef double[<int>PHASE_COUNT] seconds
    cdef Record* records
    cdef int recorded, room

    cdef void book(self, Phase phase) noexcept nogil
    cdef double count(self, const Report* report) noexcept nogil
    cdef int record(self, Record record) except -1 nogil
    cdef int note(self, const char* line) except -1 nogil
    cdef Exit limit(self) noexcept nogil
