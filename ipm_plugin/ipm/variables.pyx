"""The iterate in slack-replicated form, with the vector work of an iteration fused into a few loops.

x is free. With v = (x, Ax), each finite side k of a program becomes σ v[i] + s = h, where σ is +1 for an upper
side and −1 for a lower, with its own slack s ≥ 0 and multiplier w ≥ 0. An equality has no slack and a free w.
The proximal subproblem around the centre (x̄, w̄) asks for

    Px + q + Aᵀy + z + ρ (x − x̄) = 0,      σ v[i] + s − h − δ (w − w̄) = 0,      s w = target,

where (z, y)[i] = Σ σ w. Its Newton step has Δw = D (σ Δv + t), with D = 1 / (s/w + δ) and t the side's residual
plus (target − s w) / w. Summing over the sides of each i leaves [[P + ρI + ΣD, Aᵀ], [A, −1/ΣD]].
"""

cimport cython
import numpy as np

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy


@cython.final
cdef class Direction:
    """`reduced` is (Δx, Δy). The steps are the longest that keep s and w nonnegative."""

    cdef readonly object reduced, ds, dw
    cdef readonly double primal_step, dual_step
    cdef double[::1] d, slack, multiplier, wanted  # wanted = w Δs + s Δw
    cdef Py_ssize_t primal_block, dual_block

    def __init__(self, Iterate iterate):
        self.d = self.reduced = np.zeros(iterate.size)
        self.slack = self.ds = np.zeros(iterate.sides)
        self.multiplier = self.dw = np.zeros(iterate.count)
        self.wanted = np.zeros(iterate.sides)


