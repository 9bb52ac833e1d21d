"""Reduces the Newton system to the KKT system, and recovers the whole step from its solution.

The proximal subproblem around the centre (x̄, w̄) asks for

    r_d + ρ (x − x̄) = 0,      r_p − δ (w − w̄) = 0,      w Δs + s Δw = wanted.

So Δw = D (σ Δv + t), with the weight D = 1 / (s/w + δ), and t the side's residual plus wanted / w. Summing over
the sides of each line leaves K = [[P + ρI + ΣD, Aᵀ], [A, −1/ΣD]].
"""

from ..parameters.compiled cimport REGULARIZATION, STEP
from .variables cimport CENTRALITY, CORRECTOR, PREDICTOR, Span, empty_tally, for_each_span, gather_spans, tally
from .weights cimport find_falls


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
    """Gondzio's corrector pulls the products after a longer trial step into a box around the target.

    A product says little about a slack or multiplier that the trial step makes negative, so that is made up as well.
    """
    it.aim, it.direction, it.base, it.target = CENTRALITY, d, base, target
    it.primal_step, it.dual_step = primal_step, dual_step
    for_each_span(it, rhs_span, resources)


cdef void rhs_span(Iterate* it, Span* span) noexcept nogil:
    cdef Py_ssize_t k, rows = max(span.line, min(span.line_end, it.n))
    cdef double* wanted = it.wanted
    cdef double* rhs = it.rhs
    cdef const Direction* base = it.base
    cdef double target = it.target, trust = it.trust, primal = it.primal_step, dual = it.dual_step, s, w, product, per_primal, per_dual
    cdef double low = target * STEP.least_product, high = target * STEP.most_product
    if it.aim == PREDICTOR:
        for k in range(span.side, span.side_end):
            wanted[k] = -it.s[k] * it.w[k]
    elif it.aim == CORRECTOR:
        for k in range(span.side, span.side_end):
            wanted[k] = target - it.s[k] * it.w[k] - trust * base.ds[k] * base.dw[k]
    else:
        per_primal, per_dual = 1 / primal, 1 / dual
        for k in range(span.side, span.side_end):
            s, w = it.s[k] + primal * base.ds[k], it.w[k] + dual * base.dw[k]
            product = max(min(max(s * w, low), high) - s * w, -high)
            wanted[k] = product + it.w[k] * (base.ds[k] - min(s, 0.0) * per_primal) + it.s[k] * (base.dw[k] - min(w, 0.0) * per_dual)
    for k in range(span.line, span.line_end):
        rhs[k] = -it.rhs_base[k]
    for k in range(span.side, span.side_end):
        rhs[it.line[k]] -= it.sign[k] * it.weight[k] * it.inverse_w[k] * wanted[k]
    for k in range(rows, span.line_end):
        rhs[k] *= it.diagonal[k]


cdef void recover_step(Iterate* it, Direction* d, Resources resources) noexcept nogil:
    """Δs and Δw from the solved (Δx, Δy) of the last right-hand side, and the longest steps."""
    it.direction = d
    for_each_span(it, recover_span, resources)
    gather_spans(it, d)


cdef void recover_span(Iterate* it, Span* span) noexcept nogil:
    cdef const Direction* d = it.direction
    cdef Direction found = empty_tally()
    cdef double* change = it.change
    cdef Py_ssize_t i, k, rows = max(span.line, min(span.line_end, it.n))
    cdef double ds, dw
    # Δv of a row comes from its Δy, which keeps the dual equation exact whatever the solve's residual.
    for k in range(span.line, rows):
        change[k] = d.reduced[k]
    for k in range(rows, span.line_end):
        change[k] = it.diagonal[k] * d.reduced[k] + it.rhs[k]
    for k in range(span.side, span.side_end):
        dw = it.weight[k] * (it.sign[k] * change[it.line[k]] + it.wanted[k] * it.inverse_w[k]) + it.pull[k]
        ds = (it.wanted[k] - it.s[k] * dw) * it.inverse_w[k]
        tally(&found, it, k, ds, dw)
        d.ds[k], d.dw[k] = ds, dw
    for k in range(span.equality, span.equality_end):
        i = it.line[k]
        d.dw[k] = d.reduced[i] if i >= it.n else it.weight[k] * d.reduced[i] + it.pull[k]
    span.found = found
    if it.aim == CENTRALITY:
        find_falls(it, span)
