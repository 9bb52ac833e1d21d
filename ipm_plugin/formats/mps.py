"""Reads MPS and QPS files. Each section is handled at once, as arrays of word numbers."""

import decimal
import re
from typing import Any

import numpy as np
import scipy.sparse as sp

from .mps_bounds import SECOND_SET, TYPES, in_later_sets, read_bounds
from .mps_cones import check_triangles, quadratic_entries, read_cones, read_products
from .quadratic import Monomials, take_quadratic_rows
from .scanner import numbers, split
from .source import FAR, Ambiguous, Array, FileError, Source, with_infinities
from .words import Words, repeated

SECTIONS = {"NAME", "OBJSENSE", "OBJSENS", "OBJNAME", "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "ENDATA"}
QUADRATIC = ("QUADOBJ", "QMATRIX", "QSECTION")
REPEATABLE = ("QCMATRIX", "QSECTION", "CSECTION")
REFUSED = {
    "SOS": "SOS constraints",
    "SETS": "SOS constraints",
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
    except Ambiguous:
        raise
    except FileError as free:
        if (joined := joined_in_fields(source.text, free.position, *words)) is None:
            raise
        try:
            reader = Reader(source, *joined)
            fields = reader.fields()
        except FileError as fixed:
            raise (fixed if fixed.position > free.position or isinstance(fixed, Ambiguous) else free) from None
    if reader.integers.size and not relax_integers:
        k = reader.integers[0]
        source.refuse_integers(reader.start[k], reader.stop[k], reader.identified(reader.integers)[1].size)
    if reader.products:
        take_quadratic_rows(source, fields, reader.products)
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


class Reader(Words):
    def __init__(self, source: Source, start: Array, stop: Array, first: Array) -> None:
        super().__init__(source, start, stop, first)
        self.sections: dict[str, list[int]] = {}  # from the heading's line up to the next one
        self.repeats: dict[str, list[list[int]]] = {}  # the same, for the sections of one row or cone
        self.find_sections()

    def repeatable_headings(self, at: Array) -> Array:
        """The lines that begin with one of REPEATABLE, all of which have eight letters. `at` is where lines begin."""
        lines = np.flatnonzero(self.stop[self.first] - at == 8)
        lines = lines[self.bytes[at[lines] + 7] >= ord("N")]  # most names of this length end in a digit
        capitals = np.stack([self.bytes[k:][at[lines]] & 0xDF for k in range(8)], axis=1)
        return lines[np.isin(capitals.view("S8").ravel(), np.array(REPEATABLE, "S8"))]

    def find_sections(self) -> None:
        at = self.start[self.first]
        at_margin = (at == 0) | (self.bytes[at - 1] == 10)
        is_short = (self.count == 1) | (at_margin & (self.count == 2))
        is_short[:8] = True  # NAME may be followed by any text
        is_short[self.repeatable_headings(at)] = True
        current = ""
        span = [0, 0]
        for line in map(int, np.flatnonzero(is_short)):
            k = self.first[line]
            count = self.count[line]
            word = self.word(k)
            repeats = word in REPEATABLE and (at_margin[line] or count == 2 or self.ends_in_letter(line))
            may_head = repeats or (at_margin[line] and (count == 2 or word in REFUSED))
            if count > 1 and "ROWS" in self.sections and not may_head:
                continue
            if current == "CSECTION" and at_margin[span[0]] and not (at_margin[line] or repeats or word == "ENDATA"):
                continue  # a column, even if it is spelt like a heading
            if word in REFUSED:
                self.fail(k, f"{REFUSED[word]} (section {{}}) are not supported")
            if word not in SECTIONS and word not in QUADRATIC and not repeats:
                has_lone_words = current.startswith("OBJ") or current == "CSECTION"
                if not current or (count == 1 and at_margin[line] and not has_lone_words):
                    if line == self.first.size - 1 and current:
                        break
                    self.fail(k, "expected the heading of an MPS section, but found {}")
                continue
            span[1] = line
            span = [line, self.first.size]
            current = word
            if repeats and (word != "QSECTION" or count > 1):
                self.repeats.setdefault(word, []).append(span)
            else:
                self.add_section(word, span)
            if word == "ENDATA":
                break
        if current != "ENDATA":
            self.source.fail(self.bytes.size, "the file ends before ENDATA, so it may be truncated")
        for name in ("ROWS", "COLUMNS"):
            if name not in self.sections:
                self.fail(self.first[-1], f"the file has no {name} section")
        stray = self.lines("NAME")[0]
        if stray.size > 1:
            self.fail(stray[0], "expected the heading of an MPS section, but found {}")

    def skip_trailer(self) -> None:
        """The text after ENDATA must be no part of the model. A word on its own heads some other program's data."""
        first, count = self.lines("ENDATA")
        for k in first[self.identified(first)[1]]:
            if self.word(k) in {*SECTIONS, *QUADRATIC, *REPEATABLE, *REFUSED} - {"NAME", "ENDATA"}:
                self.fail(k, "section {} follows ENDATA, so it would be lost")
        unheaded = np.cumsum(count == 1) == 0
        last = (first + count - 1)[unheaded]
        has_value = ~np.isnan(numbers(self.source.text, self.start[last], self.stop[last]))
        if last.size:
            names = np.concatenate((self.rows, self.columns))
            is_entry = self.among(names, last - has_value) < self.identified(names)[1].size
            is_entry &= has_value | np.array([self.word(k) in TYPES for k in first[unheaded]])
            self.dispute(is_entry, last - has_value, "an entry for {} follows ENDATA, so it would be lost")
        self.doubt(first[:1], "the text after ENDATA, from {} on, is skipped")

    def ends_in_letter(self, line: int) -> bool:
        """Tells an indented CSECTION, which ends in its type, from the line of a column with that name."""
        return self.word(self.first[line] + self.count[line] - 1).isalpha()

    def add_section(self, name: str, span: list[int]) -> None:
        if name in self.sections or (name in QUADRATIC and self.sections.keys() & QUADRATIC):
            self.fail(self.first[span[0]], "section {} is repeated")
        self.sections[name] = span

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

    def is_unnamed(self, first: Array, count: Array) -> Array:
        """Marks the lines of the fixed format that leave the first name blank, and so begin with a row and a value."""
        is_unnamed = (count == 2) | (count == 4)
        is_unnamed[self.commented(first, count, 4)] = True
        is_unnamed[self.commented(first, count, 3)] = False
        is_unnamed[self.commented(first, count, 2)] = True
        lines = np.flatnonzero(is_unnamed)
        before = self.start[first[lines], None] - np.arange(1, NAME_FIELDS[0][1] + 1)
        is_unnamed[lines] = (self.bytes[before] == ord(" ")).all(axis=1)
        return is_unnamed

    def pairs(self, section: str, first: Array, count: Array) -> tuple[Array, Array, Array]:
        """For each pair of a row and a value: its line, the row's word, and the row's index."""
        is_unnamed = self.is_unnamed(first, count)
        shown = first
        first = first - is_unnamed
        count = count + is_unnamed
        count[self.commented(first, count, 5)] = 5
        lines = self.commented(first, count, 3)
        count[lines[self.among(self.rows, first[lines] + 3) >= self.rows.size]] = 3
        wrong = (count < 2) | (count > 5) | ((count % 2 == 0) & (section == "COLUMNS"))
        self.forbid(wrong, shown, f"a line of {section} needs a name, then one or two rows with a value each")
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
        is_unnamed = self.is_unnamed(first, count)
        self.forbid(is_unnamed[:1], first[:1], "the first line of COLUMNS needs a column's name before {}")
        first = np.maximum.accumulate(np.where(is_unnamed, 0, first))  # a blank name is the one above
        column, firsts = self.identified(first)
        self.columns = first[firsts]
        cause = "column {} comes again after another one, and readers differ on whether it is the same variable"
        self.dispute(column[1:] < column[:-1], first[1:], f"{cause}; keep its lines together")
        marked = np.zeros(firsts.size, bool)
        marked[column[is_marked]] = True
        column = column[lines]
        values = self.values(words + 1, finite=True)
        matrix = sp.csc_matrix((values, (row, column)), (self.rows.size, firsts.size))
        if matrix.nnz < values.size:
            keys = row * np.int64(firsts.size) + column
            self.once(keys, values, words, "the column has two values in row {}")
            cause = "the column's value in row {} is stated twice, and readers differ on whether it counts twice"
            self.dispute(repeated(keys) & (values != 0), words, cause)
        is_cost = row == self.objective
        return matrix, np.bincount(column[is_cost], values[is_cost], firsts.size), marked

    def row_values(self, section: str, default: float) -> tuple[Array, Array]:
        """The word and the index of each row in RHS or RANGES. Later sets may only repeat what the first one says."""
        first, count = self.lines(section)
        line, words, row = self.pairs(section, first, count)
        values = self.values(words + 1)
        is_later = in_later_sets(self, first, words[~repeated(line)] > first)[line]
        by_first = np.full(self.rows.size, default)
        by_first[row[~is_later]] = values[~is_later]
        is_used = (self.row_kinds[row] != "N") | (row == self.objective)
        self.dispute(is_later & is_used & (values != by_first[row]), words, f"row {SECOND_SET}{section}")
        self.once(row, values, words, f"row {{}} has two values in {section}")
        return words, row

    def read_sides(self) -> tuple[Array, Array, float]:
        words, row = self.row_values("RHS", 0.0)
        side = np.zeros(self.rows.size)
        side_word = np.full(self.rows.size, -1)
        side[row] = self.values(words + 1)
        side_word[row] = words + 1
        self.forbid((row == self.objective) & np.isinf(side[row]), words, "the constant of {} is not finite")
        l = np.where(self.row_kinds == "L", -np.inf, side)
        u = np.where(self.row_kinds == "G", np.inf, side)
        words, row = self.row_values("RANGES", np.nan)
        self.forbid(np.isin(abs(side[row]), [FAR, np.inf]), words, "row {} has a range, but an infinite side")
        width = self.values(words + 1)
        kind = self.row_kinds[row]
        upward = (kind == "G") | ((kind == "E") & (width > 0))
        other = side[row] + with_infinities(np.where(upward, abs(width), -abs(width)))
        # The sum is taken in decimal, so that 0.1 with a range of 0.2 ends at 0.3.
        inexact = np.flatnonzero((side[row] != 0) & np.isfinite(width) & (abs(width) != FAR))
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

    def read_quadratic_rows(self) -> Monomials | None:
        """The products in the rows that are kept. The objective's QSECTION is left for `read_hessian`."""
        named = []
        found = []
        for name in ("QCMATRIX", "QSECTION"):
            if name not in self.repeats:
                continue
            spans = np.array(self.repeats[name])
            headings = self.first[spans[:, 0]]
            self.forbid(self.count[spans[:, 0]] != 2, headings, "{} must be followed by the name of a row")
            rows = self.among(self.rows, headings + 1, "row {} is not declared in ROWS")
            is_objective = rows == self.objective
            if name == "QCMATRIX":
                self.forbid(is_objective, headings + 1, "{} is the objective, whose quadratic terms go in QUADOBJ")
            for span in spans[is_objective].tolist():
                self.add_section(name, span)
            kept = self.row_kinds[rows] != "N"
            if kept.any():
                named.append(headings[kept] + 1)
                places = np.cumsum(self.row_kinds != "N") - 1
                found.append(read_products(self, self.columns, name, spans[kept], places[rows[kept]]))
        if not found:
            return None
        words = np.sort(np.concatenate(named))
        self.forbid(repeated(self.identified(words)[0]), words, "row {} has two quadratic sections")
        return Monomials(*map(np.concatenate, zip(*found, strict=True)))

    def read_hessian(self) -> Any:
        section = next((name for name in QUADRATIC if name in self.sections), "")
        n = self.columns.size
        if not section:
            return sp.csc_matrix((n, n))
        first, count = self.lines(section)
        line, i, j, values = quadratic_entries(self, self.columns, section, first, count)
        first = first[line]
        P = sp.csc_matrix((values, (i, j)), (n, n))
        off = i != j
        if not off.any():
            return P
        here = np.asarray(P[i, j]).ravel()
        there = np.asarray(P[j, i]).ravel()
        check_triangles(self, section, first, off, here, there)
        return P if section == "QMATRIX" else P + (sp.triu(P, 1) + sp.tril(P, -1)).T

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
        self.columns, lb, ub, self.integers = read_bounds(self, *self.lines("BOUNDS"), self.columns, marked)
        self.skip_trailer()
        matrix.resize(self.rows.size, self.columns.size)
        q = np.pad(q, (0, self.columns.size - q.size))
        self.products = self.read_quadratic_rows()
        P = self.read_hessian()
        conic = read_cones(self, self.columns, np.array(self.repeats["CSECTION"])) if "CSECTION" in self.repeats else {}
        kept = self.row_kinds != "N"
        fields = {"q": q, "P": P, "A": matrix[kept], "l": l[kept], "u": u[kept], "lb": lb, "ub": ub, "offset": offset}
        names = {"variable_names": self.names(self.columns), "row_names": self.names(self.rows[kept])}
        return fields | names | conic | {"maximize": maximize}
