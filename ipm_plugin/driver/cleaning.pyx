"""Moves a ray that nearly meets its demands onto them, by small relative changes of its entries.

A curved cone is replaced by planes that support it near the ray, anew in each round. That is Newton's method.
"""

from libc.math cimport INFINITY, fabs

from ..cones.kinds cimport kind_of, push_inside
from ..data.cone_list cimport Cone, is_matrix
from ..data.standard_form cimport on_finite_side
from ..kkt.assembly cimport DENSE, SPARSE, Analysis, KKTFactor
from ..kkt.interface cimport uniform_tolerance
from ..kkt.krylov_driver cimport NORMAL_CG, KrylovSolver
from ..linalg.direct.factorization cimport Factorization
from ..linalg.sparse cimport (
    ABSOLUTE_SUM, SUM, Sparse, allocate_matrix, append, append_column, end_column, matrix_of, multiply,
    multiply_adjoint, norm, transpose
)
from ..parameters.compiled cimport CLEANING, PROOF
from ..runtime.memory cimport Mark, copy, new_doubles, zero
from ..verify.matrices cimport clear_beside_zeros, diagonal_of

from ..runtime.limits import FactorTooLarge


cdef int list_demands(Demands* d, const Form* form, bint is_descent, const Matrix* by_products,
                      Arena arena) except -1 nogil:
    """A direction needs Pd = 0 and must keep the rows' sides. Multipliers need z = −Aᵀy on finite bounds.

    A problem with an operator gives these columns `by_products`.
    """
    cdef Py_ssize_t n = form.n
    cdef Py_ssize_t k
    d.form = form
    d.is_descent = is_descent
    d.flat = form.linear if is_descent else form.n
    d.may_fall = <unsigned char*>arena.zeroed(form.size)
    d.may_rise = <unsigned char*>arena.zeroed(form.size)
    for k in range(n if is_descent else 0, d.flat):
        d.may_fall[k] = (form.lower[k] == -INFINITY) == is_descent
        d.may_rise[k] = (form.upper[k] == INFINITY) == is_descent
    if by_products:
        d.rows = by_products[0]
        return 0
    allocate_matrix(&d.rows, n if is_descent else form.m, form.size, 2 * form.A.nnz + form.P.nnz + form.m, arena)
    d.rows.columns = 0
    d.rows.nnz = 0
    if is_descent:
        transpose(&form.A, &d.At, arena)
    for k in range(d.flat):
        append_column(&d.rows, &d.At if k >= n else &form.P if is_descent else &form.A, k - n if k >= n else k,
                      1 if is_descent else -1)
    return 0


cdef void clip_ray(const Demands* d, double* v) noexcept nogil:
    """Drops the entries whose own sign is not allowed."""
    cdef const Form* form = d.form
    cdef Py_ssize_t k
    if d.is_descent:
        for k in range(form.n):
            if fabs(form.upper[k] if v[k] > 0 else form.lower[k]) < INFINITY:
                v[k] = 0
    else:
        for k in range(form.n, form.linear):
            v[k - form.n] = on_finite_side(v[k - form.n], form.lower[k], form.upper[k])
        for k in range(form.cones):
            if is_matrix(form.cone + k):
                clear_beside_zeros(form.cone + k, v + form.linear - form.n + form.cone[k].start)


cdef int add_planes(Demands* d, const double* v, Arena arena) except -1 nogil:
    """A cone has a column for each of its rows: one plane and blanks, or the rows themselves where they must cancel."""
    cdef const Form* form = d.form
    cdef Py_ssize_t first = form.linear - form.n
    cdef double* point = arena.doubles(form.m) if d.is_descent else arena.copy(v, form.m)
    cdef double* terms = arena.doubles(form.m)
    cdef double* normal = arena.doubles(form.m)
    cdef int* place = arena.ints_filled(form.n, -1)
    cdef const Cone* cone
    cdef Py_ssize_t k, own
    cdef unsigned char* is_zero = <unsigned char*>arena.take(form.m)
    cdef bint is_at_apex, has_plane, has_diagonal
    cdef int c
    d.rows.columns = d.flat
    d.rows.nnz = d.rows.start[d.flat]
    if d.is_descent:
        multiply(&form.A, SUM, v, point)
        multiply(&form.A, ABSOLUTE_SUM, v, terms)
        for k in range(first, form.m):
            point[k] = -point[k]
    for c in range(form.cones):
        cone = form.cone + c
        own = first + cone.start
        is_at_apex = d.is_descent and norm(point + own, cone.size) <= 1e-4 * norm(terms + own, cone.size)
        has_plane = False
        has_diagonal = d.is_descent and is_matrix(cone)
        for k in range(cone.size):
            is_zero[k] = is_at_apex or (has_diagonal and is_beside_zero(point + own, terms + own, k))
        if not is_at_apex:
            push_inside(cone, 1, not d.is_descent, 1, 0, point + first)
            has_plane = kind_of(cone).normal_and_curvature(cone, not d.is_descent, point + own, normal + own) >= 0
        for k in range(cone.size):
            d.may_rise[d.rows.columns] = not is_zero[k]
            if is_zero[k]:
                append_column(&d.rows, &d.At, own + k, 1)
                continue
            if has_plane:
                add_plane(d, normal, own, own + cone.size, place)
                has_plane = False
            end_column(&d.rows)
    return 0


cdef inline bint is_beside_zero(const double* point, const double* terms, Py_ssize_t k) noexcept nogil:
    """Whether entry k of a matrix shares its row or its column with a diagonal entry that cancels."""
    cdef int[2] diagonal
    diagonal_of(<int>k, diagonal)
    return point[diagonal[0]] <= 1e-7 * terms[diagonal[0]] or point[diagonal[1]] <= 1e-7 * terms[diagonal[1]]


