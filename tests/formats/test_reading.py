"""Reading files: what they mean, how people save them, and what is refused."""

import bz2
import gzip
import lzma

import numpy as np
import pytest

import ipm_plugin as ipm
from ipm_plugin.formats import source

inf = np.inf
MPS = """* Café
NAME          a small plan
OBJSENSE
    MAX
ROWS
 N  gain
 L  wood
 G  work
 E  mix
 N  idle
COLUMNS
    x         gain      3.0            wood      1.0
    x         work      2.5            idle      9.0
    y         gain      2.0            wood      1.0
    y         mix       -1.0
RHS
    rhs       wood      4.0            gain      -7.0
    rhs       work      0.1
RANGES
    rng       work      0.2            mix       -2.0
BOUNDS
 UP bnd       x         3.0
 FR bnd       y
QUADOBJ
    x         x         -2.0
    x         y         1.0
    y         y         -4.0
ENDATA
"""
LP = """\\ Café
Maximize
 gain: 3.0 x + 2y + 7 - [ 2 x^2 - 2 x * y + 4 y ^ 2 ]/2
Subject To
 wood: x + y =< 4.0
 work: 0.1 <= 2.5 x <= 0.3
 mix: 0 >= - y
   >= -2
Bounds
 x <= 3.0
 y free
End
"""
PLAN = {"q": [3, 2], "P": [[-2, 1], [1, -4]], "A": [[1, 1], [2.5, 0], [0, -1]], "offset": 7, "maximize": True}
PLAN |= {"l": [-inf, 0.1, -2], "u": [4, 0.3, 0], "lb": [0, -inf], "ub": [3, inf]}
TEXTS = {"mps": MPS, "lp": LP}


def check(problem, **fields):
    for name, wanted in fields.items():
        found = getattr(problem, name)
        np.testing.assert_array_equal(found.toarray() if name in "PA" else found, wanted, name)


SAVED = {
    "plain": str.encode,
    "upper": str.upper,
    "lower": str.lower,
    "tabs": lambda text: text.replace(" ", "\t"),
    "crlf": lambda text: text.replace("\n", "\r\n") + "\x1a",
    "cr": lambda text: text.replace("\n", "\r"),
    "blank lines": lambda text: text.replace("\n", " \n\n"),
    "no indent": lambda text: "\n".join(line.strip() for line in text.splitlines()),
    "indented": lambda text: "\n".join("  " + line for line in text.splitlines()),
    "fortran": lambda text: text.replace("3.0", "0.3D+1").replace("4.0", "40.d-1"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode()),
} | {name: lambda text, name=name: text.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "latin-1")}


@pytest.mark.parametrize("ending", TEXTS)
@pytest.mark.parametrize("saved", SAVED)
def test_a_file_means_the_same_however_it_is_saved(read, ending, saved):
    problem = read(SAVED[saved](TEXTS[ending]), ending)
    check(problem, **PLAN)
    assert " ".join(problem.variable_names + problem.row_names).lower() == "x y wood work mix"


def test_fixed_format_has_names_with_spaces_and_blank_sets(read):
    text = MPS.replace("wood  ", "w o  d").replace("L  wood", "L  w o  d").replace("x    ", "x 1 2", 99)
    text = text.replace("mix 1 2", "mix    ").replace("rhs", "   ").replace("bnd", "   ")
    problem = read(text, "mps")
    check(problem, **PLAN, variable_names=["x 1 2", "y"], row_names=["w o  d", "work", "mix"])
    with pytest.raises(ipm.InputError, match="line 22: expected a number, but found '3,0'"):
        read(text.replace("3.0\n", "3,0\n"), "mps")


@pytest.mark.parametrize("heading, mirror", [("QMATRIX", True), ("QUADOBJ", False), ("QSECTION gain", False)])
def test_each_quadratic_section(read, heading, mirror):
    check(read(MPS.replace("QUADOBJ", heading + "\n y x 1" * mirror), "qps"), **PLAN)


