"""Files that other solvers start from, and that we start from: JSON and .sol solutions, and bases."""

import json
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, printable
from ..linalg.types import Array, Vector
from ..problem import Problem
from ..result import Basis, Residuals, Result, Stats, Status
from .portable import ONE, Listing, default_listing
from .source import load

HIGHS = "HiGHS_basis_file"
HIGHS_STATES = ["lower", "basic", "upper", "free", "lower"]  # by their numbers
LONGEST_NAME = 4  # words, in the eight columns of fixed MPS
SOL_HEADINGS = "=obj=", "objective", "solution"  # the lines with which MIPLIB's and SCIP's files begin


def as_sol(listing: Listing, result: Result) -> bytes:
    lines = [f"# Status = {result.status}", f"# Objective value = {float(result.objective)!r}"]
    values = [*result.x.tolist(), 1.0]  # the last is that of ONE, if the file has it
    lines += [f"{name} {value!r}" for name, value in zip(listing.variables, values, strict=False)]
    return "\n".join([*lines, ""]).encode()


def require_nameable(listing: Listing, path: Path) -> None:
    """A basis file finds each variable and row by its name."""
    for name, count in Counter(listing.rows).most_common(1):
        if count > 1:
            raise InputError(f"{count} rows are named {name!r}, so a basis file cannot tell them apart")
    if path.suffix.lower() == ".highs":
        for name in (name for name in (*listing.variables, *listing.rows) if " " in name):
            raise InputError(f"HiGHS reads no basis with a space in a name, such as {name!r}; write a .bas file")


def listed_states(listing: Listing, basis: Basis) -> tuple[Array, Array]:
    """Of the file's variables and rows. Where it states a row once for each side, at most one half is not basic."""
    variables = np.append(basis.variables, "lower")[: len(listing.variables)]
    rows = np.append(basis.rows, "basic")[listing.owners]
    first = np.flatnonzero(np.diff(listing.owners) == 0)
    rows[first + (rows[first] != "upper")] = "basic"
    return variables, rows


def rows_in_highs(listing: Listing) -> Sequence[str]:
    """HiGHS has its own names for the rows that an LP file leaves unnamed."""
    return [f"HiGHS_R{i}" if listing.is_lp and name == f"row[{i}]" else name for i, name in enumerate(listing.rows)]


def as_mps_basis(listing: Listing, basis: Basis) -> bytes:
    """Each basic variable is paired with a row that is not basic. Variables at their lower bound are left out."""
    variables, rows = listed_states(listing, basis)
    pairs = zip(np.flatnonzero(variables == "basic").tolist(), np.flatnonzero(rows != "basic").tolist(), strict=True)
    lines = [f" {'XU' if rows[i] == 'upper' else 'XL'} {listing.variables[j]:8}  {listing.rows[i]}" for j, i in pairs]
    lines += [f" UL {listing.variables[j]}" for j in np.flatnonzero(variables == "upper").tolist()]
    return "\n".join(["NAME          model", *lines, "ENDATA", ""]).encode()


def as_highs_basis(listing: Listing, basis: Basis) -> bytes:
    """HiGHS reads only a layout of its own, which lists every column and row."""
    variables, rows = listed_states(listing, basis)
    lines = [f"{HIGHS} v2", "Valid"]
    for title, names, states in (("Columns", listing.variables, variables), ("Rows", rows_in_highs(listing), rows)):
        lines.append(f"# {title} {len(names)}")
        lines += [f"{name} {HIGHS_STATES.index(state)}" for name, state in zip(names, states, strict=True)]
    return "\n".join([*lines, ""]).encode()


def read_start(path: Path, problem: Problem, listing: Listing) -> Result | Vector:
    """A value for the setting `warm_start`."""
    if path.suffix.lower() == ".sol":
        return StartReader(path, problem, listing).sol()
    if path.suffix.lower() in (".bas", ".highs"):
        basis = StartReader(path, problem, listing).basis()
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
        Status.OPTIMAL, "", x, y, z, np.nan, 0, Residuals(np.nan, np.nan, np.nan), None, Stats(), [], basis, w=w
    )


def places(names: Sequence[str], indices: Sequence[int]) -> dict[str, int]:
    return {" ".join(name.split()): k for name, k in zip(names, indices, strict=True)}


