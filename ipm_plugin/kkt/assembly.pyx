"""Assembles K = [[P + diag(h), Aᵀ], [A, −diag(g)]] for a factorization, which knows nothing of P and A.

The nodes are the variables, which are positive, and then the rows. Curved cones declare and fill their own
blocks, and may add nodes. Costs are counted work, in about nanoseconds.
"""

cimport cython
from libc.math cimport INFINITY

from ..cones.blocks cimport declare_blocks, eliminates, expand_solution, fill_blocks, load_blocks, reduce_rhs
from ..cones.kind cimport SCHUR
from ..cones.schur_pattern cimport mark_block_nodes
from ..linalg.compact cimport compact, share_values
from ..linalg.ordering.plan cimport Plan, make_plan
from ..linalg.sparse cimport Sparse, column_length, get_diagonal
from ..linalg.symmetric cimport Submatrix, entries_before
from ..parameters.compiled cimport COST
from ..runtime.memory cimport Mark, bytes_of, copy, doubles_of, give_back, new_doubles, zero
from ..runtime.resources cimport current_resources


@cython.final
cdef class KKTFactor:
    """A sparse or a dense factor of K, for one pattern of P and A.

    `storage` is "sparse", "dense" or "cheaper". `free` marks the variables without sides, and then the equations.
    """

    def __cinit__(self):
        self.arena = Arena.__new__(Arena)
        self.sparse = SparseLDL.__new__(SparseLDL)
        self.dense = DenseLDL.__new__(DenseLDL)
        self.chosen = <PyObject*>self.sparse

    def __init__(self, Sparse P, Sparse A, free=None, double factorizations=20, storage="sparse", bint single=False):
        cdef Resources resources = current_resources()
        cdef const unsigned char* marks = NULL if free is None else bytes_of(free, A.columns + A.rows)
        cdef Analysis wanted = Analysis(
            storage={"sparse": SPARSE, "dense": DENSE, "cheaper": SPARSE | DENSE}[storage],
            factorizations=factorizations,
            budget=INFINITY,
            single_from=0 if single else INFINITY,
            insists=True,
        )
        if P.shape != (A.columns, A.columns):
            raise ValueError("P and A do not fit together")
        with nogil:
            self.analyse(&P.matrix, &A.matrix, marks, wanted, resources)
        self.prepare(P, A, single)

    def __str__(self):
        return str(self.ldl)

    @property
    def ldl(self):
        return <object>self.chosen

    def prepare(self, Sparse P, Sparse A, bint single=False):
        """Allocates the factor in this precision, and loads the values."""
        cdef Resources resources = current_resources()
        if (A.shape, P.nnz, A.nnz) != ((self.m, self.n), self.K.piece[0].entries.nnz, self.K.piece[1].entries.nnz):
            raise ValueError("these are not the matrices that were analysed")
        with nogil:
            (<Factorization>self.chosen).allocate(single, resources)
            self.load(&P.matrix, &A.matrix, resources)

    def refactor(self, diagonal):
        """Factors for diagonal = (h, g). Returns the number of pivots that had to be replaced."""
        cdef Resources resources = current_resources()
        cdef const double* values = doubles_of(diagonal, self.K.size)
        cdef int replaced
        with nogil:
            replaced = self.factor(values, resources)
        return replaced

    def solved(self, rhs):
        """K⁻¹ rhs."""
        cdef Resources resources = current_resources()
        result = new_doubles(NULL, self.K.size)
        cdef const double* given = doubles_of(rhs, self.K.size)
        cdef double* out = doubles_of(result, self.K.size)
        with nogil:
            (<Factorization>self.chosen).solve(given, out, resources)
        return result

    def solved_normal(self, rhs):
        """M⁻¹ rhs, for the normal equations."""
        cdef Resources resources = current_resources()
        result = new_doubles(NULL, self.m)
        cdef const double* given = doubles_of(rhs, self.m)
        cdef double* out = doubles_of(result, self.m)
        with nogil:
            self.solve_normal(given, out, resources)
        return result

    cdef int analyse(self, const Matrix* P, const Matrix* A, const unsigned char* free, Analysis wanted,
                     Resources resources) except -1 nogil:
        """Chooses the storage, the order and the precision. False if the budget does not suffice."""
        cdef Mark mark = resources.scratch.top
        cdef double dense = INFINITY
        cdef const unsigned char* bare
        cdef double sparse, steps
        cdef Plan plan
        assemble(self, P, A, free)
        if self.spread is not None and self.K.size:
            self.spread.analyse(&self.K, bare_nodes(self, P, free, resources.scratch))
            self.chosen = <PyObject*>self.spread
            self.checked_solve_cost = self.spread.solve_cost + check_cost(P, A)
            resources.scratch.release(mark)
            trim_after(self)
            return True
        if wanted.storage & DENSE:
            self.dense.analyse(self.factored)
            dense = COST.dense_bias * (self.dense.factor_cost + COST.solves * self.dense.solve_cost)
        if self.node:
            sparse = least_cost_of_blocks(self.factored, wanted.factorizations)
        else:
            sparse = least_sparse_cost(P, A, wanted.factorizations)
        self.is_dense = not wanted.storage & SPARSE or dense < sparse
        if not self.is_dense:  # a plainly dense matrix is not ordered
            bare = bare_nodes(self, P, free, resources.scratch)
            if make_plan(self.factored, bare, wanted.factorizations, wanted.budget, &plan, resources):
                self.is_dense = dense < plan.tree.factor_cost + COST.solves * plan.tree.solve_cost
            elif dense <= wanted.budget:
                self.is_dense = True
            else:
                resources.scratch.release(mark)
                return False
        self.chosen = <PyObject*>self.dense if self.is_dense else <PyObject*>self.sparse
        self.checked_solve_cost = (self.dense.solve_cost if self.is_dense else plan.tree.solve_cost) + check_cost(P, A)
        if self.is_dense:
            self.for_single = self.dense.factor_cost >= wanted.single_from * self.dense.solve_cost
        else:
            self.dense.arena.clear()
            steps = plan.tree.factor_cost / self.checked_solve_cost
            self.for_single = steps >= wanted.single_from and (
                wanted.insists or (suits_float32(&plan) and steps >= wanted.single_from * resources.thread_count())
            )
            self.sparse.adopt(&plan, self.for_single, True, resources)
        resources.scratch.release(mark)
        trim_after(self)
        return True

    cdef int load(self, const Matrix* P, const Matrix* A, Resources resources) except -1 nogil:
        """Takes the values of P and A. A negative entry on P's diagonal is rounding."""
        cdef Py_ssize_t j
        self.K.piece[0].entries = P[0]
        self.K.piece[1].entries = A[0]
        if self.blocks:
            load_blocks(self.blocks, &self.K.piece[0].entries, &self.K.piece[1].entries)
        if self.node:
            share_values(&self.K, &self.compacted)
        if self.curvature:
            get_diagonal(P, self.curvature)
            for j in range(self.n):
                self.curvature[j] = max(self.curvature[j], 0.0)
        return (<Factorization>self.chosen).load(self.factored, 0, resources)

    cdef int factor(self, const double* diagonal, Resources resources) except -1 nogil:
        cdef Py_ssize_t k
        if not self.pivots:
            return (<Factorization>self.chosen).factor(diagonal, resources)
        copy(self.pivots, diagonal, self.n + self.m)
        for k in range(self.n if self.curvature else 0):
            self.pivots[k] += self.curvature[k]
        if self.blocks:
            fill_blocks(self.blocks, self.pivots, resources)
            (<Factorization>self.chosen).load(self.factored, 2, resources)
        for k in range(self.compacted.size if self.node else 0):
            self.pivots[k] = self.pivots[self.node[k]]
        return (<Factorization>self.chosen).factor(self.pivots, resources)

    cdef int solve(self, const double* rhs, double* out, Resources resources) except -1 nogil:
        """In the rows of curved cones, `out` gets the unknowns of their forms."""
        if self.blocks:
            copy(self.reduced_rhs, rhs, self.K.size)
            reduce_rhs(self.blocks, self.reduced_rhs)
            rhs = self.reduced_rhs
        if self.node:
            return solve_compacted(self, rhs, out, resources)
        return (<Factorization>self.chosen).solve(rhs, out, resources)

    cdef int solve_normal(self, const double* rhs, double* out, Resources resources) except -1 nogil:
        """out = M⁻¹ rhs, for the normal equations M = A (P + diag(h))⁻¹ Aᵀ + diag(g)."""
        cdef Mark mark = resources.scratch.top
        cdef Py_ssize_t i
        if self.is_dense and self.dense.is_normal:  # this needs no pass over A
            copy(out, rhs, self.m)
            self.dense.solve_kept(out)
            return 0
        cdef double* whole = resources.scratch.doubles(self.K.size)
        cdef double* solution = resources.scratch.doubles(self.K.size)
        zero(whole, self.n)
        for i in range(self.m):
            whole[self.n + i] = -rhs[i]
        (<Factorization>self.chosen).solve(whole, solution, resources)
        copy(out, solution + self.n, self.m)
        resources.scratch.release(mark)
        return 0

    cdef double iteration_cost(self) noexcept nogil:
        return (<Factorization>self.chosen).factor_cost + COST.solves * self.checked_solve_cost


