"""linopy and PyPSA, with solver_name="ipm"."""

import io
import pickle
import re
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import ipm_plugin as ipm

linopy = pytest.importorskip("linopy")
pd = pytest.importorskip("pandas")
explain = pytest.importorskip("ipm_plugin.adapters.linopy").explain
ROOT = Path(__file__).parents[2]


def small(sense="min", scaling=1.0, **keywords):
    """The optimum is x = 1, y = 3, where the rows are worth 3 and −1."""
    model = linopy.Model(**keywords)
    x, y = model.add_variables(0, name="x", scaling=scaling), model.add_variables(0, name="y")
    model.add_constraints(x + y >= 4, name="need", scaling=scaling**2)
    model.add_constraints(x <= 1, name="cap")
    model.add_objective((2 * x + 3 * y) * (1 if sense == "min" else -1), sense=sense)
    return model


@pytest.mark.parametrize("io_api", [None, "direct", "lp", "mps"])
@pytest.mark.parametrize(("sense", "sign", "scaling"), [("min", 1, 1.0), ("max", -1, 10.0)])
def test_values_and_duals_and_no_file_is_left(io_api, sense, sign, scaling, tmp_path):
    model = small(sense, scaling, solver_dir=tmp_path)
    assert model.solve("ipm", io_api=io_api) == ("ok", "optimal")
    found = model.objective.value, model.solution.x, model.solution.y, model.dual.need, model.dual.cap
    np.testing.assert_allclose(found, [11 * sign, 1, 3, 3 * sign, -sign], atol=1e-7)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(("sense", "sign"), [("min", 1), ("max", -1)])
def test_a_qp_with_a_cross_term_and_a_masked_variable(sense, sign):
    model, at = linopy.Model(), pd.RangeIndex(3, name="i")
    v = model.add_variables(coords=[at], name="v", mask=pd.Series([True, False, True], at))
    x, y = v.isel(i=0, drop=True), v.isel(i=2, drop=True)
    model.add_constraints(x + y == 3, name="sum")
    model.add_objective(sign * (x * x + x * y + 2 * y * y), sense=sense)
    model.solve("ipm")
    np.testing.assert_allclose(v.solution, [2.25, np.nan, 0.75], atol=1e-7)
    np.testing.assert_allclose([model.objective.value, model.dual["sum"]], [7.875 * sign, 5.25 * sign])


def test_options_and_limits():
    model = small()
    assert model.solve("ipm", max_iter="1", presolve="off", polish=False) == ("ok", "iteration_limit")
    assert model.solve("ipm", crossover=True) == ("ok", "optimal")
    assert list(model.solver_model.result.basis.variables) == ["basic", "basic"]
    assert pickle.loads(pickle.dumps(model.solver)).solver_name.value == "ipm"
    with pytest.raises(ipm.InputError, match="did you mean 'time_limit'"):
        model.solve("ipm", timelimt=3)


def test_the_log_goes_where_it_is_asked_for(tmp_path, capsys):
    model, stream = small(), io.StringIO()
    model.solve("ipm", log_fn=tmp_path / "a.log", log_to_console=False)
    assert capsys.readouterr().out == "" and "ipm-plugin" in (tmp_path / "a.log").read_text("utf-8")
    model.solve("ipm", log_fn=tmp_path / "b.log", log_to_console=True)
    assert capsys.readouterr().out == (tmp_path / "b.log").read_text("utf-8") != ""
    model.solve("ipm", verbose=stream)
    assert "ipm-plugin" in stream.getvalue() and capsys.readouterr().out == ""


def test_files_that_are_kept_and_warm_starts(tmp_path):
    model = small(solver_dir=tmp_path)
    model.solve("ipm", basis_fn=tmp_path / "start", problem_fn=tmp_path / "m.lp", keep_files=True)
    assert (tmp_path / "m.lp").read_text().startswith("min")
    model.solve("ipm", warmstart_fn=tmp_path / "start")
    assert model.solver_model.result.stats.warm_started and model.objective.value == pytest.approx(11)
    with pytest.raises(ipm.InputError, match="wrote as basis_fn"):
        model.solve("ipm", warmstart_fn=tmp_path / "m.lp")


def test_integers_are_refused_by_name_unless_pinned_or_relaxed():
    model = small()
    model.add_variables(2, 2, name="pinned", integer=True)
    assert model.solve("ipm") == ("ok", "optimal")
    model.add_variables(coords=[pd.Index(["coal"], name="unit")], name="on", binary=True)
    with pytest.raises(ipm.InputError, match=r"semi-continuous: on\[coal\]\."):
        model.solve("ipm")
    model.variables.relax()
    assert model.solve("ipm") == ("ok", "optimal")


def short_of_supply(scaling=1.0, freeze=False):
    model, towns = linopy.Model(), pd.Index(["Ayr", "Ely"], name="town")
    x = model.add_variables(0, 5, coords=[towns], name="x", scaling=scaling)
    model.add_constraints(2 * x == pd.Series([4, 16], towns), name="need", scaling=scaling**3, freeze=freeze)
    model.add_objective(x.sum())
    return model


