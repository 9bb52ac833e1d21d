"""The chain rule from a model's parameters, through the problem's data, to its solution."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..linalg.types import Array, Vector
from .derivatives import Derivatives
from .piece import Gradient, Rates

COST, HESSIAN, MATRIX, LOWER, UPPER, OFFSET = range(6)


@dataclass(frozen=True)
class DataJacobian:
    """The derivative of the data by some parameters. `rates` has a column for each, and a row for each datum.

    A datum is of one of the six kinds. It has a `row` and a `column` in P or A; in a vector, `row` is its constraint.
    The rows of G count as further rows of A, and h as their upper sides.
    """

    kind: Array
    row: Array
    column: Array
    rates: Any

    def of(self, parameters: Any) -> "DataJacobian":
        """By new parameters: `parameters` is the derivative of the present ones by those."""
        rates = sp.csr_array(self.rates @ parameters)
        used = np.diff(rates.indptr) > 0
        return DataJacobian(self.kind[used], self.row[used], self.column[used], rates[used])


def jacobian(derivatives: Derivatives, data: DataJacobian, outputs: Any) -> Array:
    """The derivative of `outputs @ (x, objective)`: a pass for each output or each parameter, whichever are fewer."""
    outputs = sp.csr_array(outputs)
    count = data.rates.shape[1]
    at = derivatives.at

    def rates_of(direction: Vector) -> Rates:
        return as_rates(data, data.rates @ direction, at.n, at.dual.size)

    piece = derivatives.adjoining(rates_of, count, not (outputs.indices < at.n).any())
    found = np.zeros((outputs.shape[0], count))
    if outputs.shape[0] <= count:
        for k in range(outputs.shape[0]):
            weights = outputs[[k]].toarray().ravel()
            gradient = piece.backward(derivatives.problem, weights[:-1], np.zeros(at.dual.size), weights[-1])
            found[k] = data.rates.T @ by_datum(data, gradient)
    else:
        for k in range(count):
            rates = rates_of(np.eye(1, count, k).ravel())
            found[:, k] = outputs @ np.append(piece.step(rates)[0].x, piece.objective_rate(rates))
    return found


def by_datum(data: DataJacobian, g: Gradient) -> Vector:
    found = np.empty(data.kind.size)
    vectors = {COST: g.q, LOWER: np.r_[g.lb, g.l], UPPER: np.r_[g.ub, g.u, g.h], OFFSET: np.r_[g.offset]}
    for kind, values in vectors.items():
        found[data.kind == kind] = values[data.row[data.kind == kind]]
    for kind, entries in ((HESSIAN, g.hessian_entries), (MATRIX, g.matrix_entries)):
        found[data.kind == kind] = entries(data.row[data.kind == kind], data.column[data.kind == kind])
    return found


def as_rates(data: DataJacobian, rates: Vector, n: int, size: int) -> Rates:
    """From the rate of each datum, for n variables and so many constraints."""

    def vector(kind: int, length: int) -> Vector:
        return np.bincount(data.row[data.kind == kind], rates[data.kind == kind], length).astype(float)

    def matrix(kind: int, rows: int) -> Any:
        chosen = data.kind == kind
        return (
            sp.csr_array((rates[chosen], (data.row[chosen], data.column[chosen])), (rows, n)) if chosen.any() else None
        )

    matrices = (matrix(HESSIAN, n), matrix(MATRIX, size - n))
    sides = (vector(LOWER, size), vector(UPPER, size))
    return Rates(vector(COST, n), *matrices, *sides, vector(OFFSET, 1)[0])
