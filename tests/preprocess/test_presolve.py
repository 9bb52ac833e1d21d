"""Each rule of presolve, and the way back for multipliers and rays."""

import io

import numpy as np
import planted
import pytest
import scipy.sparse as sp
from experiment import changed
from proofs import assert_infeasible, assert_optimal, assert_unbounded

import ipm_plugin as ipm
from ipm_plugin.kkt.assembly import KKTFactor
from ipm_plugin.parameters.tuning import PRESOLVE
from ipm_plugin.preprocess.scaling import Scaling
from ipm_plugin.preprocess.transformation import Transformation

INF = np.inf
CORE = {"q": [1, 2, 4], "lb": 0, "A": [[1, 2, 3], [3, 1, 2]], "l": [4, 5]}  # no rule applies to it
# The fields, and the variables and rows that remain
RULES = {
    "empty row": (CORE | {"A": [*CORE["A"], [0, 0, 0]], "l": [4, 5, -1]}, (3, 2)),
    "singleton row": (CORE | {"A": [*CORE["A"], [0, 0, -2]], "l": [4, 5, -INF], "u": [INF, INF, -1]}, (3, 2)),
    "duplicate row": (
        CORE | {"A": [*CORE["A"], [-2, -4, -6]], "l": [4, 5, -INF], "u": [INF, INF, -9]},
        (3, 2),
    ),
    "redundant row": (CORE | {"A": [*CORE["A"], [1, 1, 1]], "l": [4, 5, -1]}, (3, 2)),
    "fixed column": (CORE | {"lb": [0, 0, 1], "ub": [INF, INF, 1], "P": np.ones((3, 3))}, (2, 2)),
    "empty column": (CORE | {"A": [[1, 2, 0], [3, 1, 0]]}, (2, 2)),
    "dominated column": (CORE | {"A": [[1, 2, -1], [3, 1, -1]]}, (2, 2)),
    "forcing row": ({"q": [-1, 3], "A": [[1, -2]], "u": -2, "lb": 0, "ub": 1}, (0, 0)),
    "free singleton": (
        {"q": [1, 1, 1], "A": [[1, 2, 1]], "l": 3, "lb": [0, 0, -INF], "ub": [1, 1, INF]},
        (0, 0),
    ),
    "doubleton": (CORE | {"A": [*CORE["A"], [1, 0, -2]], "l": [4, 5, 0], "u": [INF, INF, 0]}, (2, 2)),
}


@pytest.mark.parametrize("rule", RULES)
def test_a_rule_shrinks_the_problem_and_keeps_its_solution(rule):
    fields, shape = RULES[rule]
    problem = ipm.Problem(**fields)
    reduced = Transformation(Scaling.given(problem._form, np.ones(problem.n + problem.m), 1), True).internal
    assert (reduced.n, reduced.m) == shape
    result, plain = ipm.solve(problem, presolve=True), ipm.solve(problem, presolve=False)
    assert_optimal(problem, result)
    assert result.objective == pytest.approx(plain.objective, abs=1e-7)


@pytest.mark.parametrize("rule", RULES)
def test_a_solution_maps_forwards_to_one_of_the_reduced_problem(rule):
    problem = ipm.Problem(**RULES[rule][0])
    result = ipm.solve(problem, presolve=False)
    again = ipm.solve(problem, presolve=True, polish=False, warm_start=result)
    assert again.stats.warm_started and again.iterations == 0
    assert again.objective == pytest.approx(result.objective, abs=1e-6)


@pytest.mark.parametrize(
    ("plant", "check"),
    [
        (planted.degenerate_optimum, assert_optimal),
        (planted.infeasible, assert_infeasible),
        (planted.unbounded, assert_unbounded),
    ],
)
def test_answers_and_rays_come_back_through_presolve(plant, check, monkeypatch):
    def very_sparse(rng, m, n, whole):
        return rng.integers(-4, 5, (m, n)) * (rng.random((m, n)) < 2.5 / n).astype(float)

    monkeypatch.setattr(planted, "random_matrix", very_sparse)
    rng, reduced = np.random.default_rng(0), 0
    for trial in range(150):
        problem, log = plant(rng, 12, 15, trial % 3 == 0).problem, io.StringIO()
        check(problem, ipm.solve(problem, presolve=True, verbose=log))
        reduced += "Presolve leaves" in log.getvalue()
    assert reduced > 75


