"""The ladder of preconditioners: the diagonal, a factor of the heaviest columns, all columns in float32, float64.

A run climbs once its Krylov steps have cost as much in one iteration as the next rung would, and never climbs down.
Costs are counted work, in about nanoseconds, so runs repeat exactly. K is ordered only when its factor may pay.
The two upper rungs are the method of Cornelis and Vanroose, which is the back end `mixed`.
"""

cimport cython
from libc.limits cimport INT_MAX
from libc.math cimport INFINITY

from ..linalg.direct.factorization cimport Factorization
from ..parameters.compiled cimport COST, LADDER, MIXED, REFINEMENT
from ..runtime.memory cimport Mark
from .assembly cimport DENSE, SPARSE, Analysis
from .interface cimport KKTSolver, correct_by_gmres, corrector_budget
from .krylov_driver cimport AUGMENTED_CG, GIVE_UP, GO_ON, NORMAL_CG, START_AGAIN
from .thinned cimport quantile

from ..runtime.limits import FactorTooLarge


@cython.final
cdef class Ladder(KrylovSolver):
    def describe(self):
        if self.first == FLOAT32:
            return f"float32 first, corrected by {'CG' if prefers_cg(self) else 'GMRES'}, {self.factorization}"
        system = "the normal equations" if self.is_separable else "the augmented system"
        return f"CG on {system}, preconditioned at first by its diagonal"

    cdef int build(self, const Matrix* P, const Matrix* A, const unsigned char* free, KKTFactor factorization,
                   Rung first, method) except -1:
        """`factorization` has been analysed for float32, if that is the first rung."""
        self.first = first
        self.method = method
        self.thinned = ThinnedNormal.__new__(ThinnedNormal)
        self.factorization = factorization if first == FLOAT32 else KKTFactor.__new__(KKTFactor)
        self.set_up(P, A)
        self.uses_blas = True
        self.product_cost = product_cost(P, A)
        cdef size_t size = self.n + self.m
        self.free = <unsigned char*>(self.arena.duplicate(free, size) if free else self.arena.zeroed(size))
        self.rung = DIAGONAL
        return self.restart_run(NULL)

    cdef int load_values(self) except -1 nogil:
        if self.rung == FLOAT32:
            self.products.make_narrow()
        return KKTSolver.load_values(self) if self.rung >= FLOAT32 else 0

    cdef int restart_run(self, const unsigned char* free) except -1 nogil:
        self.systems = 0
        self.steps = 0
        self.spent = 0
        self.columns = 0
        self.most_columns = INT_MAX
        self.is_full_refused = False
        self.is_bounded = False
        self.is_priced = self.first == FLOAT32
        self.full_cost = self.factorization.iteration_cost() if self.is_priced else LADDER.gate * self.product_cost
        self.next_cost = 0
        return step_onto(self, self.first)

    cdef int factor_diagonal(self) except -1 nogil:
        """The last iteration's steps tell whether to climb."""
        self.take_diagonal()
        self.systems += 1
        if not self.holds_active_set and self.steps > usual_steps(self):
            climb(self)
        self.spent = 0
        return refactor(self)

    cdef int reconsider(self) except -1 nogil:
        """Polishing is worth neither a factor of K nor a long run of steps."""
        cdef bint is_polishing = self.holds_active_set and self.rung < FLOAT32
        if not is_polishing and climb(self):
            refactor(self)
            return START_AGAIN
        if self.most_steps >= LADDER.most_steps or (is_polishing and self.steps >= 300):
            return GIVE_UP if is_polishing else refuse(self)
        self.most_steps = 2 * self.steps
        return GO_ON

    cdef int become_accurate(self) except -1 nogil:
        """After a solve that has failed, although its steps were not many."""
        if self.rung == FLOAT64 or (self.holds_active_set and self.rung < FLOAT32):
            return False
        self.steps = max(self.steps, step_allowance(self))
        while not climb(self):
            if self.is_full_refused:
                return refuse(self) != GIVE_UP
            self.steps *= 2
        refactor(self)
        return True

    cdef int solve_normal(self, const double* rhs, double* out) except -1 nogil:
        if self.rung < FLOAT32:
            return self.thinned.solve(rhs, out, self.resources)
        return self.factorization.solve_normal(rhs, out, self.resources)

    cdef int correct(self, double ratio, double* step) except -1 nogil:
        if self.runs_cg:
            return self.iterate(NORMAL_CG if self.is_separable else AUGMENTED_CG, ratio, step) == START_AGAIN
        if self.rung == FLOAT64:
            return KKTSolver.correct(self, ratio, step)
        cdef int before = self.report.krylov_steps
        cdef int allowed = <int>min(max(self.most_steps - self.steps, 1.0), 30.0)  # steps between two restarts
        correct_by_gmres(self, ratio / REFINEMENT.margin * REFINEMENT.fall, allowed, step)
        self.steps += self.report.krylov_steps - before
        if self.steps >= self.most_steps:
            return self.reconsider() != GIVE_UP
        return self.report.krylov_steps - before == allowed


