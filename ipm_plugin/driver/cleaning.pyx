"""Moves a ray that nearly meets its demands onto them, by small relative changes of its entries.

A curved cone is replaced by planes that support it near the ray, anew in each round. That is Newton's method.
"""

from libc.math cimport INFINITY, fabs

from ..cones.kinds cimport kind_of, push_inside
from ..data.cone_list cimport Cone
from ..data.standard_form cimport on_finite_side
from ..kkt.assembly cimport DENSE, SPARSE, Analysis, KKTFactor
from ..linalg.direct.factorization cimport Factorization
from ..linalg.sparse cimport (
    ABSOLUTE_SUM, SUM, allocate_matrix, dot, matrix_of, multiply, multiply_adjoint, norm, transpose
)
from ..parameters.compiled cimport CLEANING, PROOF
from ..runtime.memory cimport Mark, copy, new_doubles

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
    allocate_matrix(&d.rows, n if is_descent else form.m, form.size, form.A.nnz + form.P.nnz + form.m, arena)
    d.rows.columns = 0
    d.rows.nnz = 0
    if is_descent:
        transpose(&form.A, &d.At, arena)
    for k in range(d.flat):
        append_column(&d.rows, &d.At if k >= n else &form.P if is_descent else &form.A, k - n if k >= n else k,
                      1 if is_descent else -1)
    return 0


cdef inline void append(Matrix* M, int row, double value) noexcept nogil:
    M.row[M.nnz] = row
    M.value[M.nnz] = value
    M.nnz += 1


cdef inline void end_column(Matrix* M) noexcept nogil:
    M.columns += 1
    M.start[M.columns] = <int>M.nnz


cdef void append_column(Matrix* M, const Matrix* source, Py_ssize_t j, double factor) noexcept nogil:
    cdef Py_ssize_t p
    for p in range(source.start[j], source.start[j + 1]):
        append(M, source.row[p], factor * source.value[p])
    end_column(M)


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


cdef int add_planes(Demands* d, const double* v, Arena arena) except -1 nogil:
    """A cone has a column for each of its rows: one plane and blanks, or the rows themselves if they cancel."""
    cdef const Form* form = d.form
    cdef Py_ssize_t first = form.linear - form.n
    cdef double* point = arena.doubles(form.m) if d.is_descent else arena.copy(v, form.m)
    cdef double* terms = arena.doubles(form.m)
    cdef double* normal = arena.doubles(form.m)
    cdef int* place = arena.ints_filled(form.n, -1)
    cdef const Cone* cone
    cdef Py_ssize_t k, own
    cdef bint is_at_apex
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
        is_at_apex = d.is_descent and norm(point + own, cone.size) <= CLEANING.apex * norm(terms + own, cone.size)
        if not is_at_apex:
            push_inside(cone, 1, not d.is_descent, 1, 0, point + first)
            if kind_of(cone).normal_and_curvature(cone, not d.is_descent, point + own, normal + own) >= 0:
                add_plane(d, normal, own, own + cone.size, place)
        for k in range(own, own + cone.size):
            d.may_rise[d.rows.columns] = not is_at_apex
            if is_at_apex:
                append_column(&d.rows, &d.At, k, 1)
            else:
                end_column(&d.rows)
    return 0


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
            is_held[k] = (is_held[k] or outside > -CLEANING.tight * weight[k]) and weight[k] > 0
            weight[k] = 1 / weight[k] if is_held[k] else 0
        if not is_outside:
            break
        project(&d.rows, weight, v, resources)
    return 0


cdef int project(const Matrix* rows, const double* weight, double* v, Resources resources) except -1:
    """Multiplies v by the u nearest to all ones with B u = 0, where Bᵀ = diag(v) · rows · diag(weight)."""
    cdef Arena arena = resources.scratch
    cdef double* u = arena.filled(rows.rows, 1)
    cdef KKTFactor factor = None
    cdef Matrix Bt
    cdef Py_ssize_t k, p
    if rows.operator:
        scaled = (<object>rows.operator).scaled(new_doubles(v, rows.rows), new_doubles(weight, rows.columns))
        Bt = matrix_of(scaled)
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
        factor = gram_factor(&Bt, resources)
    for _ in range(2):
        subtract_projection(&Bt, factor, u, resources)
    for k in range(rows.rows):
        v[k] = u[k] * v[k] if fabs(u[k]) > CLEANING.collapsed else 0
    return 0


cdef KKTFactor gram_factor(const Matrix* Bt, Resources resources):
    """A factor of [[I, Bᵀ], [B, −shift · I]], or None if it does not fit in memory."""
    cdef Arena arena = resources.scratch
    cdef KKTFactor factor = KKTFactor.__new__(KKTFactor)
    cdef double* diagonal = arena.filled(Bt.rows + Bt.columns, CLEANING.shift)
    cdef Analysis wanted = Analysis(
        storage=SPARSE | DENSE, factorizations=1, budget=INFINITY, single_from=INFINITY, insists=False
    )
    cdef Matrix B, flat
    cdef Py_ssize_t k
    transpose(Bt, &B, arena)
    allocate_matrix(&flat, Bt.rows, Bt.rows, 0, arena)
    flat.start = arena.ints_filled(Bt.rows + 1, 0)
    for k in range(Bt.rows):
        diagonal[k] = 1
    try:
        factor.analyse(&flat, &B, NULL, wanted, resources)
        (<Factorization>factor.chosen).allocate(False, resources)
    except FactorTooLarge:
        return None
    factor.load(&flat, &B, resources)
    factor.factor(diagonal, resources)
    return factor


cdef int subtract_projection(const Matrix* Bt, KKTFactor factor, double* u, Resources resources) except -1:
    """u −= Bᵀy, where CG finds the y with B Bᵀ y = B u. The factor, if there is one, is its preconditioner."""
    cdef Arena arena = resources.scratch
    cdef Py_ssize_t count = Bt.columns
    cdef double* residual = arena.doubles(count)
    cdef double* work = arena.doubles(count)
    cdef double* direction = arena.filled(count, 0)
    cdef double* image = arena.doubles(Bt.rows)
    cdef double energy = INFINITY
    cdef double shift = 1e-3 * CLEANING.shift
    cdef double before, length
    cdef Py_ssize_t k
    multiply_adjoint(Bt, SUM, u, residual)
    for _ in range(CLEANING.plain_steps if factor is None else CLEANING.factored_steps):
        if not norm(residual, count) > 1e-15:
            break
        if factor is None:
            copy(work, residual, count)
        else:
            factor.solve_normal(residual, work, resources)
        before = energy
        energy = dot(residual, work, count)
        for k in range(count):
            direction[k] = work[k] + energy / before * direction[k]
        multiply(Bt, SUM, direction, image)
        multiply_adjoint(Bt, SUM, image, work)
        length = energy / (dot(image, image, Bt.rows) + shift * dot(direction, direction, count))
        if not 0 < length < INFINITY:
            break
        for k in range(count):
            residual[k] -= length * (work[k] + shift * direction[k])
        for k in range(Bt.rows):
            u[k] -= length * image[k]
        resources.check(Bt.nnz + count)
    return 0
