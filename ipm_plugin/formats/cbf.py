"""Reads the Conic Benchmark Format, which puts x and Ax + b in products of cones."""

import re
from typing import Any, NamedTuple, NoReturn

import numpy as np
import scipy.sparse as sp

from ..data.packed import packed_entries
from .matrix_entries import Matrices
from .named_cones import NamedCones, check_sizes, conic_fields
from .scanner import split
from .source import Array, Source
from .words import Words, repeated


class Numbering(NamedTuple):
    """What the line after a heading holds, and each of the further lines that it announces."""

    header: tuple[str, ...]
    line: tuple[str, ...] = ()


COUNT = ("the number of lines",)
ENTRY = ("its row", "its column", "a value")
POWERS = Numbering(("the number of cones", "that of their weights"), ("one number",))
LAYOUTS = {
    "VER": Numbering(("the version",)),
    "OBJSENSE": Numbering(("MIN or MAX",)),
    "POWCONES": POWERS,
    "POW*CONES": POWERS,
    "VAR": Numbering(("the number of variables", "that of their cones"), ("a type of cone", "a size")),
    "CON": Numbering(("the number of rows", "that of their cones"), ("a type of cone", "a size")),
    "INT": Numbering(COUNT, ("a variable",)),
    "OBJACOORD": Numbering(COUNT, ("a variable", "a value")),
    "OBJBCOORD": Numbering(("the objective's constant",)),
    "ACOORD": Numbering(COUNT, ("a row", "a variable", "a value")),
    "BCOORD": Numbering(COUNT, ("a row", "a value")),
    "PSDVAR": Numbering(COUNT, ("an order",)),
    "PSDCON": Numbering(COUNT, ("an order",)),
    "OBJFCOORD": Numbering(COUNT, ("a matrix", *ENTRY)),
    "FCOORD": Numbering(COUNT, ("a row", "a matrix", *ENTRY)),
    "HCOORD": Numbering(COUNT, ("a matrix", "a variable", *ENTRY)),
    "DCOORD": Numbering(COUNT, ("a matrix", *ENTRY)),
}
RANK_ONE = ("PSDVARRANK1", "PSDCONRANK1")  # SCIP-SDP's own, which may be there if they are empty
LAYOUTS |= dict.fromkeys(RANK_ONE, Numbering(COUNT))
MEANS = {"GMEANABS": "POW", "GMEANABS*": "POW*"}  # with three entries, power cones of equal weights
LINEAR = ("F", "L+", "L-", "L=")
PLAIN = (*LINEAR, "Q", "QR", "EXP", "EXP*", "SVECPSD")
POWER = re.compile(r"@([0-9]{1,9}):(POW\*?)")
LAST_VERSION = 4
MAX_UNUSED = 2**22  # variables or rows beyond one a byte, so that a short file cannot ask for all memory


def read_cbf(source: Source, relax_integers: bool) -> dict[str, Any]:
    """Returns the fields of a `Problem`."""
    if b"#" in source.text:
        source = Source(source.name, re.sub(rb"#.*", b" ", source.text))
    reader = CbfReader(source, *split(source.text))
    fields = reader.fields()
    words = reader.column("INT", 0)
    integers = reader.indices(words, fields["q"].size, "variable")
    if integers.size and not relax_integers:
        source.refuse_integers(reader.start[words[0]], reader.stop[words[0]], np.unique(integers).size)
    return fields


