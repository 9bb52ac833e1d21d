"""Parameter sweeps keep one Solver, and stay right whatever changes."""

import pickle

import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import ipm_plugin
from ipm_plugin.adapters.cvxpy import IPM, IPMSolver


class Allocation:
    """A QP with a Parameter in P, q, a general row, a singleton row and the sides."""

    def __init__(self):
        rng = np.random.default_rng(0)
        self.x = x = cp.Variable(6)
        self.risk = cp.Parameter(nonneg=True, value=1.0)
        self.gain = cp.Parameter(6, value=rng.uniform(0, 2, 6))
        self.use = cp.Parameter(6, value=rng.uniform(1, 2, 6))
        self.scale = cp.Parameter(value=2.0)
        self.cap = cp.Parameter(6, value=np.full(6, 0.3))
        rows = [cp.sum(x) == 1, x >= 0, x <= self.cap, self.use @ x <= 1.6, self.scale * x[0] <= 0.1]
        self.model = cp.Problem(cp.Maximize(self.gain @ x - self.risk * cp.sum_squares(x)), rows)

    def solve(self, **settings):
        self.model.solve(**{"solver": IPM, **settings})
        return self.model.solver_stats.extra_stats

    def check(self, **settings):
        """Solve, and compare with Clarabel on a separate Problem, which has its own cache."""
        reference = cp.Problem(self.model.objective, self.model.constraints)
        reference.solve(solver="CLARABEL", tol_gap_abs=1e-11, tol_gap_rel=1e-11, tol_feas=1e-11)
        x = self.x.value
        result = self.solve(**settings)
        assert self.model.status == reference.status
        assert self.model.value == pytest.approx(reference.value, rel=1e-6)
        if x is not None:
            assert_allclose(self.x.value, x, atol=1e-4)
        return result


@pytest.fixture
def updates(monkeypatch):
    """The names of the fields in each call of `Solver.update`."""
    calls, update = [], ipm_plugin.Solver.update

    def recorded(self, **fields):
        calls.append(set(fields))
        return update(self, **fields)

    monkeypatch.setattr(ipm_plugin.Solver, "update", recorded)
    return calls


@pytest.mark.parametrize(
    ("name", "field"), [("risk", "P"), ("gain", "q"), ("use", "A"), ("scale", "ub"), ("cap", "ub")]
)
def test_a_sweep_updates_one_field_and_keeps_the_symbolic_work(updates, name, field):
    case = Allocation()
    assert case.check(backend="direct").stats.analyses > 0
    for _ in range(3):
        getattr(case, name).value = 0.9 * getattr(case, name).value
        assert case.check(backend="direct").stats.analyses == 0
    assert updates == [{field}] * 3


def test_a_new_instance_keeps_the_solver(updates):
    case = Allocation()
    case.solve(solver=IPMSolver())
    case.risk.value = 2.0
    case.check(solver=IPMSolver())
    assert updates == [{"P"}]
    assert len({IPMSolver(), IPMSolver()}) == 1


def test_parameters_that_pass_through_zero_or_change_sign():
    case = Allocation()
    for scale in (2.0, 0.0, -2.0, 1.0):
        case.scale.value = scale
        case.check()
    for risk in (0.0, 1.0):
        case.risk.value = risk
        case.check()


def test_rows_that_match_for_one_step_only():
    case = Allocation()
    uneven = case.use.value
    for use, rows in ((np.ones(6), 1), (-np.ones(6), 1), (uneven, 2)):
        case.use.value = use
        assert case.check().y.size == rows


def test_infinite_crossed_and_infeasible_steps_leave_no_trace():
    case = Allocation()
    for cap in (0.3, 1e30, -1.0, 0.4, 0.1, 0.3):
        case.cap.value = np.full(6, cap)
        case.check()


