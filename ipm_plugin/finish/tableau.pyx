"""An LP with a basis, and the operations that crossover, the simplex method and ranging share.

The variables' values v = (x, Ax) obey [A, −I] v = 0. A basis B is m columns of that matrix, and the other variables are
nonbasic. The reduced costs are d = c − [A, −I]ᵀπ with d = 0 on the basis, so the multipliers (z, y) are −d.
"""

cimport cython
from libc.math cimport fabs, fma
from libc.string cimport memcpy

from ..linalg.direct.lu cimport allocate_packed, put
from ..linalg.sparse cimport allocate_matrix, column_length, norm, transpose
from ..runtime.memory cimport Mark, copy


@cython.final
cdef class Tableau:
    """`column` is B⁻¹ times a column, by slots. `row` is a row of B⁻¹[A, −I], over the variables that can move."""

    def __cinit__(self):
        self.arena = Arena.__new__(Arena)
        self.lu = SparseLU.__new__(SparseLU)

    cdef int set_up(self, const Matrix* A) except -1 nogil:
        """Keeps a pointer to A. The caller fills in the true costs and sides, and the tolerances."""
        cdef int size = A.columns + A.rows
        self.n = A.columns
        self.m = A.rows
        self.size = size
        self.A = A[0]
        self.pivots = 0
        self.arena.clear()
        self.lu.set_up(self.m)
        self.lu.work = 0
        self.checked = 0
        transpose(A, &self.At, self.arena)
        self.true_cost = self.arena.filled(size, 0)
        self.true_lower = self.arena.doubles(size)
        self.true_upper = self.arena.doubles(size)
        self.cost = self.arena.doubles(size)
        self.lower = self.arena.doubles(size)
        self.upper = self.arena.doubles(size)
        self.primal_tolerance = self.arena.doubles(size)
        self.dual_tolerance = self.arena.doubles(size)
        self.value = self.arena.filled(size, 0)
        self.reduced = self.arena.filled(size, 0)
        self.dense = self.arena.filled(size, 0)
        self.state = <unsigned char*>self.arena.zeroed(size)
        self.basic = self.arena.ints(self.m)
        allocate_packed(&self.column, self.m + self.lu.room, self.arena)
        allocate_packed(&self.inverse_row, self.m + self.lu.room, self.arena)
        allocate_packed(&self.spare, self.m + self.lu.room, self.arena)
        return allocate_packed(&self.row, size + 1, self.arena)

    cdef int factor(self, const int* candidates, int count, double least) except -1 nogil:
        """Makes a basis of independent candidates and of rows. Candidates that are left out keep their state."""
        cdef Mark mark = self.resources.scratch.top
        cdef Matrix B
        cdef Packed out
        cdef Py_ssize_t entries = 0
        cdef int k, chosen
        for k in range(count):
            entries += column_length(&self.A, candidates[k]) if candidates[k] < self.n else 1
        allocate_matrix(&B, self.m, count, entries, self.resources.scratch)
        for k in range(count):
            out = Packed(count=0, index=B.row + B.start[k], value=B.value + B.start[k])
            self.load_line(candidates[k], &out)
            B.start[k + 1] = B.start[k] + out.count
        self.lu.factor(&B, least, self.resources)
        for k in range(self.m):
            chosen = self.lu.pivots.column[k]
            self.basic[k] = candidates[chosen] if chosen >= 0 else self.n + self.lu.pivots.row[k]
            self.state[self.basic[k]] = BASIC
        self.resources.scratch.release(mark)
        return 0

    cdef int refactor(self) except -1 nogil:
        """Factors the basis afresh. If it was singular, rows replace its dependent variables, and this returns True."""
        cdef Mark mark = self.resources.scratch.top
        cdef int* variables = <int*>self.resources.scratch.duplicate(self.basic, self.m * sizeof(int))
        cdef int k
        for k in range(self.m):
            self.state[variables[k]] = BETWEEN
        self.factor(variables, self.m, 0)
        if self.lu.rank < self.m:
            for k in range(self.m):
                if self.state[variables[k]] != BASIC:
                    self.make_nonbasic(variables[k])
        self.resources.scratch.release(mark)
        return self.lu.rank < self.m

    cdef int make_nonbasic(self, int k) noexcept nogil:
        """Puts a variable on its nearer side, or at zero if it has none."""
        cdef double below = self.value[k] - self.lower[k]
        cdef double above = self.upper[k] - self.value[k]
        if min(below, above) == INFINITY:
            self.state[k] = BETWEEN
            self.value[k] = 0
        else:
            self.state[k] = resting_state(self, k, not below <= above)
            self.value[k] = self.lower[k] if below <= above else self.upper[k]
        return 0

    cdef void unshift(self) noexcept nogil:
        cdef int k
        copy(self.cost, self.true_cost, self.size)
        copy(self.lower, self.true_lower, self.size)
        copy(self.upper, self.true_upper, self.size)
        for k in range(self.size):
            if self.state[k] != BASIC:
                if self.state[k] == BETWEEN:
                    self.value[k] = 0
                else:
                    self.value[k] = self.upper[k] if self.state[k] == AT_UPPER else self.lower[k]

    cdef int compute_values(self, int refinements) except -1 nogil:
        """The basic values from the nonbasic ones. Residuals are summed in extended precision, where C has it."""
        cdef Packed* v = &self.spare
        cdef double total
        cdef double tiny = self.lu.tiny
        cdef double before = INFINITY
        cdef int i, k
        for k in range(self.m):
            self.value[self.basic[k]] = 0
        self.lu.tiny = 0
        for _ in range(1 + refinements):
            v.count = 0
            for i in range(self.m):
                total = remainder(self.value[self.n + i], &self.At, i, self.value)
                if total != 0:
                    put(v, i, total)
            self.lu.solve(v, False)
            for i in range(v.count):
                self.value[self.basic[v.index[i]]] += v.value[i]
            self.lu.work += 2.0 * self.A.nnz + 3.0 * self.m
            if has_converged(v, &before):
                break
        self.lu.tiny = tiny
        return self.check()

    cdef int compute_reduced(self, int refinements) except -1 nogil:
        """The reduced costs. π is that of the rows."""
        cdef Packed* v = &self.spare
        cdef double* price = self.reduced + self.n
        cdef double tiny = self.lu.tiny
        cdef double before = INFINITY
        cdef double residual
        cdef int i
        for i in range(self.m):
            price[i] = 0
        self.lu.tiny = 0
        for _ in range(1 + refinements):
            v.count = 0
            for i in range(self.m):
                residual = reduced_cost(self, self.basic[i])
                if residual != 0:
                    put(v, i, residual)
            self.lu.solve_adjoint(v)
            for i in range(v.count):
                price[v.index[i]] += v.value[i]
            if has_converged(v, &before):
                break
        for k in range(self.size):
            self.reduced[k] = 0 if self.state[k] == BASIC else reduced_cost(self, k)
        self.lu.tiny = tiny
        self.lu.work += 4.0 * (self.A.nnz + self.size)
        return self.check()

    cdef void load_line(self, int k, Packed* out) noexcept nogil:
        """The variable's column of [A, −I]."""
        if k < self.n:
            out.count = column_length(&self.A, k)
            memcpy(out.index, self.A.row + self.A.start[k], out.count * sizeof(int))
            copy(out.value, self.A.value + self.A.start[k], out.count)
        else:
            out.count = 1
            out.index[0] = k - self.n
            out.value[0] = -1

    cdef void find_column(self, int k) noexcept nogil:
        self.load_line(k, &self.column)
        self.lu.solve(&self.column, True)

    cdef void find_row(self, int slot) noexcept nogil:
        cdef const Packed* rho = &self.inverse_row
        cdef Packed* row = &self.row
        cdef double entries = 0
        cdef int k, i
        self.lu.inverse_row(slot, &self.inverse_row)
        for k in range(rho.count):
            entries += column_length(&self.At, rho.index[k])
        if 2 * entries < self.A.nnz:
            combine_rows(self)
        else:
            multiply_columns(self)
        for k in range(rho.count):
            i = self.n + rho.index[k]
            if self.state[i] != BASIC and self.state[i] != FIXED:
                put(row, i, -rho.value[k])
        self.lu.work += min(3 * entries, 1.5 * self.A.nnz) + 15.0 * row.count

    cdef void move(self, int k, double step) noexcept nogil:
        """Moves the nonbasic variable whose `column` has been found."""
        cdef int p
        self.value[k] += step
        for p in range(self.column.count):
            self.value[self.basic[self.column.index[p]]] -= step * self.column.value[p]

    cdef void move_reduced(self, double step) noexcept nogil:
        cdef int p
        for p in range(self.row.count):
            self.reduced[self.row.index[p]] -= step * self.row.value[p]

    cdef bint agrees(self, double pivot, double other) noexcept nogil:
        """Whether two computations of a pivot agree, or as well as a fresh factor can make them."""
        return fabs(pivot - other) <= (1e-7 if self.lu.updates else 0.1) * fabs(pivot)

    cdef int exchange(self, int slot, int entering, double pivot, bint at_upper) except -1 nogil:
        """The slot's variable leaves for one of its sides, and the variable of the last spike enters."""
        cdef int leaving = self.basic[slot]
        self.lu.update(slot, pivot, self.resources)
        self.state[leaving] = resting_state(self, leaving, at_upper)
        self.basic[slot] = entering
        self.state[entering] = BASIC
        self.reduced[entering] = 0
        self.pivots += 1
        return 0

    cdef int check(self) except -1 nogil:
        """Heeds the time limit and Ctrl-C."""
        cdef double work = self.lu.work - self.checked
        self.checked = self.lu.work
        return self.resources.check(work + 100)


