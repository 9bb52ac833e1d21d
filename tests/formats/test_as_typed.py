"""Files as people type or paste them, and as other tools export them."""

import gzip
import re
import tracemalloc

import pytest

import ipm_plugin as ipm
from ipm_plugin.formats import source

pytestmark = pytest.mark.filterwarnings("error")

LP = """Maximize
 profit: 3 chairs + 2.5 tables - 0.5 desks + 10
Subject To
 wood: chairs + tables + 2 desks <= 4.5
 mix: chairs - desks = 2
Bounds
 chairs <= 3
 -1 <= desks <= 1e+3
End
"""
MPS = """NAME          BLEND
ROWS
 N  COST
 G  NEED
 L  STOCK
COLUMNS
    A         COST                 2
    A         NEED                 1   STOCK               -1
    B         COST                 3
    B         NEED                 1
RHS
    RHS       NEED                10
    RHS       STOCK               -9
BOUNDS
 UP BND       A                    9
ENDATA
"""


def assert_same(problem, clean):
    for name in ("q", "l", "u", "lb", "ub", "variable_names", "row_names"):
        assert list(getattr(problem, name)) == list(getattr(clean, name)), name
    assert (problem.A != clean.A).nnz == 0


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ("chairs - desks", "\u2212desks + chairs"),
        ("- 0.5", "\u2013 0.5"),
        ("-1 <=", "\u22121 \u2264"),
        ("chairs <= 3", "chairs\u22643"),
        ("0.5", "5e\u22121"),
        ("3 chairs", "3\u2009chairs"),
        ("3 chairs", "3\xd7chairs"),
        ("3 chairs", "3 \xb7 chairs"),
        ("<= desks", "<= \u200bdesks"),
        ("<= desks", "<=\u3000desks"),
        (" ", "\u202f"),
        ("Bounds\n", "Bounds:\n"),
        ("Bounds\n", "Bound: \\ limits\n"),
    ],
)
def test_an_lp_file_gives_the_model_that_was_meant(read, clean, typed, recwarn):
    assert_same(read(LP.replace(clean, typed), "lp"), read(LP, "lp"))
    assert not recwarn or clean == " "


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_each_encoding_gives_the_same_names_and_signs(read, encoding):
    text = LP.replace("desks", "bänke")
    assert_same(read(text.replace("- 0.5 ", "\u2013 0.5\xa0").encode(encoding), "lp"), read(text, "lp"))


@pytest.mark.parametrize(
    ("clean", "typed", "message"),
    [
        ("chairs - desks", "chairs\u2013desks", "line 5: 'chairs–desks' .* write '–' in ASCII"),
        ("chairs - desks", "over\u2013under", "line 5: 'over–under' .* write '–' in ASCII"),
        ("2 desks <=", "2(desks + 0 tables) <=", "line 4: .* brackets do not group"),
        ("2 desks <=", "2 {desks + tables} <=", "line 4: .* brackets do not group"),
        ("2 desks <=", "2(desks) <=", "line 4: .* brackets do not group"),
        ("2 desks <=", "(1/2)desks <=", "line 4: .* brackets do not group"),
        ("0.5 desks", "desks/2", "line 2: 'desks/2' .* no division"),
        ("0.5 desks", "stools/desks", "line 2: 'stools/desks' .* no division"),
        ("0.5 desks", "stools/2 + stools/3", "line 2: 'stools/2' .* no division"),
        ("0.5 desks", "y(1)/2 + y(1)", r"line 2: 'y\(1\)/2' .* no division"),
        ("0.5 desks", "y(1)/y(2) + y(1)", r"line 2: 'y\(1\)/y\(2\)' .* no division"),
        ("0.5 desks", "½desks", "line 2: .* write '½' in ASCII"),
        ("0.5 desks", "desks÷2", "line 2: .* write '÷' in ASCII"),
        ("2 desks <=", "desks² <=", "line 4: 'desks²' .* write a square as"),
        ("2 desks <=", "sqrt(desks) <=", "line 4: .* no functions"),
        ("2 desks <=", "max(desks,tables) <=", "line 4: .* no functions"),
        ("2 desks <=", "|desks| <=", "line 4: .* no functions"),
        ("desks = 2", "desks!=2", "line 5: 'desks!' .* no ≠"),
        ("- 0.5 desks + 10", "+ 10 - 0.5 desks;", "line 2: 'desks;' .* remove the ';'"),
        ("desks = 2", "e1 + 2e1 = 2", "line 5: '2e1' may be a number with an exponent, or hold the variable 'e1'"),
        ("Bounds\n", "Bounds:", "line 6: 'Bounds:' may be the heading or the name of a row"),
        ("Bounds\n chairs", "Bounds:\n Chairs", "line 7: variable 'Chairs' .* misspelling of 'chairs'"),
        (" chairs <= 3", " chiars <= 3", "line 7: variable 'chiars' .* misspelling of 'chairs'"),
        (" chairs <= 3", " table free", "line 7: variable 'table' .* misspelling of 'tables'"),
        ("End", " chairs free\nEnd", "line 9: variable 'chairs' is declared free after it got an upper bound"),
        ("mix: chairs", "st + chairs", "line 5: the rows have a second heading"),
    ],
)
def test_an_ambiguous_lp_file_is_refused_with_the_line_and_the_cause(read, clean, typed, message):
    with pytest.raises(ipm.InputError, match=message):
        read(LP.replace(clean, typed), "lp")