cdef double product_cost(const Matrix* P, const Matrix* A) noexcept nogil:
    """Of one step of CG, without its preconditioner."""
    return COST.product_entry * (A.nnz + P.nnz) + COST.column * (A.rows + A.columns) + 100


cdef double step_cost(Ladder self) noexcept nogil:
    if self.rung < FLOAT32:
        return self.product_cost + self.thinned.solve_cost
    if self.runs_cg and self.products.narrow_A:
        return (<Factorization>self.factorization.chosen).solve_cost / 2
    return self.factorization.checked_solve_cost


cdef double usual_steps(Ladder self) noexcept nogil:
    """After an iteration with more steps than this, the next one may climb."""
    if self.rung >= FLOAT32:
        return LADDER.patience * step_allowance(self)
    return min(max(own_cost(self), self.next_cost), LADDER.patience * self.full_cost - own_cost(self)) / step_cost(self)


cdef double step_allowance(Ladder self) noexcept nogil:
    """The steps after which it may climb in the middle of an iteration."""
    if self.rung == FLOAT64:
        return INFINITY
    cdef double step = step_cost(self)
    cdef double saving = MIXED.saving * (<Factorization>self.factorization.chosen).factor_cost / self.products.parts
    if self.rung == FLOAT32:
        return max(saving / step, MIXED.least_steps)
    cdef double steps = max(2 * max(own_cost(self), self.next_cost) / step, LADDER.least_steps)
    if self.systems == 1:
        return LADDER.least_steps
    return min(steps, self.full_cost / step) if self.m else self.full_cost / step


cdef inline double own_cost(Ladder self) noexcept nogil:
    return self.thinned.ordering_cost + self.thinned.factor_cost if self.rung == HEAVIEST_COLUMNS else 0


cdef bint prefers_cg(Ladder self) except -1 with gil:
    """On a float32 factor. CG needs less memory and fewer passes over A, and GMRES copes with dependent rows."""
    return self.is_separable and (self.method == "pcg" or (self.method == "auto" and self.products.narrow_A != NULL))


cdef int step_onto(Ladder self, Rung rung) except -1 nogil:
    """Takes the rung's memory, and declares what the back end can do there."""
    cdef double factor_cost = (<Factorization>self.factorization.chosen).factor_cost
    if rung >= FLOAT32:
        self.is_released = True  # stays so if the allocation fails
        (<Factorization>self.factorization.chosen).allocate(rung == FLOAT32, self.resources)
        self.products.share((<Factorization>self.factorization.chosen).parts)
    self.is_released = False
    self.rung = rung
    self.load_values()
    self.is_exact = rung == FLOAT64
    self.is_iterative = rung < FLOAT64
    self.needs_safeguard = rung == FLOAT32
    self.is_rough_product = rung == FLOAT32
    self.runs_cg = rung < FLOAT32 or (rung == FLOAT32 and prefers_cg(self))
    self.polish_rounds = 1 if rung < FLOAT32 else <int>REFINEMENT.polish_rounds
    self.correctors = <int>2
    if rung >= FLOAT32:
        factor_cost *= 0.25 if rung == FLOAT32 else 1
        self.correctors = corrector_budget(factor_cost, self.factorization.checked_solve_cost)
    return 0


cdef int climb(Ladder self) except -1 nogil:
    """Chooses a better preconditioner, if one costs less than this iteration has. `refactor` then makes it."""
    cdef double work = self.spent + self.steps * step_cost(self) + own_cost(self)
    if self.rung == FLOAT32:
        return not self.is_full_refused and take_full(self, FLOAT64)
    # The start is the easiest system of a run, so if the heaviest columns do not serve there, they never will.
    if self.systems == 1 and (self.rung == HEAVIEST_COLUMNS or not self.thinned.candidates):
        self.is_bounded = True
        if try_full(self, COST.iterations * work):
            return True
    if try_full(self, work):
        return True
    cdef int columns = max(<int>(LADDER.growth * self.columns) + 1, <int>(LADDER.first_share * self.m))
    columns = min(columns, self.most_columns, self.thinned.candidates)
    if columns <= self.columns or work < self.next_cost:
        return False
    if self.steps * step_cost(self) < own_cost(self):  # more columns would add more than they could save
        return False
    self.spent = work
    self.columns = columns
    step_onto(self, HEAVIEST_COLUMNS)
    return True


