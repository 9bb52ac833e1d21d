"""Restates a problem in the subset of MPS or LP that other solvers read alike, and undoes that after reading."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from ..errors import InputError
from ..parameters.promises import INPUT
from ..problem import Problem
from .cone_rows import Monomials, with_quadratic_rows
from .mps import QUADRATIC, REFUSED, REPEATABLE, SECTIONS
from .source import Array

TWIN = "~upper"  # ends the name of the second half of a row that a format cannot state as one
ONE = "constant~one"  # a variable that is fixed at 1, and whose cost is the objective's constant
IDLE = "idle~row"  # a row that always holds, since GLPK refuses an LP file without any
MPS_NAME = re.compile(rf"(?!(?i:{'|'.join(sorted({*SECTIONS, *QUADRATIC, *REPEATABLE, *REFUSED}))})\Z)[^\s$*'\"]\S*")
LP_WORDS = (
    r"(min|max)(imi[sz]e|imum)?|subject|such|s\.t\.?|st\.?|bounds?|sos[12]?|lazy|user|pwlobj|gen(erals?)?"
    r"|integers?|bin(ary|aries)?|semis?|end|free"
)
# Other readers take a word that begins with inf or nan for a number, and one like e2 for an exponent.
LP_NAME = re.compile(
    rf"(?!(?i:(?:{LP_WORDS})\Z|inf|nan|e(?:[\de]|\Z))|[\d.,;(]|.*[,;]\Z)[\w!\"#$%&(),.;?@'`{{}}|~]+", re.ASCII
)


class Portable(NamedTuple):
    """What a file states."""

    columns: list[tuple[str, float, float, float]]  # the name, the cost and the bounds
    rows: list[tuple[str, float, float]]  # the name and the sides
    A: Any
    P: Any  # its lower triangle
    quadratic: dict[int, Monomials]  # the terms of the last rows, by their index from the end


class Listing(NamedTuple):
    """The variables and the rows of a file that was read, with those that `undo_rewriting` takes out."""

    variables: Sequence[str]
    rows: Sequence[str]
    owners: Array  # the problem's row for each of these; an idle row comes after the last
    is_lp: bool


def portable(problem: Problem, is_lp: bool) -> Portable:
    quadratic = {}
    if problem.cones:
        problem, by_row = with_quadratic_rows(problem)
        quadratic = {i - problem.m: terms for i, terms in by_row.items()}
    valid = LP_NAME if is_lp else MPS_NAME
    names = safe_names(problem.variable_names, problem.n, "x", valid)
    columns = list(zip(names, problem.q.tolist(), problem.lb.tolist(), problem.ub.tolist(), strict=True))
    if problem.offset or (is_lp and not columns):  # readers disagree on a constant, and on its sign in MPS
        columns.append((ONE, problem.offset, 1.0, 1.0))
    has_two_sides = (problem.l > -np.inf) & (problem.u < np.inf) & (problem.l != problem.u)
    A, rows = split_rows(problem, has_two_sides if is_lp else problem.l > problem.u, valid)
    if is_lp and not rows:
        rows.append((IDLE, 0.0, np.inf))
    P = sp.tril(stored(problem, "P"), format="csc")
    A.resize(len(rows), len(columns))
    P.resize(len(columns), len(columns))
    return Portable(columns, rows, A, P, quadratic)


def undo_rewriting(fields: dict[str, Any], is_lp: bool) -> Listing:
    """In the fields that were read, wherever that keeps the meaning."""
    variables = fields["variable_names"]
    rows = fields["row_names"]
    is_own = np.ones(len(rows), bool)
    is_own[join_rows(fields)] = False
    if fields["row_names"] == [IDLE] and not fields["A"].nnz and fields["l"][0] <= 0 <= fields["u"][0]:
        fields.update(A=fields["A"][:0], l=np.zeros(0), u=np.zeros(0), row_names=[])
    if fields["variable_names"][-1:] == [ONE] and fields["lb"][-1] == fields["ub"][-1] == 1:
        matrices = {name: fields[name].tocsc() for name in fields.keys() & {"A", "P", "G"}}
        if not any(matrix[:, -1:].nnz for matrix in matrices.values()):
            fields["offset"] += fields["q"][-1]
            fields.update({name: matrix[:, :-1] for name, matrix in matrices.items()})
            fields.update({name: fields[name][:-1] for name in ("q", "lb", "ub", "P", "variable_names")})
    return Listing(variables, rows, np.cumsum(is_own) - 1, is_lp)


def default_listing(problem: Problem) -> Listing:
    """With the names that `write` gives in MPS."""
    variables = safe_names(problem.variable_names, problem.n, "x", MPS_NAME)
    return Listing(variables, safe_names(problem.row_names, problem.m, "r", MPS_NAME), np.arange(problem.m), False)


def safe_names(given: Sequence[str] | None, count: int, stem: str, valid: re.Pattern[str]) -> list[str]:
    """Keeps each name that the format allows, and turns the others into similar, distinct ones."""
    if given is None:
        return [f"{stem}{k}" for k in range(count)]
    names = list(given)
    taken = set()
    odd = []
    for k, name in enumerate(names):
        fits = name.isprintable() and len(name.encode()) <= 240 and valid.fullmatch(name)
        is_reserved = name.endswith(TWIN) or name in (ONE, IDLE)
        if fits and name not in taken and not is_reserved and (valid is MPS_NAME or name.count("(") == name.count(")")):
            taken.add(name)
        else:
            odd.append(k)
    for k in odd:
        name = similar(names[k], valid is LP_NAME)
        name = name if valid.fullmatch(name) else f"_{name}"
        while name in taken:
            name += f"_{k}"
        names[k] = name
        taken.add(name)
    return names


def similar(name: str, is_lp: bool) -> str:
    name = re.sub(r"[^\w(),.]", "_", name[:55].replace("[", "(").replace("]", ")"))
    if not is_lp:
        return name
    letters = (c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    name = "".join(c if c.isalnum() and c.isascii() or c in "_(),." else f"u{ord(c):x}" for c in letters)[:200]
    return re.sub(r",$" if name.count("(") == name.count(")") else r"[()]|,$", "_", name)


def stored(problem: Problem, field: str) -> Any:
    if not sp.issparse(matrix := getattr(problem, field)):
        raise InputError(f"{field} is an operator or a Dask array, and only a stored matrix can be written")
    return matrix


def split_rows(problem: Problem, twice: Any, valid: re.Pattern[str]) -> tuple[Any, list[tuple[str, float, float]]]:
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


def join_rows(fields: dict[str, Any]) -> Array:
    """Undoes `split_rows`, and returns the places of the second halves."""
    names = fields["row_names"]
    l = fields["l"]
    u = fields["u"]
    second = np.flatnonzero((u[:-1] >= INPUT.infinity) & (l[1:] <= -INPUT.infinity)) + 1
    second = np.array([k for k in second.tolist() if names[k] == names[k - 1] + TWIN], int)
    if second.size:
        A = fields["A"].tocsr()
        second = second[(A[second] != A[second - 1]).getnnz(axis=1) == 0]
        second = second[~np.isin(second - 1, second)]
        u[second - 1] = u[second]
        kept = np.delete(np.arange(l.size), second)
        fields.update(A=A[kept], l=l[kept], u=u[kept], row_names=[names[k] for k in kept.tolist()])
    return second
