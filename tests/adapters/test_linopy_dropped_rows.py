"""Rows and coefficients that linopy would drop on the way to a solver."""

import io

import numpy as np
import pytest

linopy = pytest.importorskip("linopy")
pd = pytest.importorskip("pandas")
explain = pytest.importorskip("ipm_plugin.adapters.linopy").explain

pytestmark = pytest.mark.filterwarnings("ignore::linopy.config.LinopySemanticsWarning")

T = pd.RangeIndex(3, name="t")
OPTIMAL, INFEASIBLE = ("ok", "optimal"), ("warning", "infeasible")


def series(*values):
    return pd.Series(values, T)


def cover(sign=">=", side=1.0, **keywords):
    """x ≥ 1, then 0·x against the side, then x/2 ≥ 1."""
    model = linopy.Model()
    x = model.add_variables(0, 10, name="x")
    model.add_constraints(series(1, 0, 0.5) * x, series(">=", sign, ">="), series(1, side, 1), "cover", **keywords)
    model.add_objective(1 * x)
    return model


def fresh(model):
    return model


def solved(model):
    model.solve("ipm")
    return model


def solved_with_sanitizing(model):
    model.solve("ipm", sanitize_zeros=True)
    return model


def solved_by_highs(model):
    pytest.importorskip("highspy")
    model.solve("highs", output_flag=False)
    return model


def explained_then_sanitized_and_copied(model):
    explain(model)
    model.constraints.sanitize_zeros()
    model.constraints.sanitize_zeros()
    return model.copy()


HISTORIES = [fresh, solved, solved_with_sanitizing, solved_by_highs, explained_then_sanitized_and_copied]
STORAGE = [{}, {"freeze": True, "scaling": 1e3}, {"scaling": 1e-12}]


@pytest.mark.parametrize("history", HISTORIES)
@pytest.mark.parametrize(("sign", "side", "keywords"), zip([">=", "<=", "="], [1, -2, 3], STORAGE, strict=True))
def test_a_row_of_zeros_that_cannot_hold_is_named(history, sign, side, keywords):
    model, log = history(cover(sign, side, **keywords)), io.StringIO()
    found = explain(model)
    assert [member.name for member in found.conflict] == ["cover[1]"]
    assert [(move.name, move.amount) for move in found.repair] == [("cover[1]", pytest.approx(abs(side), rel=1e-4))]
    assert found.repair.apply().solve("ipm") == OPTIMAL
    assert model.solve("ipm", verbose=log) == INFEASIBLE
    assert "cover[1]" in model.solver.status.legacy_status and "cover[1]" in log.getvalue()


@pytest.mark.parametrize("history", HISTORIES)
@pytest.mark.parametrize(("sign", "side", "freeze"), [(">=", 0, False), ("<=", 2, True), ("=", 0.1 + 0.2 - 0.3, False)])
def test_a_row_of_zeros_that_holds_has_dual_zero(history, sign, side, freeze):
    model = history(cover(sign, side, freeze=freeze))
    assert explain(model).status == "optimal"
    assert model.solve("ipm") == OPTIMAL
    dual = model.constraints["cover"].dual.values
    assert dual[1] == 0 and dual == pytest.approx([0, 0, 2], abs=1e-7)


@pytest.mark.parametrize("history", HISTORIES)
@pytest.mark.parametrize("freeze", [False, True])
def test_a_masked_row_is_absent(history, freeze, caplog):
    model = history(cover(mask=series(True, False, True), freeze=freeze))
    assert model.solve("ipm") == OPTIMAL
    np.testing.assert_allclose(model.constraints["cover"].dual, [0, np.nan, 2], atol=1e-7)
    assert "cover" not in caplog.text


def test_a_file_remembers_the_rows_that_linopy_emptied(tmp_path):
    pytest.importorskip("netCDF4")
    solved_with_sanitizing(cover()).to_netcdf(tmp_path / "model.nc")
    assert linopy.read_netcdf(tmp_path / "model.nc").solve("ipm") == INFEASIBLE


