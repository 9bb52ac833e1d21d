"""Reads CPLEX's LP format."""

import re
from typing import Any

import numpy as np
import scipy.sparse as sp

from .quadratic import Monomials, take_quadratic_rows
from .scanner import LPScanner, identify
from .slips import refuse_arithmetic, refuse_misspelt
from .source import Ambiguous, Array, FileError, Source, with_infinities

COST, FACTOR, COFACTOR, LOWER, UPPER, LISTED, ROW, ROW_UPPER = range(-1, -9, -1)  # as in lp_grammar.pxi
ENTRY = np.dtype([("value", "d"), ("role", "i"), ("start", "i"), ("stop", "i"), ("owner", "i")])
# A word that is compared or declared free is a variable, however it is spelt.
HEADING = re.compile(
    rb"""(?: (?P<minimize> min(?:imi[sz]e|imum)? ) | (?P<maximize> max(?:imi[sz]e|imum)? )
    | (?P<rows> subject[ \t]+to | such[ \t]+that | s\.t\.? | st\.? ) | (?P<bounds> bounds? )
    | (?P<other> sos[12]? | (?:lazy|general)[ \t]+constraints | user[ \t]+cuts | pwlobj )
    | (?P<integers> gen(?:erals?)? | integers? ) | (?P<binaries> bin(?:ary|aries)? )
    | (?P<semi> semi(?:s|-continuous)? ) | (?P<end> end )
    ) (?: [ \t]*: | (?![^\s\\]) (?![ \t]*(?:[<>=]|free\s)) )""",
    re.IGNORECASE | re.VERBOSE,
)
BOUNDS_LABEL = re.compile(rb"^[ \t]*bounds?[ \t]*(:)[ \t]*(\\.*)?", re.IGNORECASE | re.MULTILINE)
FREE = re.compile(rb"\s+free", re.IGNORECASE)
BOUNDS_HEADING = re.compile(rb"^[ \t]*bounds?[ \t]*(\\.*)?$", re.IGNORECASE | re.MULTILINE)


def read_lp(source: Source, relax_integers: bool) -> dict[str, Any]:
    """Returns the fields of a `Problem`. `Bounds:` may be a heading or the name of a row."""
    try:
        as_row: dict[str, Any] | FileError = fields_in(source, relax_integers)
    except FileError as error:
        as_row = error
    is_suspect = isinstance(as_row, FileError) or not {"bound", "bounds"}.isdisjoint(
        map(str.lower, as_row["row_names"])
    )
    labels = BOUNDS_LABEL.finditer(source.text) if is_suspect else ()
    for label in list(labels)[-1:]:
        headed = Source(source.name, source.text[: label.start(1)] + b" " + source.text[label.end(1) :])
        try:
            as_heading = fields_in(headed, relax_integers)
        except FileError as error:
            if isinstance(error, Ambiguous) or (isinstance(as_row, FileError) and error.position > as_row.position):
                raise
            break
        if isinstance(as_row, FileError) or source.text[label.end() : label.end() + 1] == b"\n":
            return as_heading
        if (as_heading["lb"] < as_row["lb"]).any() and not BOUNDS_HEADING.search(source.text):
            cause = "'Bounds:' may be the heading or the name of a row; remove its colon, or rename the row"
            source.ambiguous(label.start(1), cause)
    if isinstance(as_row, FileError):
        raise as_row
    return as_row


def upper_bounds(source: Source, n: int, column: Array, value: Array, start: Array, stop: Array) -> Array:
    """The last one holds. But `x <= 3` with `x free` right after it is how CBC writes −∞ ≤ x ≤ 3."""
    ub = np.full(n, np.inf)
    np.put(ub, column, value)
    is_lifted = (ub[column] == np.inf) & np.isin(column, column[value < np.inf])
    disputed: dict[int, int] = {}
    for k in np.flatnonzero(is_lifted).tolist():
        if not FREE.match(source.text, stop[k]):
            ub[column[k]] = value[k]
            disputed.pop(column[k], None)
        elif with_infinities(ub[column[k]]) < np.inf and column[k - 1] != column[k]:
            disputed[column[k]] = k
    for k in disputed.values():
        cause = "is declared free after it got an upper bound, which some readers keep; state its bounds once"
        source.ambiguous(start[k], f"variable {source.quoted(start[k], stop[k])} {cause}")
    return ub


