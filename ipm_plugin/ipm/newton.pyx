"""Reduces the Newton system to the KKT system, and recovers the whole step from its solution.

The proximal subproblem around the centre (x̄, w̄) asks for

    r_d + ρ (x − x̄) = 0,      r_p − δ (w − w̄) = 0,      w Δs + s Δw = wanted.

So Δw = D (σ Δv + t), with the weight D = 1 / (s/w + δ), and t the side's residual plus wanted / w. Summing over
the sides of each line leaves K = [[P + ρI + ΣD, Aᵀ], [A, −1/ΣD]].
"""

from ..parameters.compiled cimport REGULARIZATION, STEP
from .variables cimport CENTRALITY, CORRECTOR, PREDICTOR, Span, for_each_span


cdef void linearize(Iterate* it, double rho, double delta, Resources resources) noexcept nogil:
    """Fills in the diagonal of K, and the part of the right-hand side that all directions share."""
    it.rho, it.delta = rho, delta
    for_each_span(it, linearize_span, resources)


cdef void linearize_span(Iterate* it, Span* span) noexcept nogil:
    cdef double rho = it.rho, delta = it.delta, damping = REGULARIZATION.free_damping * min(it.at.mu, 1.0)
    cdef Py_ssize_t k, rows = max(span.line, min(span.line_end, it.n))
    if it.centre_follows:
        for k in range(span.line, rows):
            it.centre_x[k] = it.activity[k]
        for k in range(span.side, span.side_end):
            it.centre_w[k] = it.w[k]
        for k in range(span.equality, span.equality_end):
            it.centre_w[k] = it.w[k]
    for k in range(span.line, rows):
        it.diagonal[k], it.rhs_base[k] = rho, it.dual_residual[k] + rho * (it.activity[k] - it.centre_x[k])
    for k in range(rows, span.line_end):
        it.diagonal[k], it.rhs_base[k] = 1e-100, 0
    for k in range(span.side, span.side_end):
        it.inverse_s[k] = 1 / it.s[k]
    for k in range(span.side, span.side_end):
        it.inverse_w[k] = 1 / it.w[k]
    for k in range(span.side, span.side_end):
        it.weight[k] = it.w[k] / (it.s[k] + delta * it.w[k])
    for k in range(span.equality, span.equality_end):
        it.weight[k] = 1 / delta
    add_sides(it, span.side, span.side_end)
    add_sides(it, span.equality, span.equality_end)
    for k in range(span.line, rows if it.damps_free and it.centre_follows else 0):
        if it.is_free[k]:
            it.diagonal[k] = REGULARIZATION.free_share * rho + damping / (1 + it.activity[k] * it.activity[k])
    for k in range(rows, span.line_end):
        it.diagonal[k] = 1 / it.diagonal[k]


cdef inline void add_sides(Iterate* it, Py_ssize_t first, Py_ssize_t end) noexcept nogil:
    cdef double delta = it.delta, pull, weight
    cdef Py_ssize_t k, i
    for k in range(first, end):
        i, weight = it.line[k], it.weight[k]
        pull = weight * (it.primal_residual[k] - delta * (it.w[k] - it.centre_w[k]))
        it.pull[k] = pull
        it.diagonal[i] += weight
        it.rhs_base[i] += it.sign[k] * pull


cdef void predictor_rhs(Iterate* it, Direction* d, Resources resources) noexcept nogil:
    """The affine direction aims at s w = 0."""
    it.aim, it.direction = PREDICTOR, d
    for_each_span(it, rhs_span, resources)


cdef void corrector_rhs(Iterate* it, Direction* d, const Direction* affine, double target, double trust,
                        Resources resources) noexcept nogil:
    """Mehrotra's corrector aims at s w = target, and cancels `trust` times the affine step's second-order term."""
    it.aim, it.direction, it.base, it.target, it.trust = CORRECTOR, d, affine, target, trust
    for_each_span(it, rhs_span, resources)


cdef void centrality_rhs(Iterate* it, Direction* d, const Direction* base, double primal_step, double dual_step,
                         double target, Resources resources) noexcept nogil:
    """Gondzio's corrector pulls the products after a longer trial step into a box around the target."""
    it.aim, it.direction, it.base, it.target = CENTRALITY, d, base, target
    it.primal_step, it.dual_step = primal_step, dual_step
    for_each_span(it, rhs_span, resources)


