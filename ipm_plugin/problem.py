"""The problem as users state it."""

from typing import Any

import numpy as np

from .data import inputs
from .data.checks import KEPT, checked_quickly
from .data.convexity import convex_hessian
from .data.operators import as_matrix
from .data.standard_form import StandardForm
from .errors import InputError
from .linalg.implicit import Implicit, Matrix
from .linalg.sparse import Sparse
from .linalg.types import Vector

FIELDS = ("q", "P", "A", "l", "u", "lb", "ub", "offset")


class Problem:
    """A linear or convex quadratic program.

    minimize ½xᵀPx + qᵀx + offset  subject to  l ≤ Ax ≤ u  and  lb ≤ x ≤ ub

    The data is checked and copied, and reads back as read-only attributes of the same names.

    Parameters
    ----------
    q : array_like
        The costs. Their number is that of the variables.
    P : matrix, optional
        Symmetric and positive semidefinite, with both triangles given. Without it the problem is an LP.
    A : matrix, optional
        The rows. A matrix is dense, or any SciPy sparse format. P and A may also be SciPy `LinearOperator` objects
        or Dask arrays, which are kept as given.
    l, u : array_like or float, optional
        The lower and upper limits of the rows. Equal limits make an equality. A limit that is absent, or at least
        1e20 in size, is infinite.
    lb, ub : array_like or float, optional
        The same for the variables, which are free by default.
    offset : float, default 0
        The objective's constant.

    Raises
    ------
    InputError
        If the data cannot be used. The message names the field and the entry.

    Examples
    --------
    >>> import ipm_plugin as ipm
    >>> ipm.Problem(q=[1, 2], A=[[1, 1]], l=3, lb=0)
    <Problem: LP with 2 variables and 1 rows>
    """

    def __init__(
        self,
        q: Any,
        P: Any = None,
        A: Any = None,
        l: Any = None,
        u: Any = None,
        lb: Any = None,
        ub: Any = None,
        offset: Any = 0.0,
    ) -> None:
        fields = q, P, A, l, u, lb, ub, offset
        self._form = checked_quickly(None, *fields) or checked(None, dict(zip(FIELDS, fields, strict=True)))

    def _replace(self, fields: dict[str, Any]) -> "Problem":
        if unknown := fields.keys() - FIELDS:
            raise InputError(f"a problem has no field {min(unknown)!r}; its fields are {', '.join(FIELDS)}")
        changed = Problem.__new__(Problem)
        given = [fields.get(name, KEPT) for name in FIELDS]
        changed._form = checked_quickly(self._form, *given) or checked(self._form, fields)
        return changed

    @property
    def n(self) -> int:
        """The number of variables."""
        return self._form.n

    @property
    def m(self) -> int:
        """The number of rows."""
        return self._form.m

    @property
    def q(self) -> Vector:
        return self._form.q

    @property
    def P(self) -> Any:
        """A copy in CSC form, or the operator that was given."""
        return public(self._form.P)

    @property
    def A(self) -> Any:
        """A copy in CSC form, or the operator or Dask array that was given."""
        return public(self._form.A)

    @property
    def l(self) -> Vector:  # noqa: E743
        return self._form.lower[self.n :]

    @property
    def u(self) -> Vector:
        return self._form.upper[self.n :]

    @property
    def lb(self) -> Vector:
        return self._form.lower[: self.n]

    @property
    def ub(self) -> Vector:
        return self._form.upper[: self.n]

    @property
    def offset(self) -> float:
        return self._form.offset

    def __getstate__(self) -> dict[str, Any]:
        """Public fields only, so that a pickle does not depend on how they are held."""
        return {name: getattr(self, name) for name in FIELDS}

    def __setstate__(self, fields: dict[str, Any]) -> None:
        self._form = checked(None, fields)

    def __repr__(self) -> str:
        kind = "QP" if self._form.P.nnz else "LP"
        return f"<Problem: {kind} with {self.n} variables and {self.m} rows>"


def checked(old: StandardForm | None, new: dict[str, Any]) -> StandardForm:
    """Checks the new fields, and takes the others from the old form."""
    q = old.q if old and "q" not in new else inputs.finite_vector("q", new["q"])
    n = q.size
    P = hessian(new["P"], n) if old is None or "P" in new else kept_matrix("P", old.P, n)
    A = rows(new["A"], n) if old is None or "A" in new else kept_matrix("A", old.A, n)
    offset = old.offset if old and "offset" not in new else inputs.finite_number("offset", new["offset"])

    def side(name: str, previous: Vector | None, size: int, absent: float, owner: str) -> Vector:
        if name not in new and previous is not None and previous.size == size:
            return previous
        if name not in new and previous is not None and (previous != absent).any():
            return inputs.sides(name, previous, size, absent, owner)
        return inputs.sides(name, new.get(name), size, absent, owner)

    def stacked(bound: str, row: str, previous: Vector | None, absent: float) -> Vector:
        kept = (None, None) if old is None or previous is None else (previous[: old.n], previous[old.n :])
        bounds = side(bound, kept[0], n, absent, f"q has {n}")
        both = np.concatenate((bounds, side(row, kept[1], A.rows, absent, f"A has {A.rows} rows")))
        both.flags.writeable = False
        return both

    if A.rows == 0 and "A" in new and new["A"] is None:
        for name in ("l", "u"):
            if new.get(name) is not None and np.isfinite(inputs.real_array(name, new[name])).any():
                raise InputError(f"{name} limits the rows of A, but there is no A; bounds on x are lb and ub")
    lower = stacked("lb", "l", old.lower if old else None, -np.inf)
    upper = stacked("ub", "u", old.upper if old else None, np.inf)
    q.flags.writeable = False
    return StandardForm(P, q, A, lower, upper, offset)


def public(matrix: Matrix) -> Any:
    return matrix.given if isinstance(matrix, Implicit) else matrix.to_scipy().copy()


def hessian(given: Any, n: int) -> Matrix:
    return Sparse.zeros(n, n) if given is None else convex_hessian(as_matrix("P", given, n))


def rows(given: Any, n: int) -> Matrix:
    return Sparse.zeros(0, n) if given is None else as_matrix("A", given, n)


def kept_matrix(name: str, matrix: Matrix, n: int) -> Matrix:
    if matrix.columns == n:
        return matrix
    if matrix.nnz:
        raise InputError(f"{name} has shape {matrix.shape}, but q has {n} entries")
    return Sparse.zeros(n if name == "P" else matrix.rows, n)
