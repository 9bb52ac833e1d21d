"""Models with second-order, exponential and power cones, against answers known by algebra."""

import pickle
import subprocess
import sys

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.reductions.solvers.qp_solvers.qp_solver import QpSolver
from numpy.testing import assert_allclose
from random_cvxpy import VERSION

import ipm_plugin as ipm
from ipm_plugin.adapters.cvxpy import IPM, IPMSolver
from ipm_plugin.driver import as_written

pytestmark = pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
both_senses = pytest.mark.parametrize(("sense", "sign"), [(cp.Minimize, 1), (cp.Maximize, -1)])


def ball():
    """The lowest point of a ball of radius 2 along (3, 4) is (−1.2, −1.6)."""
    x = cp.Variable(2)
    return cp.Problem(cp.Minimize(np.array([3, 4]) @ x), [cp.norm(x) <= 2]), x


def flat(duals):
    return np.concatenate([np.ravel(part) for part in duals])


@pytest.mark.parametrize("choice", [{"solver": IPM}, {"solver": "ipm"}, {"solver_path": [IPM, "CLARABEL"]}])
def test_the_name_takes_cones(choice):
    model, x = ball()
    assert model.solve(**choice) == pytest.approx(-10)
    assert model.solver_stats.solver_name == "IPM"
    assert_allclose(x.value, [-1.2, -1.6], atol=1e-6)
    assert model.constraints[0].dual_value == pytest.approx(5)


@pytest.mark.skipif(VERSION < (1, 9), reason="CVXPY gives an instance only LPs and QPs")
def test_an_instance_takes_cones():
    model, _ = ball()
    for _ in range(3):
        assert model.solve(solver=IPMSolver()) == pytest.approx(-10)


def test_the_name_takes_cones_in_a_worker():
    code = """if True:
        import pickle, sys, cvxpy as cp
        name, x = pickle.load(sys.stdin.buffer), cp.Variable(2)
        print(round(cp.Problem(cp.Minimize(cp.norm(x - [3, 4])), [x <= 0]).solve(solver=name), 5))"""
    done = subprocess.run([sys.executable, "-c", code], input=pickle.dumps(IPM), capture_output=True, check=True)
    assert done.stdout.split() == [b"5.0"]


@pytest.mark.parametrize("cost", [cp.sum, cp.norm1, cp.sum_squares])
def test_lps_and_qps_are_compiled_as_qps(cost):
    x = cp.Variable(2)
    chain = cp.Problem(cp.Minimize(cost(x)), [x >= 1]).get_problem_data(IPM)[1]
    assert isinstance(chain.solver, QpSolver)


@both_senses
def test_each_kind_of_cone_gets_its_own_duals(sense, sign):
    t, e, p, v = cp.Variable(), cp.Variable(), cp.Variable(), cp.Variable(2)
    pinned = v == [3, 4]
    power = cp.PowCone3D(p, cp.Constant(1.0), cp.Constant(2.0), 0.5)
    exponential = cp.ExpCone(cp.Constant(1.0), cp.Constant(1.0), e)
    second_order = cp.SOC(t, v)
    model = cp.Problem(sense(sign * (t + e + p + 7)), [power, exponential, second_order, pinned])
    assert model.solve(solver=IPM, tol=1e-10) == pytest.approx(sign * (5 + np.e + 4 + 7))
    assert_allclose(pinned.dual_value, [-0.6, -0.8], atol=1e-4)
    assert_allclose(flat(second_order.dual_value), [1, -0.6, -0.8], atol=1e-4)
    assert_allclose(flat(exponential.dual_value), [-np.e, 0, 1], atol=1e-4)
    assert_allclose(flat(power.dual_value), [1, 4, -4], atol=1e-4)


@both_senses
def test_a_quadratic_objective_goes_with_cones(sense, sign):
    x = cp.Variable(2)
    limit = cp.norm(x) <= 1
    model = cp.Problem(sense(sign * cp.sum_squares(x - [3, 4])), [limit])
    assert model.solve(solver=IPM) == pytest.approx(sign * 16)
    assert limit.dual_value == pytest.approx(8, rel=1e-5)
    assert model.solve(solver=IPM, use_quad_obj=False) == pytest.approx(sign * 16)