cdef void rhs_span(Iterate* it, Span* span) noexcept nogil:
    cdef Py_ssize_t k, rows = max(span.line, min(span.line_end, it.n))
    cdef double* wanted = it.direction.wanted
    cdef double* rhs = it.rhs
    cdef const Direction* base = it.base
    cdef double target = it.target, trust = it.trust, primal = it.primal_step, dual = it.dual_step, product
    cdef double low = target / STEP.centrality_box, high = target * STEP.centrality_box
    if it.aim == PREDICTOR:
        for k in range(span.side, span.side_end):
            wanted[k] = -it.s[k] * it.w[k]
    elif it.aim == CORRECTOR:
        for k in range(span.side, span.side_end):
            wanted[k] = target + base.wanted[k] - trust * base.ds[k] * base.dw[k]
    else:
        for k in range(span.side, span.side_end):
            product = (it.s[k] + primal * base.ds[k]) * (it.w[k] + dual * base.dw[k])
            wanted[k] = base.wanted[k] + max(min(max(product, low), high) - product, -high)
    for k in range(span.line, span.line_end):
        rhs[k] = -it.rhs_base[k]
    for k in range(span.side, span.side_end):
        rhs[it.line[k]] -= it.sign[k] * it.weight[k] * it.inverse_w[k] * wanted[k]
    for k in range(rows, span.line_end):
        rhs[k] *= it.diagonal[k]


cdef void recover_step(Iterate* it, Direction* d, Resources resources) noexcept nogil:
    """Δs and Δw from the solved (Δx, Δy) of the last right-hand side, and the longest steps."""
    cdef const Direction* part
    cdef double primal = 1e-30, dual = 1e-30
    cdef int index
    it.direction = d
    for_each_span(it, recover_span, resources)
    d.w_ds = d.s_dw = d.ds_dw = 0
    d.primal_block = d.dual_block = -1
    for index in range(it.spans):
        part = &it.span[index].found
        d.w_ds, d.s_dw, d.ds_dw = d.w_ds + part.w_ds, d.s_dw + part.s_dw, d.ds_dw + part.ds_dw
        if part.primal_step > primal:
            primal, d.primal_block = part.primal_step, part.primal_block
        if part.dual_step > dual:
            dual, d.dual_block = part.dual_step, part.dual_block
    d.primal_step, d.dual_step = 1 / primal, 1 / dual


cdef void recover_span(Iterate* it, Span* span) noexcept nogil:
    """The span's `found` takes the inverses of its longest steps."""
    cdef const Direction* d = it.direction
    cdef double* change = it.change
    cdef Py_ssize_t i, k, rows = max(span.line, min(span.line_end, it.n)), primal_block = -1, dual_block = -1
    cdef double primal = 0, dual = 0, w_ds = 0, s_dw = 0, ds_dw = 0, ds, dw, s, w, wanted, inverse_w, fall
    # Δv of a row comes from its Δy, which keeps the dual equation exact whatever the solve's residual.
    for k in range(span.line, rows):
        change[k] = d.reduced[k]
    for k in range(rows, span.line_end):
        change[k] = it.diagonal[k] * d.reduced[k] + it.rhs[k]
    for k in range(span.side, span.side_end):
        s, w, wanted, inverse_w = it.s[k], it.w[k], d.wanted[k], it.inverse_w[k]
        dw = it.weight[k] * (it.sign[k] * change[it.line[k]] + wanted * inverse_w) + it.pull[k]
        ds = (wanted - s * dw) * inverse_w
        w_ds, s_dw, ds_dw, fall = w_ds + w * ds, s_dw + s * dw, ds_dw + ds * dw, -ds * it.inverse_s[k]
        d.ds[k], d.dw[k] = ds, dw
        if fall > primal:
            primal, primal_block = fall, k
        if -dw * inverse_w > dual:
            dual, dual_block = -dw * inverse_w, k
    for k in range(span.equality, span.equality_end):
        i = it.line[k]
        d.dw[k] = d.reduced[i] if i >= it.n else it.weight[k] * d.reduced[i] + it.pull[k]
    span.found = Direction(NULL, NULL, NULL, NULL, primal, dual, primal_block, dual_block, w_ds, s_dw, ds_dw)