@pytest.mark.parametrize("history", [fresh, solved_with_sanitizing])
def test_terms_that_cancel_and_a_model_with_no_other_row(history):
    for body in (lambda x: x - x, lambda x: 0 * x):
        model = linopy.Model()
        x = model.add_variables(0, 1, name="x")
        model.add_constraints(body(x) >= 1e-6, name="never")
        model.add_objective(1 * x)
        assert history(model).solve("ipm") == INFEASIBLE
        assert "never depends on no free variable" in model.solver.status.legacy_status


@pytest.mark.parametrize("history", HISTORIES)
@pytest.mark.parametrize("body", [lambda x, y: 2 * y, lambda x, y: (2 * x).where(y.mask).sum("g")])
def test_a_row_whose_variables_are_all_absent_still_counts(history, body):
    model = linopy.Model()
    x = model.add_variables(0, 9, coords=[T, pd.Index(["gas"], name="g")], name="x")
    y = model.add_variables(0, 9, coords=[T], name="y", mask=series(True, False, True))
    model.add_constraints(body(x, y) >= 1, name="need")
    model.add_objective(x.sum() + y.sum())
    model = history(model)
    assert model.solve("ipm") == INFEASIBLE and explain(model).status == "infeasible"
    assert "need[1]" in model.solver.status.legacy_status


def test_under_v1_semantics_an_absent_variable_that_was_filled_with_zero_counts():
    with linopy.options as options:
        options.set_value(semantics="v1")
        model = linopy.Model()
        y = model.add_variables(0, 9, coords=[T], name="y", mask=series(True, False, True))
        model.add_constraints(y >= 1, name="where present")
        model.add_objective(y.sum())
        assert model.solve("ipm") == OPTIMAL
        model.add_constraints((1 * y).fillna(0) >= 1, name="everywhere")
        assert model.solve("ipm") == INFEASIBLE
        assert [member.name for member in explain(model).conflict] == ["everywhere[1]"]


@pytest.mark.parametrize("freeze", [False, True])
def test_small_coefficients_are_kept(freeze):
    model = linopy.Model()
    watts = model.add_variables(0, name="watts")
    model.add_constraints(1e-12 * watts >= 3e-3, name="terawatts", freeze=freeze)
    model.add_objective(1 * watts)
    assert model.solve(solver_name="ipm") == OPTIMAL
    assert model.objective.value == pytest.approx(3e9)
    assert model.solve("ipm", sanitize_zeros=True) == INFEASIBLE


def test_a_solve_leaves_zeros_and_infinite_sides_open_to_edits():
    model = cover(">=", -np.inf)
    constraint = model.constraints["cover"]
    assert model.solve("ipm") == OPTIMAL
    constraint.update(coeffs=constraint.coeffs + 1, rhs=series(1, 7, 1))
    assert model.solve("ipm") == OPTIMAL
    assert model.objective.value == pytest.approx(7)


def test_a_nan_coefficient_is_no_term():
    model = cover()
    constraint = model.constraints["cover"]
    constraint.update(coeffs=constraint.coeffs.where(constraint.coeffs != 0))
    assert model.solve("ipm") == INFEASIBLE
    constraint.update(rhs=series(1, 0, 1))
    assert model.solve("ipm") == OPTIMAL


@pytest.mark.parametrize("io_api", ["lp", "direct"])
def test_another_solver_still_gets_what_linopy_gives_it(io_api):
    pytest.importorskip("highspy")
    model = solved(cover(side=0))
    assert model.solve("highs", io_api=io_api, output_flag=False) == OPTIMAL
    np.testing.assert_allclose(model.constraints["cover"].dual, [0, np.nan, 2])


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("efficiency", "outcome"), [(0.0, INFEASIBLE), (0.5, OPTIMAL)])
def test_pypsa_does_not_leave_load_unserved(efficiency, outcome):
    pypsa = pytest.importorskip("pypsa")
    network = pypsa.Network(snapshots=range(2))
    network.add("Bus", ["grid", "heat"])
    network.add("Generator", "gas", bus="grid", p_nom=10, marginal_cost=1)
    network.add("Link", "pump", bus0="grid", bus1="heat", p_nom=10, efficiency=np.array([1, efficiency]))
    network.add("Load", "homes", bus="heat", p_set=2)
    assert network.optimize(solver_name="ipm") == outcome
    conflict = [member.name for member in explain(network.model).conflict]
    assert conflict == (["Bus-nodal_balance[1, heat]"] if outcome == INFEASIBLE else [])
