"""Reads MPS and QPS files. Each section is handled at once, as arrays of word numbers."""

import decimal
import re
import warnings
from typing import Any, NoReturn

import numpy as np
import scipy.sparse as sp

from .scanner import identify, numbers, split
from .source import Array, FileError, Source

SECTIONS = {"NAME", "OBJSENSE", "OBJSENS", "OBJNAME", "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "ENDATA"}
QUADRATIC = ("QUADOBJ", "QMATRIX", "QSECTION")
REFUSED = {
    "QCMATRIX": "quadratic rows",
    "SOS": "SOS constraints",
    "SETS": "SOS constraints",
    "CSECTION": "cones",
    "INDICATORS": "indicator constraints",
    "GENCONS": "general constraints",
    "PWLOBJ": "piecewise linear objectives",
    "LAZYCONS": "lazy rows",
    "USERCUTS": "user cuts",
}
SOS = "SOS constraints are not supported"
NAME_FIELDS = ((4, 12), (14, 22), (39, 47))  # the columns of the fixed format's names
EXACT = decimal.Context(prec=800, traps=[])  # holds the sum of any two doubles


def read_mps(source: Source, relax_integers: bool) -> dict[str, Any]:
    """Returns the fields of a `Problem`. The fixed format is tried when the free one fails."""
    words = split(source.text)
    try:
        reader = Reader(source, *words)
        fields = reader.fields()
    except FileError as free:
        if (joined := joined_in_fields(source.text, free.position, *words)) is None:
            raise
        try:
            reader = Reader(source, *joined)
            fields = reader.fields()
        except FileError as fixed:
            raise (fixed if fixed.position > free.position else free) from None
    if reader.integers.size and not relax_integers:
        k = reader.integers[0]
        source.refuse_integers(reader.start[k], reader.stop[k], reader.identified(reader.integers)[1].size)
    return fields


def joined_in_fields(text: bytes, failure: int, start: Array, stop: Array, first: Array) -> tuple[Array, ...] | None:
    """Makes one word of those that share a name's field. None if that cannot explain the failure at this position."""
    breaks = np.r_[0, np.flatnonzero(np.frombuffer(text, "B") == 10) + 1].astype("i")
    margin = breaks[np.searchsorted(breaks, start[first[:-1]], "right") - 1]
    indented, margin = (np.repeat(a, np.diff(first)) for a in (start[first[:-1]] > margin, margin))
    left = start - margin
    right = stop - margin
    goes_on = np.zeros(start.size + 1, bool)
    for begin, end in NAME_FIELDS:
        goes_on[1:-1] |= (left[:-1] >= begin) & (right[1:] <= end) & (margin[:-1] == margin[1:])
    failed = margin == text.rfind(b"\n", 0, failure) + 1
    if not goes_on[:-1][failed].any() or (indented & (left < 14) & (right > 12)).any():
        return None
    return start[~goes_on[:-1]], stop[~goes_on[1:]], (first - np.cumsum(goes_on)[first]).astype("i")


class Reader:
    """Word k is text[start[k]:stop[k]], and line i has the words from first[i] up to first[i + 1]."""

    def __init__(self, source: Source, start: Array, stop: Array, first: Array) -> None:
        self.source = source
        self.start = start
        self.stop = stop
        self.first = first[:-1]
        self.count = np.diff(first)
        self.bytes = np.frombuffer(source.text, "B")
        self.sections: dict[str, tuple[int, int]] = {}  # from the heading's line up to the next one
        self.find_sections()

    def word(self, k: int) -> str:
        return self.source.text[self.start[k] : self.stop[k]].decode("latin-1").upper()

    def fail(self, k: int, cause: str) -> NoReturn:
        self.source.fail(int(self.start[k]), cause.format(self.source.quoted(self.start[k], self.stop[k])))

    def forbid(self, wrong: Array, words: Array, cause: str) -> None:
        if wrong.any():
            self.fail(words[wrong].min(), cause)

    def find_sections(self) -> None:
        at = self.start[self.first]
        at_margin = (at == 0) | (self.bytes[at - 1] == 10)
        is_short = (self.count == 1) | (at_margin & (self.count == 2))
        is_short[:8] = True  # NAME may be followed by any text
        is_short |= at_margin & (self.stop[self.first] - at == 8) & (self.count == 4)  # CSECTION
        current = ""
        for line in map(int, np.flatnonzero(is_short)):
            k = self.first[line]
            count = self.count[line]
            word = self.word(k)
            if count > 1 and "ROWS" in self.sections and not (at_margin[line] and (count == 2 or word in REFUSED)):
                continue
            if word in REFUSED:
                self.fail(k, f"{REFUSED[word]} (section {{}}) are not supported")
            if word not in SECTIONS and word not in QUADRATIC:
                if not current or (count == 1 and at_margin[line] and not current.startswith("OBJ")):
                    if line == self.first.size - 1 and current:
                        break
                    self.fail(k, "expected the heading of an MPS section, but found {}")
                continue
            if word in self.sections or (word in QUADRATIC and self.sections.keys() & QUADRATIC):
                self.fail(k, "quadratic rows are not supported" if word == "QSECTION" else "section {} is repeated")
            if current:
                self.sections[current] = self.sections[current][0], line
            current = word
            self.sections[word] = (line, self.first.size)
            if word == "ENDATA":
                if line + 1 < self.first.size:
                    self.fail(self.first[line + 1], "expected nothing after ENDATA, but found {}")
                break
        if current != "ENDATA":
            self.source.fail(self.bytes.size, "the file ends before ENDATA, so it may be truncated")
        for name in ("ROWS", "COLUMNS"):
            if name not in self.sections:
                self.fail(self.first[-1], f"the file has no {name} section")
        stray = self.lines("NAME")[0]
        if stray.size > 1:
            self.fail(stray[0], "expected the heading of an MPS section, but found {}")

    def lines(self, section: str) -> tuple[Array, Array]:
        """Each line's first word, and its number of words."""
        heading, end = self.sections.get(section, (0, 0))
        return self.first[heading + 1 : end], self.count[heading + 1 : end].copy()

    def argument(self, section: str) -> int | None:
        """The one word that follows a heading."""
        if section not in self.sections:
            return None
        heading, end = (self.first[line] for line in self.sections[section])
        if end != heading + 2:
            self.fail(heading, "{} must be followed by one word")
        return int(heading + 1)

    def commented(self, first: Array, count: Array, place: int) -> Array:
        """The lines whose word at this place begins with $ or *."""
        lines = np.flatnonzero(count > place)
        initial = self.bytes[self.start[first[lines] + place]]
        return lines[(initial == ord("$")) | (initial == ord("*"))]

    def identified(self, words: Array) -> tuple[Array, Array]:
        return identify(self.source.text, self.start[words], self.stop[words])

    def names(self, words: Array) -> list[str]:
        return self.source.words(self.start[words], self.stop[words])

    def among(self, known: Array, words: Array, cause: str = "") -> Array:
        """Each word's index among the known ones. With a cause, an unknown word is an error."""
        if not words.size:
            return words
        index = self.identified(np.concatenate((known, words)))[0][known.size :]
        if cause:
            self.forbid(index >= known.size, words, cause)
        return index

    def values(self, words: Array, finite: bool = False) -> Array:
        values = numbers(self.source.text, self.start[words], self.stop[words])
        self.forbid(np.isnan(values), words, "expected a number, but found {}")
        self.forbid(np.isinf(values) & finite, words, "the coefficient {} is not finite")
        return values

    def kinds(self, words: Array, allowed: list[str], what: str) -> Array:
        label, first = self.identified(words)
        for k in words[first]:
            if self.word(k) not in allowed:
                self.fail(k, f"{{}} is not a type of {what}; the types are {', '.join(allowed)}")
        return np.array([self.word(k) for k in words[first]], "U2")[label]

    def pairs(self, section: str, first: Array, count: Array) -> tuple[Array, Array, Array]:
        """For each pair of a row and a value: its line, the row's word, and the row's index."""
        count[self.commented(first, count, 5)] = 5
        lines = self.commented(first, count, 3)
        count[lines[self.among(self.rows, first[lines] + 3) >= self.rows.size]] = 3
        wrong = (count < 2) | (count > 5) | ((count % 2 == 0) & (section == "COLUMNS"))
        self.forbid(wrong, first, f"a line of {section} needs a name, then one or two rows with a value each")
        line = np.repeat(np.arange(first.size, dtype="i"), count // 2)
        words = (first + count % 2)[line]
        words[1:] += 2 * (line[1:] == line[:-1])
        return line, words, self.among(self.rows, words, "row {} is not declared in ROWS")

    def read_rows(self) -> None:
        first, count = self.lines("ROWS")
        count[self.commented(first, count, 2)] = 2
        self.forbid(count != 2, first, "a line of ROWS needs a type and a name")
        self.row_kinds = self.kinds(first, ["N", "E", "L", "G"], "row")
        self.rows = first + 1
        self.forbid(repeated(self.identified(self.rows)[0]), self.rows, "row {} is declared twice")
        free = np.flatnonzero(self.row_kinds == "N")
        named = self.argument("OBJNAME")
        self.objective = int(free[0]) if free.size else -1
        if named is not None:
            self.objective = int(self.among(self.rows, np.array([named]))[0])
            if self.objective not in free:
                self.fail(named, "the objective {} is not a row of type N")

    def read_columns(self) -> tuple[Any, Array, Array]:
        """The matrix of all rows, the costs, and which columns lie between integer markers."""
        first, count = self.lines("COLUMNS")
        quoted = np.flatnonzero((count > 2) & (self.bytes[self.start[first + 1]] == ord("'")))
        markers = [line for line in quoted.tolist() if self.word(first[line] + 1) == "'MARKER'"]
        typed = first[count == 4]  # the marker of a set has its type in front
        self.forbid(self.bytes[self.start[typed + 2]] == ord("'"), typed, SOS)
        switch = np.zeros(first.size, "b")
        inside = False
        for line in markers:
            kind = self.word(first[line] + 2)
            if kind not in ("'INTORG'", "'INTEND'"):
                self.fail(first[line] + 2, SOS if "SOS" in kind else "the marker {} is unknown")
            switch[line] = (kind == "'INTORG'") - inside
            inside = kind == "'INTORG'"
        first, count, is_marked = (np.delete(a, markers) for a in (first, count, np.cumsum(switch, dtype="b") > 0))
        lines, words, row = self.pairs("COLUMNS", first, count)
        column, firsts = self.identified(first)
        self.columns = first[firsts]
        marked = np.zeros(firsts.size, bool)
        marked[column[is_marked]] = True
        column = column[lines]
        values = self.values(words + 1, finite=True)
        matrix = sp.csc_matrix((values, (row, column)), (self.rows.size, firsts.size))
        if matrix.nnz < values.size:
            self.forbid(repeated(row * np.int64(firsts.size) + column), words, "the column has two values in row {}")
        is_cost = row == self.objective
        return matrix, np.bincount(column[is_cost], values[is_cost], firsts.size), marked

    def read_sides(self) -> tuple[Array, Array, float]:
        _, words, row = self.pairs("RHS", *self.lines("RHS"))
        self.forbid(repeated(row), words, "row {} has two values in RHS")
        side = np.zeros(self.rows.size)
        side_word = np.full(self.rows.size, -1)
        side[row] = self.values(words + 1)
        side_word[row] = words + 1
        self.forbid((row == self.objective) & np.isinf(side[row]), words, "the constant of {} is not finite")
        l = np.where(self.row_kinds == "L", -np.inf, side)
        u = np.where(self.row_kinds == "G", np.inf, side)
        _, words, row = self.pairs("RANGES", *self.lines("RANGES"))
        self.forbid(repeated(row), words, "row {} has two values in RANGES")
        self.forbid(abs(side[row]) >= 1e20, words, "row {} has a range, but an infinite side")
        width = self.values(words + 1)
        kind = self.row_kinds[row]
        upward = (kind == "G") | ((kind == "E") & (width > 0))
        other = side[row] + np.where(upward, abs(width), -abs(width))
        # The sum is taken in decimal, so that 0.1 with a range of 0.2 ends at 0.3.
        inexact = np.flatnonzero((side[row] != 0) & (abs(width) < 1e21))
        bases = self.decimals(side_word[row[inexact]])
        widths = self.decimals(words[inexact] + 1)
        other[inexact] = [
            float((EXACT.add if up else EXACT.subtract)(base, step.copy_abs()))
            for up, base, step in zip(upward[inexact].tolist(), bases, widths, strict=True)
        ]
        u[row[upward]] = other[upward]
        l[row[~upward]] = other[~upward]
        return l, u, 0.0 - side[self.objective] if self.objective >= 0 else 0.0

    def decimals(self, words: Array) -> list[decimal.Decimal]:
        return [EXACT.create_decimal(text.lower().replace("d", "e")) for text in self.names(words)]

    def read_bounds(self, marked: Array) -> tuple[Array, Array, Array, Array]:
        """The bounds, the words that make variables integer, and those of lone negative upper bounds."""
        first, count = self.lines("BOUNDS")
        kind = self.kinds(first, ["UP", "LO", "FX", "FR", "MI", "PL", "BV", "LI", "UI", "SC", "SI"], "bound")
        bare = np.isin(kind, ["FR", "MI", "PL", "BV"])
        count[self.commented(first, count, 4)] = 4
        self.forbid((count < 3 - bare) | (count > 4), first, "a bound of type {} has too few or too many fields")
        words = first + 2 - (count == 3 - bare)  # the name of the set may be left out
        unsure = np.flatnonzero(bare & (count == 3))  # a set and a column, or a column and an idle value
        unsure = unsure[~np.isnan(numbers(self.source.text, self.start[words[unsure]], self.stop[words[unsure]]))]
        words[unsure[self.among(self.columns, words[unsure]) >= self.columns.size]] -= 1
        for k in (first + 2 - (count < 3))[np.isin(kind, ["SC", "SI"])][:1]:
            self.source.refuse_semicontinuous(self.start[k], self.stop[k])
        column = self.among(self.columns, words, "column {} is not declared in COLUMNS")
        value = np.zeros(first.size)
        value[~bare] = self.values(words[~bare] + 1)
        lb = np.zeros(marked.size)
        ub = np.where(marked, 1.0, np.inf)
        ub[column] = np.inf
        sets_lower = np.isin(kind, ["LO", "LI", "FX", "FR", "MI", "BV"])
        sets_upper = np.isin(kind, ["UP", "UI", "FX", "FR", "PL", "BV"])
        for bound, sets, implied in ((lb, sets_lower, (0, -np.inf)), (ub, sets_upper, (1, np.inf))):
            given = sets & ~bare
            bound[column[given]] = value[given]
            self.forbid(bound[column[given]] != value[given], words[given], "column {} has two values for one bound")
            bound[column[sets]] = np.where(bare, np.where(kind == "BV", *implied), value)[sets]
        lone = (ub[column] < 0) & ~np.isin(column, column[sets_lower])
        lb[column[lone]] = -np.inf
        integers = np.concatenate((self.columns[marked], words[np.isin(kind, ["BV", "LI", "UI"])]))
        return lb, ub, integers, words[lone]

    def read_hessian(self) -> Any:
        section = next((name for name in QUADRATIC if name in self.sections), "")
        n = self.columns.size
        if not section:
            return sp.csc_matrix((n, n))
        heading = self.sections[section][0]
        named = self.first[heading : heading + 1] + 1
        if section == "QSECTION" and self.count[heading] > 1 and self.among(self.rows, named)[0] != self.objective:
            self.fail(named[0], "{} is not the objective, and quadratic rows are not supported")
        first, count = self.lines(section)
        count[self.commented(first, count, 3)] = 3
        self.forbid(count != 3, first, f"a line of {section} needs two columns and a value")
        i, j = (self.among(self.columns, first + k, "column {} is not declared in COLUMNS") for k in (0, 1))
        P = sp.csc_matrix((self.values(first + 2, finite=True), (i, j)), (n, n))
        off = i != j
        if not off.any():
            return P
        here = np.asarray(P[i, j]).ravel()
        there = np.asarray(P[j, i]).ravel()
        if section != "QMATRIX" and not (off & (here != 0) & (there != 0)).any():
            return P + (sp.triu(P, 1) + sp.tril(P, -1)).T
        wrong = ~np.isclose(here, there, rtol=1e-12, atol=0)
        self.forbid(wrong, first, f"this {section} holds both triangles, but the entry of {{}} differs from its mirror")
        return P

    def maximizes(self) -> bool:
        k = self.argument("OBJSENSE") or self.argument("OBJSENS")
        if k is None:  # PuLP states the sense in a comment
            return bool(re.search(rb"(?im)^\*SENSE:Max", self.source.text[: self.start[0]]))
        if not re.fullmatch("(MAX|MIN)(IMI[SZ]E|IMUM)?", self.word(k)):
            self.fail(k, "expected MAX or MIN, but found {}")
        return self.word(k).startswith("MAX")

    def fields(self) -> dict[str, Any]:
        maximize = self.maximizes()
        self.read_rows()
        matrix, q, marked = self.read_columns()
        l, u, offset = self.read_sides()
        lb, ub, self.integers, lone = self.read_bounds(marked)
        P = self.read_hessian()
        kept = self.row_kinds != "N"
        if lone.size:
            cause = "has a negative upper bound and no lower one, so its lower bound is taken as -inf"
            warnings.warn(f"{self.source.name}: variable {self.names(lone[:1])[0]!r} {cause}", stacklevel=4)
        fields = {"q": q, "P": P, "A": matrix[kept], "l": l[kept], "u": u[kept], "lb": lb, "ub": ub, "offset": offset}
        names = {"variable_names": self.names(self.columns), "row_names": self.names(self.rows[kept])}
        return fields | names | {"maximize": maximize}


def repeated(keys: Array) -> Array:
    """Marks each key that has come before."""
    marks = np.ones(keys.size, bool)
    marks[np.unique(keys, return_index=True)[1]] = False
    return marks
