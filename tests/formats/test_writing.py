"""Writing files, and exchanging them with other packages."""

import os

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.sparse.linalg import aslinearoperator

import ipm_plugin as ipm
from ipm_plugin.formats.atomic import atomically

inf = np.inf
ODD = ["", "a b", "a_b", "a_b", "end", "RHS", "1e5", "inf", "inflow", "x\ny", "$", "*", "'MARKER'", "obj", "s.t."]
ODD += ["x[1]", "a:b", "-x", "\\", "é", "\ud800", "free", "e1", "RHS1", "BND1", "a_b~upper", "n" * 300, "NAME", "MAX"]
numbers = st.floats(-1e19, 1e19) | st.sampled_from([0.0, 1.0, 0.1, -0.3])
names = st.sampled_from(ODD) | st.text(max_size=4)


@st.composite
def problems(draw):
    n, m, maximize = draw(st.integers(1, 4)), draw(st.integers(0, 4)), draw(st.booleans())

    def some(values, count):
        return draw(st.lists(values, min_size=count, max_size=count))

    root = np.reshape(some(st.integers(-3, 3), n * n), (n, n)) / 7
    P = root @ root.T * draw(st.sampled_from([0, 1])) * (-1 if maximize else 1)
    l, lb = (some(numbers | st.sampled_from([-inf, -inf, inf]), count) for count in (m, n))
    u, ub = (some(numbers | st.sampled_from([inf, inf, -inf]), count) for count in (m, n))
    A, labels = np.reshape(some(numbers, m * n), (m, n)), (some(names, n), some(names, m))
    return ipm.Problem(some(numbers, n), (P + P.T) / 2, A, l, u, lb, ub, draw(numbers), maximize, *labels)


def oddly_named():
    n, rng = len(ODD), np.random.default_rng(0)
    root, l = rng.normal(size=(n, 3)), rng.choice([-inf, -0.1, 0], n)
    limits = l, rng.choice([inf, 0, 0.7], n), rng.choice([-inf, -1, 0], n), rng.choice([inf, 0, 2], n)
    P, A = -root @ root.T - np.eye(n), rng.normal(size=(n, n)) * (rng.random((n, n)) < 0.1)
    return ipm.Problem(rng.normal(size=n), P, A, *limits, 1 / 3, True, ODD, ODD)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("ending", ["mps", "lp"])
@settings(max_examples=80)
@given(problem=problems())
@example(problem=oddly_named())
def test_a_round_trip_changes_no_bit(tmp_path_factory, ending, problem):
    path = tmp_path_factory.getbasetemp() / f"trip.{ending}"
    ipm.write(problem, path)
    back = ipm.read(path)
    for name in ("q", "l", "u", "lb", "ub", "offset", "maximize"):
        np.testing.assert_array_equal(getattr(back, name), getattr(problem, name), name)
    assert (back.A != problem.A).nnz == (back.P != problem.P).nnz == 0
    assert (len(set(back.variable_names)), len(set(back.row_names))) == (problem.n, problem.m)


@settings(max_examples=60)
@given(problem=problems())
@example(problem=ipm.Problem([1], lb=-inf, ub=-inf))
def test_a_round_trip_through_cbf_keeps_each_side(tmp_path_factory, problem):
    """CBF has no names, and states second sides and most bounds as further rows."""

    def sides(p):
        lines = np.vstack([np.eye(p.n), p.A.toarray()]).tolist()
        limits = (np.r_[p.lb, p.l], -inf), (np.r_[p.ub, p.u], inf)
        return [{(*a, side) for a, side in zip(lines, ends, strict=True) if side != none} for ends, none in limits]

    path = tmp_path_factory.getbasetemp() / "trip.cbf"
    problem = problem._replace({"P": None})
    ipm.write(problem, path)
    back = ipm.read(path)
    assert sides(back) == sides(problem)
    assert (list(back.q), back.offset, back.maximize) == (list(problem.q), problem.offset, problem.maximize)