def power_flow(rng, side):
    """Free angles on a grid, a balance at each bus, a limit on each line, and a generator at every seventh bus."""
    path = sp.diags_array([1.0, -1.0], offsets=[0, 1], shape=(side - 1, side))
    lines = sp.vstack([sp.kron(path, sp.eye_array(side)), sp.kron(sp.eye_array(side), path)], "csr")
    flows = sp.diags_array(10 ** rng.uniform(0, 3, lines.shape[0])) @ lines
    supply, demand = sp.eye_array(side**2, format="csc")[:, ::7], rng.uniform(0, 1, side**2)
    A = sp.block_array([[-(lines.T @ flows)[:, 1:], supply], [flows[:, 1:], None]])
    free, limit, count = np.full(side**2 - 1, INF), np.full(lines.shape[0], 6.0), supply.shape[1]
    q = np.r_[np.zeros(free.size), rng.uniform(1, 50, count)]
    return ipm.Problem(q, None, A, np.r_[demand, -limit], np.r_[demand, limit], np.r_[-free, np.zeros(count)])


def test_free_columns_are_substituted_where_that_adds_few_entries():
    problem = power_flow(np.random.default_rng(0), 25)
    reduced = Transformation(Scaling(problem._form), True).internal
    assert reduced.n < problem.n - 20 and reduced.A.nnz < 1.3 * problem.A.nnz
    result = ipm.solve(problem)
    assert_optimal(problem, result)
    assert result.objective == pytest.approx(ipm.solve(problem, presolve=False).objective, rel=1e-7)


@pytest.mark.parametrize(("cost", "ratio", "left"), [(5, 2, 3), (2, 2, 3), (1, 2, 3), (1, -1, 4)])
def test_the_dearer_of_two_parallel_columns_is_fixed(cost, ratio, left):
    problem = ipm.Problem([1, 2, 4, cost], A=[[1, 2, 3, ratio], [3, 1, 2, 3 * ratio]], l=[4, 5], u=[9, 9], lb=0)
    with changed(PRESOLVE, least_filling=0):
        assert Transformation(Scaling.given(problem._form, np.ones(6), 1), True).internal.n == left
        assert_optimal(problem, ipm.solve(problem, presolve=True))


@pytest.mark.parametrize("plant", [planted.degenerate_optimum, planted.infeasible, planted.unbounded])
def test_answers_and_rays_come_back_through_substitutions(plant, monkeypatch):
    def sparse(rng, m, n, whole):
        A = rng.integers(-4, 5, (m, n)) * (rng.random((m, n)) < 4 / n).astype(float)
        A[:, -5:] = A[:, :5] * rng.choice([-2, -1, 1, 2], 5)
        return A

    monkeypatch.setattr(planted, "random_matrix", sparse)
    check = {planted.infeasible: assert_infeasible, planted.unbounded: assert_unbounded}.get(plant, assert_optimal)
    rng = np.random.default_rng(1)
    with changed(PRESOLVE, least_filling=0):
        for trial in range(100):
            problem = plant(rng, 30, 40, trial % 3 == 0).problem
            check(problem, ipm.solve(problem, presolve=True))


def test_no_equation_is_eliminated_before_all_of_its_free_variables():
    problem = power_flow(np.random.default_rng(0), 12)
    form, n = problem._form, problem.n
    bare = np.r_[np.isinf(problem.lb), problem.l == problem.u]
    place = np.argsort(KKTFactor(form.P, form.A, bare).ldl.order)
    equations = problem.A.tocsr()[:144]
    first_variable = np.minimum.reduceat(place[equations.indices], equations.indptr[:-1])
    assert (first_variable < place[n : n + 144]).all()