cdef int solve_compacted(KKTFactor self, const double* rhs, double* out, Resources resources) except -1 nogil:
    cdef double* solution = self.compact_work + self.compacted.size
    cdef int k
    for k in range(self.compacted.size):
        self.compact_work[k] = rhs[self.node[k]]
    (<Factorization>self.chosen).solve(self.compact_work, solution, resources)
    zero(out, self.K.size)
    for k in range(self.compacted.size):
        out[self.node[k]] = solution[k]
    expand_solution(self.blocks, rhs, out)
    return 0


cdef void trim_after(KKTFactor self) noexcept nogil:
    """The analysis has freed many small arrays, which the large ones of the factor could not reuse."""
    if COST.node_bytes * self.K.size > COST.frugal:
        give_back()


cdef int assemble(KKTFactor self, const Matrix* P, const Matrix* A, const unsigned char* free) except -1 nogil:
    cdef int constraints = A.columns + A.rows
    cdef int size = constraints + (self.blocks.nodes if self.blocks else 0)
    cdef int k
    self.arena.clear()
    cdef signed char* sign = <signed char*>self.arena.take(size + 1)
    for k in range(constraints):
        sign[k] = 1 if k < A.columns else -1
    self.n = A.columns
    self.m = A.rows
    self.K.size = size
    self.K.sign = sign
    self.K.count = 2
    self.K.piece[0] = Submatrix(entries=P[0], row=0, column=0)
    self.K.piece[1] = Submatrix(entries=A[0], row=A.columns, column=0)
    if self.blocks:
        declare_blocks(self.blocks, &self.K, sign, free, self.arena)
        self.reduced_rhs = self.arena.doubles(size)
    self.factored = &self.K
    self.node = NULL
    if eliminates(self.blocks):
        compact(&self.K, self.blocks.is_gone, &self.compacted, &self.node, self.arena)
        self.factored = &self.compacted
        self.compact_work = self.arena.doubles(2 * self.compacted.size + 1)
    self.curvature = self.arena.doubles(self.n) if P.nnz else NULL
    self.pivots = self.arena.doubles(size) if P.nnz or self.blocks else NULL
    return 0