@pytest.mark.parametrize("ending", ["mps", "lp"])
@pytest.mark.parametrize("rows", [0, 1])
def test_glpk_and_highs_read_the_constant_and_the_names(tmp_path, ending, rows):
    glpk = pytest.importorskip("swiglpk")
    import highspy

    path = str(tmp_path / f"plan.{ending}")
    names = ["e2gas", "gas", "größe", "电力", "x;", "(y"]
    A, l = np.ones((rows, 6)), np.full(rows, 8)
    ipm.write(ipm.Problem([3, 1, 2, 2, 2, 2], A=A, l=l, lb=1, offset=-10, variable_names=names), path)
    glpk.glp_term_out(glpk.GLP_OFF)
    model = glpk.glp_create_prob()
    assert not (glpk.glp_read_lp(model, None, path) if ending == "lp" else glpk.glp_read_mps(model, 2, None, path))
    glpk.glp_simplex(model, None)
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(path)
    highs.run()
    assert [glpk.glp_get_obj_val(model), highs.getObjectiveValue()] == pytest.approx([2 + 2 * rows] * 2)
    assert ending == "mps" or ipm.read(path).variable_names[:3] == ("_e2gas", "gas", "groudfe")


@pytest.mark.parametrize("ending, magic", [("MPS.GZ", b"\x1f\x8b"), ("qps.bz2", b"BZh"), ("lp.xz", b"\xfd7z")])
def test_compressed_files_keep_good_names(tmp_path, ending, magic):
    path = tmp_path / f"plan.{ending}"
    ipm.write(ipm.Problem([1, 2, 3], A=[[1, 1, 1]], l=1, u=2, variable_names=["a b", "a_b", "é(1)"]), path)
    assert path.read_bytes().startswith(magic)
    assert ipm.read(path).variable_names == ("a_b_0", "a_b", "e(1)" if "lp" in ending else "é(1)")
    assert ipm.read(path).row_names == ("r0",)


def test_a_failure_leaves_the_old_file(tmp_path):
    path = tmp_path / "plan.mps"
    path.write_text("old")
    with pytest.raises(ipm.InputError, match="P is an operator"):
        ipm.write(ipm.Problem([1, 1], P=aslinearoperator(sp.eye(2))), path)
    assert (path.read_text(), os.listdir(tmp_path)) == ("old", ["plan.mps"])
    with pytest.raises(FileNotFoundError, match="plan.lp"):
        ipm.write(ipm.Problem([1]), tmp_path / "absent" / "plan.lp")


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX permissions and links")
def test_permissions_and_links_are_kept(tmp_path):
    path, link = tmp_path / "file", tmp_path / "link"
    path.touch(0o600)
    link.symlink_to(path)
    with atomically(link) as file:
        file.write(b"new")
    assert (path.read_bytes(), path.stat().st_mode & 0o777, link.is_symlink()) == (b"new", 0o600, True)


AS_ROOT = pytest.mark.skipif(os.name == "nt" or os.geteuid() != 0, reason="needs the right to give a file away")


@AS_ROOT
@pytest.mark.parametrize("may_give_away", [True, False])
@pytest.mark.parametrize("content", [b"new", b"new, and longer than before"])
def test_a_replaced_file_keeps_its_owner_and_group(tmp_path, monkeypatch, may_give_away, content):
    def refuse(*arguments):
        raise PermissionError

    path = tmp_path / "file"
    path.write_bytes(b"the old text")
    os.chown(path, 1234, 4321)
    path.chmod(0o660)
    if not may_give_away:
        monkeypatch.setattr(os, "chown", refuse)
    with pytest.raises(ZeroDivisionError), atomically(path) as file:
        file.write(content)
        raise ZeroDivisionError
    assert path.read_bytes() == b"the old text"
    with atomically(path) as file:
        file.write(content)
    state = path.stat()
    assert (state.st_uid, state.st_gid, state.st_mode & 0o777) == (1234, 4321, 0o660)
    assert (path.read_bytes(), os.listdir(tmp_path)) == (content, ["file"])