cdef void add_plane(Demands* d, const double* normal, Py_ssize_t first, Py_ssize_t end, int* place) noexcept nogil:
    """The normal itself for multipliers, and −Gᵀ times it for a direction."""
    cdef Py_ssize_t start = d.rows.nnz
    cdef Py_ssize_t k, p
    cdef int j
    for k in range(first, end):
        if not d.is_descent:
            append(&d.rows, <int>k, normal[k])
            continue
        for p in range(d.At.start[k], d.At.start[k + 1]):
            j = d.At.row[p]
            if place[j] < start:
                place[j] = <int>d.rows.nnz
                append(&d.rows, j, 0)
            d.rows.value[place[j]] -= normal[k] * d.At.value[p]


cdef int clean(Demands* d, double* v, Resources resources) except -1:
    """Zeros of v stay zero. If nothing near v meets the demands, the result misses them, so it must be tested."""
    cdef Arena arena = resources.scratch
    cdef Py_ssize_t most = d.form.size
    cdef unsigned char* is_held = <unsigned char*>arena.zeroed(most)
    cdef double* product = arena.doubles(most)
    cdef double* weight = arena.doubles(most)  # the terms, and then their inverses in the columns that are held
    cdef Mark mark = arena.top
    cdef double outside
    cdef bint is_outside
    cdef Py_ssize_t k
    for _ in range(CLEANING.rounds):
        arena.release(mark)
        clip_ray(d, v)
        if d.form.cones:
            add_planes(d, v, arena)
        multiply_adjoint(&d.rows, SUM, v, product)
        multiply_adjoint(&d.rows, ABSOLUTE_SUM, v, weight)
        is_outside = False
        for k in range(d.rows.columns):
            outside = max(-INFINITY if d.may_fall[k] else -product[k], -INFINITY if d.may_rise[k] else product[k])
            is_outside |= outside > PROOF.error / 4 * weight[k]
            is_held[k] = (is_held[k] or outside > -1e-7 * weight[k]) and weight[k] > 0  # it is nearly tight
            weight[k] = 1 / weight[k] if is_held[k] else 0
        if not is_outside:
            break
        project(&d.rows, weight, v, resources)
    return 0


cdef int project(const Matrix* rows, const double* weight, double* v, Resources resources) except -1:
    """Multiplies v by the u nearest to all ones with B u = 0, where Bᵀ = diag(v) · rows · diag(weight)."""
    cdef Arena arena = resources.scratch
    cdef Matrix B, Bt
    cdef Py_ssize_t k, p
    if rows.operator:
        scaled = (<object>rows.operator).scaled(new_doubles(v, rows.rows), new_doubles(weight, rows.columns))
        scaled = scaled.transposed()
        B = matrix_of(scaled)
    else:
        allocate_matrix(&Bt, rows.rows, rows.columns, rows.nnz, arena)
        Bt.columns = 0
        Bt.nnz = 0
        for k in range(rows.columns):
            if weight[k]:
                for p in range(rows.start[k], rows.start[k + 1]):
                    if v[rows.row[p]]:
                        append(&Bt, rows.row[p], v[rows.row[p]] * rows.value[p] * weight[k])
                end_column(&Bt)
        transpose(&Bt, &B, arena)
    cdef double* u = nearest_null_vector(&B, resources)
    for k in range(rows.rows):
        v[k] = u[k] * v[k] if fabs(u[k]) > 1e-6 else 0  # an entry that collapses was noise
    return 0


cdef double* nearest_null_vector(const Matrix* B, Resources resources) except NULL:
    """To all ones. CG solves with K = [[I, Bᵀ], [B, −shift · I]], preconditioned by a factor if one fits in memory."""
    cdef Py_ssize_t n = B.columns
    cdef Py_ssize_t size = n + B.rows
    cdef double* diagonal = resources.scratch.filled(size, CLEANING.shift)
    cdef double* u = resources.scratch.filled(n, 1)
    cdef double* step = resources.scratch.doubles(size)
    cdef Sparse flat = Sparse.zeros(n, n)
    cdef KrylovSolver solver = KrylovSolver()
    cdef Py_ssize_t k
    copy(diagonal, u, n)
    solver.resources = resources
    solver.set_up(&flat.matrix, B)
    solver.factorization = None if B.operator else factor_of(&flat.matrix, B, diagonal, resources)
    solver.diagonal = diagonal
    solver.take_diagonal()
    solver.g = resources.scratch.filled(B.rows, 1e-3 * CLEANING.shift)
    solver.tolerance = uniform_tolerance(1e-15)
    solver.most_steps = 2000 if solver.factorization is None else 12
    zero(solver.residual, n)
    for _ in range(2):
        multiply(B, SUM, u, solver.residual + n)
        solver.steps = 0
        solver.iterate(NORMAL_CG, 0, step)
        for k in range(n):
            u[k] -= step[k]
    return u


cdef KKTFactor factor_of(const Matrix* P, const Matrix* B, const double* diagonal, Resources resources):
    """None if it does not fit in memory."""
    cdef KKTFactor factor = KKTFactor.__new__(KKTFactor)
    cdef Analysis wanted = Analysis(
        storage=SPARSE | DENSE, factorizations=1, budget=INFINITY, single_from=INFINITY, insists=False
    )
    try:
        factor.analyse(P, B, NULL, wanted, resources)
        (<Factorization>factor.chosen).allocate(False, resources)
    except FactorTooLarge:
        return None
    factor.load(P, B, resources)
    factor.factor(diagonal, resources)
    return factor
