"""Steps on the stable linearization: damped ones, and then pure Newton once that must converge."""

import numpy as np

from ..data.standard_form import StandardForm
from ..ipm.context import SolveContext
from ..ipm.step import PythonStepper
from ..linalg.sparse import Sparse
from ..linalg.types import Vector
from ..parameters.values import STABLE
from .null_space import NullSpace


class StableStepper(PythonStepper):
    """Solves the Newton system without dividing by s or w, so steps may end on the boundary, or beyond it."""

    def __init__(self, form: StandardForm, context: SolveContext) -> None:
        assert isinstance(form.A, Sparse)
        self.run, self.n, self.size = context, form.n, form.lower.size
        self.system = NullSpace(form.A, form.lower == form.upper, context.settings, self.count_steps)
        self.is_newton, self.taken = False, 0

    def __str__(self) -> str:
        return str(self.system)

    def count_steps(self, taken: int) -> None:
        self.run.krylov_iterations += taken

    def attach(self) -> None:
        """Called once the loop has given it the iterate."""
        _, self.s, self.all_w, self.primal_residual, self.dual_residual, line, sign = self.arrays()
        sides = self.sides = self.s.size
        self.w, self.at, self.sign, self.equalities = self.all_w[:sides], line[:sides], sign[:sides], line[sides:]
        self.boxed = np.flatnonzero(self.at[1:] == self.at[:-1])  # the lower side; the upper follows it
        self.pinned = np.zeros(sides, bool)

    def turns_to_newton(self) -> bool:
        """Called after the predictor."""
        was_newton, self.is_newton = self.is_newton, self.system.passes_kantorovich(self.length)
        if self.is_newton and not was_newton:
            self.run.say("Kantorovich's test holds, so the steps are pure Newton from here.")
        self.affine = self.last
        return self.is_newton

    def lengths(self, primal: float, dual: float) -> tuple[float, float]:
        if self.run.settings.stable_purification:
            self.purify(*self.affine)
        if self.is_newton:
            return 1.0, 1.0
        primal, dual = (t if t >= STABLE.to_boundary else STABLE.back_off * t for t in (primal, dual))
        return primal, dual

    def after_step(self) -> None:
        self.s[self.pinned] = 0.0
        if not self.is_newton:
            np.maximum(self.s, 0, out=self.s)
            np.maximum(self.w, 0, out=self.w)

    def purify(self, ds: Vector, dw: Vector) -> None:
        """Pins nonbasic variables that Tapia's indicator sends to a bound, until their multiplier fades."""
        s, w, small = self.s, self.w, STABLE.indicator
        vanishing = (np.abs(s + ds) <= small * s) & (np.abs(dw) < small * w) & (s < small * w)
        is_nonbasic = np.isin(self.at, self.system.split.nonbasic)
        self.pinned = is_nonbasic & (vanishing | self.pinned) & (w + dw > 10 * small * w)

    def linearize(self) -> None:
        """Each side has X Δw − w σ Δv = its right-hand side. A box's two are combined without a division."""
        if self.taken == STABLE.most_iterations:
            raise ArithmeticError("the stable steps do not converge")
        box, w = self.boxed, self.w
        self.near = near = np.where(self.pinned, 0.0, self.s + STABLE.delta * np.abs(w) + 1e-40)
        self.share = share = np.ones(self.sides)
        share[box] = near[box + 1] / (near[box] + near[box + 1])
        share[box + 1] = near[box] / (near[box] + near[box + 1])
        X, Z = np.ones(self.size), self.gathered(share * w)
        X[self.at] = share * near
        Z += STABLE.rho * X
        X[self.equalities], Z[self.equalities] = STABLE.delta, 1.0
        self.system.factor(X, Z, X[: self.n] == 0)
        self.run.factorizations += 1
        self.taken += 1

    def gathered(self, by_side: Vector) -> Vector:
        return np.bincount(self.at, by_side, self.size).astype(float)

    def direction_for(self, wanted: Vector) -> tuple[Vector, Vector, Vector, float, float]:
        """Δx, Δs and Δw with w Δs + s Δw = wanted, and the longest steps. Each comes from its best equation."""
        s, w, box, at, sign = self.s, self.w, self.boxed, self.at, self.sign
        wanted, residual = np.where(self.pinned, -s * w, wanted), self.primal_residual[: self.sides]
        f = self.gathered(sign * self.share * (wanted + w * residual))
        f[self.equalities] = self.primal_residual[self.sides :]
        dv, dzeta = self.system.solve(f, self.dual_residual, self.mu)
        ds, is_tight = -residual - sign * dv[at], s < w
        both = box[is_tight[box] & is_tight[box + 1]]  # only the nearer side of a box takes Δζ
        is_tight[both + (s[both] < s[both + 1])] = False
        dw = np.where(is_tight, 0.0, (wanted - w * ds) / self.near)
        dw = np.where(is_tight, sign * (dzeta - self.gathered(sign * dw))[at], dw)
        ds = np.where(is_tight, (wanted - s * dw) / w, ds)
        self.last, self.length = (ds, dw), float(np.linalg.norm(np.r_[dv[: self.n], dzeta[self.n :]]))
        return dv[: self.n], ds, np.r_[dw, dzeta[self.equalities]], to_boundary(s, ds), to_boundary(w, dw)


def to_boundary(v: Vector, dv: Vector) -> float:
    """At most 1. An entry that is on the boundary already is clipped there rather than blocking."""
    falling = (dv < 0) & (v > 0)
    return float((v[falling] / -dv[falling]).min(initial=1.0))
