"""Quadratic rows and cones in MPS and LP files."""

import os

import numpy as np
import pytest

import ipm_plugin as ipm

inf = np.inf
# 2x² + 2xy + 2y² + x + y ≤ 8 and y² ≤ t², so x + y is at most 2, where x = y = t = 1.
MPS = """NAME
OBJSENSE
    MAX
ROWS
 N  gain
 L  risk
 G  cap
 L  wood
COLUMNS
    x  gain  1  risk  1
    x  wood  1
    y  gain  1  risk  1
    t  wood  1
RHS
    rhs  risk  8  wood  2
BOUNDS
 FR bnd  y
QCMATRIX   risk
    x  x  2
    x  y  1
    y  x  1
    y  y  2
QCMATRIX   cap
    y  y  -1
    t  t  1
ENDATA
"""
LP = """Maximize
 gain: x + y
Subject To
 risk: x + y + [ 2 x ^2 + 2 x * y + 2 y^2 ] <= 8
 cap: [ t ^ 2 - y ^ 2 ] >= 0
 wood: x + t <= 2
Bounds
 y free
End
"""
TEXTS = {"mps": MPS, "lp": LP}
RISK = "QCMATRIX   risk\n    x  x  2\n    x  y  1\n    y  x  1\n    y  y  2\n"
CAP = "QCMATRIX   cap\n    y  y  -1\n    t  t  1\n"


def data(problem):
    return problem.G.toarray().tolist(), problem.h.tolist(), problem.cone_names, problem.row_names


@pytest.mark.parametrize("ending", TEXTS)
def test_quadratic_rows_become_cones_with_their_names(read, optimum, ending):
    problem = read(TEXTS[ending], ending)
    assert (problem.cone_names, problem.row_names, problem.P.nnz) == (("risk", "cap"), ("wood",), 0)
    assert optimum(problem) == 2
    assert optimum(read(TEXTS[ending].replace("wood  2", "wood  9").replace("<= 2", "<= 9"), ending)) == 2


@pytest.mark.parametrize(
    "ending, old, new",
    [
        ("mps", RISK, "QSECTION risk\n x x 4\n y x 2\n y y 4\n"),
        ("mps", RISK + CAP, CAP + RISK),
        ("mps", "\n", "\n  "),
        ("mps", "\n    ", "\n"),
        ("mps", "QCMATRIX", "qcmatrix"),
        ("mps", "ENDATA", "QCMATRIX wood\nENDATA"),
        ("lp", "2 x * y", "2 x y"),
        ("lp", "[ 2 x ^2 + 2 x * y + 2 y^2 ]", "[4 x*x + 4 y*x + 4y^2]/2"),
        ("lp", "[ 2 x ^2 + 2 x * y + 2 y^2 ] <= 8", "[ 2 x^2 ] - [\n-2 x * y - 2 y^2\n] - 1 <= 7"),
        ("lp", "[ t ^ 2 - y ^ 2 ] >= 0", "0 >= - [ t^2 - y^2 ]"),
        ("lp", "x + t <=", "x + t + [ 0 x^2 ] <="),
        ("lp", "Bounds", " idle: [ x * y ] <= 1e30\nBounds"),
    ],
    ids=lambda value: ascii(value[:20]),
)
def test_other_ways_to_state_the_same(read, ending, old, new):
    assert data(read(TEXTS[ending].replace(old, new), ending)) == data(read(LP, "lp"))


def test_the_objective_keeps_its_own_products(read):
    mps = read(MPS.replace(CAP, "QSECTION gain\n x x -3\nQSECTION cap\n y y -2\n t t 2\n"), "mps")
    lp = read(LP.replace("gain: x + y", "gain: x + y - [ 3 x^2 ] / 2"), "lp")
    assert data(mps) == data(lp) == data(read(LP, "lp"))
    assert mps.P.toarray().tolist() == lp.P.toarray().tolist() == np.diag([-3, 0, 0]).tolist()


@pytest.mark.parametrize(
    "heading, least",
    [
        ("0 QUAD", np.hypot(2, 3)),
        ("QUAD", np.hypot(2, 3)),
        ("0.0 RQUAD", 9 / 4),
        ("0 PEXP", 2 * np.exp(-3 / 2)),
        ("0 DEXP", 3 * np.exp(2 / -3 - 1)),
        ("0.75 PPOW", (3 / 2**0.25) ** (1 / 0.75)),
        ("0.75 DPOW", 0.75 * (3 / (2 / 0.25) ** 0.25) ** (1 / 0.75)),
    ],
)
def test_the_least_first_entry_of_each_csection(read, optimum, heading, least):
    text = "ROWS\n N c\nCOLUMNS\n a c 1\n rows c 0\n z c 0\nBOUNDS\n FX b rows 2\n FX b z -3\n"
    problem = read(f"{text}CSECTION k {heading}\n a\n rows\n z\nENDATA", "mps")
    assert optimum(problem) == least and problem.cone_names == ("k",)