def test_a_change_of_units():
    case = Allocation()
    gain = case.gain.value
    case.check()
    x, value = case.x.value, case.model.value
    for unit in (1e8, 1e-8, 1.0):
        case.gain.value, case.risk.value = unit * gain, unit
        case.solve()
        assert case.model.value / unit == pytest.approx(value, rel=1e-6)
        assert_allclose(case.x.value, x, atol=1e-5)


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
def test_settings_last_for_one_solve():
    case = Allocation()
    assert case.solve(max_iter=1).status == "iteration_limit"
    assert case.check().status == "optimal"
    for backend in ("direct", "dense", "direct"):
        assert case.check(backend=backend).stats.backend == backend


def test_warm_start_is_passed_on(monkeypatch):
    case, seen, solve = Allocation(), [], ipm_plugin.Solver.solve

    def recorded(self, **settings):
        seen.append(settings["warm_start"])
        return solve(self, **settings)

    monkeypatch.setattr(ipm_plugin.Solver, "solve", recorded)
    first = case.check()
    case.check(warm_start=False)
    case.check(warm_start=first)
    assert seen[0] is True and seen[1] is False and seen[2] is first


def test_refused_data_leaves_no_trace():
    case = Allocation()
    case.check()
    data, chain, _ = case.model.get_problem_data(IPM)
    data["P"], data["q"] = -data["P"], 2 * data["q"]
    with pytest.raises(ipm_plugin.InputError):
        chain.solve_via_data(case.model, data)
    case.gain.value = 2 * case.gain.value
    case.check()


def test_data_edited_in_place_is_seen():
    x = cp.Variable()
    model = cp.Problem(cp.Minimize(x), [x >= 1])
    data, chain, inverse_data = model.get_problem_data(IPM)
    chain.solve_via_data(model, data)
    data["F"].data *= 4
    data["q"] *= 2
    model.unpack_results(chain.solve_via_data(model, data), chain, inverse_data)
    assert x.value == pytest.approx(0.25)
    assert model.constraints[0].dual_value == pytest.approx(0.5)


def test_attribute_bounds_are_not_overwritten():
    x, cap = cp.Variable(bounds=[0, 5]), cp.Parameter()
    model = cp.Problem(cp.Maximize(x), [x <= cap])
    for cap.value in (1.0, 9.0):
        assert model.solve(solver=IPM) == pytest.approx(min(cap.value, 5))


@pytest.mark.filterwarnings("ignore:You are solving a parameterized problem that is not DPP")
def test_a_model_that_cvxpy_recompiles_with_a_new_pattern():
    x, weight = cp.Variable(2), cp.Parameter(2)
    model = cp.Problem(cp.Minimize(cp.sum_squares(x)), [cp.multiply(weight, weight) @ x >= 1])
    for weight.value in (np.array([1.0, 1.0]), np.array([2.0, 0.0]), np.array([1.0, 2.0])):
        assert model.solve(solver=IPM) == pytest.approx(1 / np.sum(weight.value**4), rel=1e-6)


def test_a_solved_model_can_be_pickled():
    case = Allocation()
    case.solve()
    assert pickle.loads(pickle.dumps(case.model)).solve(solver=IPM) == pytest.approx(case.model.value)


def test_a_sweep_of_the_quadratic_term_matches_cold_solves():
    rng = np.random.default_rng(0)
    root, target = rng.standard_normal((4, 4)), rng.standard_normal(4)
    x, weight, ridge = cp.Variable(4), cp.Parameter(nonneg=True), cp.Parameter(nonneg=True)
    model = cp.Problem(cp.Minimize(weight * cp.quad_form(x, root.T @ root) + ridge * cp.sum_squares(x) - target @ x))
    for weight.value, ridge.value in [(1, 1), (0, 2), (3, 0), (0.5, 0.1), (0, 1)]:
        model.solve(solver=IPM)
        P = 2 * (weight.value * root.T @ root + ridge.value * np.eye(4))
        assert_allclose(x.value, np.linalg.solve(P, target), rtol=1e-6)