cdef int try_full(Ladder self, double work) except -1 nogil:
    """Takes a factor of K if an iteration with it costs about this work, or less."""
    while work >= self.full_cost and not (self.is_priced or self.is_full_refused):
        price_full(self)
    if self.is_full_refused or not self.is_priced or work < LADDER.patience * self.full_cost:
        return False
    return take_full(self, FLOAT32 if self.factorization.for_single else FLOAT64)


cdef int price_full(Ladder self) except -1 with gil:
    """Orders K: the first time quickly, which bounds its factor's cost, and the second time well."""
    cdef Analysis wanted = Analysis(
        storage=SPARSE | DENSE, factorizations=COST.iterations if self.is_bounded else 1, budget=INFINITY,
        single_from=COST.mixed_wins, insists=False,
    )
    try:
        with nogil:
            self.factorization.analyse(&self.products.P, &self.products.A, self.free, wanted, self.resources)
    except FactorTooLarge as error:
        return note_refusal(self, error)
    self.is_priced = self.is_bounded
    self.is_bounded = True
    # A good order may cost only 30% of the quick one.
    self.full_cost = self.factorization.iteration_cost() * (1 if self.is_priced else 0.3)
    return 0


cdef int take_full(Ladder self, Rung rung) except -1 with gil:
    """False if the factor does not fit."""
    cdef Rung before = self.rung
    try:
        with nogil:
            step_onto(self, rung)
            if before < FLOAT32:
                self.resources.limit_blas((<Factorization>self.factorization.chosen).wants_blas_threads)
    except FactorTooLarge as error:
        note_refusal(self, error)
        step_onto(self, before)
        if before == FLOAT32:  # its memory was given back for the larger factor
            factor_in_float32(self)
        return False
    return True


cdef int note_refusal(Ladder self, error) except -1:
    self.refusal = str(error)
    self.is_full_refused = True
    self.full_cost = INFINITY
    return 0


cdef int refuse(Ladder self) except -1 with gil:
    """The highest rung that fits makes no headway."""
    if self.is_full_refused:
        raise FactorTooLarge(f"{self.refusal}, and CG makes no headway with a smaller preconditioner")
    return GIVE_UP


cdef int refactor(Ladder self) except -1 nogil:
    while self.rung == HEAVIEST_COLUMNS and not factor_thinned(self):
        pass
    if self.rung == DIAGONAL:
        if self.m and not self.next_cost:
            self.thinned.choose(
                &self.products.A, self.weight, self.diagonal + self.n, <int>(LADDER.first_share * self.m)
            )
            self.next_cost = self.thinned.ordering_cost
        self.thinned.choose(&self.products.A, self.weight, self.diagonal + self.n, 0)
    elif self.rung == FLOAT32:
        factor_in_float32(self)
    elif self.rung == FLOAT64:
        KKTSolver.factor_diagonal(self)
    self.steps = 0
    self.most_steps = step_allowance(self)
    return 0


cdef int factor_thinned(Ladder self) except -1 with gil:
    """False after it has changed the rung or the columns, because their factor is too costly or too large."""
    cdef bint is_factored = False
    try:
        with nogil:
            self.thinned.choose(&self.products.A, self.weight, self.diagonal + self.n, self.columns)
            is_factored = self.thinned.factor_kept(self.full_cost, self.resources)
    except FactorTooLarge as error:
        if not self.is_full_refused:
            note_refusal(self, error)
        self.columns = <int>(self.columns / LADDER.growth)
        self.most_columns = self.columns
        return False if self.columns else step_onto(self, DIAGONAL)
    if not is_factored:
        with nogil:
            try_full(self, self.full_cost)
    self.report.factorizations += is_factored
    return is_factored


cdef int factor_in_float32(Ladder self) except -1 nogil:
    """Float32 cannot factor with the tiny h of a free variable, so the factor gets a larger one."""
    cdef Mark mark = self.resources.scratch.top
    cdef double* diagonal = self.resources.scratch.copy(self.diagonal, self.size)
    cdef double floor = MIXED.pivot_floor * min(quantile(diagonal, self.n, self.n // 2, self.resources.scratch), 1.0)
    cdef Py_ssize_t j
    for j in range(self.n):
        if self.free[j] and self.weight[j] * floor > 1:
            diagonal[j] = floor
    self.report.factorizations += 1
    self.report.float32_factorizations += 1
    self.factorization.factor(diagonal, self.resources)
    self.resources.scratch.release(mark)
    return 0
