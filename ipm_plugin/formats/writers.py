"""The lines of MPS and LP files. Numbers are written with the shortest digits that read back the same."""

import re
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..errors import InputError
from ..problem import Problem
from .cone_rows import Monomials, with_quadratic_rows
from .mps import EXACT, QUADRATIC, REFUSED, REPEATABLE, SECTIONS
from .source import Array

TWIN = "~upper"  # ends the name of the second half of a row that a format cannot state as one
MPS_NAME = re.compile(rf"(?!(?i:{'|'.join(sorted({*SECTIONS, *QUADRATIC, *REPEATABLE, *REFUSED}))})\Z)[^\s$*'\"]\S*")
LP_WORDS = (
    r"(min|max)(imi[sz]e|imum)?|subject|such|s\.t\.?|st\.?|bounds?|sos[12]?|lazy|user|pwlobj|gen(erals?)?"
    r"|integers?|bin(ary|aries)?|semis?|end|free"
)
# Other readers take any word that begins with inf or nan for a number.
LP_NAME = re.compile(rf"(?!(?i:(?:{LP_WORDS})\Z|inf|nan)|[\d.,;])[\w!\"#$%&(),.;?@'`{{}}|~]+")


def safe_names(given: Sequence[str] | None, count: int, stem: str, valid: re.Pattern[str]) -> list[str]:
    """Keeps each name that the format allows, and turns the others into similar, distinct ones."""
    if given is None:
        return [f"{stem}{k}" for k in range(count)]
    names = list(given)
    taken = set()
    odd = []
    for k, name in enumerate(names):
        fits = name.isprintable() and len(name.encode()) <= 240 and valid.fullmatch(name)
        if fits and name not in taken and not name.endswith(TWIN):
            taken.add(name)
        else:
            odd.append(k)
    for k in odd:
        name = re.sub(r"[^\w(),.]", "_", names[k][:55].replace("[", "(").replace("]", ")"))
        name = name if valid.fullmatch(name) else f"_{name}"
        while name in taken:
            name += f"_{k}"
        names[k] = name
        taken.add(name)
    return names


def unused(name: str, taken: Sequence[str]) -> str:
    names = set(taken)
    while name in names:
        name += "_"
    return name


def stored(problem: Problem, field: str) -> Any:
    if not sp.issparse(matrix := getattr(problem, field)):
        raise InputError(f"{field} is an operator or a Dask array, and only a stored matrix can be written")
    return matrix


def without_cones(problem: Problem) -> tuple[Problem, dict[int, Monomials]]:
    """The problem to write, and the quadratic terms of its last rows, by their index from the end."""
    if not problem.cones:
        return problem, {}
    problem, quadratic = with_quadratic_rows(problem)
    return problem, {i - problem.m: terms for i, terms in quadratic.items()}


def split_rows(problem: Problem, twice: Array, valid: re.Pattern[str]) -> tuple[Any, list[tuple[str, float, float]]]:
    """The matrix and each row's name and sides, with the marked rows stated once for each side."""
    index = np.repeat(np.arange(problem.m), 1 + twice)
    names = safe_names(problem.row_names, problem.m, "r", valid)
    l = problem.l[index]
    u = problem.u[index]
    names = [names[i] for i in index.tolist()]
    for k in np.flatnonzero(index[1:] == index[:-1]):
        u[k] = np.inf
        l[k + 1] = -np.inf
        names[k + 1] = names[k] + TWIN
    return stored(problem, "A").tocsr()[index], list(zip(names, l.tolist(), u.tolist(), strict=True))


def join_rows(fields: dict[str, Any]) -> None:
    """Undoes `split_rows` in the fields that were read, wherever that keeps the meaning."""
    names = fields["row_names"]
    l = fields["l"]
    u = fields["u"]
    second = np.flatnonzero((u[:-1] == np.inf) & (l[1:] == -np.inf)) + 1
    second = np.array([k for k in second.tolist() if names[k] == names[k - 1] + TWIN], int)
    if second.size:
        A = fields["A"].tocsr()
        second = second[(A[second] != A[second - 1]).getnnz(axis=1) == 0]
        second = second[~np.isin(second - 1, second)]
        u[second - 1] = u[second]
        kept = np.delete(np.arange(l.size), second)
        fields.update(A=A[kept], l=l[kept], u=u[kept], row_names=[names[k] for k in kept.tolist()])


def slices(matrix: Any) -> Iterator[Iterator[tuple[int, float]]]:
    """The entries of each column of a CSC matrix, or of each row of a CSR one."""
    for a, b in zip(matrix.indptr[:-1].tolist(), matrix.indptr[1:].tolist(), strict=True):
        yield zip(matrix.indices[a:b].tolist(), matrix.data[a:b].tolist(), strict=True)


