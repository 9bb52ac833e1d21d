cimport cython

from ..kkt.interface cimport Effort
from ..runtime.resources cimport Resources
from .exit_reason cimport ExitReason

cpdef enum Phase:
    SCALING_TIME, PRESOLVE_TIME, ANALYSIS_TIME, FACTOR_TIME, SOLVE_TIME, STABLE_TIME, POLISH_TIME, CROSSOVER_TIME
    VERIFY_TIME

cdef enum Wish:  # a setting that is False, True or None
    NEVER, ALWAYS, BY_DEFAULT


cdef struct Record:
    # The fields of `Iteration`
    int iteration
    double objective, primal, dual, gap, mu, primal_step, dual_step, rho, delta, time


cdef inline Record record_of(double objective, double primal, double dual, double gap) noexcept nogil:
    return Record(
        iteration=0, objective=objective, primal=primal, dual=dual, gap=gap, mu=0, primal_step=0, dual_step=0, rho=0,
        delta=0, time=0,
    )


@cython.final
cdef class SolveContext:
    cdef readonly object problem  # the user's
    cdef readonly object name_of  # gives a constraint's name in messages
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
    cdef double[<int>VERIFY_TIME + 1] seconds
    cdef Record* records
    cdef int recorded, room

    cdef void book(self, Phase phase) noexcept nogil
    cdef double count(self, const Effort* report) noexcept nogil
    cdef int record(self, Record record) except -1 nogil
    cdef int note(self, const char* text) except -1 nogil
    cdef ExitReason limit(self) noexcept nogil