@pytest.mark.parametrize(("scaling", "freeze"), [(1.0, False), (10.0, False), (0.1, True)])
@pytest.mark.parametrize(("fixed", "name", "amount", "cost"), [([], "x[Ely]", 3, 10), (["x"], "need[Ely]", 6, 7)])
def test_explain_speaks_in_the_models_names_and_units(scaling, freeze, fixed, name, amount, cost):
    model = short_of_supply(scaling, freeze)
    assert model.solve("ipm") == ("warning", "infeasible")
    found = explain(model, fixed=fixed)
    assert {m.name: m.text for m in found.conflict} == {"need[Ely]": "2 x[Ely] == 16", "x[Ely]": "<= 5"}
    (move,) = found.repair
    assert (move.name, move.element, move.amount) == (name, {"town": "Ely"}, pytest.approx(amount, rel=1e-4))
    mended = found.repair.apply()
    assert mended.solve("ipm") == ("ok", "optimal") and mended.objective.value == pytest.approx(cost, rel=1e-4)
    assert model.solve("ipm") == ("warning", "infeasible")


@pytest.mark.parametrize(("rhs", "sense", "expected"), [(16, "max", 16), (-4, "min", -4)])
def test_a_relaxed_equation_keeps_its_other_side(rhs, sense, expected):
    model = linopy.Model()
    x = model.add_variables(0, 5, name="x")
    model.add_constraints(x == rhs, name="need")
    model.add_objective(1 * x, sense=sense)
    mended = explain(model, fixed=[x]).repair.apply()
    mended.variables["x"].update(lower=-99, upper=99)
    mended.solve("ipm")
    assert mended.objective.value == pytest.approx(expected)


def test_explain_takes_selections_and_refuses_strangers():
    model = short_of_supply()
    x = model.variables["x"]
    for town, moved in (("Ayr", "x[Ely]"), ("Ely", "need[Ely]")):
        assert [move.name for move in explain(model, weights=[(x.sel(town=[town]), 9)]).repair] == [moved]
    for key in ("nothing", 3, small().variables["x"]):
        with pytest.raises(ipm.InputError, match="is no constraint or variable"):
            explain(model, fixed=[key])


def test_an_unbounded_model_without_rows():
    model = linopy.Model()
    model.add_objective(1 * model.add_variables(0, name="sales"), sense="max")
    assert model.solve("ipm") == ("warning", "unbounded")
    assert [(part.name, part.rate) for part in explain(model).direction] == [("sales", 1)]


def test_periods_and_times_are_named_plainly():
    pypsa = pytest.importorskip("pypsa")
    network = pypsa.Network(snapshots=pd.to_datetime(["2030-01-01 06:00"]))
    network.add("Bus", "town")
    network.add("Load", "homes", bus="town", p_set=2)
    network.add("Generator", "gas", bus="town", p_nom=1, marginal_cost=1)
    network.investment_periods = [2030]
    found = explain(network.optimize.create_model(multi_investment_periods=True))
    assert "Bus-nodal_balance[(2030, 2030-01-01 06:00:00), town]" in {member.name for member in found.conflict}


def test_a_message_names_the_models_own_parts():
    model = small()
    model.add_variables(2, 1, coords=[pd.Index(["Ayr"], name="town")], name="crossed")
    assert model.solve("ipm") == ("warning", "infeasible")
    assert "crossed[Ayr] lies between lb = 2.0 and ub = 1.0" in model.solver.status.legacy_status
    model.objective = np.inf * model.variables["y"]
    with pytest.raises(ipm.InputError, match="q of y"):
        model.solve("ipm")


def test_the_import_checks_linopy_and_leaves_its_default_alone():
    script = """
import linopy, pytest
before, version, linopy.__version__ = list(linopy.available_solvers), linopy.__version__, "0.7.0"
with pytest.raises(ImportError, match="needs linopy 0.10, not 0.7.0"):
    import ipm_plugin.adapters.linopy
linopy.__version__, table = version, vars(linopy.solvers).pop("_QuadraticSolvers")
with pytest.raises(ImportError, match="has no _QuadraticSolvers"):
    import ipm_plugin.adapters.linopy
linopy.solvers._QuadraticSolvers = table
highs = linopy.solvers.SolverName.Highs
import ipm_plugin.adapters.linopy
ipm_plugin.adapters.linopy._register()
assert linopy.solvers.SolverName("highs") is highs
assert list(linopy.available_solvers) == [*before, "ipm"] and "ipm" in linopy.solvers.quadratic_solvers
"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_the_pypsa_tutorial(capsys, monkeypatch):
    pytest.importorskip("pypsa")
    monkeypatch.setattr("logging.disable", lambda level: None)
    found = runpy.run_path(str(ROOT / "examples" / "pypsa_network.py"))
    page = (ROOT / "docs" / "tutorials" / "pypsa_network.md").read_text("utf-8")
    assert re.findall(r"^```text\n(.*?)^```", page, re.DOTALL | re.MULTILINE) == [capsys.readouterr().out]
    assert 4 * found["prices"]["coast"] @ found["wind"] == pytest.approx(400)  # the wind farm just pays for itself
    assert [move.amount for move in found["found"].repair] == pytest.approx([180 - 120 - 0.1 * 400], rel=1e-4)