cdef inline bint has_converged(const Packed* correction, double* before) noexcept nogil:
    """Whether refinement has nothing left to correct, or has stopped gaining."""
    cdef double size = norm(correction.value, correction.count)
    cdef bint is_done = size == 0 or size > 1e-3 * before[0]
    before[0] = size
    return is_done


cdef inline unsigned char resting_state(Tableau self, int k, bint at_upper) noexcept nogil:
    if self.true_lower[k] == self.true_upper[k]:
        return FIXED
    return AT_UPPER if at_upper else AT_LOWER


cdef inline double remainder(double total, const Matrix* M, int j, const double* v) noexcept nogil:
    """total − (column j of M)ᵀv, in twice the working precision (Ogita, Rump and Oishi)."""
    cdef double lost = 0
    cdef double term, before, taken
    cdef Py_ssize_t p
    for p in range(M.start[j], M.start[j + 1]):
        if v[M.row[p]]:
            term = M.value[p] * v[M.row[p]]
            before = total
            total -= term
            taken = before - total
            lost += (before - (total + taken)) + (taken - term) - fma(M.value[p], v[M.row[p]], -term)
    return total + lost


cdef inline double reduced_cost(Tableau self, int k) noexcept nogil:
    cdef const double* price = self.reduced + self.n
    if k >= self.n:
        return self.cost[k] + price[k - self.n]
    return remainder(self.cost[k], &self.A, k, price)


