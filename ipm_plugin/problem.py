"""The problem as users state it."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from .data import inputs
from .data.checks import KEPT, checked
from .data.cone_types import AnyCone
from .data.conic import Conic, checked_conic
from .data.layer import WrittenTest
from .data.operators import Negated
from .data.standard_form import StandardForm
from .errors import InputError, fault_in
from .linalg.implicit import Implicit, Matrix
from .linalg.sparse import Sparse
from .linalg.types import Vector

FIELDS = ("q", "P", "A", "l", "u", "lb", "ub", "offset")
LABELS = ("maximize", "variable_names", "row_names", "cone_names")
CONIC = ("G", "h", "cones")


class Problem:
    """A linear, convex quadratic or conic program.

    minimize ½xᵀPx + qᵀx + offset  subject to  l ≤ Ax ≤ u,  lb ≤ x ≤ ub  and  h − Gx in the cones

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
        The lower and upper limits of the rows. Equal limits make an equality. A limit that is absent is infinite,
        and so is a stand-in such as 1e20 or 1e30.
    lb, ub : array_like or float, optional
        The same for the variables, which are free by default.
    offset : float, default 0
        The objective's constant.
    maximize : bool, default False
        Maximize the objective. P must then be negative semidefinite. Px + q + Aᵀy + z = 0 still holds, so the
        multipliers have the opposite signs.
    variable_names, row_names : sequence of str, optional
        Used in messages, reports and files.
    G : matrix, optional
        The rows of the cones, dense or sparse.
    h : array_like or float, optional
        Their constants, which are zero by default.
    cones : sequence of SecondOrderCone, ExponentialCone, PowerCone or SemidefiniteCone, optional
        Each takes as many of the next entries of h − Gx as its size.
    cone_names : sequence of str, optional
        One for each cone.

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

    _has_only_a_form = True  # the usual case: no names, no cones and no maximization
    _maximize = False  # `_form` always minimizes
    _variable_names: tuple[str, ...] | None = None
    _row_names: tuple[str, ...] | None = None
    _cone_names: tuple[str, ...] | None = None
    _conic: Conic | None = None
    _written: WrittenTest | None = None  # of a file's quadratic rows, for as long as their cones stay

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
        maximize: bool = False,
        variable_names: Iterable[str] | None = None,
        row_names: Iterable[str] | None = None,
        *,
        G: Any = None,
        h: Any = None,
        cones: Iterable[AnyCone] | None = None,
        cone_names: Iterable[str] | None = None,
    ) -> None:
        fields = q, P, A, l, u, lb, ub, offset
        has_more = not (variable_names is row_names is cone_names is G is h is cones is None)
        if maximize is False and not has_more:
            self._form = checked(None, *fields)
        else:
            more = maximize, variable_names, row_names, cone_names, G, h, cones
            self._take(None, dict(zip(FIELDS + LABELS + CONIC, fields + more, strict=True)))

    def _take(self, old: "Problem | None", fields: dict[str, Any]) -> None:
        """Checks the given fields, and takes the others from the old problem."""
        maximize = fields.get("maximize", (old or self)._maximize)
        if not (isinstance(maximize, int | np.bool_) and maximize in (0, 1)):
            raise InputError(f"maximize must be True or False, not {maximize!r}")
        if old and maximize != old._maximize:
            fields = {name: getattr(old, name) for name in ("q", "P", "offset")} | fields
        self._has_only_a_form = False
        self._maximize = bool(maximize)
        form = old._linear if old else None
        fields = negated(fields, form) if maximize else fields
        try:
            self._form = checked(form, *(fields.get(name, KEPT) for name in FIELDS))
        except InputError as error:
            if maximize and error.field == "P":
                preface = "To maximize, P must be symmetric and negative semidefinite. With −P in its place: "
                raise fault_in("P", preface, *error._parts) from None
            raise
        conic = old._conic if old else None
        if conic or any(fields.get(name) is not None for name in CONIC):
            self._conic = checked_conic(self._form, conic, fields)
            self._form = self._conic.form if self._conic else self._form
        for name, count in (("variable_names", self.n), ("row_names", self.m), ("cone_names", len(self.cones))):
            names = fields[name] if name in fields else getattr(old, name, None)
            if names is not None and (name in fields or len(names) != count):
                names = checked_names(name, names, count)
            setattr(self, f"_{name}", names)

    def _replace(self, fields: dict[str, Any]) -> "Problem":
        changed = Problem.__new__(Problem)
        if self._has_only_a_form and not fields.keys() - FIELDS:
            given = [fields.get(name, KEPT) for name in FIELDS]
            changed._form = checked(self._form, *given)
        elif unknown := fields.keys() - set(FIELDS + LABELS + CONIC):
            raise InputError(
                f"a problem has no field {min(unknown)!r}; its fields are {', '.join(FIELDS + LABELS + CONIC)}"
            )
        else:
            changed._take(self, fields)
            changed._written = None if fields.keys() & CONIC else self._written
        return changed

    def _name_of(self, position: int) -> str:
        """Of variable `constraint`, of row `constraint − n`, or of the cone that holds a later constraint."""
        if self._form.cones and position >= self._form.linear:
            k = int(np.searchsorted(self._form.cones.starts, position - self._form.linear, "right")) - 1
            return self._cone_names[k] if self._cone_names else f"cone[{k}]"
        names, stem, k = (
            (self._variable_names, "x", position) if position < self.n else (self._row_names, "row", position - self.n)
        )
        return names[k] if names else f"{stem}[{k}]"

    @property
    def _linear(self) -> StandardForm:
        """The problem without its cones."""
        return self._conic.linear if self._conic else self._form

    @property
    def _has_matrices(self) -> bool:
        return bool(self._form.cones and self._form.cones.has_matrices)

    @property
    def _written_sides(self) -> dict[str, Vector]:
        """l, u, lb and ub, with their stand-ins for no limit."""
        form = self._linear.written or self._linear
        n = self.n
        return {"l": form.lower[n:], "u": form.upper[n:], "lb": form.lower[:n], "ub": form.upper[:n]}

    @property
    def n(self) -> int:
        """The number of variables."""
        return self._form.n

    @property
    def m(self) -> int:
        """The number of rows of A."""
        return self._linear.m

    @property
    def q(self) -> Vector:
        q = 0.0 - self._form.q if self._maximize else self._form.q
        q.flags.writeable = False
        return q

    @property
    def P(self) -> Any:
        """A copy in CSC form, or the operator that was given."""
        return -public(self._form.P) if self._maximize else public(self._form.P)

    @property
    def A(self) -> Any:
        """A copy in CSC form, or the operator or Dask array that was given."""
        return public(self._linear.A)

    @property
    def l(self) -> Vector:  # noqa: E743
        return self._linear.lower[self.n :]

    @property
    def u(self) -> Vector:
        return self._linear.upper[self.n :]

    @property
    def lb(self) -> Vector:
        return self._form.lower[: self.n]

    @property
    def ub(self) -> Vector:
        return self._form.upper[: self.n]

    @property
    def offset(self) -> float:
        return 0.0 - self._form.offset if self._maximize else self._form.offset

    @property
    def maximize(self) -> bool:
        return self._maximize

    @property
    def variable_names(self) -> tuple[str, ...] | None:
        return self._variable_names

    @property
    def row_names(self) -> tuple[str, ...] | None:
        return self._row_names

    @property
    def G(self) -> Any:
        """A copy in CSC form."""
        return public(self._conic.G if self._conic else Sparse.zeros(0, self.n))

    @property
    def h(self) -> Vector:
        return self._conic.h if self._conic else np.zeros(0)

    @property
    def cones(self) -> tuple[AnyCone, ...]:
        return self._conic.cones if self._conic else ()

    @property
    def cone_names(self) -> tuple[str, ...] | None:
        return self._cone_names

    def __getstate__(self) -> dict[str, Any]:
        """Public fields only, so that a pickle does not depend on how they are held."""
        return {name: getattr(self, name) for name in FIELDS + LABELS + CONIC} | self._written_sides

    def __setstate__(self, fields: dict[str, Any]) -> None:
        self._take(None, fields)

    def __repr__(self) -> str:
        if self._conic:
            return f"<Problem: conic program with {self.n} variables, {self.m} rows and {len(self.cones)} cones>"
        kind = "QP" if self._form.P.nnz else "LP"
        return f"<Problem: {kind} with {self.n} variables and {self.m} rows>"


