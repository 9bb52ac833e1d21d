"""Steps on the stable linearization: damped ones, and then pure Newton once that must converge."""

import numpy as np

from ...data.answer import Interior, Point
from ...data.standard_form import StandardForm
from ...linalg.sparse import Sparse
from ...linalg.types import Vector
from ...parameters.tuning import STABLE
from ...settings import Settings
from .null_space import NullSpace, StepCounter


class StableSteps:
    """Solves the Newton system without dividing by s or w, so steps may end on the boundary, or beyond it."""

    def __init__(self, form: StandardForm, start: Interior, settings: Settings, count: StepCounter) -> None:
        assert isinstance(form.A, Sparse)
        self.form = form
        self.start = start
        self.purifies = settings.stable_purification
        self.n = form.n
        self.size = form.lower.size
        self.sides = sides = start.s.size
        self.system = NullSpace(form.A, form.lower == form.upper, settings, count)
        self.x = start.x
        self.s = start.s
        self.all_w = start.w
        self.w = start.w[:sides]
        self.at = start.constraint[:sides]
        self.sign = start.sign[:sides]
        self.equalities = start.constraint[sides:]
        self.boxed = np.flatnonzero(self.at[1:] == self.at[:-1])  # the lower side; the upper follows it
        self.pinned = np.zeros(sides, bool)
        self.is_newton = False

    @property
    def point(self) -> Point:
        return Point(self.x, np.bincount(self.start.constraint, self.start.sign * self.all_w, self.size).astype(float))

    @property
    def mu(self) -> float:
        return abs(float(self.s @ self.w)) / max(self.sides, 1)

    def take(self) -> tuple[float, float]:
        """One step, and its primal and dual length. Until Kantorovich's test holds, it has Mehrotra's corrector."""
        self.measure()
        self.linearize()
        dx, ds, dw, primal, dual = self.direction_for(-self.s * self.w)
        affine = ds, dw[: self.sides]
        self.is_newton = self.system.passes_kantorovich(self.length)
        if self.is_newton or not self.sides:
            primal = dual = 1.0
        else:
            after = float((self.s + primal * affine[0]) @ (self.w + dual * affine[1])) / self.sides
            target = self.mu * min(max(after, 0.0) / max(self.mu, 1e-300), 1.0) ** 3
            dx, ds, dw, primal, dual = self.direction_for(target - self.s * self.w - affine[0] * affine[1])
            primal, dual = (t if t >= 0.9 else 0.99 * t for t in (primal, dual))
        if self.purifies:
            self.purify(*affine)
        self.x += primal * dx
        self.s += primal * ds
        self.all_w += dual * dw
        self.s[self.pinned] = 0.0
        if not self.is_newton:
            np.maximum(self.s, 0, out=self.s)
            np.maximum(self.w, 0, out=self.w)
        return primal, dual

    def measure(self) -> None:
        """A residual within the rounding of its own terms counts as zero."""
        x, dual = self.point
        start = self.start
        activity = np.concatenate((x, self.form.A.matvec(x)))
        primal = start.sign * activity[start.constraint] - start.limit
        primal[: self.sides] += self.s
        gradient = self.form.q + self.form.A.rmatvec(dual[self.n :]) + dual[: self.n]
        rounding = np.finfo(float).eps
        self.primal_residual = primal * (np.abs(primal) > 2 * rounding * np.abs(start.limit))
        self.dual_residual = gradient * (np.abs(gradient) > rounding * (np.abs(self.form.q) + np.abs(dual[: self.n])))

    def purify(self, ds: Vector, dw: Vector) -> None:
        """Pins nonbasic variables that Tapia's indicator sends to a bound, until their multiplier fades."""
        s = self.s
        w = self.w
        small = 1e-2  # how near the indicators must be to their limits
        vanishing = (np.abs(s + ds) <= small * s) & (np.abs(dw) < small * w) & (s < small * w)
        is_nonbasic = np.isin(self.at, self.system.split.nonbasic)
        self.pinned = is_nonbasic & (vanishing | self.pinned) & (w + dw > 10 * small * w)

    def linearize(self) -> None:
        """Each side has X Δw − w σ Δv = its right-hand side. A box's two are combined without a division."""
        box = self.boxed
        w = self.w
        self.near = near = np.where(self.pinned, 0.0, self.s + STABLE.delta * np.abs(w) + 1e-40)
        self.share = share = np.ones(self.sides)
        share[box] = near[box + 1] / (near[box] + near[box + 1])
        share[box + 1] = near[box] / (near[box] + near[box + 1])
        X = np.ones(self.size)
        Z = self.gathered(share * w)
        X[self.at] = share * near
        Z += STABLE.rho * X
        X[self.equalities] = STABLE.delta
        Z[self.equalities] = 1.0
        self.system.factor(X, Z, X[: self.n] == 0)

    def gathered(self, by_side: Vector) -> Vector:
        return np.bincount(self.at, by_side, self.size).astype(float)

    def direction_for(self, wanted: Vector) -> tuple[Vector, Vector, Vector, float, float]:
        """Δx, Δs and Δw with w Δs + s Δw = wanted, and the longest steps. Each comes from its best equation."""
        s = self.s
        w = self.w
        box = self.boxed
        at = self.at
        sign = self.sign
        wanted = np.where(self.pinned, -s * w, wanted)
        residual = self.primal_residual[: self.sides]
        f = self.gathered(sign * self.share * (wanted + w * residual))
        f[self.equalities] = self.primal_residual[self.sides :]
        dv, dzeta = self.system.solve(f, self.dual_residual, self.mu)
        ds = -residual - sign * dv[at]
        is_tight = s < w
        both = box[is_tight[box] & is_tight[box + 1]]  # only the nearer side of a box takes Δζ
        is_tight[both + (s[both] < s[both + 1])] = False
        dw = np.where(is_tight, 0.0, (wanted - w * ds) / self.near)
        dw = np.where(is_tight, sign * (dzeta - self.gathered(sign * dw))[at], dw)
        ds = np.where(is_tight, (wanted - s * dw) / w, ds)
        self.length = float(np.linalg.norm(np.r_[dv[: self.n], dzeta[self.n :]]))
        return dv[: self.n], ds, np.r_[dw, dzeta[self.equalities]], to_boundary(s, ds), to_boundary(w, dw)


def to_boundary(v: Vector, dv: Vector) -> float:
    """At most 1. An entry that is on the boundary already is clipped there rather than blocking."""
    falling = (dv < 0) & (v > 0)
    return float((v[falling] / -dv[falling]).min(initial=1.0))
