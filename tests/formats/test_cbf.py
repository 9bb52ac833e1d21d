"""Reading and writing the Conic Benchmark Format."""

import gzip
import lzma
import os

import numpy as np
import pytest

import ipm_plugin as ipm
from ipm_plugin.formats import source

inf = np.inf
CBF = """# Café
VER
3

POWCONES
1 2
2
3.0
1.0

OBJSENSE
MAX

VAR
6 4
L+ 1
L- 1
L= 1
Q 3

CON
10 6
EXP 3
L- 1
F 1
@0:POW 3
L+ 1
L= 1

OBJACOORD
2
0 2.5
3 -1

OBJBCOORD
7

ACOORD
8
0 0 1
2 1 2
3 0 1
4 0 9
5 3 1
7 4 1
8 5 1.5
9 4 1

BCOORD
4
1 1
3 -4
6 2
9 -0.5
"""


def data(problem):
    vectors = [getattr(problem, name).tolist() for name in ("q", "l", "u", "lb", "ub", "h")]
    matrices = [getattr(problem, name).toarray().tolist() for name in "AG"]
    return vectors, matrices, problem.cones, problem.offset, problem.maximize


def test_every_section(read):
    problem = read(CBF, "cbf")
    unit = np.eye(6)
    zero = np.zeros(6)
    wanted = ipm.Problem(
        q=[2.5, 0, 0, -1, 0, 0],
        A=[unit[0], 1.5 * unit[5], unit[4]],
        l=[-inf, 0, 0.5],
        u=[4, inf, 0.5],
        lb=[0, -inf, 0, -inf, -inf, -inf],
        ub=[inf, 0, 0, inf, inf, inf],
        offset=7,
        maximize=True,
        G=-np.array([*unit[3:], 2 * unit[1], zero, unit[0], unit[3], zero, unit[4]]),
        h=[0, 0, 0, 0, 1, 0, 0, 2, 0],
        cones=[ipm.SecondOrderCone(3), ipm.ExponentialCone(), ipm.PowerCone(0.75)],
    )
    assert data(problem) == data(wanted)
    assert problem.row_names == ("row[3]", "row[8]", "row[9]")


