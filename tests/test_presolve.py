"""Each rule of presolve, and the way back for multipliers and rays."""

import io

import numpy as np
import planted
import pytest
from proofs import assert_infeasible, assert_optimal, assert_unbounded

import ipm_plugin as ipm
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
        reduced += "Presolve leaves" in log.getvalue() and "without presolve" not in log.getvalue()
    assert reduced > 75