class CbfReader(Words):
    def __init__(self, source: Source, start: Array, stop: Array, first: Array) -> None:
        super().__init__(source, start, stop, first)
        self.sections: dict[str, tuple[int, int]] = {}  # from the heading's line up to the next one
        self.find_sections()

    def find_sections(self) -> None:
        if not self.first.size:
            self.source.fail(len(self.source.text), "the file ends before VER, so it may be truncated")
        if self.word(0) != "VER":
            self.fail(0, "a CBF file must begin with VER, but found {}")
        line = 0
        name = ""
        while line < self.first.size:
            name = self.heading(line, name)
            end = self.end_of(name, line)
            self.sections[name] = line, end
            line = end
        for name in ("OBJSENSE", "VAR"):
            if name not in self.sections:
                self.fail(self.first[-1], f"the file has no {name} section")

    def heading(self, line: int, before: str) -> str:
        k = self.first[line]
        name = self.word(k)
        if name == "CHANGE":
            self.fail(k, "sequences of models (section {}) are not supported")
        if name not in LAYOUTS:
            self.fail(k, f"expected the heading of a CBF section after the lines of {before}, but found {{}}")
        if name in self.sections:
            self.fail(k, "section {} is repeated")
        if self.count[line] > 1:
            self.fail(k, "the heading {} must stand alone on its line")
        return name

    def end_of(self, name: str, heading: int) -> int:
        """The line after a section, whose own lines must all have the right number of words."""
        layout = LAYOUTS[name]
        if heading + 1 == self.first.size:
            self.fail_truncated(name)
        header = self.first[heading + 1] + np.arange(len(layout.header))
        if self.count[heading + 1] != header.size:
            self.fail(header[0], f"the line after {name} needs {listed(layout.header)}")
        if name in RANK_ONE and self.whole_numbers(header)[0]:
            self.fail(self.first[heading], "matrices of rank one (section {}) are not convex")
        begin = heading + 2
        if not layout.line:
            return begin
        counts = self.whole_numbers(header)
        size = int(counts.sum() if layout is POWERS else counts[-1])
        wrong = self.count[begin : begin + size] != len(layout.line)
        if wrong.any():
            found = int(wrong.argmax())
            k = self.first[begin + found]
            if self.word(k) in LAYOUTS:
                self.fail(k, f"{name} announces {size} lines, but {{}} follows after {found}")
            self.fail(k, f"a line of {name} needs {listed(layout.line)}")
        if wrong.size < size:
            self.fail_truncated(name)
        return begin + size

    def fail_truncated(self, name: str) -> NoReturn:
        self.source.fail(len(self.source.text), f"the file ends within {name}, so it may be truncated")

    def header(self, section: str) -> Array:
        """The first word after a heading, as a list."""
        heading = self.sections[section][0]
        return self.first[heading + 1 : heading + 2]

    def column(self, section: str, place: int) -> Array:
        """The word at this place in each line of a section."""
        heading, end = self.sections.get(section, (0, 0))
        return self.first[heading + 2 : end] + place

    def read_exponents(self, section: str) -> list[float | None]:
        """The α of each power cone that a section declares, or None if it has not two weights."""
        words = self.column(section, 0)
        values = self.values(words, finite=True)
        self.forbid(values <= 0, words, f"the numbers of {section} must be positive, but found {{}}")
        alphas: list[float | None] = []
        at = 0
        while at < words.size:
            count = int(self.whole_numbers(words[at : at + 1])[0])
            weights = values[at + 1 : at + 1 + count].tolist()
            if len(weights) < count:
                self.fail(words[at], f"{section} ends before this cone has its {count} weights")
            alpha = weights[0] / sum(weights) if count == 2 else None
            if alpha in (0, 1):
                self.fail(words[at + 1], "the weight {} is too far from the other one of its cone")
            alphas.append(alpha)
            at += 1 + count
        return alphas

    def kind_of(self, k: int, exponents: dict[str, list[float | None]]) -> tuple[str, float]:
        """The type of cone that a word names, and its exponent."""
        word = self.word(k)
        if word in PLAIN:
            return word, 0.0
        if word in MEANS:
            return MEANS[word], 0.5
        power = POWER.fullmatch(word)
        if not power:
            types = ", ".join((*PLAIN, *MEANS, "@k:POW", "@k:POW*"))
            self.fail(k, f"{{}} is not a supported type of cone; the types are {types}")
        index = int(power[1])
        kind = power[2]
        if index >= len(exponents[kind]):
            self.fail(k, f"cone {{}} is not declared in {kind}CONES")
        alpha = exponents[kind][index]
        if alpha is None:
            self.fail(k, "a cone of type {} is supported only with 2 weights")
        return kind, alpha

    def read_cones(self, section: str, exponents: dict[str, list[float | None]]) -> NamedCones:
        """The cones of VAR or of CON, with the linear ones."""
        words = self.column(section, 0)
        label, first = self.identified(words)
        distinct = [self.kind_of(k, exponents) for k in words[first]]
        kinds = np.array([kind for kind, _ in distinct], "U7")
        alphas = np.array([alpha for _, alpha in distinct])
        named = NamedCones(kinds[label], self.whole_numbers(words + 1), alphas[label])
        if section in self.sections:
            header = self.header(section)
            total = named.sizes.sum()
            if self.whole_numbers(header)[0] != total:
                self.fail(header[0], f"{section} declares {{}} entries, but the sizes of its cones add up to {total}")
            limit = len(self.source.text) + MAX_UNUSED
            if total > limit:
                self.fail(header[0], f"{section} declares {{}} entries; the limit for a file of this size is {limit:,}")
        is_conic = ~np.isin(named.kinds, LINEAR)
        check_sizes(self, selected(named, is_conic), words[is_conic])
        return named

    def read_vector(self, section: str, size: int, what: str) -> Array:
        words = self.column(section, 0)
        index = self.indices(words, size, what)
        self.forbid(repeated(index), words, f"{what} {{}} has two values in {section}")
        vector = np.zeros(size)
        vector[index] = self.values(words + 1, finite=True)
        return vector

    def read_matrix(self, m: int, n: int) -> Any:
        words = self.column("ACOORD", 0)
        row = self.indices(words, m, "row")
        column = self.indices(words + 1, n, "variable")
        matrix = sp.csr_matrix((self.values(words + 2, finite=True), (row, column)), (m, n))
        if matrix.nnz < words.size:
            self.forbid(repeated(row * n + column), words, "the variable has two values in row {}")
        return matrix

    def read_orders(self, section: str) -> Matrices:
        words = self.column(section, 0)
        return Matrices(self, words, self.whole_numbers(words), np.zeros(words.size, bool), 0)

    def read_products(self, section: str, variables: Matrices, rows: int) -> Any:
        """The coefficients that inner products ⟨F, X⟩ give to the upper triangles of the matrix variables."""
        first = self.column(section, 0)
        has_rows = section == "FCOORD"
        row = self.indices(first, rows, "row") if has_rows else np.zeros(first.size, np.int64)
        words = first + has_rows
        entry, factor = variables.read(words, words + 1, row)
        values = self.values(words + 3, finite=True) * np.where(factor == 1, 1, 2)
        return sp.csr_matrix((values, (row, entry)), (rows, variables.size))

    def read_inequalities(self, constraints: Matrices, n: int, width: int) -> dict[str, Any]:
        """Each D + Σ xⱼHⱼ is semidefinite."""
        words = self.column("HCOORD", 0)
        variable = self.indices(words + 1, n, "variable")
        entry, factor = constraints.read(words, words + 2, variable)
        G = sp.csr_matrix((-factor * self.values(words + 4, finite=True), (entry, variable)), (constraints.size, width))
        words = self.column("DCOORD", 0)
        entry, factor = constraints.read(words, words + 1, np.zeros(words.size, np.int64))
        h = np.zeros(constraints.size)
        h[entry] = factor * self.values(words + 3, finite=True)
        return {"G": G, "h": h, "cones": constraints.cones()}

    def read_offset(self) -> float:
        if "OBJBCOORD" not in self.sections:
            return 0.0
        return float(self.values(self.header("OBJBCOORD"), finite=True)[0])

    def maximizes(self) -> bool:
        k = self.header("OBJSENSE")[0]
        if not re.fullmatch("(MAX|MIN)(IMI[SZ]E)?", self.word(k)):
            self.fail(k, "expected MAX or MIN, but found {}")
        return self.word(k).startswith("MAX")

    def fields(self) -> dict[str, Any]:
        version = self.header("VER")
        if not 1 <= self.whole_numbers(version)[0] <= LAST_VERSION:
            self.fail(version[0], f"version {{}} is not supported; the versions are 1 to {LAST_VERSION}")
        maximize = self.maximizes()
        exponents = {kind: self.read_exponents(f"{kind}CONES") for kind in ("POW", "POW*")}
        of_variables = self.read_cones("VAR", exponents)
        of_rows = self.read_cones("CON", exponents)
        n = int(of_variables.sizes.sum())
        m = int(of_rows.sizes.sum())
        q = self.read_vector("OBJACOORD", n, "variable")
        offset = self.read_offset()
        A = self.read_matrix(m, n)
        b = self.read_vector("BCOORD", m, "row")
        lb, ub = sides_of(of_variables)
        variables = self.read_orders("PSDVAR")
        constraints = self.read_orders("PSDCON")
        width = n + variables.size
        q = np.r_[q, self.read_products("OBJFCOORD", variables, 1).toarray().ravel()]
        A = sp.hstack([A, self.read_products("FCOORD", variables, m)], "csr")
        lb, ub = (np.r_[side, np.full(variables.size, free)] for side, free in ((lb, -np.inf), (ub, np.inf)))
        parts = [conic_part(of_variables, of_rows, A, b), variable_cones(variables, n)]
        parts.append(self.read_inequalities(constraints, n, width))
        fields = {"q": q, "lb": lb, "ub": ub, "offset": offset, "maximize": maximize}
        return fields | linear_part(of_rows, A, b) | joined(parts)


