from ..cones.blocks cimport ConeBlocks
from ..linalg.iterative.refinement cimport Refinement
from ..linalg.products cimport Products
from ..linalg.sparse cimport Fingerprint, Matrix
from ..runtime.memory cimport Arena
from ..runtime.resources cimport Resources
from .assembly cimport KKTFactor


cdef struct Tolerance:
    # The largest residual allowed in the first block of equations, and in the second
    double dual, primal
    # Entries up to `entry` are allowed too, while they move the objectives at (x, y) by at most `effect`, if that
    # is not 0. `dual_point` is (z, y).
    double entry, effect
    const double* x
    const double* dual_point
    # The iterate, for stopping rules in a method's own norm: μ, which is 0 without sides, ‖x‖₁ and ‖w‖₁
    double mu, x_sum, w_sum


cdef inline Tolerance uniform_tolerance(double allowed) noexcept nogil:
    return Tolerance(dual=allowed, primal=allowed, entry=0, effect=0, x=NULL, dual_point=NULL, mu=0, x_sum=1, w_sum=1)


cdef inline Tolerance loosened(Tolerance tolerance, double factor) noexcept nogil:
    tolerance.dual *= factor
    tolerance.primal *= factor
    tolerance.entry *= factor
    tolerance.effect *= factor
    return tolerance


cdef struct Effort:
    # What one call did
    double ratio  # of the residual to the tolerance; 0 if the factor was trusted, and it was not measured
    int krylov_steps, factorizations, float32_factorizations


cdef inline Effort no_work() noexcept nogil:
    return Effort(ratio=0, krylov_steps=0, factorizations=0, float32_factorizations=0)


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
    cdef ConeBlocks* blocks  # of the curved cones, or NULL. The caller sets their values before `factor`.
    cdef Resources resources
    cdef Arena arena
    cdef Tolerance tolerance
    cdef Effort report
    cdef Fingerprint seen_P, seen_A
    cdef const double* diagonal
    cdef double* own_diagonal  # with semidefinite cones
    cdef double* curvature
    cdef double* restored  # a solution with Δw in the cones' rows
    cdef double* last
    cdef double* last_product
    cdef double allowed_dual, allowed_primal  # for the residual that was measured last
    cdef unsigned char* held  # the constraints that the last active set took out of the system
    cdef readonly bint holds_active_set
    cdef bint has_last, is_trusted, is_released

    cdef void discard_idle(self) noexcept nogil
    cdef int set_up(self, const Matrix* P, const Matrix* A) except -1 nogil
    cdef int adopt(self, const Matrix* P, const Matrix* A) except -1 nogil
    cdef const Effort* factor(self, const double* diagonal) except NULL nogil
    cdef const Effort* factor_active_set(self, const double* diagonal, const unsigned char* held) except NULL nogil
    cdef const Effort* solve(self, const double* rhs, double* out, Tolerance tolerance) except NULL nogil
    cdef const Effort* estimate(self, const double* rhs, double* out) except NULL nogil
    cdef const Effort* try_harder(self) except NULL nogil
    # What a back end defines
    cdef int load_values(self) except -1 nogil
    cdef int restart_run(self, const unsigned char* free) except -1 nogil
    cdef int factor_diagonal(self) except -1 nogil
    cdef int become_accurate(self) except -1 nogil


cdef int corrector_budget(double factor_cost, double solve_cost) noexcept nogil
cdef int correct_by_gmres(KKTSolver self, double ratio, int steps, double* step) except -1 nogil
