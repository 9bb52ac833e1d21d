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
    ("clean", "typed", "message", "objective"),
    [
        ("chairs - desks", "chairs\u2013desks", "line 5: 'chairs–desks' is read as 'chairs-desks'", 27.25),
        ("tables", "oak\u2013tables", "line 2: 'oak–tables' is read as the name of one variable", 27.25),
        ("2 desks <=", "2(desks + 0 tables) <=", "line 4: .* brackets do not group", None),
        ("0.5 desks", "desks/2", "line 2: 'desks/2' .* no division", None),
        ("- 0.5 desks + 10", "+ 10 - 0.5 desks;", "line 2: 'desks;' .* remove the ';'", None),
        ("Bounds\n", "Bounds:", "line 6: 'Bounds:' is taken as the name of a row", None),
        ("chairs <= 3", "tables <= 1\n tables free", "line 8: variable 'tables' keeps its upper bound", 19.75),
    ],
)
def test_an_ambiguous_lp_file_gets_the_line_and_the_cause(read, clean, typed, message, objective):
    with pytest.warns(UserWarning) as said:
        problem = read(LP.replace(clean, typed), "lp")
    assert re.search(message, str(said[0].message))
    assert objective is None or ipm.solve(problem).objective == pytest.approx(objective)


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
        ("RHS\n", "    B         NEED                 1\nRHS\n", "line 11: .* counts once"),
        ("ENDATA\n", "ENDATA\nIMPORTANCES\nA 2\n", "line 17: the text after ENDATA"),
    ],
)
def test_an_mps_file_gives_the_model_that_was_meant(read, clean, typed, message, recwarn):
    assert_same(read(MPS.replace(clean, typed), "mps"), read(MPS, "mps"))
    assert len(recwarn) == bool(message)
    assert not message or re.search(message, str(recwarn[0].message))


def test_a_column_that_only_bounds_names_is_added(read):
    with pytest.warns(UserWarning, match="line 16: column 'C' is not declared"):
        problem = read(MPS.replace("ENDATA", " UP BND       C                    4\nENDATA"), "mps")
    assert (problem.variable_names, list(problem.ub)) == (("A", "B", "C"), [9, float("inf"), 4])
    assert ipm.solve(problem).objective == pytest.approx(21)


@pytest.mark.parametrize("section", ["QUADOBJ\n A A 2 B 1\n B B 4\n", "QMATRIX\n A A 2 B 1\n B A 1 B 4\n"])
def test_a_quadratic_line_may_have_two_entries(read, section):
    assert read(MPS.replace("ENDATA", section + "ENDATA"), "mps").P.toarray().tolist() == [[2, 1], [1, 4]]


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