def fields_in(source: Source, relax_integers: bool) -> dict[str, Any]:
    scanner = LPScanner(source, HEADING.match)
    if scanner.heading not in (None, "minimize", "maximize"):
        source.fail(scanner.start, "the file must begin with Minimize or Maximize")
    sense = heading = scanner.section()
    if not np.isfinite(scanner.constant):
        source.fail(scanner.start - 1, "the objective's constant is not finite")
    while heading != "end":
        position = scanner.start
        previous = heading
        heading = scanner.section()
        if heading == previous == "rows":
            source.fail(position, "the rows have a second heading; a row that begins with such a word needs a name")
        if heading in ("minimize", "maximize"):
            source.fail(position, "a second objective is not supported")
    entries = np.frombuffer(scanner.entries, ENTRY)
    is_term = entries["role"] > ROW
    sides = entries[~is_term]
    value, role, start, stop = (entries[field][is_term] for field in ("value", "role", "start", "stop"))
    offset = scanner.constant
    m = scanner.rows
    owners = entries["owner"][entries["role"] == FACTOR] if scanner.has_quadratic_rows else None
    del entries, scanner
    source.forbid(~np.isfinite(value) & (role >= FACTOR), start, stop, "the coefficient of {} is not finite")
    source.forbid(np.isnan(sides["value"]), sides["start"], sides["stop"], "the side of row {} is not a number")
    source.forbid(np.isnan(value), start, stop, "the bound of {} is not a number")
    column, first = identify(source.text, start, stop)
    n = first.size

    def having(wanted: int) -> tuple[Array, Array]:
        return column[role == wanted], value[role == wanted]

    lb = np.zeros(n)
    np.put(lb, *having(LOWER))
    ub = upper_bounds(source, n, *having(UPPER), start[role == UPPER], stop[role == UPPER])
    listed, is_binary = having(LISTED)
    if listed.size and not relax_integers:
        k = (role == LISTED).argmax()
        source.refuse_integers(start[k], stop[k], np.unique(listed).size)
    binary = listed[is_binary > 0]
    lb[binary] = np.maximum(lb[binary], 0)
    ub[binary] = np.minimum(ub[binary], 1)
    i, products = having(FACTOR)
    j = having(COFACTOR)[0]
    in_row = role >= 0
    of_rows = None
    if owners is not None:
        kept = owners != COST
        rows = owners[kept]
        of_rows = Monomials(rows, i[kept], j[kept], products[kept] / 2, sides["start"][2 * rows])
        i, j, products = (array[~kept] for array in (i, j, products))
    square = i == j
    half = sp.csc_matrix((products[~square] / 2, (i[~square], j[~square])), (n, n))
    names = source.words(sides["start"][::2], sides["stop"][::2])
    variables = source.words(start[first], stop[first])
    refuse_arithmetic(source, variables, start[first], np.bincount(column, minlength=n))
    is_stray = np.bincount(column[role >= COFACTOR], minlength=n) == 0
    refuse_misspelt(source, variables, start[first], is_stray, lb, ub)
    fields = {
        "q": np.bincount(*having(COST), minlength=n),
        "P": half + half.T + sp.csc_matrix((products[square], (i[square], j[square])), (n, n)),
        "A": sp.csc_matrix((value[in_row], (role[in_row], column[in_row])), (m, n)),
        "l": sides["value"][::2].copy(),
        "u": sides["value"][1::2].copy(),
        "lb": lb,
        "ub": ub,
        "offset": offset,
        "maximize": sense == "maximize",
        "variable_names": variables,
        "row_names": [name or f"row[{k}]" for k, name in enumerate(names)],
    }
    if of_rows:
        take_quadratic_rows(source, fields, of_rows)
    return fields
