"""Builds the back end that the settings name, or the one that is predicted cheapest.

Costs are counted work, in about nanoseconds, and never come from a clock.
"""

cimport cython

from ..linalg.factorization cimport Factorization
from ..linalg.memory cimport Mark, data_of
from ..linalg.ordering cimport Plan, make_plan
from ..linalg.resources cimport current_resources
from ..linalg.sparse cimport matrix_of, to_python
from ..parameters.compiled cimport COST
from .interface cimport checked_solve_cost, corrector_budget

from ..settings import BACKENDS


@cython.final
cdef class Selection:
    """Holds the back end of a solver, and builds another when the pattern changes.

    The two compiled back ends exist from the start as empty shells, so that building one needs no GIL.
    """

    def __cinit__(self):
        self.solver = self.on_sparse = native("direct", SparseLDL.__new__(SparseLDL))
        self.on_dense = native("dense", DenseLDL.__new__(DenseLDL))

    def __init__(self, P, A, settings, free=None):
        cdef Matrix hessian = matrix_of(P), rows = matrix_of(A)
        self.settings = settings
        self.on_sparse.resources = self.on_dense.resources = current_resources()
        self.prepare(BACKENDS.index(settings.backend), &hessian, &rows,
                     NULL if free is None else <unsigned char*>data_of(free), self.on_sparse.resources)

    @property
    def reason(self):
        """Why `auto` chose the back end."""
        if self.chosen == MATRIX_FREE:
            return "a matrix is given by its products"
        kind = "dense" if type(self.solver.factorization) is DenseLDL else "sparse"
        return f"a {kind} factorization costs about {self.solves_per_factor:.1f} solves"

    cdef int prepare(self, Backend wanted, const Matrix* P, const Matrix* A, const unsigned char* free,
                     Resources resources) except -1 nogil:
        """Makes `solver` ready for these matrices. True if that took a new analysis."""
        if self.is_ready:
            self.is_ready = False
            self.is_ready = self.solver.adopt(P, A)
            if self.is_ready:
                return False
        self.chosen = MATRIX_FREE if P.operator or A.operator else wanted
        if self.chosen == MATRIX_FREE or self.chosen == KRYLOV:
            build_in_python(self, P, A, None)
        elif analyse(self, P, A, free, resources):
            build(self, self.on_dense, P, A, resources)
        else:
            build(self, self.on_sparse, P, A, resources)
        self.is_ready = True
        return True


cdef KKTSolver native(str name, Factorization factorization):
    cdef KKTSolver solver = KKTSolver.__new__(KKTSolver)
    solver.name, solver.factorization, solver.keeps_factor = name, factorization, True
    return solver


cdef bint analyse(Selection self, const Matrix* P, const Matrix* A, const unsigned char* free,
                  Resources resources) except -1 nogil:
    """Settles the back end, and returns whether its factor is dense."""
    cdef Mark mark = resources.scratch.top
    cdef Plan plan
    cdef Backend wanted = self.chosen
    cdef bint may_be_dense = wanted != DIRECT and wanted != REUSE, is_normal
    (<DenseLDL>self.on_dense.factorization).analyse(P, A)
    cdef double factor = self.on_dense.factorization.factor_cost, solve = self.on_dense.factorization.solve_cost
    cdef double dense = COST.dense_bias * (factor + COST.solves * solve)
    cdef bint is_dense = wanted == DENSE or (may_be_dense and dense < least_sparse_cost(P, A))
    if not is_dense:
        make_plan(P, A, free, COST.iterations, &plan, resources)
        is_dense = may_be_dense and dense < plan.tree.factor_cost + COST.solves * plan.tree.solve_cost
    if not is_dense:
        factor, solve = plan.tree.factor_cost, plan.tree.solve_cost
    solve = checked_solve_cost(solve, P, A)
    self.solves_per_factor, self.iteration_cost = factor / solve, factor + COST.solves * solve
    if wanted == AUTO or wanted == STABLE:
        self.chosen = DENSE if is_dense else DIRECT
        if not is_dense and self.solves_per_factor > COST.reuse_wins:
            self.chosen = REUSE
        elif self.solves_per_factor > COST.mixed_wins and (is_dense or suits_float32(&plan, A)):
            self.chosen = MIXED
    if not is_dense:
        (<SparseLDL>self.on_sparse.factorization).adopt(&plan, P.nnz + A.nnz, A.columns, self.chosen == MIXED, True, resources)
    resources.scratch.release(mark)
    return is_dense


cdef bint suits_float32(const Plan* plan, const Matrix* A) noexcept nogil:
    """Only normal equations can bear it, and it speeds up their factorization but not their forming."""
    return plan.eliminated_count == A.columns and plan.tree.flop_cost > COST.mixed_share * plan.tree.factor_cost


cdef double least_sparse_cost(const Matrix* P, const Matrix* A) noexcept nogil:
    """About what an iteration would cost with a sparse factor that has no fill, with its share of the analysis."""
    cdef double entries = A.nnz + P.nnz / 2, size = A.rows + A.columns
    cdef double shorter = min(A.rows, A.columns), depth = A.nnz / max(size - shorter, 1.0)
    return (entries * (COST.solves * COST.gather + COST.analysis_entry) + COST.scatter * A.nnz * depth / 2
            + size * (COST.solves + 1) * COST.column)


cdef int build(Selection self, KKTSolver solver, const Matrix* P, const Matrix* A, Resources resources) except -1 nogil:
    if self.chosen == REUSE or self.chosen == MIXED:
        return build_in_python(self, P, A, solver.factorization)
    solver.factorization.allocate(False, resources)
    solver.set_up(P, A)
    solver.load_values()
    solver.correctors = corrector_budget(solver.factorization.factor_cost, checked_solve_cost(solver.factorization.solve_cost, P, A))
    solver.uses_blas = solver.factorization.uses_blas or (solver.products.dense_A and A.nnz > 1e5) or (solver.products.dense_P and P.nnz > 1e5)
    solver.wants_blas_threads = solver.factorization.wants_blas_threads
    return 0 if solver is self.solver else switch_to(self, solver)


cdef int switch_to(Selection self, KKTSolver solver) except -1 with gil:
    self.solver = solver
    return 0


cdef int build_in_python(Selection self, const Matrix* P, const Matrix* A, Factorization factorization) except -1 with gil:
    from . import backends

    self.solver = self.on_sparse  # frees the last one first
    self.solver = backends.build(BACKENDS[self.chosen], to_python(P), to_python(A), factorization, self.settings)
    return 0