@cython.final
cdef class Iterate:
    """Arrays over sides hold the inequalities first (`sides` of them), then the equalities (`count` in all)."""

    cdef readonly Py_ssize_t n, size, sides, count
    cdef readonly object levels, x, Ax, dual, y, Px, Aty, s, w, index, sign, h, diagonal, rhs
    cdef readonly object primal_residual, dual_residual
    # What `measure` finds. The errors are relative to each entry's own size; the norms are absolute.
    cdef readonly double mu, complementarity, objective, gap, primal_error, dual_error, primal_norm, dual_norm
    cdef readonly double primal_effect, dual_effect, x_norm, w_norm, x_sum, w_sum
    cdef int[::1] at
    cdef const double[::1] q
    cdef double[::1] v, zy, curvature, pull, slack, multiplier, side_sign, side, reduced_diagonal, b, rp, rd
    cdef double[::1] centre_x, centre_w, inverse_s, inverse_w, weight, t, shift, t_base, shift_base
    cdef double rho, delta

    def __init__(self, const double[::1] q, const double[::1] lower, const double[::1] upper):
        cdef Py_ssize_t i, k = 0, e, n = q.shape[0], size = lower.shape[0], equalities = 0
        for i in range(size):
            if lower[i] == upper[i]:
                equalities += 1
            else:
                self.sides += (lower[i] > -INFINITY) + (upper[i] < INFINITY)
        self.q, self.n, self.size, self.count = q, n, size, self.sides + equalities
        self.v = self.levels = np.zeros(size)
        self.zy = self.dual = np.zeros(size)
        self.x, self.Ax, self.y = self.levels[:n], self.levels[n:], self.dual[n:]
        self.curvature = self.Px = np.zeros(n)
        self.pull = self.Aty = np.zeros(n)
        self.rd = self.dual_residual = np.zeros(n)
        self.slack = self.s = np.ones(self.sides)
        self.multiplier = self.w = np.ones(self.count)
        self.rp = self.primal_residual = np.zeros(self.count)
        self.at = self.index = np.empty(self.count, np.intc)
        self.side_sign = self.sign = np.empty(self.count)
        self.side = self.h = np.empty(self.count)
        self.reduced_diagonal = self.diagonal = np.empty(size)
        self.b = self.rhs = np.empty(size)
        self.centre_x, self.shift, self.shift_base = np.zeros(n), np.empty(size), np.empty(size)
        cdef double[:, ::1] work = np.zeros((6, self.count))
        self.centre_w, self.inverse_s, self.inverse_w, self.weight, self.t = work[0], work[1], work[2], work[3], work[4]
        self.t_base = work[5]
        e = self.sides
        for i in range(size):
            if lower[i] == upper[i]:
                self.at[e], self.side_sign[e], self.side[e] = <int>i, 1, upper[i]
                e += 1
                continue
            if lower[i] > -INFINITY:
                self.at[k], self.side_sign[k], self.side[k] = <int>i, -1, -lower[i]
                k += 1
            if upper[i] < INFINITY:
                self.at[k], self.side_sign[k], self.side[k] = <int>i, 1, upper[i]
                k += 1

    def sum_multipliers(self):
        """(z, y) from w."""
        cdef Py_ssize_t k
        with nogil:
            for k in range(self.size):
                self.zy[k] = 0
            for k in range(self.count):
                self.zy[self.at[k]] += self.side_sign[k] * self.multiplier[k]

    def measure(self):
        """Residuals of the true problem, given current Ax, Px and Aty."""
        cdef Py_ssize_t j, k
        cdef double r, s, w, level, size, quadratic = 0, linear = 0, bound = 0, products = 0, effect = 0
        cdef double error = 0, largest = 0, top = 0, total = 0
        with nogil:
            for j in range(self.n):
                r = self.curvature[j] + self.q[j] + self.pull[j] + self.zy[j]
                size = fabs(self.q[j]) + fabs(self.curvature[j]) + fabs(self.zy[j])
                r = 0 if fabs(r) <= DBL_EPSILON * size else r
                self.rd[j] = r
                error, largest = max(error, fabs(r) / (1 + size)), max(largest, fabs(r))
                quadratic += self.v[j] * self.curvature[j]
                linear += self.v[j] * self.q[j]
                effect += self.v[j] * r
                top, total = max(top, fabs(self.v[j])), total + fabs(self.v[j])
            self.dual_error, self.dual_norm, self.dual_effect, self.x_norm, self.x_sum = error, largest, effect, top, total
            error = largest = effect = top = total = 0
            for k in range(self.count):
                s, w = self.slack[k] if k < self.sides else 0, self.multiplier[k]
                level, size = self.side_sign[k] * self.v[self.at[k]], fabs(self.side[k])
                r = level - self.side[k] + s
                r = 0 if fabs(r) <= 2 * DBL_EPSILON * size else r
                self.rp[k] = r
                error, largest = max(error, fabs(r) / (1 + size + s)), max(largest, fabs(r))
                products += s * w
                bound += self.side[k] * w
                effect += w * r
                top, total = max(top, fabs(w)), total + fabs(w)
            self.primal_error, self.primal_norm, self.primal_effect, self.w_norm, self.w_sum = error, largest, effect, top, total
        self.complementarity, self.mu = products, products / max(self.sides, 1)
        self.objective, self.gap = quadratic / 2 + linear, quadratic + linear + bound

    def centre_distances(self):
        """How far x and w are from the centre, and the natural residual of the subproblem."""
        cdef double far_x = 0, far_w = 0, natural = 0, d
        cdef Py_ssize_t k
        with nogil:
            for k in range(self.n):
                d = self.v[k] - self.centre_x[k]
                far_x, natural = max(far_x, fabs(d)), max(natural, fabs(self.rd[k] + self.rho * d))
            for k in range(self.count):
                d = self.multiplier[k] - self.centre_w[k]
                far_w, natural = max(far_w, fabs(d)), max(natural, fabs(self.rp[k] - self.delta * d))
            for k in range(self.sides):
                natural = max(natural, min(self.slack[k], self.multiplier[k]))
        return far_x, far_w, natural

    def move_centre(self):
        self.centre_x[:] = self.v[: self.n]
        self.centre_w[:] = self.multiplier

    def linearize(self, double rho, double delta):
        """Fills `diagonal` with (h, g) of the reduced matrix."""
        cdef Py_ssize_t i, k
        self.rho, self.delta = rho, delta
        with nogil:
            for k in range(self.sides):
                self.inverse_s[k], self.inverse_w[k] = 1 / self.slack[k], 1 / self.multiplier[k]
                self.weight[k] = 1 / (self.slack[k] * self.inverse_w[k] + delta)
            for k in range(self.sides, self.count):
                self.weight[k] = 1 / delta
            for i in range(self.size):
                self.reduced_diagonal[i] = rho if i < self.n else 1e-100
            for k in range(self.count):
                self.reduced_diagonal[self.at[k]] += self.weight[k]
            for i in range(self.n, self.size):
                self.reduced_diagonal[i] = 1 / self.reduced_diagonal[i]

    def predictor_rhs(self, Direction out, double target=0):
        """Sets `rhs` for the Newton step towards s w = target, and keeps the part that correctors share."""
        cdef Py_ssize_t i, k
        with nogil:
            for i in range(self.n):
                self.shift_base[i] = self.rd[i] + self.rho * (self.v[i] - self.centre_x[i])
            for i in range(self.n, self.size):
                self.shift_base[i] = 0
            for k in range(self.count):
                self.t_base[k] = self.rp[k] - self.delta * (self.multiplier[k] - self.centre_w[k])
            for k in range(self.sides, self.count):
                self.shift_base[self.at[k]] += self.weight[k] * self.t_base[k]
            self.begin_aim()
            for k in range(self.sides):
                self.aim_side(out, k, target - self.slack[k] * self.multiplier[k])
            self.end_aim()

    def corrector_rhs(self, Direction out, Direction affine, double target, double trust):
        """Mehrotra's corrector: also cancels `trust` times the affine step's second-order term."""
        cdef Py_ssize_t k
        with nogil:
            self.begin_aim()
            for k in range(self.sides):
                self.aim_side(out, k, target + affine.wanted[k] - trust * affine.slack[k] * affine.multiplier[k])
            self.end_aim()

    def centrality_rhs(self, Direction out, Direction base, double primal_step, double dual_step, double target):
        """Gondzio's corrector: pulls the products at a longer trial step to within a factor 10 of the target."""
        cdef Py_ssize_t k
        cdef double product, low = 0.1 * target, high = 10 * target
        with nogil:
            self.begin_aim()
            for k in range(self.sides):
                product = (self.slack[k] + primal_step * base.slack[k]) * (
                    self.multiplier[k] + dual_step * base.multiplier[k]
                )
                self.aim_side(out, k, base.wanted[k] + max(min(max(product, low), high) - product, -high))
            self.end_aim()

    cdef inline int begin_aim(self) except -1 nogil:
        if self.size:
            memcpy(&self.shift[0], &self.shift_base[0], self.size * sizeof(double))
        return 0

    cdef inline int aim_side(self, Direction out, Py_ssize_t k, double wanted) except -1 nogil:
        cdef double t = self.t_base[k] + wanted * self.inverse_w[k]
        out.wanted[k], self.t[k] = wanted, t
        self.shift[self.at[k]] += self.side_sign[k] * self.weight[k] * t
        return 0

    cdef inline int end_aim(self) except -1 nogil:
        cdef Py_ssize_t i
        for i in range(self.n):
            self.b[i] = -self.shift[i]
        for i in range(self.n, self.size):
            self.b[i] = -self.reduced_diagonal[i] * self.shift[i]
        return 0

    def expand(self, Direction out):
        """Recovers Δs and Δw from the solved (Δx, Δy) of the last aim, and the longest steps."""
        cdef Py_ssize_t i, k, primal_block = -1, dual_block = -1
        cdef double primal = 1e-30, dual = 1e-30, ds, dw
        with nogil:
            # Δv of a row comes from its Δy, which keeps the dual equation exact whatever the solve's residual.
            for i in range(self.n):
                self.shift[i] = out.d[i]
            for i in range(self.n, self.size):
                self.shift[i] = self.reduced_diagonal[i] * (out.d[i] - self.shift[i])
            for k in range(self.sides):
                dw = self.weight[k] * (self.side_sign[k] * self.shift[self.at[k]] + self.t[k])
                ds = (out.wanted[k] - self.slack[k] * dw) * self.inverse_w[k]
                out.slack[k], out.multiplier[k] = ds, dw
                if -ds * self.inverse_s[k] > primal:
                    primal, primal_block = -ds * self.inverse_s[k], k
                if -dw * self.inverse_w[k] > dual:
                    dual, dual_block = -dw * self.inverse_w[k], k
            for k in range(self.sides, self.count):
                i = self.at[k]
                out.multiplier[k] = out.d[i] if i >= self.n else self.weight[k] * (out.d[i] + self.t_base[k])
        out.primal_step, out.dual_step = 1 / primal, 1 / dual
        out.primal_block, out.dual_block = primal_block, dual_block

    def mu_after(self, Direction d, double primal_step, double dual_step):
        cdef double total = 0
        cdef Py_ssize_t k
        with nogil:
            for k in range(self.sides):
                total += (self.slack[k] + primal_step * d.slack[k]) * (self.multiplier[k] + dual_step * d.multiplier[k])
        return total / max(self.sides, 1)

    def least_product_after(self, Direction d, double primal_step, double dual_step):
        cdef double least = INFINITY
        cdef Py_ssize_t k
        for k in range(self.sides):
            least = min(least, (self.slack[k] + primal_step * d.slack[k]) * (self.multiplier[k] + dual_step * d.multiplier[k]))
        return least

    def blocking_products(self, Direction d, double primal_step, double dual_step):
        """For the slack and the multiplier that block: its present value times its partner's after the step."""
        cdef Py_ssize_t p = d.primal_block, k = d.dual_block
        return (
            self.slack[p] * (self.multiplier[p] + dual_step * d.multiplier[p]) if p >= 0 else INFINITY,
            self.multiplier[k] * (self.slack[k] + primal_step * d.slack[k]) if k >= 0 else INFINITY,
        )

    def advance(self, Direction d, double primal_step, double dual_step):
        cdef Py_ssize_t k
        with nogil:
            for k in range(self.n):
                self.v[k] += primal_step * d.d[k]
            for k in range(self.sides):
                self.slack[k] = max(self.slack[k] + primal_step * d.slack[k], 1e-100)
                self.multiplier[k] = max(self.multiplier[k] + dual_step * d.multiplier[k], 1e-100)
            for k in range(self.sides, self.count):
                self.multiplier[k] += dual_step * d.multiplier[k]

    def move_inside(self, const double[::1] size, double least):
        """Takes s from x, then shifts s / size and w · size until they are positive and balanced (Mehrotra)."""
        cdef double s, w, s_shift = 0, w_shift = 0, s_sum = 0, w_sum = 0, product = 0
        cdef Py_ssize_t k
        for k in range(self.sides):
            self.slack[k] = self.side[k] - self.side_sign[k] * self.v[self.at[k]]
            s_shift = max(s_shift, -1.5 * self.slack[k] / size[k])
            w_shift = max(w_shift, -1.5 * self.multiplier[k] * size[k])
        for k in range(self.sides):
            s, w = self.slack[k] / size[k] + s_shift + 1e-10, self.multiplier[k] * size[k] + w_shift + 1e-10
            s_sum, w_sum, product = s_sum + s, w_sum + w, product + s * w
        s_shift += max(0.5 * product / w_sum, least)
        w_shift += max(0.5 * product / s_sum, least)
        for k in range(self.sides):
            s, w = self.slack[k] + s_shift * size[k], self.multiplier[k] + w_shift / size[k]
            if size[k] > 1e3 and self.slack[k] > 0.5 * size[k]:  # kept feasible, or its residual would dwarf all
                s, w = self.slack[k], w * s / max(self.slack[k], size[k])
            self.slack[k], self.multiplier[k] = s, w

    def split_multipliers(self):
        """s and w from the levels and (z, y). Neither is negative, so a violation shows as a residual."""
        cdef Py_ssize_t k
        for k in range(self.sides):
            self.slack[k] = max(self.side[k] - self.side_sign[k] * self.v[self.at[k]], 0.0)
            self.multiplier[k] = max(self.side_sign[k] * self.zy[self.at[k]], 0.0)
        for k in range(self.sides, self.count):
            self.multiplier[k] = self.zy[self.at[k]]

    def lift(self, double floor):
        """Moves a point of the boundary inside. A violated side gets a slack as large as its violation."""
        cdef Py_ssize_t k
        for k in range(self.sides):
            self.slack[k] = max(fabs(self.side[k] - self.side_sign[k] * self.v[self.at[k]]), floor)
            self.multiplier[k] = max(self.multiplier[k], floor / max(self.slack[k] / 30, 1.0))

    def save(self):
        return self.x.copy(), self.s.copy(), self.w.copy()

    def restore(self, state):
        self.x[:], self.s[:], self.w[:] = state
