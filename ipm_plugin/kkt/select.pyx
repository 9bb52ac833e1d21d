"""Builds the back end that the settings name, or the one that is predicted cheapest.

Costs are counted work, in about nanoseconds, and never come from a clock.
"""

cimport cython
from libc.math cimport INFINITY

from ..cones.blocks cimport eliminates, has_layout_for, lay_out_blocks
from ..linalg.blocks.spread cimport SpreadLDL
from ..linalg.direct.factorization cimport Factorization
from ..linalg.sparse cimport column_length, is_coupled, matrix_of, to_python
from ..parameters.compiled cimport COST, LADDER, REFINEMENT
from ..runtime.memory cimport bytes_of
from ..runtime.resources cimport current_resources
from .assembly cimport DENSE, SPARSE, KKTFactor
from .interface cimport corrector_budget
from .ladder cimport DIAGONAL, FLOAT32, Ladder, product_cost

from .. import backends
from ..backends import BACKENDS


@cython.final
cdef class Selection:
    """Holds the back end of a solver, and builds another when the pattern changes.

    The compiled back end exists from the start as an empty shell, so that building it needs no GIL.
    """

    def __cinit__(self):
        self.native = KKTSolver.__new__(KKTSolver)
        self.native.factorization = KKTFactor.__new__(KKTFactor)
        self.native.is_exact = True
        self.arena = Arena.__new__(Arena)
        self.solver = self.native

    def __init__(self, P, A, settings, free=None):
        cdef Matrix hessian = matrix_of(P)
        cdef Matrix rows = matrix_of(A)
        self.configure(settings)
        self.native.resources = current_resources()
        self.prepare(&hessian, &rows, NULL if free is None else bytes_of(free, rows.columns + rows.rows),
                     self.native.resources)
        self.solver.products.lent = self.solver.products.lent or (P, A)

    @property
    def reason(self):
        """Why a back end that adapts chose this one."""
        if self.solver.factorization is None:
            return "a matrix is given by its products"
        if not self.is_factored:
            return f"a factorization costs more than {LADDER.gate:.0f} steps of CG"
        kind = "dense" if self.solver.factorization.is_dense else "sparse"
        return f"a {kind} factorization costs about {self.solves_per_factor:.1f} solves"

    cdef int configure(self, settings) except -1:
        """Reads what the back end declares."""
        backend = BACKENDS[settings.backend]
        self.settings = settings
        self.backend = backend
        self.adapts = backend.adapts and settings.cluster is None
        if settings.cluster is not None:
            self.native.factorization.spread = SpreadLDL(settings.cluster)
        self.has_builder = backend.build is not None
        self.analysis = Analysis(
            storage=(SPARSE if backend.sparse_factor else 0) | (DENSE if backend.dense_factor else 0),
            factorizations=COST.iterations,
            budget=INFINITY,
            single_from=COST.mixed_wins if self.adapts else 0 if backend.float32 else INFINITY,
            insists=not self.adapts,
        )
        return 0

    cdef int take_cones(self, const Cone* cone, int count, int constraints) except -1 nogil:
        """Their rows are the last of the constraints."""
        if has_layout_for(&self.blocks, cone, count, constraints):
            return 0
        self.is_ready = False
        self.native.blocks = NULL
        self.native.factorization.blocks = NULL
        self.arena.clear()
        lay_out_blocks(&self.blocks, cone, count, constraints, self.arena)
        if count:
            self.native.blocks = &self.blocks
            self.native.factorization.blocks = &self.blocks
        return 0

    cdef int prepare(self, const Matrix* P, const Matrix* A, const unsigned char* free,
                     Resources resources) except -1 nogil:
        """Makes `solver` ready for these matrices. True if that took a new analysis."""
        if self.is_ready:
            self.is_ready = False
            self.is_ready = self.solver.adopt(P, A)
            if self.is_ready:
                return False
        cdef bint is_stored = not (P.operator or A.operator)
        self.is_factored = is_stored and self.analysis.storage and analyse(self, P, A, free, resources)
        if self.has_builder or not is_stored:
            build_in_python(self, P, A)
        elif self.is_factored and not self.native.factorization.for_single:
            build_native(self, P, A, resources)
        else:
            build_ladder(self, P, A, free, resources)
        self.is_ready = True
        return True


cdef int analyse(Selection self, const Matrix* P, const Matrix* A, const unsigned char* free,
                 Resources resources) except -1 nogil:
    """False if a back end that adapts would rather iterate than factor."""
    self.solves_per_factor = INFINITY
    self.iteration_cost = LADDER.gate * product_cost(P, A) * (1 if suits_cg(P, A, free) else 2.5)
    self.analysis.budget = self.iteration_cost if self.adapts and not self.native.blocks else INFINITY
    cdef bint has_matrices = eliminates(self.native.blocks)
    cdef Analysis wanted = self.analysis
    if has_matrices:  # their dense blocks are too ill-conditioned for float32
        wanted.single_from = INFINITY
    if not self.native.factorization.analyse(P, A, free, wanted, resources):
        return False
    cdef double factor = (<Factorization>self.native.factorization.chosen).factor_cost
    cdef double solve = self.native.factorization.checked_solve_cost
    self.solves_per_factor = factor / solve
    self.iteration_cost = factor + COST.solves * solve
    self.native.correctors = 0 if has_matrices else corrector_budget(factor, solve)
    self.native.polish_rounds = 0 if has_matrices else REFINEMENT.polish_rounds
    return True


cdef bint suits_cg(const Matrix* P, const Matrix* A, const unsigned char* free) noexcept nogil:
    """The lower rungs see only P's diagonal, and a free variable without curvature gets a huge weight there."""
    cdef int j
    if free and A.rows:
        for j in range(A.columns):
            if is_coupled(P, j) or (free[j] and not column_length(P, j)):
                return False
    return True


cdef int build_native(Selection self, const Matrix* P, const Matrix* A, Resources resources) except -1 nogil:
    (<Factorization>self.native.factorization.chosen).allocate(False, resources)
    self.native.set_up(P, A)
    self.native.load_values()
    return 0 if self.solver is self.native else switch_to_native(self)


cdef int switch_to_native(Selection self) except -1 with gil:
    self.solver = self.native
    return 0


cdef int build_ladder(Selection self, const Matrix* P, const Matrix* A, const unsigned char* free,
                      Resources resources) except -1 with gil:
    cdef Ladder ladder = Ladder.__new__(Ladder)
    self.solver = self.native  # frees the last one first
    ladder.resources = resources
    ladder.blocks = self.native.blocks
    ladder.label = (backends.MIXED if self.is_factored else backends.LADDER).name
    ladder.build(P, A, free, self.native.factorization, FLOAT32 if self.is_factored else DIAGONAL,
                 self.settings.mixed_method)
    self.solver = ladder
    return 0


cdef int build_in_python(Selection self, const Matrix* P, const Matrix* A) except -1 with gil:
    backend = self.backend if self.has_builder else backends.MATRIX_FREE
    factorization = self.native.factorization if self.is_factored else None
    self.solver = self.native
    cdef KKTSolver solver = backend.build(to_python(P), to_python(A), factorization, self.settings)
    solver.label = backend.name
    self.solver = solver
    return 0