class StartReader:
    """A file whose lines name variables and rows, as the model's file does or as `write` would in MPS."""

    def __init__(self, path: Path, problem: Problem, listing: Listing) -> None:
        self.path = printable(str(path))
        self.problem = problem
        self.lines = load(str(path)).text.decode().split("\n")
        self.number = 0
        self.variables = {ONE: problem.n}  # each array has a spare place at its end
        self.rows: dict[str, int] = {}
        for names in (listing, default_listing(problem)):
            self.variables |= places(names.variables, range(len(names.variables)))
            self.rows |= places(rows_in_highs(names), names.owners.tolist()) | places(names.rows, names.owners.tolist())

    def __iter__(self) -> Iterator[list[str]]:
        for self.number, line in enumerate(self.lines, 1):  # noqa: B020
            if words := line.split():
                yield words

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.path}, line {self.number}: {cause}")

    def place(self, words: list[str], spared: int, is_row: bool = False) -> tuple[int, list[str]]:
        """The index of the name that the words begin with, and at least `spared` further words. It may hold spaces."""
        known = self.rows if is_row else self.variables
        for size in range(max(min(len(words) - spared, LONGEST_NAME), 1), 0, -1):
            if (k := known.get(" ".join(words[:size]))) is not None:
                return k, words[size:]
        raise self.error(f"the model has no {'row' if is_row else 'variable'} {words[0]!r}")

    def sol(self) -> Vector:
        """A variable that is left out is zero."""
        x = np.zeros(self.problem.n + 1)
        is_empty = self.problem.n > 0
        for words in self:
            name = words[0]
            if name.startswith("#") and (name not in self.variables or "=" in words):
                continue
            if name.lower() in SOL_HEADINGS and (name not in self.variables or ":" in "".join(words[1:2])):
                is_empty &= name.lower() == "solution"  # an objective shows that there is a point, if only zero
                continue
            k, rest = self.place(words, 1)
            try:
                x[k] = float(rest[0])
            except (ValueError, IndexError):
                x[k] = np.nan
            if not np.isfinite(x[k]):
                raise self.error(f"{name!r} must be followed by a finite number")
            is_empty = False
        if is_empty:
            raise InputError(f"{self.path} holds no values, so it is no start")
        return x[:-1]

    def basis(self) -> Basis:
        variables = np.full(self.problem.n + 1, "lower")
        rows = np.full(self.problem.m + 1, "basic")
        (self.highs_basis if self.lines[0].startswith(HIGHS) else self.mps_basis)(variables, rows)
        return Basis(variables[:-1], rows[:-1])

    def mps_basis(self, variables: Array, rows: Array) -> None:
        for kind, *names in self:
            kind = kind.upper()
            if kind == "ENDATA":
                return
            if kind in ("XU", "XL") and len(names) > 1:
                j, rest = self.place(names, 1)
                variables[j] = "basic"
                rows[self.place(rest, 0, is_row=True)[0]] = "upper" if kind == "XU" else "lower"
            elif kind in ("UL", "LL") and names:
                variables[self.place(names, 0)[0]] = "upper" if kind == "UL" else "lower"
            elif kind != "NAME" and not kind.startswith("*"):
                raise self.error("expected XU or XL with a variable and a row, or UL or LL with a variable")
        raise self.error("the file ends before ENDATA, so it may be truncated")

    def highs_basis(self, variables: Array, rows: Array) -> None:
        part = ""
        missing = 0  # of the lines that the headings announce
        for words in self:
            if words[0] == "#" and len(words) == 3 and words[2].isdecimal():
                part = words[1]
                missing += int(words[2])
            elif part and len(words) == 2 and words[1] in set("01234"):
                missing -= 1
                k = self.place(words, 1, part == "Rows")[0]
                state = HIGHS_STATES[int(words[1])]
                if part != "Rows":
                    variables[k] = state
                elif state != "basic":  # the other half of a row may be basic
                    rows[k] = state
            elif part:
                raise self.error("expected a name and a state from 0 to 4")
        if part != "Rows" or missing > 0:
            raise self.error("the file ends before its basis is complete, so it is no start")
