"""The sections of an MPS file that may come many times: QCMATRIX and QSECTION for a row, and CSECTION for a cone.

`columns` holds the word that declares each column. A span runs from a heading's line up to the next one.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp

from .named_cones import NamedCones, check_sizes, conic_fields
from .quadratic import Monomials
from .source import Array
from .words import Words, repeated

CONE_TYPES = {"QUAD": "Q", "RQUAD": "QR", "PEXP": "EXP", "DEXP": "EXP*", "PPOW": "POW", "DPOW": "POW*"}
UNKNOWN_COLUMN = "column {} is not declared in COLUMNS"


def lines_of(reader: Words, spans: Array) -> tuple[Array, Array, Array]:
    """For each line below these headings: its first word, its number of words, and the index of its section."""
    sizes = spans[:, 1] - spans[:, 0] - 1
    section = np.repeat(np.arange(sizes.size), sizes)
    shifts = spans[:, 0] + 1 - (np.cumsum(sizes) - sizes)
    lines = np.arange(section.size) + shifts[section]
    return reader.first[lines], reader.count[lines], section


def quadratic_entries(reader: Words, columns: Array, name: str, first: Array, count: Array) -> tuple[Array, ...]:
    """Each entry's line, its two columns and its value. A line has one or two entries."""
    count[reader.commented(first, count, 5)] = 5
    lines = reader.commented(first, count, 3)
    count[lines[(count[lines] != 5) | (reader.among(columns, first[lines] + 3) >= columns.size)]] = 3
    reader.forbid((count != 3) & (count != 5), first, f"a line of {name} needs two columns and a value")
    line = np.repeat(np.arange(first.size), count // 2)
    words = first[line] + 1
    words[1:] += 2 * (line[1:] == line[:-1])
    i = reader.among(columns, first[line], UNKNOWN_COLUMN)
    return line, i, reader.among(columns, words, UNKNOWN_COLUMN), reader.values(words + 1, finite=True)


def read_products(reader: Words, columns: Array, name: str, spans: Array, rows: Array) -> Monomials:
    """QCMATRIX holds both triangles of Q in xᵀQx. QSECTION holds ½xᵀQx, by one triangle."""
    first, count, section = lines_of(reader, spans)
    line, i, j, values = quadratic_entries(reader, columns, name, first, count)
    first = first[line]
    section = section[line]
    here, there = mirrored(section, i, j, values)
    check_triangles(reader, name, first, i != j, here, there)
    if name == "QSECTION":
        values[i == j] /= 2
    return Monomials(rows[section], i, j, values, reader.start[reader.first[spans[:, 0]]][section])


def check_triangles(reader: Words, name: str, words: Array, is_off: Array, here: Array, there: Array) -> None:
    """Each entry has a word, may lie off the diagonal, and has the matrix's values at its place and at its mirror."""
    if name.endswith("MATRIX"):
        wrong = ~np.isclose(here, there, rtol=1e-12, atol=0)
        reader.forbid(wrong, words, f"this {name} holds both triangles, but the entry of {{}} differs from its mirror")
    else:
        cause = f"{name} holds one triangle, but the entry of {{}} has a mirror, which some readers add; remove one"
        reader.dispute(is_off & (here != 0) & (there != 0), words, cause)


def mirrored(section: Array, i: Array, j: Array, values: Array) -> tuple[Array, Array]:
    """For each entry, the sum of its section's values at (i, j), and that at (j, i)."""
    n = np.int64(max(i.max(initial=0), j.max(initial=0))) + 1
    members, index = np.unique(np.concatenate((section * n + i, section * n + j)), return_inverse=True)
    left, right = index.reshape(2, -1)
    keys = np.concatenate((left * members.size + right, right * members.size + left))
    places, index = np.unique(keys, return_inverse=True)
    here, there = index.reshape(2, -1)
    sums = np.bincount(here, values, places.size)
    return sums[here], sums[there]


def read_cones(reader: Words, columns: Array, spans: Array) -> dict[str, Any]:
    """The conic fields of a `Problem`. A heading is `CSECTION name parameter type`, and each line names a column."""
    headings = reader.first[spans[:, 0]]
    fields = reader.count[spans[:, 0]]
    fields[reader.commented(headings, fields, 4)] = 4
    reader.forbid((fields < 3) | (fields > 4), headings, "{} must be followed by a name, a parameter and a type")
    reader.forbid(repeated(reader.identified(headings + 1)[0]), headings + 1, "cone {} is declared twice")
    types = headings + fields - 1
    kinds = np.array([CONE_TYPES[kind] for kind in reader.kinds(types, list(CONE_TYPES), "cone").tolist()])
    alphas = np.zeros(headings.size)
    alphas[fields == 4] = reader.values(headings[fields == 4] + 2)
    is_power = np.isin(kinds, ["POW", "POW*"])
    alphas[~is_power] = 0
    wrong = is_power & ((alphas <= 0) | (alphas >= 1))
    reader.forbid(wrong, headings + 1, "the parameter of cone {} must lie strictly between 0 and 1")
    first, count, section = lines_of(reader, spans)
    count[reader.commented(first, count, 1)] = 1
    reader.forbid(count != 1, first, "a line of CSECTION needs one column")
    listed = reader.among(columns, first, UNKNOWN_COLUMN)
    named = NamedCones(kinds, np.bincount(section, minlength=headings.size), alphas)
    check_sizes(reader, named, types)
    members = sp.identity(columns.size, format="csr")[listed]
    return conic_fields(named, members, np.zeros(listed.size)) | {"cone_names": reader.names(headings + 1)}
