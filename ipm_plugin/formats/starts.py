"""Files that other solvers start from, and that we start from: JSON and .sol solutions, and bases."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, printable
from ..linalg.types import Array, Vector
from ..problem import Problem
from ..result import Basis, Residuals, Result, Stats, Status
from .portable import MPS_NAME, ONE, safe_names
from .source import load

HIGHS = "HiGHS_basis_file"
HIGHS_STATES = ["lower", "basic", "upper", "free", "lower"]  # by their numbers
SOL_HEADINGS = "=obj=", "objective", "solution"  # the lines with which MIPLIB's and SCIP's files begin


def names_of(problem: Problem) -> tuple[list[str], list[str]]:
    """Of the variables and the rows, as an MPS file has them."""
    variables = safe_names(problem.variable_names, problem.n, "x", MPS_NAME)
    return variables, safe_names(problem.row_names, problem.m, "r", MPS_NAME)


def as_sol(problem: Problem, result: Result) -> bytes:
    lines = [f"# Status = {result.status}", f"# Objective value = {float(result.objective)!r}"]
    lines += [f"{name} {value!r}" for name, value in zip(names_of(problem)[0], result.x.tolist(), strict=True)]
    return "\n".join([*lines, ""]).encode()


def as_mps_basis(problem: Problem, basis: Basis) -> bytes:
    """Each basic variable is paired with a row that is not basic. Variables at their lower bound are left out."""
    variables, rows = names_of(problem)
    pairs = zip(np.flatnonzero(basis.variables == "basic"), np.flatnonzero(basis.rows != "basic"), strict=True)
    lines = [f" {'XU' if basis.rows[i] == 'upper' else 'XL'} {variables[j]:8}  {rows[i]}" for j, i in pairs]
    lines += [f" UL {variables[j]}" for j in np.flatnonzero(basis.variables == "upper")]
    return "\n".join(["NAME          model", *lines, "ENDATA", ""]).encode()


def as_highs_basis(problem: Problem, basis: Basis, has_one: bool) -> bytes:
    """HiGHS reads only a layout of its own, which lists every column: with `has_one`, also that of the constant."""
    variables, rows = names_of(problem)
    columns = [*zip(variables, basis.variables, strict=True)] + [(ONE, "lower")] * has_one
    lines = [f"{HIGHS} v2", "Valid"]
    for title, members in (("Columns", columns), ("Rows", [*zip(rows, basis.rows, strict=True)])):
        lines += [f"# {title} {len(members)}", *(f"{name} {HIGHS_STATES.index(state)}" for name, state in members)]
    return "\n".join([*lines, ""]).encode()


def read_start(path: Path, problem: Problem) -> Result | Vector:
    """A value for the setting `warm_start`."""
    if path.suffix.lower() == ".sol":
        return Lines(path, problem).sol()
    if path.suffix.lower() in (".bas", ".highs"):
        basis = Lines(path, problem).basis()
        return as_start(np.zeros(problem.n), np.zeros(problem.m), np.zeros(problem.n), np.zeros(problem.h.size), basis)
    try:
        content = json.loads(path.read_bytes())
        x = np.array([float(entry["value"]) for entry in content["variables"]])
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(f"{str(path)!r} is no JSON solution file with a value for each variable") from None
    return with_multipliers(content, x, problem) or x


def with_multipliers(content: Any, x: Vector, problem: Problem) -> Result | None:
    """None unless a JSON solution has all those of this problem."""
    try:
        z, y = (np.array([float(entry["multiplier"]) for entry in content[kind]]) for kind in ("variables", "rows"))
        w = np.array([float(value) for cone in content.get("cones", ()) for value in cone["multiplier"]])
        states = [np.array([entry.get("basis") for entry in content[kind]], str) for kind in ("variables", "rows")]
    except (ValueError, KeyError, TypeError):
        return None
    if (x.size, y.size, w.size) != (problem.n, problem.m, problem.h.size) or not np.isfinite(np.r_[x, y, z, w]).all():
        return None
    if content.get("certificate"):
        return None
    return as_start(x, y, z, w, Basis(*states) if np.isin(np.concatenate(states), HIGHS_STATES).all() else None)


def as_start(x: Vector, y: Vector, z: Vector, w: Vector, basis: Basis | None) -> Result:
    return Result(
        Status.OPTIMAL, "", x, y, z, np.nan, 0, Residuals(np.nan, np.nan, np.nan), None, Stats(), [], basis, w
    )


class Lines:
    """A file whose lines name the variables and rows of a problem."""

    def __init__(self, path: Path, problem: Problem) -> None:
        self.path = printable(str(path))
        self.problem = problem
        self.lines = load(str(path)).text.decode().split("\n")
        self.number = 0
        self.variables, self.rows = ({name: k for k, name in enumerate(names)} for names in names_of(problem))
        self.variables[ONE] = problem.n  # each array has a spare place for it

    def __iter__(self) -> Iterator[list[str]]:
        for self.number, line in enumerate(self.lines, 1):  # noqa: B020
            if words := line.split():
                yield words

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.path}, line {self.number}: {cause}")

    def place(self, name: str, is_row: bool = False) -> int:
        if (k := (self.rows if is_row else self.variables).get(name)) is None:
            raise self.error(f"the model has no {'row' if is_row else 'variable'} {name!r}")
        return k

    def sol(self) -> Vector:
        """A variable that is left out is zero."""
        x = np.zeros(self.problem.n + 1)
        for name, *rest in self:
            is_heading = name.lower() in SOL_HEADINGS and (name not in self.variables or ":" in "".join(rest[:1]))
            if is_heading or (name.startswith("#") and name not in self.variables):
                continue
            k = self.place(name)
            try:
                x[k] = float(rest[0])
            except (ValueError, IndexError):
                x[k] = np.nan
            if not np.isfinite(x[k]):
                raise self.error(f"{name!r} must be followed by a finite number")
        return x[:-1]

    def basis(self) -> Basis:
        variables = np.full(self.problem.n + 1, "lower")
        rows = np.full(self.problem.m, "basic")
        (self.highs_basis if self.lines[0].startswith(HIGHS) else self.mps_basis)(variables, rows)
        return Basis(variables[:-1], rows)

    def mps_basis(self, variables: Array, rows: Array) -> None:
        for kind, *names in self:
            kind = kind.upper()
            if kind == "ENDATA":
                return
            if kind in ("XU", "XL") and len(names) > 1:
                variables[self.place(names[0])] = "basic"
                rows[self.place(names[1], True)] = "upper" if kind == "XU" else "lower"
            elif kind in ("UL", "LL") and names:
                variables[self.place(names[0])] = "upper" if kind == "UL" else "lower"
            elif kind != "NAME" and not kind.startswith("*"):
                raise self.error("expected XU or XL with a variable and a row, or UL or LL with a variable")
        raise self.error("the file ends before ENDATA, so it may be truncated")

    def highs_basis(self, variables: Array, rows: Array) -> None:
        part = ""
        for words in self:
            if words[0] == "#" and len(words) == 3:
                part = words[1]
            elif part and len(words) == 2 and words[1] in set("01234"):
                (rows if part == "Rows" else variables)[self.place(words[0], part == "Rows")] = HIGHS_STATES[
                    int(words[1])
                ]
            elif part:
                raise self.error("expected a name and a state from 0 to 4")
