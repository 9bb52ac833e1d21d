from ..linalg.iterative.refinement cimport Refinement
from ..linalg.products cimport Products
from ..linalg.sparse cimport Matrix
from ..runtime.memory cimport Arena
from ..runtime.resources cimport Resources
from .assembly cimport KKTFactor


cdef struct Tolerance:
    # The largest residual allowed in the first block of equations, and in the second
    double dual, primal
    # The iterate, for stopping rules in a method's own norm: μ, which is 0 without sides, ‖x‖₁ and ‖w‖₁
    double mu, x_sum, w_sum


cdef struct Report:
    # What one call did
    double ratio  # of the residual to the tolerance; 0 if the factor was trusted, and it was not measured
    int krylov_steps, factorizations, float32_factorizations


cdef inline Report no_work() noexcept nogil:
    return Report(ratio=0, krylov_steps=0, factorizations=0, float32_factorizations=0)


cdef class KKTSolver(Refinement):
    # Capabilities
    cdef str label  # its name in the registry, or None for the compiled one
    cdef public str fallback
    cdef public int correctors, polish_rounds, corrections
    cdef public double looseness
    cdef public bint is_exact, is_iterative, stops_by_own_rule, needs_safeguard, leaves_room_for_pivots
    cdef public bint uses_blas, wants_blas_threads
    # State
    cdef readonly int n, m
    cdef readonly KKTFactor factorization
    cdef Products products
    cdef Matrix border  # the curved cones' vectors u and v, whose values the caller sets before `factor`
    cdef Resources resources
    cdef Arena arena
    cdef Tolerance tolerance
    cdef Report report
    cdef double* diagonal
    cdef double* curvature
    cdef double* last
    cdef double* last_product
    cdef double* worst
    cdef const double* operand
    cdef const double* given
    cdef unsigned char* held  # the lines that the last active set took out of the system
    cdef readonly bint holds_active_set
    cdef bint has_last, is_trusted, is_released

    cdef int set_up(self, const Matrix* P, const Matrix* A) except -1 nogil
    cdef int adopt(self, const Matrix* P, const Matrix* A) except -1 nogil
    cdef const Report* factor(self, const double* diagonal) except NULL nogil
    cdef const Report* factor_active_set(self, const double* diagonal, const unsigned char* held) except NULL nogil
    cdef const Report* solve(self, const double* rhs, double* out, Tolerance tolerance) except NULL nogil
    cdef const Report* estimate(self, const double* rhs, double* out) except NULL nogil
    cdef const Report* try_harder(self) except NULL nogil
    # What a back end defines
    cdef int load_values(self) except -1 nogil
    cdef int restart_run(self, const unsigned char* free) except -1 nogil
    cdef int factor_diagonal(self) except -1 nogil
    cdef int become_accurate(self) except -1 nogil


cdef int corrector_budget(double factor_cost, double solve_cost) noexcept nogil
cdef int correct_by_gmres(KKTSolver self, double ratio, int steps, double* step) except -1 nogil