def test_a_qp_may_be_compiled_to_cones_and_back():
    x = cp.Variable(2)
    model = cp.Problem(cp.Minimize(cp.sum_squares(x - [3, 4])), [x <= 0])
    for use_quad_obj in (True, False, True):
        assert model.solve(solver=IPM, use_quad_obj=use_quad_obj) == pytest.approx(25)


def test_linear_rows_fold_and_those_of_a_cone_do_not(monkeypatch):
    seen, solve = [], ipm.Solver.solve
    monkeypatch.setattr(ipm.Solver, "solve", lambda self, **given: seen.append(self.problem) or solve(self, **given))
    x = cp.Variable(3)
    floor, ceiling = 2 * x[1:] >= [6, 8], cp.sum(x) <= 20
    model = cp.Problem(cp.Minimize(x[0]), [cp.SOC(x[0], x[1:]), floor, ceiling, cp.sum(x) >= 1])
    assert model.solve(solver=IPM) == pytest.approx(5)
    assert (seen[0].m, seen[0].lb.tolist(), seen[0].G.nnz) == (1, [-np.inf, 3, 4], 3)
    assert_allclose(floor.dual_value, [0.3, 0.4], atol=1e-5)


@pytest.mark.parametrize("in_matrix", [False, True])
def test_a_sweep_follows_parameters_in_every_part(in_matrix):
    rng = np.random.default_rng(0)
    x = cp.Variable(3)
    centre, cost = cp.Parameter(3), cp.Parameter(3)
    total, radius, scale = cp.Parameter(), cp.Parameter(), cp.Parameter()
    offset = (scale * x if in_matrix else x) - centre
    constraints = [cp.sum(x) == total, cp.norm(offset) <= radius, cp.exp(x[0] - total) <= 2]
    model = cp.Problem(cp.Maximize(cost @ x + total), constraints)
    for solves in range(5):
        centre.value, cost.value = rng.uniform(-0.3, 0.3, 3), rng.normal(size=3)
        total.value, radius.value, scale.value = rng.uniform(1, 2, 3) * [0.5, 2, 1]
        expected = cp.Problem(model.objective, constraints).solve(solver="CLARABEL")
        dual = constraints[0].dual_value
        assert model.solve(solver=IPM) == pytest.approx(expected, abs=1e-6)
        assert constraints[0].dual_value == pytest.approx(dual, abs=1e-3)
        assert model.solver_stats.extra_stats.stats.warm_started == (solves > 0)
    matrices = [model.get_problem_data(IPM)[0]["A"] for _ in range(2)]
    assert (matrices[0] is matrices[1]) == (VERSION >= (1, 7))


def disturb(monkeypatch, moved):
    """Changes the core's answer just before it is moved into the domains."""
    in_domains = as_written.in_domains

    def disturbed(verdict, *more):
        return in_domains(verdict._replace(answer=verdict.answer._replace(x=moved(verdict.answer.x))), *more)

    monkeypatch.setattr(as_written, "in_domains", disturbed)


@pytest.mark.parametrize("atom", [cp.entr, cp.sqrt])
@pytest.mark.parametrize("shift", [0.0, 0.1])
def test_a_solution_on_the_edge_of_a_domain_stays_inside(atom, shift, monkeypatch):
    disturb(monkeypatch, lambda x: np.where(abs(x + shift) < 1e-6, -shift - 1e-15, x))
    x = cp.Variable()
    value = atom(x + shift)
    assert cp.Problem(cp.Minimize(x), [value >= -1]).solve(solver=IPM) == pytest.approx(-shift, abs=1e-12)
    assert value.value == pytest.approx(0, abs=1e-6)


