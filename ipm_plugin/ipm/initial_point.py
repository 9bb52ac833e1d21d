"""The starting point: Mehrotra's two least-squares problems, weighted so that outliers set no scale."""

import numpy as np

from ..data.standard_form import StandardForm
from ..kkt.interface import Accuracy, KKTSolver
from ..linalg.types import Vector
from ..linalg.vectors import norm
from .variables import Direction, Iterate

REGULARIZATION = 1e-7
FAR = 30.0  # sides beyond this many units are weighted down
DEAR = 1e3  # costs beyond this many units are penalties
RHO = 1e-4  # keeps free variables near zero
NEAREST = 1e-3  # a guess of x says nothing of slacks smaller than this
LEAST = 1e-2  # the least shift into the interior


def cold_start(it: Iterate, program: StandardForm, backend: KKTSolver, step: Direction) -> None:
    sides, n = it.sides, it.n
    size, penalty = expected_slacks(it, program)

    # With s/w = size², the Newton system minimizes Σ (s/size)² + xᵀPx, or Σ (w·size)² for the dual.
    it.s[:], it.w[:sides], it.w[sides:] = size, 1 / size, 0.0
    it.move_centre()
    it.linearize(RHO, REGULARIZATION)
    backend.factor(it.diagonal)

    it.primal_residual[:] = -it.h
    solve_for(it, backend, step)
    it.x[:] = step.reduced[:n]

    it.move_centre()
    it.primal_residual[:] = 0.0
    it.dual_residual[:] = program.q + backend.P.matvec(it.x)
    if penalty is not None:  # a dear cost is carried by its bound's multiplier
        it.dual_residual[:] += np.bincount(it.index[:sides], it.sign[:sides] * penalty, it.size)[:n]
    solve_for(it, backend, step)
    if program.P.nnz:
        it.x[:] += step.reduced[:n]
    it.w[:] = step.dw
    if penalty is not None:
        it.w[:sides] += penalty
    backend.A.matvec(it.x, it.Ax)
    it.move_inside(size, LEAST)


def estimate_multipliers(it: Iterate, program: StandardForm, backend: KKTSolver, step: Direction) -> None:
    """For a guess of x: the multipliers that meet the dual equation with the least Σ (s w)²."""
    it.s[:] = np.maximum(it.s, NEAREST)
    it.w[: it.sides], it.w[it.sides :] = 1 / it.s, 0.0
    it.move_centre()
    it.linearize(RHO, REGULARIZATION)
    backend.factor(it.diagonal)
    it.primal_residual[:], it.dual_residual[:] = 0.0, program.q + it.Px
    solve_for(it, backend, step)
    it.w[:] = step.dw
    it.sum_multipliers()


def expected_slacks(it: Iterate, program: StandardForm) -> tuple[Vector, Vector | None]:
    """1, but large at a far side and small at a bound that a dear cost presses against; and those costs."""
    sides = it.sides
    size = np.maximum(it.h[:sides] / FAR, 1.0)
    if norm(program.q) <= DEAR:
        return size, None
    pressure = -it.sign[:sides] * np.concatenate((program.q, np.zeros(program.m)))[it.index[:sides]]
    dear = (pressure > DEAR) & (size == 1)
    return np.where(dear, DEAR / pressure, size), np.where(dear, pressure - DEAR, 0.0)


def solve_for(it: Iterate, backend: KKTSolver, step: Direction) -> None:
    it.predictor_rhs(step, 1.0)  # every s·w is 1 already, so only the residuals drive the step
    allowed = 1e-4 * max(norm(it.rhs), 1e-10)
    backend.solve(it.rhs, step.reduced, Accuracy(allowed, allowed))
    it.expand(step)
