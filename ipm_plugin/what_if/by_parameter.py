"""The chain rule from a model's parameters, through the problem's data, to its solution."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..linalg.types import Array, Vector
from ..result import Result
from .derivatives import Derivatives

COST, HESSIAN, MATRIX, LOWER, UPPER, OFFSET = range(6)


@dataclass(frozen=True)
class DataJacobian:
    """The derivative of the data by some parameters. `rates` has a column for each, and a row for each datum.

    A datum is of one of the six kinds. It has a `row` and a `column` in P or A; in a vector, `row` is its line.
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
    found = np.zeros((outputs.shape[0], count))
    if outputs.shape[0] <= count:
        for k in range(outputs.shape[0]):
            found[k] = data.rates.T @ pulled_back(derivatives, data, outputs[[k]].toarray().ravel())
    else:
        for k in range(count):
            found[:, k] = outputs @ pushed_forward(derivatives, data, data.rates @ np.eye(1, count, k).ravel())
    return found


def objective_rates(data: DataJacobian, result: Result) -> Vector:
    """The derivative of the Lagrangian by each parameter, which needs no factorization."""
    x = result.x
    dual = np.concatenate((result.z, result.y, result.w))
    first_cone_line = x.size + result.y.size
    weights = np.ones(data.kind.size)
    for kind, weight in (
        (COST, lambda i, j: x[i]),
        (HESSIAN, lambda i, j: x[i] * x[j] / 2),
        (MATRIX, lambda i, j: dual[x.size + i] * x[j]),
        (LOWER, lambda i, j: -np.minimum(dual[i], 0)),
        (UPPER, lambda i, j: -np.where(i < first_cone_line, np.maximum(dual[i], 0), dual[i])),
    ):
        weights[data.kind == kind] = weight(data.row[data.kind == kind], data.column[data.kind == kind])
    return np.asarray(data.rates.T @ weights)


def pulled_back(derivatives: Derivatives, data: DataJacobian, weights: Vector) -> Vector:
    """The gradient of `weights @ (x, objective)` by each datum."""
    g = derivatives.backward(weights[:-1], np.zeros(derivatives.at.dual.size), weights[-1])
    found = np.empty(data.kind.size)
    vectors = {COST: g.q, LOWER: np.r_[g.lb, g.l], UPPER: np.r_[g.ub, g.u, g.h], OFFSET: np.r_[g.offset]}
    for kind, values in vectors.items():
        found[data.kind == kind] = values[data.row[data.kind == kind]]
    for kind, entries in ((HESSIAN, g.hessian_entries), (MATRIX, g.matrix_entries)):
        found[data.kind == kind] = entries(data.row[data.kind == kind], data.column[data.kind == kind])
    return found


def pushed_forward(derivatives: Derivatives, data: DataJacobian, rates: Vector) -> Vector:
    """The change of (x, objective), when each datum changes at this rate."""
    n = derivatives.at.n
    size = derivatives.at.dual.size

    def vector(kind: int, length: int) -> Vector:
        return np.bincount(data.row[data.kind == kind], rates[data.kind == kind], length).astype(float)

    def matrix(kind: int, rows: int) -> Any:
        chosen = data.kind == kind
        return (
            sp.csr_array((rates[chosen], (data.row[chosen], data.column[chosen])), (rows, n)) if chosen.any() else None
        )

    matrices = (matrix(HESSIAN, n), matrix(MATRIX, size - n))
    sides = (vector(LOWER, size), vector(UPPER, size))
    change = derivatives.forward(vector(COST, n), *matrices, *sides, vector(OFFSET, 1)[0])
    return np.append(change.x, change.objective)
