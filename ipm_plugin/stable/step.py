"""The iteration on the stable linearization: damped steps, then pure Newton once that must converge."""

from typing import NamedTuple

import numpy as np

from ..ipm.loop import Engine
from ..ipm.outcome import Outcome
from ..linalg.sparse import Sparse
from ..linalg.types import Vector
from ..result import Status
from .null_space import NullSpace

DELTA, RHO = 1e-14, 1e-20  # keep J regular where there is no interior
BOUNDARY = 0.9  # a step at least this long goes all the way to the boundary
BACK_OFF = 0.99
MOST_ITERATIONS = 60


class Step(NamedTuple):
    x: Vector
    s: Vector
    w: Vector  # of the equalities too
    length: float  # of (Δx, Δy)


class StablePhase:
    """Takes the engine's iterate to the end. s and w are held here, since Newton may make them negative."""

    def __init__(self, engine: Engine, has_basis: bool) -> None:
        self.engine, self.it, program, run = engine, engine.it, engine.program, engine.run
        it, self.sides = self.it, self.it.sides
        assert isinstance(program.A, Sparse)
        self.system = NullSpace(
            program.A, (program.lower == program.upper) & has_basis, run.settings, run.stats
        )
        self.at, self.sign = it.index[: it.sides], it.sign[: it.sides]
        self.boxed = np.flatnonzero(self.at[1:] == self.at[:-1])  # the lower side; the upper follows it
        self.s, self.w, self.is_newton = it.s.copy(), it.w.copy(), False
        self.pinned = np.zeros(it.sides, bool)
        self.purifies = run.settings.stable_purification

    def solve(self) -> Outcome:
        engine, run = self.engine, self.engine.run
        engine.termination.restart()
        engine.stepper.primal_step = 0.0
        engine.measure()
        run.say(f"The stable linearization takes over: {self.system}")
        for _ in range(MOST_ITERATIONS):
            if outcome := engine.verdict():
                return outcome
            try:
                lengths = self.advance()
            except (ArithmeticError, MemoryError):
                break
            run.iterations += 1
            run.lap("stable")
            self.it.s[:], self.it.w[:] = np.maximum(self.s, 0), self.w
            self.it.w[: self.sides].clip(0, out=self.it.w[: self.sides])
            engine.measure()
            engine.report(*lengths, RHO, DELTA)
        return engine.termination.give_up(Status.NUMERICAL_ERROR)

    def advance(self) -> tuple[float, float]:
        s, w = self.s, self.w[: self.sides]
        self.linearize()
        step = affine = self.direction(-s * w)
        was_newton, self.is_newton = self.is_newton, self.system.passes_kantorovich(affine.length)
        if self.is_newton and not was_newton:
            self.engine.run.say("Kantorovich's test holds, so the steps are pure Newton from here.")
        primal = dual = 1.0
        if self.sides and not self.is_newton:
            primal, dual = self.longest(affine)
            mu, dw = max(float(s @ w) / self.sides, 1e-300), affine.w[: self.sides]
            target = (
                mu * min(max(float((s + primal * affine.s) @ (w + dual * dw)), 0) / self.sides / mu, 1) ** 3
            )
            step = self.direction(np.where(self.pinned, 0.0, target - affine.s * dw) - s * w)
            primal, dual = (t if t >= BOUNDARY else BACK_OFF * t for t in self.longest(step))
        if self.purifies:
            self.purify(affine)
        self.it.x[:] += primal * step.x
        self.s += primal * step.s
        self.w += dual * step.w
        s[self.pinned] = 0.0
        return primal, dual

    def purify(self, affine: Step) -> None:
        """Pins nonbasic variables that Tapia's indicator sends to a bound, until a multiplier fades."""
        s, w, dw = self.s, self.w[: self.sides], affine.w[: self.sides]
        vanishing = (np.abs(s + affine.s) <= 1e-2 * s) & (np.abs(dw) < 1e-2 * w) & (s < 1e-2 * w)
        self.pinned = (
            np.isin(self.at, self.system.split.nonbasic) & (vanishing | self.pinned) & (w + dw > 0.1 * w)
        )

    def linearize(self) -> None:
        """Each side has X Δw − w σ Δv = its right-hand side. A box's two are combined without a division."""
        it, sides, box = self.it, self.sides, self.boxed
        if not self.is_newton:
            np.maximum(self.s, 0, out=self.s)
            np.maximum(self.w[:sides], 0, out=self.w[:sides])
        w = self.w[:sides]
        self.near = near = np.where(self.pinned, 0.0, self.s + DELTA * np.abs(w) + 1e-40)
        self.share = share = np.ones(sides)
        share[box] = near[box + 1] / (near[box] + near[box + 1])
        share[box + 1] = near[box] / (near[box] + near[box + 1])
        X, Z = np.ones(it.size), self.gathered(share * w)
        X[self.at] = share * near
        Z += RHO * X
        X[it.index[sides:]], Z[it.index[sides:]] = DELTA, 1.0
        self.system.factor(X, Z, X[: it.n] == 0)
        # `it` was measured with s and w clipped at zero.
        self.primal_residual = it.primal_residual + np.r_[self.s - it.s, np.zeros(it.count - sides)]
        clipped = self.gathered(self.sign * (w - it.w[:sides]))
        self.dual_residual = it.dual_residual + self.system.G.T @ clipped

    def gathered(self, by_side: Vector) -> Vector:
        return np.bincount(self.at, by_side, self.it.size).astype(float)

    def direction(self, change: Vector) -> Step:
        """The step for w Δs + s Δw = change. Δs and Δw each come from the equation that suits them."""
        it, sides, box, at, sign = self.it, self.sides, self.boxed, self.at, self.sign
        s, w, residual = self.s, self.w[:sides], self.primal_residual[:sides]
        f = self.gathered(sign * self.share * (change + w * residual))
        f[it.index[sides:]] = self.primal_residual[sides:]
        dv, dzeta = self.system.solve(f, self.dual_residual, it.mu)
        ds, is_tight = -residual - sign * dv[at], s < w
        both = box[is_tight[box] & is_tight[box + 1]]  # only the nearer side of a box takes Δζ
        is_tight[both + (s[both] < s[both + 1])] = False
        dw = np.where(is_tight, 0.0, (change - w * ds) / self.near)
        dw = np.where(is_tight, sign * (dzeta - self.gathered(sign * dw))[at], dw)
        ds = np.where(is_tight, (change - s * dw) / w, ds)
        length = float(np.hypot(np.linalg.norm(dv[: it.n]), np.linalg.norm(dzeta[it.n :])))
        return Step(dv[: it.n], ds, np.r_[dw, dzeta[it.index[sides:]]], length)

    def longest(self, step: Step) -> tuple[float, float]:
        return to_boundary(self.s, step.s), to_boundary(self.w[: self.sides], step.w[: self.sides])


def to_boundary(v: Vector, dv: Vector) -> float:
    """At most 1. An entry that is on the boundary already is clipped there rather than blocking."""
    falling = (dv < 0) & (v > 0)
    return float((v[falling] / -dv[falling]).min(initial=1.0))