cdef unsigned char* bare_nodes(KKTFactor self, const Matrix* P, const unsigned char* free,
                               Arena arena) except? NULL nogil:
    """Those with only the regularization on their diagonal: equations, and free variables without curvature."""
    cdef int j
    if not free:
        return NULL
    cdef unsigned char* bare = <unsigned char*>arena.take(self.K.size)
    for j in range(self.n + self.m):
        bare[j] = free[j] and not (j < self.n and column_length(P, j))
    for j in range(self.n + self.m, self.K.size):  # as a first pivot, such a node would wipe out its rows' diagonal too
        bare[j] = self.K.sign[j] > 0
    if self.node:
        mark_block_nodes(&self.blocks.of_form[<int>SCHUR], bare, False)
        for j in range(self.compacted.size):
            bare[j] = bare[self.node[j]]
    return bare


cdef bint suits_float32(const Plan* plan) noexcept nogil:
    """Only normal equations can bear it, and it speeds up their factorization but not their forming."""
    return plan.leaves_definite and plan.tree.flop_cost > COST.mixed_share * plan.tree.factor_cost


cdef double check_cost(const Matrix* P, const Matrix* A) noexcept nogil:
    """The products that check a solve, and the vector work around it."""
    return COST.product_entry * (A.nnz + P.nnz) + COST.node * (A.rows + A.columns) + 100


cdef double least_sparse_cost(const Matrix* P, const Matrix* A, double factorizations) noexcept nogil:
    """About what an iteration would cost with a sparse factor that has no fill, with its share of the analysis."""
    cdef double entries = A.nnz + P.nnz / 2
    cdef double size = A.rows + A.columns
    cdef double shorter = min(A.rows, A.columns)
    cdef double depth = A.nnz / max(size - shorter, 1.0)
    return (entries * (COST.solves * COST.gather + COST.analysis_entry / factorizations)
            + COST.scatter * A.nnz * depth / 2
            + size * (COST.solves + 1) * COST.column)


cdef double least_cost_of_blocks(const Symmetric* K, double factorizations) noexcept nogil:
    """The same for a matrix whose entries lie in dense blocks."""
    cdef double entries = entries_before(K, K.count)
    return entries * (COST.column_entry + COST.analysis_entry / factorizations + COST.panel_flop * entries / K.size)
