"""Gondzio's preconditioner for M = A diag(weight) Aᵀ + diag(g): a few Cholesky columns, then a diagonal."""

import numpy as np
from scipy.linalg import blas

from ...runtime.resources import checkpoint
from ..direct.cholesky import Cholesky
from ..implicit import PROBES, Implicit, denoised
from ..types import Array, Vector

SHIFT = 2e-15  # of M's diagonal: keeps the pivots of dependent rows above rounding
RIVAL = 0.1  # a column fetched in advance serves while its pivot is this share of the largest


class Remainder:
    """The diagonal of what elimination has left of M, less g, which needs no help from a pivot."""

    def __init__(self, A: Implicit, weight: Vector) -> None:
        self.diagonal = A.row_squares(weight)

    def eliminate(self, pivot: int, column: Vector, g: float) -> None:
        self.diagonal -= column * column

    def final(self) -> Vector:
        return np.maximum(self.diagonal, 0)


class SketchedRemainder(Remainder):
    """Subtracting from an estimate would leave only its error. So the samples themselves are eliminated."""

    def __init__(self, A: Implicit, weight: Vector) -> None:
        self.samples = np.asfortranarray(A.sketch(weight).T)
        self.rng = np.random.default_rng(0)
        self.diagonal = np.einsum("ij,ij->i", self.samples, self.samples)

    def eliminate(self, pivot: int, column: Vector, g: float) -> None:
        lead = self.samples[pivot] + (g / PROBES) ** 0.5 * self.rng.standard_normal(PROBES)
        self.samples = blas.dger(-1 / column[pivot], column, lead, a=self.samples, overwrite_a=1)
        self.samples[pivot] = 0.0
        self.diagonal = np.einsum("ij,ij->i", self.samples, self.samples)

    def final(self) -> Vector:
        return denoised(self.diagonal)


class PartialCholesky:
    """Each of `rank` steps pivots on the largest remaining diagonal entry. Memory is rank × rows."""

    def __init__(self, A: Implicit, weight: Vector, g: Vector, rank: int) -> None:
        self.columns = np.empty((rank, A.rows))
        self.pivots = np.empty(rank, np.intp)
        self.is_open = np.ones(A.rows, bool)
        self.rank = 0
        rest = (Remainder if A.is_exact else SketchedRemainder)(A, weight)
        self.g = g + SHIFT * rest.diagonal
        width = rank if A.is_remote else 1 if rank <= 40 else min(rank // 16, 64)
        while self.rank < rank:
            checkpoint()
            count = min(width, rank - self.rank)
            chosen = np.argpartition(self.scores(rest), -count)[-count:]
            self.take_columns(rest, chosen, A.gram_columns(weight, chosen))
        self.inverse = self.is_open / (rest.final() + self.g)
        self.triangle = self.columns[:, self.pivots].T.copy(order="F")

    def scores(self, rest: Remainder) -> Vector:
        return np.where(self.is_open, np.fmax(rest.diagonal, 0), -1.0)

    def take_columns(self, rest: Remainder, chosen: Array, block: Array) -> None:
        first = self.rank
        L = self.columns
        block -= L[:first, chosen].T @ L[:first]
        for _ in chosen:
            scores = self.scores(rest)
            at = scores[chosen].argmax()
            pivot = chosen[at]
            k = self.rank
            if scores[pivot] < RIVAL * scores.max() and k > first:
                return
            column = (block[at] - L[first:k, pivot] @ L[first:k]) * self.is_open
            if not column[pivot] > -0.5 * self.g[pivot]:  # rounding has swamped this column
                column[:] = 0.0
            column[pivot] += self.g[pivot]
            L[k] = column / np.sqrt(column[pivot])
            self.pivots[k] = pivot
            self.is_open[pivot] = False
            self.rank = k + 1
            rest.eliminate(pivot, L[k], self.g[pivot])

    def solve(self, r: Vector) -> Vector:
        if not self.rank:
            return r * self.inverse
        half = blas.dtrsv(self.triangle, r[self.pivots], lower=1)
        x = (r - half @ self.columns) * self.inverse
        x[self.pivots] = blas.dtrsv(self.triangle, half - self.columns @ x, lower=1, trans=1)
        return x


def complete_cholesky(A: Implicit, weight: Vector, g: Vector) -> Cholesky:
    """At full rank no pivoting is needed, and all columns come from one call."""
    return Cholesky(A.gram_columns(weight, np.arange(A.rows)), g)
