"""The problems and the operators that recovery and the cleaning of rays work on."""

import numpy as np

from ..data.standard_form import StandardForm
from ..linalg.implicit import Implicit, Matrix
from ..linalg.sparse import Sparse
from ..linalg.types import Vector
from ..parameters.tuning import RECOVERY


def demands_of(form: StandardForm, is_descent: bool) -> Matrix:
    """By products: the columns of P and then of Aᵀ for a direction, and those of −A for multipliers."""
    if is_descent:
        return Stacked(form.P, form.A).transposed()
    return form.A.scaled(np.ones(form.m), np.full(form.n, -1.0))


class Stacked(Implicit):
    """A above B, unless B is zero."""

    def __init__(self, A: Matrix, B: Matrix) -> None:
        self.A = A
        self.B = B if B.nnz else Sparse.zeros(0, A.columns)
        super().__init__(A.rows + self.B.rows, A.columns)

    def matvec(self, x: Vector) -> Vector:
        return np.concatenate((self.A.matvec(x), self.B.matvec(x)))

    def rmatvec(self, y: Vector) -> Vector:
        return self.A.rmatvec(y[: self.A.rows]) + self.B.rmatvec(y[self.A.rows :])


def tilted(form: StandardForm, cost_units: Vector) -> StandardForm:
    """With a small cost that pulls each variable towards its bound nearest to zero.

    An interior method fills every cycle of no cost half way to its far bounds, and beside those flows a factor loses
    the small ones. The costs differ at random, so that the optimum is nearly a vertex.
    """
    lower = np.abs(form.lower[: form.n])
    upper = np.abs(form.upper[: form.n])
    pull = ((lower < upper) * 1.0 - (upper < lower)) * np.random.default_rng(0).uniform(1, 2, form.n)
    q = form.q + RECOVERY.tilt * pull * cost_units
    return StandardForm(form.P, q, form.A, form.lower, form.upper, form.offset)