SAVED = {
    "lower": str.lower,
    "tabs": lambda text: text.replace(" ", "\t"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "no blank lines": lambda text: text.replace("\n\n", "\n").rstrip(),
    "comments": lambda text: text.replace("\n", "# note\n  "),
    "utf-16": lambda text: text.encode("utf-16"),
    "latin-1": lambda text: text.encode("latin-1"),
    "gzip": lambda text: gzip.compress(text.encode("utf-8-sig")),
    "xz": lambda text: lzma.compress(text.encode()),
}


@pytest.mark.parametrize("saved", SAVED)
def test_a_file_means_the_same_however_it_is_saved(read, saved):
    assert data(read(SAVED[saved](CBF), "cbf")) == data(read(CBF, "cbf"))


@pytest.mark.parametrize(
    "kind, least",
    [
        ("Q", np.hypot(2, 3)),
        ("QR", 9 / 4),
        ("EXP", 2 * np.exp(-3 / 2)),
        ("EXP*", 3 * np.exp(2 / -3 - 1)),
        ("GMEANABS", 9 / 2),
        ("GMEANABS*", 9 / 8),
        ("@0:POW", (3 / 2**0.25) ** (1 / 0.75)),
        ("@0:POW*", 0.75 * (3 / (2 / 0.25) ** 0.25) ** (1 / 0.75)),
    ],
)
def test_the_least_first_entry_of_each_cone(read, optimum, kind, least):
    """The other two entries are 2 and −3."""
    head = "VER\n3\nPOWCONES\n1 2\n2\n3\n1\nPOW*CONES\n1 2\n2\n6\n2\nOBJSENSE\nMIN\nOBJACOORD\n1\n0 1\n"
    in_rows = f"VAR\n1 1\nF 1\nCON\n3 1\n{kind} 3\nACOORD\n1\n0 0 1\nBCOORD\n2\n1 2\n2 -3"
    in_variables = f"VAR\n3 1\n{kind} 3\nCON\n2 1\nL= 2\nACOORD\n2\n0 1 1\n1 2 1\nBCOORD\n2\n0 -2\n1 3"
    assert optimum(read(head + in_rows, "cbf")) == least
    assert optimum(read(head + in_variables, "cbf")) == least


def test_a_rotated_cone_has_two_rows_of_equal_sizes(read):
    text = "VER\n1\nOBJSENSE\nMIN\nVAR\n3 1\nF 3\nCON\n3 1\nQR 3\nACOORD\n3\n0 0 0.1\n1 1 0.7\n2 2 1"
    np.testing.assert_array_equal(-read(text, "cbf").G.toarray(), [[0.1, 0.35, 0], [0.1, -0.35, 0], [0, 0, 1]])


def test_empty_semidefinite_sections_are_passed_over(read):
    empty = "".join(f"{name}\n0\n" for name in ("PSDVARRANK1", "PSDCONRANK1", "DCOORD", "HCOORD", "PSDCON", "PSDVAR"))
    assert data(read(CBF + empty, "cbf")) == data(read(CBF, "cbf"))


def test_integers_are_refused_or_relaxed(read):
    text = CBF.replace("CON\n", "INT\n2\n4\n0\nCON\n")
    with pytest.raises(ipm.InputError, match="line 23: variable '4' is integer, as are 1 more; relax_integers"):
        read(text, "cbf")
    assert data(read(text, "cbf", relax_integers=True)) == data(read(CBF, "cbf"))


@pytest.mark.parametrize(
    "old, new, message",
    [
        ("VER\n3", "NAME\n3", "line 2: a CBF file must begin with VER, but found 'NAME'"),
        ("VER\n3", "VER\n9", "line 3: version '9' is not supported"),
        ("VER\n3", "VER 3", "line 2: the heading 'VER' must stand alone"),
        ("MAX", "BIG", "line 12: expected MAX or MIN"),
        ("OBJSENSE\nMAX", "", "the file has no OBJSENSE"),
        ("OBJBCOORD", "OBJSENSE", "line 35: section 'OBJSENSE' is repeated"),
        ("OBJBCOORD", "PSDVARRANK1\n1\nOBJBCOORD", "line 35: matrices of rank one"),
        ("OBJBCOORD", "CHANGE", "line 35: sequences of models"),
        ("Q 3", "{0} 3", "line 19: '{0}' is not a supported type of cone"),
        ("Q 3", "Q 4", "line 15: VAR declares '6' entries, but .* add up to 7"),
        ("Q 3", "Q -3", "line 19: expected a whole number"),
        ("L= 1\nQ 3", "L= 4\nQ 0", "line 19: a cone of type 'Q' cannot be empty"),
        ("L= 1\nQ 3", "L= 3\nQR 1", "line 19: .*at least 2 entries"),
        ("EXP 3\nL- 1", "EXP 2\nL- 2", "line 23: a cone of type 'EXP' needs 3 entries"),
        ("F 1\n@0:POW 3", "F 0\n@0:POW 4", "line 26: .*only with 3 entries"),
        ("@0:POW", "@1:POW", "line 26: cone '@1:POW' is not declared in POWCONES"),
        ("1 2\n2\n3.0\n", "1 3\n3\n3.0\n1\n", "line 27: .*only with 2 weights"),
        ("2\n3.0", "3\n3.0", "line 7: POWCONES ends before"),
        ("3.0", "0", "line 8: .*must be positive"),
        ("3.0", "1e30", "line 8: the weight '1e30' is too far"),
        ("6 4\n", "6\n", "line 15: the line after VAR needs the number of variables and"),
        ("6 4\nL+ 1", "2000000005 4\nL+ 2000000000", "line 15: .*the limit for a file of this size"),
        ("2.5", "2,5", "line 32: expected a number, but found '2,5'"),
        ("2.5", "inf", "line 32: the coefficient 'inf' is not finite"),
        ("3 -1", "0 -1", "line 33: variable '0' has two values in OBJACOORD"),
        ("ACOORD\n8", "ACOORD\n9", "line 49: ACOORD announces 9 lines, but 'BCOORD' follows after 8"),
        ("ACOORD\n8", "ACOORD\n7", "line 47: expected the heading .* after the lines of ACOORD"),
        ("8 5 1.5", "8 5", "line 46: a line of ACOORD needs a row, a variable and a value"),
        ("8 5 1.5", "8 6 1.5", "line 46: variable '6' is not declared: there are 6, counted from 0"),
        ("8 5 1.5", "8.5 5 1.5", "line 46: expected a whole number"),
        ("8 5 1.5", "0 0 1.5", "line 46: the variable has two values in row '0'"),
        ("9 -0.5", "10 -0.5", "line 54: row '10' is not declared"),
        ("9 -0.5\n", "", "line 53: the file ends within BCOORD, so it may be truncated"),
    ],
    ids=lambda value: ascii(value[:20]),
)
def test_errors_give_the_line_and_the_cause(read, old, new, message):
    with pytest.raises(ipm.InputError, match=message.replace("{0}", r"\{0\}")):
        read(CBF.replace(old, new), "cbf")


def test_a_file_that_is_cut_within_a_section_is_refused(read):
    lines = CBF.splitlines()
    for count in range(len(lines)):
        if count < 19 or (lines[count] and lines[count - 1]):
            with pytest.raises(ipm.InputError, match=r"line \d+: "):
                read("\n".join(lines[:count]), "cbf")


def test_the_limit_on_size(read, monkeypatch):
    monkeypatch.setattr(source, "MAX_SIZE", 100)
    with pytest.raises(ipm.InputError, match="larger than the limit of 100 "):
        read(CBF, "cbf")


@pytest.mark.parametrize("ending", ["cbf", "CBF.GZ", "cbf.bz2", "cbf.xz"])
def test_a_round_trip_changes_no_bit(tmp_path, ending):
    rng = np.random.default_rng(0)
    cones = [ipm.PowerCone(alpha) for alpha in (0.1, 1 / 3, 0.1, 1e-9)]
    cones += [ipm.ExponentialCone(), ipm.SecondOrderCone(1), ipm.SecondOrderCone(4)]
    problem = ipm.Problem(
        q=rng.normal(size=4),
        A=rng.normal(size=(3, 4)),
        l=[0.1, -inf, 1 / 3],
        u=[inf, -0.7, 1 / 3],
        lb=[0, -inf, 0, -inf],
        ub=[inf, 0, 0, inf],
        offset=0.1,
        maximize=True,
        G=rng.normal(size=(20, 4)),
        h=rng.normal(size=20),
        cones=cones,
    )
    ipm.write(problem, tmp_path / f"trip.{ending}")
    assert data(ipm.read(tmp_path / f"trip.{ending}")) == data(problem)


def test_second_sides_and_bounds_become_rows(tmp_path):
    problem = ipm.Problem([1, 1, 1], A=[[1, 2, 3], [4, 5, 6]], l=[1, -inf], u=[2, inf], lb=[0, -1, 5], ub=[3, 0, 5])
    ipm.write(problem, tmp_path / "plan.cbf")
    back = ipm.read(tmp_path / "plan.cbf")
    assert back.A.toarray().tolist() == [[1, 2, 3], [1, 2, 3], [0, 1, 0], [0, 0, 1], [1, 0, 0]]
    assert (back.l.tolist(), back.u.tolist()) == ([1, -inf, -1, 5, -inf], [inf, 2, inf, 5, 3])
    assert (back.lb.tolist(), back.ub.tolist(), back.cones) == ([0, -inf, -inf], [inf, 0, inf], ())


def test_a_model_without_rows(tmp_path):
    problem = ipm.Problem([0, 1], lb=0)
    ipm.write(problem, tmp_path / "plan.cbf")
    assert data(ipm.read(tmp_path / "plan.cbf")) == data(problem)


def test_a_quadratic_objective_is_refused(tmp_path):
    with pytest.raises(ipm.InputError, match="CBF cannot hold a quadratic objective; write MPS or LP"):
        ipm.write(ipm.Problem([1], P=[[1]]), tmp_path / "plan.cbf")
    assert not os.listdir(tmp_path)
