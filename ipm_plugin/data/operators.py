"""Users' linear operators, with every product checked."""

from contextlib import suppress
from typing import Any

import numpy as np

from ..errors import InputError, fault_in
from ..linalg.implicit import Implicit, Matrix
from ..linalg.types import Vector, norm
from . import inputs

MISMATCH = 1e-5  # between yᵀ(Ax) and (Aᵀy)ᵀx, relative to their usual size: room for float32 products


class UserOperator(Implicit):
    """P needs `matvec` and may offer `diagonal()`. A needs `rmatvec` too and may offer `gram_diagonal(w)`."""

    def __init__(self, name: str, given: Any) -> None:
        super().__init__(*map(int, given.shape))
        self.name = name
        self.given = given
        self.is_exact = name == "A" and hasattr(given, "gram_diagonal")

    def call(self, method: str, size: int, *vectors: Vector) -> Vector:
        """The operator sees copies, and its result is copied, so it may reuse or overwrite either."""
        what = f"{self.name}.{method}"
        if not hasattr(self.given, method):
            raise InputError(f"{what} is not defined")
        try:
            result = getattr(self.given, method)(*(v.copy() for v in vectors))
        except NotImplementedError:
            raise InputError(f"{what} is not defined") from None
        except ValueError as error:
            raise InputError(f"{what} must return a vector of shape ({size},), but raised: {error}") from error
        result = inputs.vector(f"the result of {what}", result)
        if result.size != size:
            raise InputError(f"{what} returned {result.size} entries, but the shape calls for {size}")
        if (at := inputs.first_nonfinite(result)) >= 0 and all(norm(v) < 1e30 for v in vectors):
            raise InputError(f"{what} returned {inputs.spell(result[at])} in entry {at}")
        return result

    def squares(self, method: str, *vectors: Vector) -> Vector:
        result = self.call(method, self.rows, *vectors)
        if result.min(initial=0) < 0:
            raise InputError(f"{self.name}.{method} returned a negative number in entry {result.argmin()}")
        return result

    def matvec(self, x: Vector) -> Vector:
        return self.call("matvec", self.rows, x)

    def rmatvec(self, y: Vector) -> Vector:
        return self.matvec(y) if self.name == "P" else self.call("rmatvec", self.columns, y)

    def gram_matvec(self, weight: Vector, y: Vector) -> Vector:
        """The inner loop. Only when the result looks wrong is it done again, with each product checked."""
        with suppress(ValueError, TypeError):
            inner = self.given.rmatvec(y.copy())
            if np.shape(inner) == weight.shape:
                result = inputs.vector(self.name, self.given.matvec(weight * inner))
                if result.size == self.rows and inputs.first_nonfinite(result) < 0:
                    return result
        return super().gram_matvec(weight, y)

    def row_squares(self, weight: Vector) -> Vector:
        return self.squares("gram_diagonal", weight) if self.is_exact else super().row_squares(weight)

    def diagonal(self) -> Vector:
        return self.squares("diagonal") if hasattr(self.given, "diagonal") else super().diagonal()


class Negated:
    """The negative of a user's operator P. Negating it gives that operator back."""

    def __init__(self, given: Any) -> None:
        self.given = given
        self.shape = getattr(given, "shape", ())

    def __neg__(self) -> Any:
        return self.given

    def __getattr__(self, name: str) -> Any:
        if name not in ("matvec", "diagonal"):
            raise AttributeError(name)
        method = getattr(self.given, name)
        return lambda *vectors: np.negative(method(*vectors))


def as_matrix(name: str, given: Any, columns: int) -> Matrix:
    """Any kind of matrix that a `Problem` takes."""
    is_dask = hasattr(given, "__dask_graph__") and hasattr(given, "chunks")
    if not (is_dask or hasattr(given, "matvec")):
        return inputs.matrix(name, given, columns)
    shape = tuple(getattr(given, "shape", ()))
    if len(shape) != 2 or not shape[0] >= 0 or shape[1] != columns or (name == "P" and shape[0] != columns):
        raise InputError(f"{name} has shape {shape}, but q has {columns} entries")
    if 0 in shape:
        return inputs.matrix(name, np.zeros(shape), columns)
    if is_dask:
        from .dask_matrix import DaskMatrix  # Dask is optional, and slow to import

    matrix = DaskMatrix(name, given) if is_dask else UserOperator(name, given)
    if name == "P" or not is_dask:
        require_adjoint(name, matrix)
    return matrix


def require_adjoint(name: str, matrix: Implicit) -> None:
    """Two trials. The second weights each row or column by its size, so that a fault in a small one shows too."""
    rng = np.random.default_rng(0)
    weights = (np.ones(matrix.columns), np.ones(matrix.rows))
    for _ in range(2):
        x, y = (w * rng.standard_normal(w.size) for w in weights)
        Ax = matrix.matvec(x)
        Aty = matrix.matvec(y) if name == "P" else matrix.rmatvec(y)
        forward = float(y @ Ax)
        backward = float(x @ Aty)
        if abs(forward - backward) > MISMATCH * (np.linalg.norm(y * Ax) + np.linalg.norm(x * Aty)):
            fault = "P is not symmetric" if name == "P" else "A.rmatvec is not the adjoint of A.matvec"
            raise fault_in(
                name,
                f"{fault}: for random x and y, yᵀ({name}x) is {forward:.9g} "
                f"but the other way round gives {backward:.9g}",
            )
        sizes = np.abs(Ax) + np.abs(matrix.matvec(rng.standard_normal(x.size))) + 1e-4 * norm(Ax)
        weights = weights[0], 1 / np.where(sizes > 0, sizes, 1.0)