def test_comments_at_the_ends_of_lines(read):
    check(read(MPS.replace(".0\n", ".0 $ a note\n").replace("wood\n", "wood *note\n"), "mps"), **PLAN)


@pytest.mark.parametrize(
    "lines, lb, ub",
    [("LO b y -2", -2, inf), ("FX b y 2", 2, 2), ("MI b y", -inf, inf), ("MI y\n UP y -1", -inf, -1)]
    + [("PL b y", 0, inf), ("BV b y", 0, 1), ("BV y 1", 0, 1), ("LI b y 2\n UI b y 5", 2, 5), ("UP b y 1e30", 0, inf)]
    + [("FX b y 0\n BV b y", 0, 0), ("BV b y\n LO b y 1", 1, 1)],
)
def test_bound_types(read, lines, lb, ub):
    check(
        read(MPS.replace("FR bnd       y", lines.replace(" b ", " bnd ")), "mps", relax_integers=True),
        lb=[0, lb],
        ub=[3, ub],
    )


@pytest.mark.parametrize("kind, width, l, u", [("L", -3, 1, 4), ("G", -3, 4, 7), ("E", 3, 4, 7), ("E", -3, 1, 4)])
def test_ranges(read, kind, width, l, u):
    text = f"ROWS\n N c\n {kind} r\nCOLUMNS\n x r 1\nRHS\n b r 4\nRANGES\n b r {width}\nENDATA"
    check(read(text, "mps"), l=[l], u=[u])


def test_integers_are_refused_by_name_or_relaxed(read):
    marked = MPS.replace("    y         gain", " m 'MARKER' 'INTORG'\n y gain").replace(" FR bnd       y\n", "")
    for text, ending in ((marked, "mps"), (LP.replace("End", "Binaries\n y\nEnd"), "lp")):
        with pytest.raises(ipm.InputError, match="variable 'y' is integer.*relax_integers"):
            read(text, ending)
        check(read(text, ending, relax_integers=True), lb=[0, 0], ub=[3, 1])


def test_lp_names_may_be_keywords_or_have_brackets(read):
    text = "min\n gen[1,-2] + 2d1 +\n end\nst\n max: end + 1 >= 3\n d1 <= 5\nbounds\n end <= 9\n bin free\nend"
    names = {"variable_names": ["gen[1,-2]", "d1", "end", "bin"], "row_names": ["max", "row[1]"]}
    check(read(text, "lp"), q=[1, 2, 1, 0], l=[2, -inf], ub=[inf, inf, 9, inf], **names)