@pytest.mark.parametrize(
    "name",
    ["x(1)", "desks(1)", "x(desks,chairs)", "x(desks/2)", "x[desks/2]", "x(a–desks)", "kg/h", "area_m²", "oak–ash"]
    + ["(a,b)", "a;b", "log(price)", "Desks", "e1"],
)
def test_a_legal_name_is_read(read, name):
    problem = read(LP.replace("tables", name), "lp")
    assert problem.variable_names == ("chairs", name, "desks")
    assert ipm.solve(problem).objective == pytest.approx(27.25)


def test_names_that_look_like_arithmetic_come_back_from_our_own_file(tmp_path):
    names = ("x", "abs(x)", "|x|", "x!", "{x}", "{x", "a)x(", "X")
    ipm.write(ipm.Problem([1, 0, -1e-7, 1e22, 2, 3, 4, 0], lb=0, ub=1, variable_names=names), tmp_path / "a.lp")
    assert ipm.read(tmp_path / "a.lp").variable_names == names


def test_free_right_after_an_upper_bound_keeps_it(read):
    problem = read(LP.replace("chairs <= 3", "chairs <= 3\n chairs Free"), "lp")
    assert (problem.lb[0], problem.ub[0]) == (-float("inf"), 3)


@pytest.mark.parametrize(
    ("used", "unused"), [("x1", "x2"), ("plantA", "plantB"), ("flow_a", "flow_b"), ("x_1_12", "x_11_2")]
)
def test_an_unused_variable_of_a_series_is_no_misspelling(read, used, unused):
    problem = read(LP.replace("tables", used).replace("End", f" {unused} <= 1\nEnd"), "lp")
    assert list(problem.ub) == [3, float("inf"), 1000, 1]


def test_a_row_may_be_called_bounds_and_a_label_may_hold_a_dash(read):
    assert read(LP.replace("wood", "bounds").replace("mix", "a\u2013b"), "lp").row_names == ("bounds", "a\u2013b")


@pytest.mark.parametrize(
    ("clean", "typed", "message"),
    [
        ("    A         NEED", "              NEED", None),
        ("    B         NEED                 1", "              NEED                 1   $ a remark", None),
        ("    RHS       STOCK               -9", "              STOCK               -9   $ a remark", None),
        ("-", "\u2212", None),
        ("BOUNDS", "    RHS       NEED              10.0\nBOUNDS", None),
        ("BOUNDS", "    SAME      NEED              10.0\nBOUNDS", None),
        ("ENDATA", " LO SAME      B                    0\nENDATA", None),
        ("ENDATA", " PL BND       B\n UP BND       B                 1e30\nENDATA", None),
        ("ENDATA\n", "ENDATA\nThe mix of A and B\n", "line 17: the text after ENDATA"),
        ("ENDATA\n", "ENDATA\nIMPORTANCES\nA 2\n", "line 17: the text after ENDATA"),
    ],
)
def test_an_mps_file_gives_the_model_that_was_meant(read, clean, typed, message, recwarn):
    assert_same(read(MPS.replace(clean, typed), "mps"), read(MPS, "mps"))
    assert len(recwarn) == bool(message)
    assert not message or re.search(message, str(recwarn[0].message))