def test_moving_into_one_domain_does_not_leave_another(monkeypatch):
    disturb(monkeypatch, lambda x: np.where(abs(x - 2) < 1e-4, 2 - 1e-10, np.where(abs(x - 3) < 1e-4, 3 + 9e-11, x)))
    x = cp.Variable(2)
    roots = cp.sqrt(cp.hstack([x[0] + x[1] - 5, x[1] - 10 * x[0] + 17 - 1.088e-9]))
    cp.Problem(cp.Minimize(x[1]), [roots >= -1]).solve(solver=IPM)
    assert roots.value == pytest.approx([0, 0], abs=1e-5)


@pytest.mark.parametrize("nonneg", [False, True])
@pytest.mark.parametrize("size", [1, 3])
@pytest.mark.parametrize("shift", [0.0, 0.3])
def test_a_quotient_whose_divisor_vanishes_has_a_value(nonneg, size, shift):
    """The least of ‖x‖²/y + y is 2‖x‖, and that penalty holds x at zero."""
    x, y = cp.Variable(size), cp.Variable(nonneg=nonneg)
    cost = cp.sum_squares(x - shift - 0.1) + cp.quad_over_lin(x - shift, y) + y
    assert cp.Problem(cp.Minimize(cost)).solve(solver=IPM) == pytest.approx(0.01 * size, abs=1e-7)


@pytest.mark.parametrize("atom", [cp.rel_entr, cp.kl_div])
@pytest.mark.parametrize("nonneg", [False, True])
def test_a_relative_entropy_whose_divisor_vanishes_has_a_value(atom, nonneg):
    """The prices hold u and y at zero, where both atoms are zero."""
    shift = np.linspace(0.1, 0.9, 6)
    x, y = cp.Variable(6), cp.Variable(6, nonneg=nonneg)
    u = x - shift
    cost = cp.sum_squares(x) + cp.sum(atom(u, y) + 5 * u + y)
    assert cp.Problem(cp.Minimize(cost)).solve(solver=IPM) == pytest.approx(shift @ shift, abs=1e-7)


def test_an_infeasible_model_has_a_certificate():
    x = cp.Variable(2)
    cone, far = cp.SOC(cp.Constant(1.0), x), cp.sum(x) >= 2
    model = cp.Problem(cp.Minimize(x[0]), [cone, far])
    assert model.solve(solver=IPM) == np.inf
    if VERSION >= (1, 9):
        w = flat(cone.dual_value)
        assert_allclose(w[1:], -far.dual_value, rtol=1e-6)
        assert np.linalg.norm(w[1:]) <= w[0] * (1 + 1e-9) < 2 * far.dual_value


def test_crossed_bounds_beside_a_cone_are_infeasible():
    x = cp.Variable(2)
    cone = cp.SOC(cp.Constant(9.0), x)
    model = cp.Problem(cp.Minimize(x[0]), [cone, x[0] >= 2, x[0] <= 1])
    assert model.solve(solver=IPM) == np.inf
    assert VERSION < (1, 9) or not flat(cone.dual_value).any()


def test_an_unbounded_model_has_a_direction():
    x = cp.Variable(2)
    model = cp.Problem(cp.Maximize(x[1]), [cp.SOC(x[0], x[1:])])
    assert model.solve(solver=IPM) == np.inf
    direction = model.solver_stats.extra_stats.certificate.x
    assert 0 < direction[1] <= direction[0] * (1 + 1e-9)


def test_a_limit_gives_the_best_point():
    model, x = ball()
    model.solve(solver=IPM, max_iter=1, polish=False)
    assert model.status == cp.USER_LIMIT
    assert np.isfinite(x.value).all()


def test_nan_in_a_cone_is_refused():
    x = cp.Variable(2)
    with pytest.raises(ValueError, match="(?i)nan"):
        cp.Problem(cp.Minimize(cp.norm(x - np.array([1, np.nan])))).solve(solver=IPM)


def test_a_power_cone_of_many_entries_is_split():
    x, mean = cp.Variable(3), cp.Variable()
    shares = np.array([0.2, 0.3, 0.5])
    cp.Problem(cp.Maximize(mean), [cp.PowConeND(x, mean, shares), cp.sum(x) == 1]).solve(solver=IPM)
    assert_allclose(x.value, shares, atol=1e-4)


