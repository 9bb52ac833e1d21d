"""Second solves, ties and sensitivity in linopy."""

import numpy as np
import pytest

linopy = pytest.importorskip("linopy")
pd = pytest.importorskip("pandas")
import ipm_plugin as ipm  # noqa: E402
from ipm_plugin.adapters.linopy import sensitivity  # noqa: E402

pytestmark = pytest.mark.filterwarnings("ignore:.*has absent slots")


def dispatch(sense="min"):
    model = linopy.Model()
    plants = pd.Index(["coal", "gas", "oil"], name="plant")
    power = model.add_variables(0, 6, coords=[plants], name="power", mask=pd.Series([True, True, False], plants))
    model.add_constraints(power.sum() >= 8, name="load")
    cost = (pd.Series([1.0, 3.0, 9.0], plants) * power).sum()
    model.add_objective(cost if sense == "min" else -1 * cost, sense=sense)
    return model, power


def test_a_second_solve_starts_warm_and_follows_each_edit():
    model, power = dispatch()
    model.solve("ipm")
    model.constraints["load"].update(rhs=8.1)
    model.solve("ipm")
    stats = model.solver_model.result.stats
    assert model.objective.value == pytest.approx(12.3) and stats.warm_started and stats.analyses == 0
    model.add_constraints(power.loc["coal"] <= 5, name="limit")
    model.solve("ipm")
    assert model.objective.value == pytest.approx(14.3) and model.solver_model.result.stats.warm_started
    model.solver_model.update(q=[0, 0])
    model.solve("ipm")
    assert model.objective.value == pytest.approx(14.3)
    for objective, value in (((power * power).sum(), 8.1**2 / 2), (power.sum(), 8.1)):
        model.add_objective(objective, overwrite=True)
        model.solve("ipm")
        assert model.objective.value == pytest.approx(value)


@pytest.mark.parametrize("is_solved", [False, True])
@pytest.mark.parametrize(("sense", "sign"), [("min", 1), ("max", -1)])
def test_ranges_and_prices(sense, sign, is_solved):
    model, power = dispatch(sense)
    if is_solved:
        model.solve("ipm")
    found = sensitivity(model)
    assert found.side_range("load").values == pytest.approx([6, 12])
    assert found.price_range(model.constraints["load"]).values == pytest.approx([3 * sign] * 2)
    costs = found.cost_range(power)
    assert costs.sel(plant="gas").values == pytest.approx(sorted([sign, sign * np.inf]))
    assert np.isnan(costs.sel(plant="oil")).all()
    assert found.vertex[power].values[:2] == pytest.approx([6, 2]) and found.vertex["load"] == pytest.approx(3 * sign)
    assert "power[coal]" in str(found)
    with pytest.raises(ipm.InputError, match="is no variable"):
        found.cost_range("load")


def test_no_battery_charges_and_discharges_at_once():
    model = linopy.Model()
    hours = pd.RangeIndex(8, name="hour")
    wind, charge, discharge, level = (model.add_variables(0, 10, coords=[hours], name=name) for name in "wcdl")
    model.add_constraints(wind <= pd.Series([9, 9, 0, 0] * 2, hours))
    model.add_constraints(wind + discharge - charge == 2)
    model.add_constraints(level - level.roll(hour=1) - 0.9 * charge + discharge == 0)
    model.add_objective(0 * wind.sum())
    cycling = []
    for tie_break in (None, "least"):
        model.solve("ipm", tie_break=tie_break)
        cycling.append(int((np.minimum(charge.solution, discharge.solution) > 1e-7).sum()))
    assert cycling[0] > 0 == cycling[1]