@pytest.mark.parametrize("indent", ["", "  "])
def test_csections_follow_the_quadratic_rows(read, optimum, indent):
    text = MPS.replace(CAP, "").replace("QCMATRIX", "CSECTION k 0 QUAD\nt\ny\nQCMATRIX")
    problem = read(text.replace("\n", "\n" + indent), "mps")
    assert optimum(problem) == 2 and problem.cone_names == ("risk", "k")


def test_a_column_may_be_spelt_like_a_heading(read):
    problem = read("ROWS\n N c\n L r\nCOLUMNS\n CSECTION c 1\n QCMATRIX c 2 r 1\nENDATA", "mps")
    assert problem.variable_names == ("CSECTION", "QCMATRIX")


@pytest.mark.parametrize(
    "ending, old, new, message",
    [
        ("mps", " L  risk", " G  risk", "line 18: row 'risk' is not proved convex"),
        ("mps", " L  risk", " E  risk", "line 18: row 'risk' is not proved convex: .*equality"),
        ("mps", "BOUNDS", "RANGES\n r risk 1\nBOUNDS", "line 20: row 'risk' .*two sides"),
        ("mps", "FR bnd  y", "FR bnd  t", "line 23: row 'cap' is not proved convex: .*'t'"),
        ("mps", "    y  x  1\n", "", "line 20: .*differs from its mirror"),
        ("mps", "y  x  1", "y  z  1", "line 21: column 'z' is not declared"),
        ("mps", "y  x  1", "y  x", "line 21: a line of QCMATRIX needs two columns and a value"),
        ("mps", "y  x  1", "y  x  1,5", "line 21: expected a number"),
        ("mps", "   cap\n", "   cup\n", "line 23: row 'cup' is not declared"),
        ("mps", "   cap\n", "\n", "line 23: 'QCMATRIX' must be followed by the name of a row"),
        ("mps", "   cap\n", "   risk\n", "line 23: row 'risk' has two quadratic sections"),
        ("mps", "   cap\n", "   gain\n", "line 23: 'gain' is the objective"),
        ("mps", CAP, "QUADOBJ\nQSECTION gain\n", "line 24: section 'QSECTION' is repeated"),
        ("mps", CAP, "QSECTION cap\n y x 2\n x y 2\n", "line 24: QSECTION holds one triangle"),
        ("mps", CAP, "CSECTION k 0 BALL\n x\n", "line 23: 'BALL' is not a type of cone"),
        ("mps", CAP, "CSECTION k\n x\n", "line 23: 'CSECTION' must be followed by a name"),
        ("mps", CAP, "CSECTION k 0 QUAD\n", "line 23: .*cannot be empty"),
        ("mps", CAP, "CSECTION k 0 PEXP\n x\n", "line 23: .*needs 3 entries"),
        ("mps", CAP, "CSECTION k 1 PPOW\n x\n y\n t\n", "line 23: the parameter of cone 'k'"),
        ("mps", CAP, "CSECTION k 0 QUAD\n x y\n", "line 24: a line of CSECTION needs one column"),
        ("mps", CAP, "CSECTION k 0 QUAD\n z\n", "line 24: column 'z' is not declared"),
        ("mps", CAP, "CSECTION k 0 QUAD\n x\n" * 2, "line 25: cone 'k' is declared twice"),
        ("lp", "<= 8", ">= 8", "line 4: row 'risk' is not proved convex"),
        ("lp", "cap: [ t ^ 2 - y ^ 2 ] >=", "[ t^2 - y^2 ] =", r"line 5: row 'row\[1\]' is not proved convex"),
        ("lp", "2 y^2", "1e999 y^2", "line 4: the coefficient of 'y' is not finite"),
        ("lp", "2 y^2 ]", "2 y^2", r"line 4: expected \+, - or \]"),
        ("lp", "x + t", "x + t^2", r"line 6: .*quadratic terms must stand in \[ \]"),
    ],
    ids=lambda value: ascii(value[:20]),
)
def test_errors_give_the_line_and_the_cause(read, ending, old, new, message):
    with pytest.raises(ipm.InputError, match=message):
        read(TEXTS[ending].replace(old, new), ending)