def listed(parts: tuple[str, ...]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))


def selected(named: NamedCones, kept: Array) -> NamedCones:
    return NamedCones(*(column[kept] for column in named))


def sides_of(named: NamedCones) -> tuple[Array, Array]:
    """The limits that the linear cones put on each entry."""
    lower = np.where(np.isin(named.kinds, ["L+", "L="]), 0, -np.inf)
    upper = np.where(np.isin(named.kinds, ["L-", "L="]), 0, np.inf)
    return np.repeat(lower, named.sizes), np.repeat(upper, named.sizes)


def linear_part(of_rows: NamedCones, A: Any, b: Array) -> dict[str, Any]:
    lower, upper = sides_of(of_rows)
    kept = np.flatnonzero((lower == 0) | (upper == 0))
    fields = {"A": A[kept], "l": (lower - b)[kept], "u": (upper - b)[kept]}
    if kept.size and kept[-1] >= kept.size:  # some rows have moved up, and messages should give the file's numbers
        fields["row_names"] = [f"row[{i}]" for i in kept.tolist()]
    return fields


def conic_part(of_variables: NamedCones, of_rows: NamedCones, A: Any, b: Array) -> dict[str, Any]:
    named = NamedCones(*map(np.concatenate, zip(of_variables, of_rows, strict=True)))
    is_conic = ~np.isin(named.kinds, LINEAR)
    if not is_conic.any():
        return {}
    n = int(of_variables.sizes.sum())
    kept = np.repeat(is_conic, named.sizes)
    matrix = sp.vstack([sp.eye(n, A.shape[1], format="csr"), A], format="csr")
    constants = np.concatenate((np.zeros(n), b))
    return conic_fields(selected(named, is_conic), matrix[kept], constants[kept])


def variable_cones(variables: Matrices, n: int) -> dict[str, Any]:
    """The matrix variables follow the n plain ones, each as its upper triangle by columns."""
    factors = np.concatenate([np.zeros(0), *(packed_entries(order)[2] for order in variables.orders)])
    entries = np.arange(variables.size)
    G = sp.csr_matrix((-factors, (entries, n + entries)), (variables.size, n + variables.size))
    return {"G": G, "h": np.zeros(variables.size), "cones": variables.cones()}


def joined(parts: list[dict[str, Any]]) -> dict[str, Any]:
    parts = [part for part in parts if part.get("cones")]
    if len(parts) < 2:
        return parts[0] if parts else {}
    cones = [cone for part in parts for cone in part["cones"]]
    return {
        "G": sp.vstack([p["G"] for p in parts], "csr"),
        "h": np.concatenate([p["h"] for p in parts]),
        "cones": cones,
    }
