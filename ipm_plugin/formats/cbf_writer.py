"""The lines of a CBF file. Numbers are written with the shortest digits that read back the same."""

from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..data.cone_types import AnyCone, ExponentialCone, PowerCone, SemidefiniteCone
from ..errors import InputError
from ..problem import Problem
from .matrix_entries import listed_entries
from .portable import stored
from .source import Array
from .writers import finite


def cbf_lines(problem: Problem) -> Iterator[str]:
    if stored(problem, "P").count_nonzero():
        raise InputError(
            "CBF cannot hold a quadratic objective; write MPS or LP, or bound the quadratic term by a "
            "SecondOrderCone on a new variable"
        )
    alphas = dict.fromkeys(cone.alpha for cone in problem.cones if isinstance(cone, PowerCone))
    powers = {alpha: k for k, alpha in enumerate(alphas)}
    has_exponential = ExponentialCone() in problem.cones
    yield f"VER\n{3 if powers else 2 if has_exponential else 1}\n"
    if powers:
        yield f"\nPOWCONES\n{len(powers)} {2 * len(powers)}\n"
        yield from (f"2\n{float(alpha)!r}\n{1 - float(alpha)!r}\n" for alpha in powers)
    yield f"\nOBJSENSE\n{'MAX' if problem.maximize else 'MIN'}\n"
    yield from cone_lines("VAR", runs(signs(problem.lb == 0, problem.ub == 0)))
    A, sides, kinds = linear_rows(problem)
    order = entry_order(problem.cones)
    matrix = sp.vstack([A, -problem.G.tocsr()[order]], format="csr").tocoo()
    if orders := [cone.order for cone in problem.cones if isinstance(cone, SemidefiniteCone)]:
        yield f"\nPSDCON\n{len(orders)}\n"
        yield from (f"{order}\n" for order in orders)
    others = [cone for cone in problem.cones if not isinstance(cone, SemidefiniteCone)]
    yield from cone_lines("CON", runs(kinds) + [(type_of(cone, powers), cone.size) for cone in others])
    yield from vector_lines("OBJACOORD", problem.q)
    if problem.offset:
        yield f"\nOBJBCOORD\n{problem.offset!r}\n"
    if matrix.nnz:
        yield f"\nACOORD\n{matrix.nnz}\n"
        entries = zip(matrix.row.tolist(), matrix.col.tolist(), matrix.data.tolist(), strict=True)
        yield from (f"{i} {j} {value!r}\n" for i, j, value in entries)
    yield from vector_lines("BCOORD", np.concatenate((-sides, problem.h[order])))
    yield from matrix_lines(problem)


def matrix_lines(problem: Problem) -> Iterator[str]:
    entries = listed_entries(problem)
    by_variables = [f"{k} {j} {column} {row} {value!r}\n" for j, k, row, column, value in entries if j >= 0]
    constants = [f"{k} {column} {row} {value!r}\n" for j, k, row, column, value in entries if j < 0]
    for heading, lines in (("HCOORD", by_variables), ("DCOORD", constants)):
        if lines:
            yield f"\n{heading}\n{len(lines)}\n"
            yield from lines


def signs(has_lower: Array, has_upper: Array) -> Array:
    return np.array(["F", "L+", "L-", "L="])[has_lower + 2 * has_upper]


def runs(kinds: Array) -> list[tuple[str, int]]:
    return [(kind, len(list(run))) for kind, run in groupby(kinds.tolist())]


def linear_rows(problem: Problem) -> tuple[Any, Array, Array]:
    """The matrix, sides and types of the rows. Second sides follow the problem's rows, and then bounds other than 0."""
    A = stored(problem, "A").tocsr()
    identity = sp.identity(problem.n, format="csr")
    l = problem.l
    u = problem.u
    has_lower = l > -np.inf
    has_upper = u < np.inf
    second = has_lower & has_upper & (l != u)
    fixed = (problem.lb == problem.ub) & np.isfinite(problem.lb)
    lower = (problem.lb > -np.inf) & (problem.lb != 0)
    upper = (problem.ub < np.inf) & (problem.ub != 0) & ~fixed
    matrix = sp.vstack([A, A[second], identity[lower], identity[upper]], format="csr")
    first_sides = np.where(has_lower, l, np.where(has_upper, u, 0))
    sides = np.concatenate((first_sides, u[second], problem.lb[lower], problem.ub[upper]))
    kinds = [
        signs(has_lower, has_upper & ~second),
        np.full(second.sum(), "L-"),
        np.where(fixed[lower], "L=", "L+"),
        np.full(upper.sum(), "L-"),
    ]
    return matrix, np.array([finite(side) for side in sides.tolist()]), np.concatenate(kinds)


def entry_order(cones: Iterable[AnyCone]) -> Array:
    """The rows of G that CON holds, in the file's order, which reverses an exponential cone."""
    order: list[int] = []
    first = 0
    for cone in cones:
        rows = range(first, first + cone.size)
        first += cone.size
        if not isinstance(cone, SemidefiniteCone):
            order += reversed(rows) if isinstance(cone, ExponentialCone) else rows
    return np.array(order, int)


def type_of(cone: AnyCone, powers: dict[float, int]) -> str:
    if isinstance(cone, PowerCone):
        return f"@{powers[cone.alpha]}:POW"
    return "EXP" if isinstance(cone, ExponentialCone) else "Q"


def cone_lines(heading: str, cones: list[tuple[str, int]]) -> Iterator[str]:
    if cones or heading == "VAR":
        yield f"\n{heading}\n{sum(size for _, size in cones)} {len(cones)}\n"
        yield from (f"{kind} {size}\n" for kind, size in cones)


def vector_lines(heading: str, vector: Array) -> Iterator[str]:
    index = np.flatnonzero(vector)
    if index.size:
        yield f"\n{heading}\n{index.size}\n"
        yield from (f"{k} {value!r}\n" for k, value in zip(index.tolist(), vector[index].tolist(), strict=True))