def mps_lines(problem: Problem) -> Iterator[str]:
    problem, quadratic = without_cones(problem)
    columns = safe_names(problem.variable_names, problem.n, "x", MPS_NAME)
    A, rows = split_rows(problem, problem.l > problem.u, MPS_NAME)
    names = [name for name, _, _ in rows]
    # Some readers tell a set from a row or a column by its name.
    cost, rhs, ranges, bounds = (unused(name, names + columns) for name in ("obj", "RHS1", "RNG1", "BND1"))
    yield "NAME          model\n" + "OBJSENSE\n    MAX\n" * problem.maximize + f"ROWS\n N  {cost}\n"
    # A range starts from the smaller side, so that readers that add in binary lose least.
    kinds = ["E" if l == u else "G" if abs(l) < abs(u) else "L" for _, l, u in rows]
    yield from (f" {kind}  {name}\n" for kind, name in zip(kinds, names, strict=True))
    yield "COLUMNS\n"
    for name, q, entries in zip(columns, problem.q.tolist(), slices(A.tocsc()), strict=True):
        lines = "".join([f"    {name:8}  {names[i]:8}  {value!r}\n" for i, value in entries])
        yield f"    {name:8}  {cost:8}  {q!r}\n{lines}" if q or not lines else lines
    yield "RHS\n" + f"    {rhs:8}  {cost:8}  {-problem.offset!r}\n" * (problem.offset != 0)
    for kind, (name, l, u) in zip(kinds, rows, strict=True):
        if side := u if kind == "L" else l:
            yield f"    {rhs:8}  {name:8}  {finite(side)!r}\n"
    ranged = [(name, l, u) for name, l, u in rows if -np.inf < l < u < np.inf]
    yield "RANGES\n" * bool(ranged)
    for name, l, u in ranged:
        yield f"    {ranges:8}  {name:8}  {EXACT.subtract(Decimal(repr(u)), Decimal(repr(l)))}\n"
    yield "BOUNDS\n"
    for name, lb, ub in zip(columns, problem.lb.tolist(), problem.ub.tolist(), strict=True):
        if lb == ub:
            yield f" FX {bounds:8}  {name:8}  {finite(lb)!r}\n"
            continue
        if lb == -np.inf:
            yield f" {'FR' if ub == np.inf else 'MI'} {bounds:8}  {name}\n"
        elif lb != 0 or ub < 0:
            yield f" LO {bounds:8}  {name:8}  {finite(lb)!r}\n"
        if ub < np.inf:
            yield f" UP {bounds:8}  {name:8}  {finite(ub)!r}\n"
    P = sp.tril(stored(problem, "P"), format="csc")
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
    return min(max(side, -1e30), 1e30)


def wrapped(terms: list[str]) -> str:
    """Lines of about 100 characters, since other readers limit their length."""
    step = max(1, 100 // max(map(len, terms), default=1))
    return "\n ".join(["".join(terms[k : k + step]) for k in range(0, len(terms), step)])


def product(columns: list[str], i: int, j: int, value: float) -> str:
    return f" {value:+} {columns[i]}^2" if i == j else f" {value:+} {columns[i]} * {columns[j]}"


def lp_lines(problem: Problem) -> Iterator[str]:
    problem, quadratic = without_cones(problem)
    columns = safe_names(problem.variable_names, problem.n, "x", LP_NAME)
    A, rows = split_rows(problem, np.isfinite(problem.l) & np.isfinite(problem.u) & (problem.l != problem.u), LP_NAME)
    yield f"{'Maximize' if problem.maximize else 'Minimize'}\n {unused('obj', [name for name, _, _ in rows])}:"
    # Every variable is listed, which fixes their order.
    terms = [f" {q:+} {name}" for q, name in zip(problem.q.tolist(), columns, strict=True)]
    P = sp.tril(stored(problem, "P"), format="csc")
    if P.nnz:
        terms.append(" + [")
        for j, entries in enumerate(slices(P)):
            terms += [product(columns, j, i, value if i == j else 2 * value) for i, value in entries]
        terms.append(" ] / 2")
    yield wrapped(terms + [f" {problem.offset:+}"] * (problem.offset != 0)) + "\nSubject To\n"
    for row, ((name, l, u), entries) in enumerate(zip(rows, slices(A), strict=True), -len(rows)):
        terms = [f" {value:+} {columns[j]}" for j, value in entries]
        if row in quadratic:
            terms += [" + [" if terms else " [", *(product(columns, *term) for term in quadratic[row]), " ]"]
        terms = terms or [f" 0 {first}" for first in columns[:1]]
        side = f"= {finite(l)!r}" if l == u else f"<= {finite(u)!r}" if u < np.inf else f">= {finite(l)!r}"
        yield f" {name}:{wrapped(terms)} {side}\n"
    yield "Bounds\n"
    for name, lb, ub in zip(columns, problem.lb.tolist(), problem.ub.tolist(), strict=True):
        if (lb, ub) == (-np.inf, np.inf):
            yield f" {name} free\n"
        elif (lb, ub) != (0, np.inf):
            yield f" {lb!r} <= {name} <= {ub:+}\n"
    yield "End\n"