@pytest.mark.parametrize(
    ("before", "lines", "message"),
    [
        ("BOUNDS", " PEAK NEED 12", "line 14: row 'NEED' gets a value from a second set.* RHS"),
        ("BOUNDS", " PEAK COST 1", "line 14: row 'COST' gets a value from a second set.* RHS"),
        ("BOUNDS", "RANGES\n R1 NEED 1\n R2 STOCK 0", "line 16: row 'STOCK' gets a value from a second set.* RANGES"),
        ("ENDATA", " LO TIGHT B 4", "line 16: column 'B' gets a value from a second set.* BOUNDS"),
        ("ENDATA", " MI b B", "line 16: column 'B' gets a value from a second set"),
        ("ENDATA", " FR BND A", "line 16: column 'A' has two values for one bound"),
        ("ENDATA", " PL BND A", "line 16: column 'A' has two values for one bound"),
        ("ENDATA", " FR BND B\n UP BND B 1", "line 17: column 'B' has two values for one bound"),
        ("ENDATA", " LO BND B 1\n MI BND B", "line 17: column 'B' has two values for one bound"),
        ("ENDATA", " BV BND B\n UP BND B 4", "line 17: column 'B' has two values for one bound"),
        ("ENDATA", " UP BND B -1", "line 16: column 'B' has a negative upper bound"),
        ("ENDATA", " UP BND b 1", "line 16: variable 'b' .* misspelling of 'B'"),
        ("ENDATA", "QUADOBJ\n A A 2\n A B 1\n B A 1\n B B 2", "line 18: QUADOBJ holds one triangle"),
        ("ENDATA", "QSECTION COST\n A B 1\n B A 1", "line 17: QSECTION holds one triangle"),
        ("RHS\n", " B NEED 1", "line 11: .* stated twice"),
        ("RHS\n", " C COST 1\n B STOCK 1", "line 12: column 'B' comes again"),
    ],
)
def test_an_mps_file_that_readers_take_differently_is_refused(read, before, lines, message):
    with pytest.raises(ipm.InputError, match=message):
        read(MPS.replace(before, f"{lines}\n{before}"), "mps", relax_integers=True)


@pytest.mark.parametrize("line", [" UP BND B 4", " FR BND B", " B NEED 12"])
def test_an_entry_after_the_end_is_refused(read, line):
    with pytest.raises(ipm.InputError, match="line 17: an entry for .* follows ENDATA"):
        read(MPS + line, "mps")


def test_a_set_of_bounds_may_have_a_space_in_its_name(read):
    problem = read(MPS.replace(" UP BND       A                    9", " FR BND 1     B"), "mps")
    assert list(problem.lb) == [0, -float("inf")]


def test_a_column_that_only_bounds_names_is_added(read):
    with pytest.warns(UserWarning, match="line 16: column 'C' is not declared"):
        problem = read(MPS.replace("ENDATA", " UP BND       C                    4\nENDATA"), "mps")
    assert (problem.variable_names, list(problem.ub)) == (("A", "B", "C"), [9, float("inf"), 4])
    assert ipm.solve(problem).objective == pytest.approx(21)


@pytest.mark.parametrize("section", ["QUADOBJ\n A A 2 B 1\n B B 4\n", "QMATRIX\n A A 2 B 1\n B A 1 B 4\n"])
def test_a_quadratic_line_may_have_two_entries(read, section):
    assert read(MPS.replace("ENDATA", section + "ENDATA"), "mps").P.toarray().tolist() == [[2, 1], [1, 4]]


def test_a_second_quadratic_entry_may_look_like_a_comment(read):
    text = MPS.replace("ENDATA", "QUADOBJ\n A A 2 $B 1\n $B $B 4 $ a remark\nENDATA").replace("  B  ", "  $B ")
    assert read(text, "mps").P.toarray().tolist() == [[2, 1], [1, 4]]


def test_an_oversized_file_is_refused_without_a_second_copy(read, monkeypatch):
    monkeypatch.setattr(source, "MAX_SIZE", 2**25)
    packed = gzip.compress((b"* " + b"c" * 61 + b"\n") * 2**14) * 40
    tracemalloc.start()
    try:
        with pytest.raises(ipm.InputError, match="larger than the limit"):
            read(packed, "mps.gz")
        assert tracemalloc.get_traced_memory()[1] < 1.6 * 2**25
    finally:
        tracemalloc.stop()
