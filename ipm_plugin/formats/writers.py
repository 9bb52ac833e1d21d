"""The lines of MPS and LP files. Numbers are written with the shortest digits that read back the same."""

import math
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from ..problem import Problem
from .mps import EXACT
from .portable import portable
from .source import FAR


def unused(name: str, taken: Sequence[str]) -> str:
    names = set(taken)
    while name in names:
        name += "_"
    return name


def slices(matrix: Any) -> Iterator[Iterator[tuple[int, float]]]:
    """The entries of each column of a CSC matrix, or of each row of a CSR one."""
    for a, b in zip(matrix.indptr[:-1].tolist(), matrix.indptr[1:].tolist(), strict=True):
        yield zip(matrix.indices[a:b].tolist(), matrix.data[a:b].tolist(), strict=True)


def mps_lines(problem: Problem) -> Iterator[str]:
    variables, rows, A, P, quadratic = portable(problem, False)
    columns = [name for name, *_ in variables]
    names = [name for name, _, _ in rows]
    # Some readers tell a set from a row or a column by its name.
    cost, rhs, ranges, bounds = (unused(name, names + columns) for name in ("obj", "RHS1", "RNG1", "BND1"))
    sense = "OBJSENSE\n    MAX\n" if problem.maximize else ""
    yield f"NAME          model\n{sense}ROWS\n N  {cost}\n"
    # A range starts from the smaller side, so that readers that add in binary lose least.
    kinds = ["G" if l == np.inf else "E" if -np.inf < l == u else "G" if abs(l) < abs(u) else "L" for _, l, u in rows]
    yield from (f" {kind}  {name}\n" for kind, name in zip(kinds, names, strict=True))
    yield "COLUMNS\n"
    for (name, q, _, _), entries in zip(variables, slices(A.tocsc()), strict=True):
        lines = "".join([f"    {name:8}  {names[i]:8}  {value!r}\n" for i, value in entries])
        yield f"    {name:8}  {cost:8}  {q!r}\n{lines}" if q or not lines else lines
    yield "RHS\n"
    for kind, (name, l, u) in zip(kinds, rows, strict=True):
        if side := u if kind == "L" else l:
            yield f"    {rhs:8}  {name:8}  {finite(side)!r}\n"
    ranged = [(name, l, u) for name, l, u in rows if -np.inf < l < u < np.inf]
    yield "RANGES\n" if ranged else ""
    for name, l, u in ranged:
        yield f"    {ranges:8}  {name:8}  {EXACT.subtract(Decimal(repr(finite(u))), Decimal(repr(finite(l))))}\n"
    yield "BOUNDS\n"
    for name, _, lb, ub in variables:
        if lb == ub:
            yield f" FX {bounds:8}  {name:8}  {finite(lb)!r}\n"
            continue
        if lb == -np.inf:
            yield f" {'FR' if ub == np.inf else 'MI'} {bounds:8}  {name}\n"
        elif lb != 0 or ub < 0:
            yield f" LO {bounds:8}  {name:8}  {finite(lb)!r}\n"
        if ub < np.inf:
            yield f" UP {bounds:8}  {name:8}  {finite(ub)!r}\n"
    if P.nnz:
        yield "QUADOBJ\n"
        for name, entries in zip(columns, slices(P), strict=True):
            yield from (f"    {name:8}  {columns[i]:8}  {value!r}\n" for i, value in entries)
    for row, monomials in quadratic.items():
        yield f"QCMATRIX   {names[row]}\n"
        for i, j, value in monomials:
            both = [(i, j, value)] if i == j else [(i, j, value / 2), (j, i, value / 2)]
            yield from (f"    {columns[a]:8}  {columns[b]:8}  {part!r}\n" for a, b, part in both)
    yield "ENDATA\n"


def finite(side: float) -> float:
    """±1e30 stands for infinity, so a limit of just that size moves by its last bit."""
    if abs(side) == FAR:
        return math.nextafter(side, 0)
    return math.copysign(FAR, side) if math.isinf(side) else side


def wrapped(terms: list[str]) -> str:
    """Lines of about 100 characters, since other readers limit their length."""
    step = max(1, 100 // max(map(len, terms), default=1))
    return "\n ".join(["".join(terms[k : k + step]) for k in range(0, len(terms), step)])


def product(columns: list[str], i: int, j: int, value: float) -> str:
    return f" {value:+} {columns[i]}^2" if i == j else f" {value:+} {columns[i]} * {columns[j]}"


def lp_lines(problem: Problem) -> Iterator[str]:
    variables, rows, A, P, quadratic = portable(problem, True)
    columns = [name for name, *_ in variables]
    yield f"{'Maximize' if problem.maximize else 'Minimize'}\n {unused('obj', [name for name, _, _ in rows])}:"
    # Every variable is listed, which fixes their order.
    terms = [f" {q:+} {name}" for name, q, _, _ in variables]
    if P.nnz:
        terms.append(" + [")
        for j, entries in enumerate(slices(P)):
            terms += [product(columns, j, i, value if i == j else 2 * value) for i, value in entries]
        terms.append(" ] / 2")
    yield wrapped(terms) + "\nSubject To\n"
    for row, ((name, l, u), entries) in enumerate(zip(rows, slices(A), strict=True), -len(rows)):
        terms = [f" {value:+} {columns[j]}" for j, value in entries]
        if row in quadratic:
            terms += [" + [" if terms else " [", *(product(columns, *term) for term in quadratic[row]), " ]"]
        terms = terms or [f" 0 {columns[0]}"]
        side = f"= {l!r}" if -np.inf < l == u < np.inf else f"<= {finite(u)!r}" if u < np.inf else f">= {finite(l)!r}"
        yield f" {name}:{wrapped(terms)} {side}\n"
    yield "Bounds\n"
    for name, _, lb, ub in variables:
        if (lb, ub) == (-np.inf, np.inf):
            yield f" {name} free\n"
        elif (lb, ub) != (0, np.inf):
            yield f" {lb if lb == -np.inf else finite(lb)!r} <= {name} <= {ub if ub == np.inf else finite(ub):+}\n"
    yield "End\n"
