"""The `mixed` back end: factor in float32, correct in float64 (Cornelis and Vanroose).

It moves to float64 for the rest of a run once the corrections cost more than the cheaper factor saves. That
is decided by counting steps, so runs repeat exactly.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import DTypeLike

from ..linalg.dense import DenseSaddleFactor
from ..linalg.ldl import SaddleFactor
from ..linalg.sparse import Sparse
from ..linalg.types import Operator, Vector
from .backend import Accuracy, Backend
from .normal import normal_correction

Builder = Callable[[Sparse, Sparse, Operator, DTypeLike], SaddleFactor | DenseSaddleFactor]
FREE_FLOOR = 1e-4  # float32 cannot factor with the tiny diagonal of a free variable


class Mixed(Backend):
    """`budget` is how many extra Krylov steps one float32 factorization may take."""

    name = "mixed"

    def __init__(self, P: Sparse, A: Sparse, build: Builder, correctors: int, budget: float) -> None:
        super().__init__(P, A)
        self.build, self.correctors, self.budget = build, correctors, budget
        self.blocks = build(P, A, self.A, np.float32)
        self.inexact = self.is_loaded = True
        self.extra_steps = 0

    def describe(self) -> str:
        return f"float32 first, {self.blocks}"

    def load(self, P: Sparse, A: Sparse) -> None:
        super().load(P, A)
        self.is_loaded = False

    def restart(self) -> None:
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
            free = (h == h.min(initial=1.0)) & (h < 1e-7)  # only a variable without sides has nothing but ρ
            floor = FREE_FLOOR * min(np.median(h), 1.0) if free.any() else 0.0
            free &= h + self.matrices[0].diagonal() < floor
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
            excess = self.solve_from_last(rhs, out, accuracy, restarts=2)
            self.extra_steps += max(self.stats.krylov_iterations - before - 1, 0)
            if excess <= 2:
                return excess
            self.try_harder()
        return super().solve(rhs, out, accuracy)

    def correction(self, accuracy: Accuracy, excess: float) -> Vector:
        if not self.inexact:
            return super().correction(accuracy, excess)
        blocks, steps = self.blocks, round(self.budget) + 5
        if isinstance(blocks, DenseSaddleFactor) and blocks.is_normal and not self.has_free:
            return normal_correction(self, blocks.curvature, blocks.complement.solve, accuracy.primal, steps)
        return self.gmres_correction(accuracy, excess, steps)