@pytest.mark.parametrize("ending", ["mps", "lp"])
def test_huge_limits_stay_limits(tmp_path, ending):
    problem = ipm.Problem([-1], A=[[1e34], [1e29], [1]], l=[-inf, -inf, 1.5e20], u=[5e35, 1e30, 4.5e21], lb=0)
    ipm.write(problem, tmp_path / f"huge.{ending}")
    back = ipm.read(tmp_path / f"huge.{ending}")
    assert list(back.l) == [-inf, -inf, 1.5e20]
    assert list(back.u) == pytest.approx([5e35, 1e30, 4.5e21], rel=1e-15)


@pytest.mark.parametrize("ending", ["mps", "lp"])
def test_highs_reads_ours_and_we_read_its(tmp_path, ending):
    highspy = pytest.importorskip("highspy")
    problem, path, highs = oddly_named(), tmp_path / f"plan.{ending}", highspy.Highs()
    optimum = pytest.approx(ipm.solve(problem).objective, rel=1e-6)
    ipm.write(problem, path)
    highs.silent()
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    highs.run()
    assert highs.getObjectiveValue() == optimum
    path.unlink()
    highs.writeModel(str(path))
    assert ipm.solve(ipm.read(path)).objective == optimum


# Each package writes: maximize 3x + 2y subject to x + y ≤ 4, 1 ≤ x − y ≤ 5, x ≤ 6, y free. The optimum is 12.5.


@pytest.mark.parametrize("ending", ["mps", "lp"])
@pytest.mark.parametrize("weight, optimum", [(0, 19.5), (1, 16.25)])
def test_pyomo_files(tmp_path, ending, weight, optimum):
    pyo = pytest.importorskip("pyomo.environ")
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 6)), pyo.Var()
    m.gain = pyo.Objective(expr=3 * m.x + 2 * m.y + 7 - weight * (m.x - m.y) ** 2 * 1.25, sense=pyo.maximize)
    m.wood, m.mix = pyo.Constraint(expr=m.x + m.y <= 4), pyo.Constraint(expr=(1, m.x - m.y, 5))
    m.write(str(tmp_path / f"plan.{ending}"), io_options={"symbolic_solver_labels": True})
    assert ipm.solve(ipm.read(tmp_path / f"plan.{ending}")).objective == pytest.approx(optimum)


@pytest.mark.parametrize("ending", ["mps", "lp"])
def test_linopy_files(tmp_path, ending):
    m = pytest.importorskip("linopy").Model()
    pytest.importorskip("highspy")
    x, y = m.add_variables(0, 6, name="x"), m.add_variables(name="y")
    for row in (x + y <= 4, x - y >= 1, x - y <= 5):
        m.add_constraints(row)
    m.add_objective(3 * x + 2 * y, sense="max")
    m.to_file(tmp_path / f"plan.{ending}")
    assert ipm.solve(ipm.read(tmp_path / f"plan.{ending}")).objective == pytest.approx(12.5)


@pytest.mark.parametrize("ending", ["mps", "lp"])
def test_pulp_files(tmp_path, ending):
    pulp = pytest.importorskip("pulp")
    m = pulp.LpProblem("plan", pulp.LpMaximize)
    variable = getattr(m, "add_variable", pulp.LpVariable)
    x, y = variable("x", 0, 6, "Integer"), variable("y")
    for part in (3 * x + 2 * y, x + y <= 4, x - y >= 1, x - y <= 5):
        m += part
    (m.writeLP if ending == "lp" else m.writeMPS)(str(tmp_path / f"plan.{ending}"))
    assert ipm.solve(ipm.read(tmp_path / f"plan.{ending}", relax_integers=True)).objective == pytest.approx(12.5)
