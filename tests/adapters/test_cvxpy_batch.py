"""Parameters in matrices, `solve_many`, ties and repeated derivatives, against loops over Clarabel."""

import cvxpy as cp
import numpy as np
import pytest

import ipm_plugin as ipm
from ipm_plugin.adapters.cvxpy import IPM, sensitivity, solve_many
from ipm_plugin.seam import sensitivity as shared_sensitivity

pytestmark = pytest.mark.filterwarnings("ignore:.*DPP")
COUNT = 6
SHARP = {"tol_gap_abs": 1e-10, "tol_gap_rel": 1e-10, "tol_feas": 1e-10}


def portfolio(rng):
    x, returns, factors, cap = cp.Variable(6, nonneg=True), cp.Parameter(6), cp.Parameter((2, 6)), cp.Parameter()
    objective = cp.Maximize(returns @ x - cp.sum_squares(factors @ x) - cp.sum_squares(x) + cap)
    values = {returns: rng.normal(size=(COUNT, 6)), factors: rng.normal(size=(COUNT, 2, 6))}
    return cp.Problem(objective, [cp.sum(x) == 1, x <= cap]), values | {cap: rng.uniform(0.3, 0.6, COUNT)}


def changing_folds(rng):
    """Bounds change their signs, entries vanish, and two rows are sometimes the same."""
    x, scale, rows = cp.Variable(3), cp.Parameter(3), cp.Parameter((2, 3))
    scales, entries = rng.choice([-2.0, 0.0, 1.5], (COUNT, 3)), rng.normal(size=(COUNT, 2, 3))
    entries[:2, 1] = -entries[:2, 0]
    entries[0, :, 0] = entries[3, 0, 1:] = 0
    constraints = [cp.multiply(scale, x) <= 1, rows @ x <= 0.5]
    return cp.Problem(cp.Minimize(cp.sum_squares(x - [2, -2, 1])), constraints), {scale: scales, rows: entries}


def cones(rng):
    x, M, weight = cp.Variable(3), cp.Parameter((2, 3)), cp.Parameter(nonneg=True)
    model = cp.Problem(
        cp.Maximize(cp.sum(cp.entr(x)) - weight * cp.sum_squares(x)), [cp.SOC(0.5 - x[0], M @ x), cp.sum(x) <= 0.9]
    )
    return model, {M: rng.normal(size=(COUNT, 2, 3)), weight: rng.uniform(0.5, 2, COUNT)}


def matrices(rng):
    X, S = cp.Variable((2, 3), bounds=[-1, 1]), cp.Variable((2, 2), symmetric=True)
    C, T = cp.Parameter((2, 3)), cp.Parameter((2, 2), symmetric=True)
    model = cp.Problem(cp.Minimize(cp.sum_squares(X - C) + cp.sum_squares(S - T)), [0.3 + np.eye(2, 3) / 2 >= X])
    halves = rng.normal(size=(COUNT, 2, 2))
    return model, {C: rng.normal(size=(COUNT, 2, 3)), T: halves + halves.transpose(0, 2, 1)}


def matrix_of_duals(rng):
    X, C = cp.Variable((2, 3)), cp.Parameter((2, 3))
    return cp.Problem(cp.Minimize(cp.sum_squares(X - C)), [X <= 0.1]), {C: rng.normal(size=(COUNT, 2, 3))}


def not_dpp(rng):
    x, a = cp.Variable(2), cp.Parameter(2)
    return cp.Problem(cp.Minimize(cp.sum_squares(x)), [cp.multiply(a, a) @ x >= 1]), {a: rng.uniform(1, 2, (COUNT, 2))}


def parts(dual):
    return dual if isinstance(dual, list) else [dual]


def each_item(values):
    for k in range(COUNT):
        for parameter, array in values.items():
            parameter.value = array[k]
        yield k


@pytest.mark.parametrize("make", [portfolio, changing_folds, cones, matrices, matrix_of_duals, not_dpp])
def test_a_batch_and_a_loop_agree_with_a_peer(make):
    model, values = make(np.random.default_rng(0))
    found = solve_many(model, values)
    assert list(found.status) == ["optimal"] * COUNT
    assert all(leaf.value is None for leaf in [*model.variables(), *model.parameters()])
    looped = [model.solve(solver=IPM) for _ in each_item(values)]
    for k in each_item(values):
        value = model.solve(solver=cp.CLARABEL, **SHARP)
        assert [found.value[k], looped[k]] == pytest.approx([value, value], abs=1e-6)
        for variable in model.variables():
            assert found[variable][k] == pytest.approx(variable.value, abs=1e-4)
        for constraint in model.constraints:
            for ours, theirs in zip(parts(found[constraint]), parts(constraint.dual_value), strict=True):
                assert ours[k] == pytest.approx(theirs, abs=1e-4)


