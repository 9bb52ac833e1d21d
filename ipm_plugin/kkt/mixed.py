"""The `mixed` back end: factor in float32, correct in float64 (Cornelis and Vanroose).

It moves to float64 for the rest of a run once the corrections cost more than the cheaper factor saves. That
is decided by counting steps, so runs repeat exactly.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import DTypeLike

from ..linalg.dense import Dense, DenseKKTFactor
from ..linalg.krylov import pcg, small_residual
from ..linalg.ldl import SparseKKTFactor
from ..linalg.sparse import Sparse
from ..linalg.types import Mask, Operator, Vector
from ..linalg.vectors import norm
from .interface import STEPS, Accuracy, PatternSolver

Builder = Callable[[Sparse, Sparse, Operator, DTypeLike], SparseKKTFactor | DenseKKTFactor]
FREE_FLOOR = 1e-4  # float32 cannot factor with the tiny diagonal of a free variable


class Mixed(PatternSolver):
    """`budget` is how many extra Krylov steps one float32 factorization may take."""

    name = "mixed"

    def __init__(self, P: Sparse, A: Sparse, build: Builder, correctors: int, budget: float) -> None:
        super().__init__(P, A)
        self.build, self.correctors, self.budget = build, correctors, budget
        self.blocks = build(P, A, self.A, np.float32)
        self.block_flops = self.blocks.flops if isinstance(self.blocks, DenseKKTFactor) else 0.0
        self.inexact = self.is_loaded = True
        self.extra_steps, self.free = 0, np.zeros(self.n, bool)

    def describe(self) -> str:
        return f"float32 first, {self.blocks}"

    def load(self, P: Sparse, A: Sparse) -> None:
        super().load(P, A)
        self.is_loaded = False

    def restart(self, free: Mask) -> None:
        self.free = free
        if not (self.inexact and self.is_loaded):
            self.blocks = self.build(*self.matrices, self.A, np.float32)
        self.inexact = self.is_loaded = True
        self.extra_steps = 0

    def refactor(self) -> None:
        if self.inexact and self.extra_steps > self.budget:
            self.raise_precision()
        self.extra_steps, self.last, diagonal = 0, None, self.diagonal
        self.has_free = False
        if self.inexact:
            self.stats.float32_factorizations += 1
            h = diagonal[: self.n]
            floor = FREE_FLOOR * min(np.median(h), 1.0) if self.free.any() else 0.0
            free = self.free & (h + self.matrices[0].diagonal() < floor)
            self.has_free = bool(free.any())
            diagonal = np.concatenate((np.where(free, floor, h), diagonal[self.n :]))
        self.blocks.factor(diagonal)

    def raise_precision(self) -> None:
        del self.blocks  # first, so that both factors are never held at once
        self.blocks, self.inexact = self.build(*self.matrices, self.A, np.float64), False

    def try_harder(self) -> bool:
        if not self.inexact:
            return False
        self.raise_precision()
        self.factor(self.diagonal)
        return True

    def precondition(self, rhs: Vector, out: Vector) -> None:
        self.blocks.solve(rhs, out)

    def solve(self, rhs: Vector, out: Vector, accuracy: Accuracy) -> float:
        if self.inexact:
            before = self.stats.krylov_iterations
            excess = self.solve_in_float32(rhs, out, accuracy)
            self.extra_steps += max(self.stats.krylov_iterations - before - 1, 0)
            if excess <= 2:
                return excess
            self.try_harder()
        return super().solve(rhs, out, accuracy)

    def solve_in_float32(self, rhs: Vector, out: Vector, accuracy: Accuracy) -> float:
        A, blocks = self.A, self.blocks
        if (
            isinstance(A, Dense)
            and isinstance(blocks, DenseKKTFactor)
            and blocks.is_normal
            and not self.has_free
        ):
            return self.solve_normal(A, blocks, rhs, out, accuracy.primal)
        return self.solve_from_last(rhs, out, accuracy, restarts=2)

    def solve_normal(
        self, A: Dense, blocks: DenseKKTFactor, rhs: Vector, out: Vector, allowed: float
    ) -> float:
        """PCG on the normal equations, whose time is that of reading A.

        Inside CG, A is read in float32, which costs only the root of the condition number in digits. Each
        restart takes the float64 residual, in the same pass that solves the first block exactly for Δx.
        """
        n, narrow, stop = self.n, Dense(blocks.C), small_residual(0.7 * allowed)
        inverse, g, y, excess = 1 / blocks.b, self.diagonal[n:], out[n:], np.inf
        y[:] = 0.0 if self.last is None else self.last

        def multiply(v: Vector) -> Vector:
            return narrow.gram_matvec(inverse, v) + g * v

        while True:
            residual = A.eliminate(inverse, rhs[:n], y, out[:n]) - g * y - rhs[n:]
            before, excess = excess, norm(residual) / allowed
            if not 1 < excess < 0.3 * before:
                self.last = y.copy()
                return excess
            step, taken = pcg(multiply, blocks.complement.solve, residual, stop, round(self.budget) + 5)
            self.stats.krylov_iterations += taken
            y += step

    def correction(self, accuracy: Accuracy, excess: float) -> Vector:
        return self.gmres_correction(accuracy, excess, round(self.budget) + 5 if self.inexact else STEPS)
