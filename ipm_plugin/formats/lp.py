"""Reads CPLEX's LP format."""

import re
import warnings
from typing import Any

import numpy as np
import scipy.sparse as sp

from .quadratic import Products, take_quadratic_rows
from .scanner import LPScanner, identify
from .source import Array, Source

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


def read_lp(source: Source, relax_integers: bool) -> dict[str, Any]:
    """Returns the fields of a `Problem`."""
    scanner = LPScanner(source, HEADING.match)
    if scanner.heading not in (None, "minimize", "maximize"):
        source.fail(scanner.start, "the file must begin with Minimize or Maximize")
    sense = heading = scanner.section()
    if not np.isfinite(scanner.constant):
        source.fail(scanner.start - 1, "the objective's constant is not finite")
    while heading != "end":
        position = scanner.start
        heading = scanner.section()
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
    ub = np.full(n, np.inf)
    np.put(lb, *having(LOWER))
    np.put(ub, *having(UPPER))
    listed, is_binary = having(LISTED)
    if listed.size and not relax_integers:
        k = (role == LISTED).argmax()
        source.refuse_integers(start[k], stop[k], np.unique(listed).size)
    binary = listed[is_binary > 0]
    lb[binary] = np.maximum(lb[binary], 0)
    ub[binary] = np.minimum(ub[binary], 1)
    (i, products), j, in_row = having(FACTOR), having(COFACTOR)[0], role >= 0
    of_rows = None
    if owners is not None:
        kept = owners != COST
        rows = owners[kept]
        of_rows = Products(rows, i[kept], j[kept], products[kept] / 2, sides["start"][2 * rows])
        i, j, products = (array[~kept] for array in (i, j, products))
    square = i == j
    half = sp.csc_matrix((products[~square] / 2, (i[~square], j[~square])), (n, n))
    names = source.words(sides["start"][::2], sides["stop"][::2])
    if not {"Bounds", "bounds", "BOUNDS"}.isdisjoint(names) and re.search(
        rb"(?im)^[ \t]*bounds[ \t]*:\s*$", source.text
    ):
        cause = "is taken as the name of a row; if it is the heading, remove its colon"
        warnings.warn(f"{source.name}: 'Bounds:' {cause}", stacklevel=3)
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
        "variable_names": source.words(start[first], stop[first]),
        "row_names": [name or f"row[{k}]" for k, name in enumerate(names)],
    }
    if of_rows:
        take_quadratic_rows(source, fields, of_rows)
    return fields