def test_a_geometric_program():
    """Of the open boxes with a given surface, the largest is half as high as wide."""
    sides, surface = cp.Variable(3, pos=True), cp.Parameter(pos=True)
    height, width, depth = sides
    limit = width * depth + 2 * height * (width + depth) <= surface
    model = cp.Problem(cp.Maximize(cp.prod(sides)), [limit])
    for size in (1, 2, 1000):
        surface.value = 12 * size**2
        assert model.solve(solver=IPM, gp=True) == pytest.approx(4 * size**3, rel=1e-6)
        assert_allclose(sides.value, [size, 2 * size, 2 * size], rtol=1e-4)
        assert limit.dual_value == pytest.approx(1.5, rel=1e-4)


@pytest.mark.parametrize(("cost", "value"), [(lambda x, y: x + y, 3), (lambda x, y: x * y, 2)])
def test_a_geometric_program_that_looks_like_a_qp(cost, value):
    x, y = cp.Variable(pos=True), cp.Variable(pos=True)
    model = cp.Problem(cp.Minimize(cost(x, y)), [x >= 1, y >= 2, x + y <= 4])
    assert model.solve(solver=IPM, gp=True) == pytest.approx(value)


def test_a_geometric_program_of_monomials_needs_no_cone():
    x, y = cp.Variable(pos=True), cp.Variable(pos=True)
    model = cp.Problem(cp.Maximize(x * y), [x <= 2, y / x <= 3])
    assert model.solve(solver=IPM, gp=True) == pytest.approx(12)


def concave_over_exponential():
    x, y = cp.Variable(), cp.Variable(pos=True)
    return cp.Problem(cp.Maximize(cp.sqrt(x) / y), [cp.exp(x) <= y]), np.sqrt(0.5 / np.e)


def ratio_of_distances():
    x = cp.Variable(2)
    ratio = cp.dist_ratio(x, np.array([3.0, 0]), np.array([-3.0, 0]))
    return cp.Problem(cp.Minimize(ratio), [cp.norm(x) <= 1]), 0.5


def linear_fraction():
    x = cp.Variable(2, nonneg=True)
    return cp.Problem(cp.Minimize((x[0] + 1) / (x[1] + 2)), [cp.sum(x) <= 3]), 0.2


def norm_over_linear():
    x = cp.Variable(2, nonneg=True)
    return cp.Problem(cp.Minimize(cp.norm(x) / (3 * x[0] + 4 * x[1])), [cp.sum(x) == 1]), 0.2


@pytest.mark.filterwarnings("error:Solver failed")
@pytest.mark.parametrize("build", [concave_over_exponential, ratio_of_distances, linear_fraction, norm_over_linear])
def test_bisection_tells_barely_feasible_from_barely_infeasible(build):
    model, value = build()
    assert model.solve(solver=IPM, qcp=True) == pytest.approx(value, abs=1e-5)


@pytest.mark.parametrize("power", [1.5, 3])
@pytest.mark.parametrize("shape", [(8, 3), (30, 50)])
def test_an_exact_fit_under_a_power_loss(power, shape):
    rng = np.random.default_rng(0)
    A = rng.normal(size=shape)
    b = A @ rng.normal(size=shape[1])
    x = cp.Variable(shape[1])
    for miss in (cp.abs(A @ x - b), cp.pos(1 - cp.multiply(np.sign(b), A @ x))):
        model = cp.Problem(cp.Minimize(cp.sum(miss**power)), [cp.abs(x) <= 1e4])
        model.solve(solver=IPM)
        assert model.status == "optimal"
        assert miss.value == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_a_running_sum_on_the_edge_of_a_domain_stays_inside(seed):
    rng = np.random.default_rng(seed)
    x = cp.Variable(6)
    stock = cp.cumsum(rng.normal(size=(6, 6)) @ x + rng.normal(size=6))
    model = cp.Problem(cp.Minimize(cp.sum(stock) + cp.sum(stock**1.5)))
    assert model.solve(solver=IPM) == pytest.approx(0, abs=1e-7)
    assert np.isfinite(model.objective.value)