def test_a_geometric_program():
    x, y, area = cp.Variable(pos=True), cp.Variable(pos=True), cp.Parameter(pos=True)
    found = solve_many(cp.Problem(cp.Minimize(x + y), [x * y >= area]), {area: [4, 9]}, gp=True)
    assert found.value == pytest.approx([4, 6]) and found[x] == pytest.approx([2, 3], rel=1e-4)


def test_bad_items_have_their_own_status_on_any_number_of_threads():
    x, cost, need = cp.Variable(2), cp.Parameter(2), cp.Parameter()
    model = cp.Problem(cp.Minimize(cost @ x), [x >= 0, x[0] <= 1, x[0] >= need, cp.sum(x) >= 2])
    values = {cost: [[1, np.nan], [1, 2], [1, 2], [1, -1]] * 50, need: [0, 0, 3, 0] * 50}
    one, three = (solve_many(model, values, threads=threads) for threads in (1, 3))
    assert list(one.status) == ["solver_error", "optimal", "infeasible", "unbounded"] * 50
    assert one.value[:4] == pytest.approx([np.nan, 3, np.inf, -np.inf], nan_ok=True)
    assert np.isnan(one[x][[0, 2, 3]]).all() and one[model.constraints[3]][1] == pytest.approx(2)
    assert np.array_equal(one[x], three[x], equal_nan=True) and "NaN" in one.results[0].message


@pytest.mark.parametrize("setting", [{"crossover": True}, {"warm_start": [0] * 99}, {"blocks": [0] * 99}])
def test_a_setting_that_does_not_suit_the_model_is_raised(setting):
    model, values = cones(np.random.default_rng(0))
    with pytest.raises(ipm.InputError, match=next(iter(setting))):
        solve_many(model, values, **setting)


def test_bad_values_are_refused_by_name():
    x, cap, other = cp.Variable(), cp.Parameter(nonneg=True, name="cap"), cp.Parameter(name="other")
    model = cp.Problem(cp.Maximize(x), [x <= cap + other])
    for values, cause in [
        ({cap: [1]}, "'other' has no value"),
        ({cap: [1, -1], other: [1, 2]}, "item 1 of 'cap'"),
        ({cap: [1], other: [1, 2]}, "same number"),
        ({cap: [[1]]}, "shape"),
        ({cap: ["a"]}, "no array of numbers"),
        ({cp.Parameter(): [1]}, "no Parameter of this model"),
        ({}, "at least one"),
    ]:
        with pytest.raises(ipm.InputError, match=cause):
            solve_many(model, values)
    assert solve_many(model, {cap: [], other: []})[x].shape == (0,)


@pytest.mark.parametrize("make", [portfolio, cones])
def test_parameters_in_matrices_keep_the_analysis(make):
    model, values = make(np.random.default_rng(0))
    analyses = [(model.solve(solver=IPM), model.solver_stats.extra_stats.stats.analyses)[1] for _ in each_item(values)]
    assert sum(analyses) == 1


def test_ties_are_broken_by_the_users_variables_alone():
    """With the helper of `abs` in the sum, x = (3, 0) would be least."""
    x, need = cp.Variable(2, nonneg=True), cp.Parameter(value=3)
    model = cp.Problem(cp.Minimize(0), [x[0] + 3 * x[1] == need, cp.abs(10 * x[1]) <= 50])
    model.solve(solver=IPM, tie_break="least")
    assert x.value == pytest.approx([0, 1], abs=1e-7)
    assert solve_many(model, {need: [6]}, tie_break="least")[x][0] == pytest.approx([0, 2], abs=1e-7)


def test_sensitivity_uses_the_last_solve_only_while_it_holds(monkeypatch):
    x, target = cp.Variable(2, nonneg=True), cp.Parameter(2, value=[2, 2])
    model = cp.Problem(cp.Minimize(cp.sum_squares(x - target)), [cp.sum(x) <= 1])
    solves = []
    monkeypatch.setattr(shared_sensitivity, "solve", lambda problem: solves.append(1) or ipm.solve(problem))
    model.solve(solver=IPM)
    first = sensitivity(model)
    target.value = np.array([0.5, -1])
    assert not solves and sensitivity(model).derivative(x, target) == pytest.approx(np.diag([1, 0]))
    model.solve(solver=IPM)
    assert sensitivity(model).derivative(x, target) == pytest.approx(np.diag([1, 0])) and len(solves) == 1
    assert first.derivative(x, target) == pytest.approx(np.array([[0.5, -0.5], [-0.5, 0.5]]))
