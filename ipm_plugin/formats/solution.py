"""Solution files: JSON for programs, CSV for spreadsheets, and the layouts of other solvers."""

import csv
import io
import json
import math
import os
import re
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..linalg.types import Vector
from ..problem import Problem
from ..result import Basis, Result
from .atomic import atomically
from .portable import Listing, default_listing
from .starts import as_highs_basis, as_mps_basis, as_sol

# A spreadsheet leaves a cell alone if it starts with a letter, unless it reads as a truth value or a date.
PLAIN = re.compile(
    r"(?!(true|false)\s*$|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[-\s./,\d]+$)[^\W\d]", re.I
)
COLUMNS = "kind", "name", "value", "multiplier", "basis"
SOLUTIONS = ".json", ".csv", ".sol"
BASES = ".bas", ".highs"


def require_writable(path: Path, what: str, endings: tuple[str, ...]) -> None:
    """Raises now what writing would raise after the solve."""
    if path.suffix.lower() not in endings:
        raise InputError(f"the {what} file {str(path)!r} must end in {', '.join(endings[:-1])} or {endings[-1]}")
    if path.is_dir() or not path.resolve().parent.is_dir():
        cause = "is a folder" if path.is_dir() else "is in no folder that exists"
        raise InputError(f"the {what} file {str(path)!r} {cause}")
    if not (os.access(path, os.W_OK) if path.exists() else os.access(path.resolve().parent, os.W_OK)):
        raise InputError(f"there is no permission to write the {what} file {str(path)!r}")


def write_solution(problem: Problem, result: Result, path: Path, listing: Listing | None = None) -> None:
    """`listing` has the names in the model's file."""
    if path.suffix.lower() == ".sol":
        content = as_sol(listing or default_listing(problem), result)
    else:
        content = (as_json if path.suffix.lower() == ".json" else as_csv)(problem, result)
    with atomically(path) as file:
        file.write(content)


def write_basis(listing: Listing, basis: Basis, path: Path) -> None:
    content = (as_mps_basis if path.suffix.lower() == ".bas" else as_highs_basis)(listing, basis)
    with atomically(path) as file:
        file.write(content)


def entries(problem: Problem, result: Result) -> list[tuple[str, str, float, float, str | None]]:
    values = [*result.x.tolist(), *(problem.A @ result.x).tolist()]
    duals = [*result.z.tolist(), *result.y.tolist()]
    states = [*result.basis.variables.tolist(), *result.basis.rows.tolist()] if result.basis else [None] * len(values)
    lines = enumerate(zip(values, duals, states, strict=True))
    return [("variable" if k < problem.n else "row", problem._name_of(k), *entry) for k, entry in lines]


def cone_entries(problem: Problem, result: Result) -> list[tuple[str, Vector, Vector]]:
    """Each cone's name, its entries of h − Gx, and their multipliers."""
    if not problem.cones:
        return []
    names = problem.cone_names or [f"cone[{k}]" for k in range(len(problem.cones))]
    ends = list(accumulate(cone.size for cone in problem.cones))
    values = problem.h - problem.G @ result.x
    return [(name, values[a:b], result.w[a:b]) for name, (a, b) in zip(names, pairwise([0, *ends]), strict=True)]


def as_json(problem: Problem, result: Result) -> bytes:
    """JSON has no infinity and no NaN, so those become null."""

    def finite(value: Any) -> Any:
        return None if isinstance(value, float) and not math.isfinite(value) else value

    def listed(vector: Vector | None) -> Any:
        return None if vector is None else list(map(finite, vector.tolist()))

    lines = [dict(zip(COLUMNS[1:], map(finite, entry[1:]), strict=True)) for entry in entries(problem, result)]
    ray = result.certificate
    content: dict[str, Any] = {
        "status": result.status.value,
        "message": result.message,
        "objective": finite(result.objective),
        "iterations": result.iterations,
        "error": finite(result.residuals.error),
        "variables": lines[: problem.n],
        "rows": lines[problem.n :],
    }
    if problem.cones:
        content["cones"] = [
            {"name": name, "value": listed(values), "multiplier": listed(multipliers)}
            for name, values, multipliers in cone_entries(problem, result)
        ]
    parts = "xyzw" if problem.cones else "xyz"
    content["certificate"] = ray and {name: listed(getattr(ray, name)) for name in parts}
    return (json.dumps(content, allow_nan=False) + "\n").encode()


def as_csv(problem: Problem, result: Result) -> bytes:
    text = io.StringIO()
    table = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)  # quoted, since some spreadsheets also split at ; or a tab
    table.writerows([COLUMNS, ("objective", result.status.value, result.objective, "", "")])
    table.writerows((kind, as_text(name), *rest) for kind, name, *rest in entries(problem, result))
    for name, values, multipliers in cone_entries(problem, result):
        pairs = enumerate(zip(values.tolist(), multipliers.tolist(), strict=True))
        table.writerows(("cone", as_text(f"{name}[{k}]"), *pair, None) for k, pair in pairs)
    # Excel takes a file for UTF-8 only if it starts with a byte-order mark.
    return text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig", "backslashreplace")


def as_text(name: str) -> str:
    """An apostrophe goes before a name that a spreadsheet would take for a formula, a number or a date."""
    return name if PLAIN.match(name) else f"'{name}"