def negated(fields: dict[str, Any], old: StandardForm | None) -> dict[str, Any]:
    """The fields with the opposite objective."""
    fields = dict(fields)
    if "q" in fields:
        fields["q"] = 0.0 - inputs.finite_vector("q", fields["q"])
    if "offset" in fields:
        fields["offset"] = 0.0 - inputs.finite_number("offset", fields["offset"])
    if (P := fields.get("P")) is not None:
        n = fields["q"].size if old is None or "q" in fields else old.n
        is_dask = hasattr(P, "__dask_graph__")
        is_operator = hasattr(P, "matvec")
        fields["P"] = -P if is_dask else Negated(P) if is_operator else -inputs.matrix("P", P, n).to_scipy()
    return fields


def checked_names(field: str, given: Any, count: int) -> tuple[str, ...] | None:
    if given is None:
        return None
    if isinstance(given, str | bytes | set | frozenset) or not isinstance(given, Iterable):
        raise InputError(f"{field} must be a sequence of strings, not {type(given).__name__}")
    names = tuple(given)
    if len(names) != count:
        raise InputError(f"{field} has {len(names)} entries, but needs {count}")
    if not set(map(type, names)) <= {str}:
        if wrong := [k for k, name in enumerate(names) if not isinstance(name, str)]:
            raise InputError(f"{field}[{wrong[0]}] is {names[wrong[0]]!r}; it must be a string")
        names = tuple(map(str, names))
    return names


def public(matrix: Matrix) -> Any:
    return matrix.given if isinstance(matrix, Implicit) else matrix.to_scipy().copy()