cdef void combine_rows(Tableau self) noexcept nogil:
    """The variables' part of `row`, from the rows of A that a sparse row of B⁻¹ weighs."""
    cdef const Packed* rho = &self.inverse_row
    cdef double* total = self.dense
    cdef int* listed = self.row.index
    cdef Py_ssize_t p
    cdef int count = 0
    cdef int k, j
    cdef double weight, value
    for k in range(rho.count):
        weight = rho.value[k]
        for p in range(self.At.start[rho.index[k]], self.At.start[rho.index[k] + 1]):
            j = self.At.row[p]
            listed[count] = j
            count += (total[j] == 0)
            value = total[j] + weight * self.At.value[p]
            total[j] = value if value != 0 else 1e-300
    self.row.count = 0
    for k in range(count):
        j = listed[k]
        if self.state[j] != BASIC and self.state[j] != FIXED and fabs(total[j]) > max(self.lu.tiny, 1e-300):
            put(&self.row, j, total[j])
        total[j] = 0


cdef void multiply_columns(Tableau self) noexcept nogil:
    """The same for a dense row of B⁻¹, by one product with each nonbasic column."""
    cdef const Packed* rho = &self.inverse_row
    cdef double total
    cdef Py_ssize_t p
    cdef int k
    for k in range(rho.count):
        self.dense[rho.index[k]] = rho.value[k]
    self.row.count = 0
    for k in range(self.n):
        if self.state[k] != BASIC and self.state[k] != FIXED:
            total = 0
            for p in range(self.A.start[k], self.A.start[k + 1]):
                total += self.A.value[p] * self.dense[self.A.row[p]]
            if fabs(total) > self.lu.tiny:
                put(&self.row, k, total)
    for k in range(rho.count):
        self.dense[rho.index[k]] = 0