@pytest.mark.parametrize(
    "ending, old, new, message",
    [
        ("mps", "2.5", "2,5", "line 13: expected a number, but found '2,5'"),
        ("mps", "2.5", "nan", "line 13: expected a number"),
        ("mps", "2.5", "1e999", "line 13: the coefficient '1e999' is not finite"),
        ("mps", "2.5", "", "line 13: a line of COLUMNS needs"),
        ("mps", "2.5", "2\0", "line 13: .*zero byte"),
        ("mps", "y         mix", "y         mux", "line 15: row 'mux' is not declared"),
        ("mps", "y         mix ", "y         wood", "line 15: .*two values in row 'wood'"),
        ("mps", "E  mix", "E  wood", "line 9: row 'wood' is declared twice"),
        ("mps", "E  mix", "X  mix", "line 9: 'X' is not a type of row"),
        ("mps", "FR bnd       y", "UP bnd x 1", "line 23: column 'x' has two values"),
        ("mps", "FR bnd       y", "SC bnd y 1", "line 23: variable 'y' is semi-continuous"),
        ("mps", "RANGES", "RANGERS", "line 19: expected the heading"),
        ("mps", "MAX", "BIG", "line 4: expected MAX or MIN"),
        ("mps", "QUADOBJ", "SOS", "line 24: SOS constraints"),
        ("mps", "QUADOBJ", "QCMATRIX wood", "line 26: .*differs from its mirror"),
        ("mps", "QUADOBJ", "QSECTION wood", "line 24: row 'wood' is not proved convex"),
        ("mps", "QUADOBJ", "QMATRIX", "line 26: .*differs from its mirror"),
        ("mps", "ENDATA", "ENDATA\nROWS", "line 29: section 'ROWS' follows ENDATA"),
        ("mps", "MAX", "MIN", "plan.mps: P "),
        ("lp", "x + y =<", "x y =<", "line 5: expected <=, >= or =, but found 'y'"),
        ("lp", "4.0", "4,5", "line 5: expected the end of the row"),
        ("lp", "4.0", "4 y", "line 5: expected the end of the row"),
        ("lp", "x + y =<", "x + inf =<", "line 5: .*not finite"),
        ("lp", "x + y =<", "[ x * y ] <=", "line 5: row 'wood' is not proved convex"),
        ("lp", "<= 0.3", ">= 0.3", "line 6: expected two comparisons in the same direction"),
        ("lp", "2y", "2.5d1", "line 3: .*exponent d"),
        ("lp", "2y", "1" * 1000 + " y", "line 3: .*not finite"),
        ("lp", "x^2", "x^3", "line 3: expected the power 2"),
        ("lp", "Maximize", "Most", "line 2: expected Minimize or Maximize"),
        ("lp", "End", "Semi-Continuous\n y\nEnd", "line 13: variable 'y' is semi-continuous"),
        ("lp", "End", "SOS\n s: S1:: x:1 y:2\nEnd", "line 13: SOS"),
        ("lp", "End", "End\n x >= 1", "line 13: expected nothing after End"),
    ],
    ids=lambda value: ascii(value[:20]),
)
def test_errors_give_the_line_and_the_cause(read, ending, old, new, message):
    with pytest.raises(ipm.InputError, match=message):
        read(TEXTS[ending].replace(old, new), ending)


@pytest.mark.parametrize("ending", TEXTS)
@pytest.mark.parametrize("saved", ["plain", "gzip", "bzip2", "xz"])
def test_no_truncated_file_is_read(read, ending, saved):
    data = SAVED[saved](TEXTS[ending].rstrip())
    for size in range(len(data)):
        with pytest.raises(ipm.InputError, match=r"line \d+: "):
            read(data[:size], ending)


def test_numbers_are_rounded_correctly(read):
    rng = np.random.default_rng(0)
    words = [f"{x:.{k % 22}{'ef'[k % 5 % 2]}}" for k, x in enumerate(10 ** rng.uniform(-25, 22, 20000))]
    words += [f"{2**52 + k}.{tail}" for k in range(20) for tail in ("5", "499", "501")]  # ties, and nearly so
    words += ["9" * 19, "9" * 20, ".5", "5.", "1e-99999999999", "5e-324", "0" * 30 + "1"]
    lines = "".join(f" x{k} c {word}\n" for k, word in enumerate(words))
    check(read(f"ROWS\n N c\nCOLUMNS\n{lines}ENDATA", "mps"), q=[float(word) for word in words])


def test_the_objective_may_be_named(read):
    text = MPS.replace("ROWS", "OBJNAME idle\nROWS")
    check(read(text, "mps"), q=[9, 0], offset=0, row_names=["wood", "work", "mix"])


def test_the_limits(read, monkeypatch):
    for name, value in {"CHUNK": 7, "MAX_LINE": 100, "MAX_SIZE": 2000}.items():
        monkeypatch.setattr(source, name, value)
    check(read(MPS.replace("\n", "\r\n").encode("utf-16"), "mps"), **PLAN)
    with pytest.raises(ipm.InputError, match="line 5: the line is longer than the limit of 100 "):
        read(LP.replace("wood", "w" * 100).replace("\n", "\r\n"), "lp")
    for data in (b"\n" * 2001, gzip.compress(b"\n" * 10**6)):
        with pytest.raises(ipm.InputError, match="larger than the limit of 2,000 "):
            read(data, "mps.gz")


def test_bad_paths(read, tmp_path):
    with pytest.raises(ipm.InputError, match="must end in .mps"):
        read(MPS, "txt")
    with pytest.raises(FileNotFoundError):
        ipm.read(tmp_path / "absent.mps")
