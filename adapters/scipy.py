"""`linprog`, with the signature and the result of `scipy.optimize.linprog`."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.optimize import OptimizeResult, OptimizeWarning

from ipm_plugin import InputError, Problem, Result, Settings, Status, solve
from ipm_plugin.seam import Vector

__all__ = ["linprog"]

_METHODS = "ipm", "highs", "highs-ds", "highs-ipm", "interior-point", "revised simplex", "simplex"
_SETTING_OF = {
    "maxiter": "max_iter",
    "disp": "verbose",
    "primal_feasibility_tolerance": "tol",
    "dual_feasibility_tolerance": "tol",
    "ipm_optimality_tolerance": "tol",
}
_CODES = {
    Status.OPTIMAL: 0,
    Status.ITERATION_LIMIT: 1,
    Status.TIME_LIMIT: 1,
    Status.INTERRUPTED: 1,
    Status.INFEASIBLE: 2,
    Status.UNBOUNDED: 3,
    Status.OPTIMAL_INACCURATE: 4,
    Status.NUMERICAL_ERROR: 4,
}


def linprog(
    c: Any,
    A_ub: Any = None,
    b_ub: Any = None,
    A_eq: Any = None,
    b_eq: Any = None,
    bounds: Any = (0, None),
    method: str = "highs",
    callback: Any = None,
    options: Mapping[str, Any] | None = None,
    x0: Any = None,
    integrality: Any = None,
) -> OptimizeResult:
    """Minimize cᵀx subject to A_ub x ≤ b_ub, A_eq x = b_eq and bounds, and end at a vertex.

    Parameters
    ----------
    c : array_like
        The costs.
    A_ub, b_ub, A_eq, b_eq : array_like, optional
        The inequalities and the equations. The matrices may be sparse.
    bounds : pair or sequence of pairs, default (0, None)
        (lower, upper) for all variables or for each. None in a pair means no limit.
    method : str, default "highs"
        "ipm" or any of SciPy's names. All run this package's solver.
    callback : None
        Refused, as by SciPy's default method. ``options={"callback": f}`` passes each `Iteration` to f.
    options : dict, optional
        SciPy's `maxiter`, `disp`, `presolve`, `time_limit` and three tolerances, or any field of `Settings`.
        An unknown name or a bad value is ignored with an `OptimizeWarning`.
    x0 : array_like, optional
        A guess to start from. It need not be feasible.
    integrality : array_like, optional
        Must be all zero.

    Returns
    -------
    scipy.optimize.OptimizeResult
        With `x`, `fun`, `slack`, `con`, `status`, `success`, `message`, `nit` and `crossover_nit`. Its `ineqlin`,
        `eqlin`, `lower` and `upper` each hold a `residual` and `marginals`, the derivatives of `fun`.
        Without a solution the values are None.

    Raises
    ------
    InputError
        If the data cannot be used. It is a ValueError.

    Examples
    --------
    >>> linprog([-3, -2], A_ub=[[2, 1], [1, 1]], b_ub=[10, 8]).x.round(9)
    array([2., 6.])
    """
    if not isinstance(method, str) or method.lower() not in _METHODS:
        raise InputError(f"Unknown solver {method!r}: method must be one of {', '.join(map(repr, _METHODS))}")
    if callback is not None:
        raise NotImplementedError('linprog has no callback with x. options={"callback": f} passes each Iteration to f.')
    if np.any(integrality):
        raise InputError("ipm solves continuous problems only: integrality must be zero. Omit it for the relaxation.")
    q = _vector("c", c)
    if not q.size:
        raise InputError("c must have at least one entry")
    (G, h), (A, b) = _rows("ub", A_ub, b_ub, q.size), _rows("eq", A_eq, b_eq, q.size)
    rows = sp.vstack([sp.csr_array(G), sp.csr_array(A)]) if sp.issparse(G) or sp.issparse(A) else np.vstack([G, A])
    lower, upper = np.concatenate([np.full(h.size, -np.inf), b]), np.concatenate([h, b])
    lb, ub = _bounds(bounds, q.size)
    settings = _settings(options or {})
    if x0 is not None:
        settings["warm_start"] = guess = _vector("x0", x0)
        if guess.size != q.size:
            raise InputError(f"x0 has {guess.size} entries, but c has {q.size}")
    if (never := np.isposinf(lb) | np.isneginf(ub)).any():  # SciPy calls this infeasible, and `Problem` bad input
        lb[never], ub[never] = 1, 0
    result = solve(Problem(q, None, rows, lower, upper, lb, ub), **settings)
    return _translated(result, upper - rows @ result.x, h.size, lb, ub)


class _NotNumbers(InputError, TypeError):
    """SciPy raises a TypeError for some such arguments, and a ValueError for others."""


def _numbers(name: str, given: Any) -> Vector:
    try:
        if not np.iscomplexobj(given):
            return np.array(given, dtype=float)  # None becomes NaN
    except (TypeError, ValueError) as error:
        raise _NotNumbers(f"{name} must be an array of numbers: {error}") from None
    raise _NotNumbers(f"{name} must be real")


def _require_finite(name: str, values: Vector) -> None:
    if not np.isfinite(values).all():
        raise InputError(f"{name} must not contain inf, nan or None")


def _vector(name: str, given: Any) -> Vector:
    vector = np.atleast_1d(_numbers(name, given).squeeze())
    if vector.ndim > 1:
        raise InputError(f"{name} must be a vector, but has shape {vector.shape}")
    _require_finite(name, vector)
    return vector


def _rows(kind: str, matrix: Any, side: Any, n: int) -> tuple[Any, Vector]:
    A, b = f"A_{kind}", f"b_{kind}"
    if not sp.issparse(matrix):
        matrix = np.empty((0, n)) if matrix is None else _numbers(A, matrix)
    if matrix.ndim != 2 or matrix.shape[1] != n:
        raise InputError(f"{A} must be a matrix with {n} columns, one for each cost, but has shape {matrix.shape}")
    _require_finite(A, matrix.tocoo().data if sp.issparse(matrix) else matrix)
    side = np.empty(0) if side is None else _vector(b, side)
    if side.size != matrix.shape[0]:
        raise InputError(f"{b} has {side.size} entries, but {A} has {matrix.shape[0]} rows")
    return matrix, side


def _bounds(bounds: Any, n: int) -> tuple[Vector, Vector]:
    pairs = np.atleast_2d(_numbers("bounds", () if bounds is None else bounds))
    if not pairs.size:
        pairs = np.array([[0, np.inf]])
    if pairs.shape not in ((n, 2), (1, 2), (2, 1)):
        raise InputError(f"bounds must be one (lower, upper) pair or {n} of them, but has shape {pairs.shape}")
    lb, ub = np.broadcast_to(pairs.reshape(-1, 2), (n, 2)).T
    return np.where(np.isnan(lb), -np.inf, lb), np.where(np.isnan(ub), np.inf, ub)


def _settings(options: Mapping[str, Any]) -> dict[str, Any]:
    settings: dict[str, Any] = {"presolve": True, "crossover": True}
    for option, value in options.items():
        name = _SETTING_OF.get(option, option)
        if value is None and option in _SETTING_OF:  # SciPy's way to ask for the default
            continue
        try:
            Settings(**{name: value})
        except InputError as error:
            warnings.warn(f"The option {option!r} is ignored: {error}", OptimizeWarning, stacklevel=3)
        else:
            settings[name] = min(value, settings.get(name, value)) if name == "tol" else value
    return settings


def _translated(result: Result, residual: Vector, inequalities: int, lb: Vector, ub: Vector) -> OptimizeResult:
    is_solved = result.status in (Status.OPTIMAL, Status.OPTIMAL_INACCURATE)
    x, prices, costs = result.x, 0.0 - result.y, 0.0 - result.z
    sides = {
        "ineqlin": (residual[:inequalities], prices[:inequalities]),
        "eqlin": (residual[inequalities:], prices[inequalities:]),
        "lower": (x - lb, np.maximum(costs, 0)),
        "upper": (ub - x, np.minimum(costs, 0)),
    }
    parts = {
        name: OptimizeResult(zip(("residual", "marginals"), pair if is_solved else (None, None), strict=True))
        for name, pair in sides.items()
    }
    return OptimizeResult(
        x=x if is_solved else None,
        fun=result.objective if is_solved else None,
        slack=parts["ineqlin"].residual,
        con=parts["eqlin"].residual,
        status=_CODES[result.status],
        success=result.status is Status.OPTIMAL,
        message=result.message,
        nit=result.iterations,
        crossover_nit=result.stats.crossover_iterations,
        **parts,
    )