def with_every_shape(seed):
    """Cones that hold x = 1 inside, in each of the shapes that are written differently."""
    rng = np.random.default_rng(seed)
    unit = np.eye(5)
    zero = np.zeros(5)
    a, b, c = rng.uniform(-0.2, 0.2, (3, 5))
    cones = [
        [(a, 2), (b, 0.1), (c, 0)],
        [(3 * unit[0], 0), (unit[1], 0), (-unit[2], 0)],
        [(3 * unit[3], 0), (unit[3], 0), (zero, 1), (zero, 0)],
        [(zero, 3), (unit[1], 0), (b, 1)],
        [(a, 4), (c, 0), (a, 2)],
        [(a, 4), (-a, 2), (unit[4], 0)],
        [(unit[0] + unit[3], 0), (unit[0] - unit[3], 0), (unit[2], 0)],
        [(1e4 * unit[0], 0), (9e3 * unit[4], 0)],
        [(a, 1)],
    ]
    rows, h = zip(*(entry for cone in cones for entry in cone), strict=True)
    return ipm.Problem(
        q=rng.normal(size=5),
        P=np.diag(rng.random(5)) * (seed % 2) / 10,
        A=[np.ones(5)],
        l=1,
        u=9,
        lb=[0, -9, -9, -9, -9],
        ub=9,
        G=-np.array(rows),
        h=h,
        cones=[ipm.SecondOrderCone(len(cone)) for cone in cones],
    )


@pytest.mark.parametrize("ending", TEXTS)
@pytest.mark.parametrize("seed", range(12))
def test_a_written_file_has_the_same_optimum(tmp_path, optimum, ending, seed):
    problem = with_every_shape(seed)
    ipm.write(problem, tmp_path / f"plan.{ending}")
    back = ipm.read(tmp_path / f"plan.{ending}")
    assert optimum(back) == optimum(problem).expected
    assert back.cone_names == tuple(f"cone{k}" for k in range(8))
    assert back.variable_names[:5] == ("x0", "x1", "x2", "x3", "x4")


def test_helpers_are_added_only_where_needed(tmp_path):
    problem = ipm.Problem(
        q=[1, 0, 0],
        lb=[0, -inf, -inf],
        G=[[-1, 0, 0], [0, -2, 0], [0, 0, 0], [0, 0, -1], [0, -1, -1]],
        h=[0, 0, 3, 0, 4],
        cones=[ipm.SecondOrderCone(2), ipm.SecondOrderCone(3)],
        variable_names=["t", "x", "ball_2"],
        cone_names=["a cone", "ball"],
    )
    ipm.write(problem, tmp_path / "plan.lp")
    assert (tmp_path / "plan.lp").read_text().splitlines()[3:6] == [
        " a_cone: [ -1.0 t^2 +4.0 x^2 ] <= 0.0",
        " ball_2_def: -1.0 x -1.0 ball_2 +1.0 ball_2_3 = 4.0",
        " ball: [ +1.0 ball_2^2 +1.0 ball_2_3^2 ] <= 9.0",
    ]


@pytest.mark.parametrize("ending", TEXTS)
@pytest.mark.parametrize("cone", [ipm.ExponentialCone(), ipm.PowerCone(0.3)])
def test_other_cones_are_refused_with_advice(tmp_path, ending, cone):
    problem = ipm.Problem([1, 1, 1], G=-np.eye(3), cones=[cone], cone_names=["growth"])
    with pytest.raises(ipm.InputError, match=r"cone 'growth' is .* write a \.cbf file"):
        ipm.write(problem, tmp_path / f"plan.{ending}")
    assert not os.listdir(tmp_path)


@pytest.mark.parametrize("ending", TEXTS)
def test_pyomo_files(tmp_path, optimum, ending):
    pyo = pytest.importorskip("pyomo.environ")
    m = pyo.ConcreteModel()
    m.x = pyo.Var()
    m.y = pyo.Var()
    m.t = pyo.Var(bounds=(0, 9))
    m.gain = pyo.Objective(expr=m.x + m.y, sense=pyo.maximize)
    m.risk = pyo.Constraint(expr=2 * (m.x**2 + m.x * m.y + m.y**2) + m.x + m.y <= 8)
    m.cap = pyo.Constraint(expr=m.y**2 <= m.t**2)
    m.wood = pyo.Constraint(expr=m.x + m.t <= 9)
    m.write(str(tmp_path / f"plan.{ending}"), io_options={"symbolic_solver_labels": True})
    assert optimum(ipm.read(tmp_path / f"plan.{ending}")) == 2
