"""`solve_many`."""

import _thread
import io
import threading

import numpy as np
import planted
import pytest
from proofs import assert_infeasible, assert_optimal, assert_unbounded
from scenarios import scenario_fields, with_cones

import ipm_plugin as ipm

CHECKS = {"optimal": assert_optimal, "infeasible": assert_infeasible, "unbounded": assert_unbounded}


def mixed_problems(count):
    rng = np.random.default_rng(0)
    kinds = (planted.unique_optimum, "optimal"), (planted.infeasible, "infeasible"), (planted.unbounded, "unbounded")
    chosen = [kinds[k % 7 % 3] for k in range(count)]
    return [plant(rng, 6, 9, k % 2 == 0).problem for k, (plant, _) in enumerate(chosen)], [s for _, s in chosen]


def test_each_item_has_its_own_proof_on_any_number_of_threads():
    problems, statuses = mixed_problems(400)
    one, three = (ipm.solve_many(iter(problems), threads=threads) for threads in (1, 3))
    assert [result.status for result in one] == statuses
    for problem, first, second in zip(problems, one, three, strict=True):
        CHECKS[first.status](problem, first)
        assert np.array_equal(first.x, second.x) and np.array_equal(first.y, second.y)


def test_neighbours_share_an_analysis_and_repeat_single_solves():
    fields, labels = scenario_fields(2, 2, 3)
    fields = with_cones(fields, labels)
    problems = [ipm.Problem(**fields | {"q": fields["q"] * (1 + np.sin(k + fields["q"]) / 2)}) for k in range(640)]
    results = ipm.solve_many(problems)
    assert sum(result.stats.analyses for result in results) < 320
    for k in (0, 17, 639):
        assert np.array_equal(results[k].x, ipm.solve(problems[k], threads=1).x)


def test_an_item_without_memory_spoils_no_other():
    small = ipm.Problem([1, 2], A=[[1, 1]], l=3, lb=0)
    large = planted.unique_optimum(np.random.default_rng(0), 60, 120, False).problem
    crossed = ipm.Problem([1], lb=2, ub=1)
    results = ipm.solve_many([small, large, crossed, small], backend="direct", memory_limit=3000)
    assert [result.status for result in results] == ["optimal", "numerical_error", "infeasible", "optimal"]
    assert "memory" in results[1].message and np.isnan(results[1].x).all() and results[1].x.size == 120
    assert results[3].objective == pytest.approx(3)


def test_a_bug_is_raised_and_ends_the_batch():
    calls = []

    def callback(iteration):
        calls.append(1)
        return iteration.no_such_field

    problem = planted.unique_optimum(np.random.default_rng(0), 10, 20, False).problem
    with pytest.raises(AttributeError, match="no_such_field"):
        ipm.solve_many([problem] * 640, threads=1, callback=callback)
    assert len(calls) <= 32  # at most one for each group


def test_control_c_keeps_what_is_done():
    problem = planted.unique_optimum(np.random.default_rng(0), 10, 20, False).problem
    starts = []
    stopped = threading.Event()

    def callback(iteration):
        if iteration.iteration == 0:
            starts.append(1)
            if len(starts) == 4:
                _thread.interrupt_main()
        if len(starts) >= 4:
            stopped.wait(0.02)

    results = ipm.solve_many([problem] * 3000, threads=1, callback=callback)
    assert [result.status for result in results[:3]] == ["optimal"] * 3
    assert len(results) == 3000 and results[-1].status == "interrupted"


def test_verbose_shows_the_progress_and_not_each_log():
    log = io.StringIO()
    ipm.solve_many(mixed_problems(7)[0], verbose=log)
    assert log.getvalue().splitlines()[-1].startswith("7 of 7 problems done")
    assert "3 optimal, 2 infeasible, 2 unbounded" in log.getvalue() and "iter " not in log.getvalue()


def test_bad_input_is_refused_before_any_solve():
    quadratic = ipm.Problem([1], [[1]])
    assert ipm.solve_many([]) == []
    with pytest.raises(ipm.InputError, match="must be a list"):
        ipm.solve_many(quadratic)
    with pytest.raises(ipm.InputError, match=r"problems\[1\] must be"):
        ipm.solve_many([quadratic, None])
    with pytest.raises(ipm.InputError, match=r"problems\[1\]: crossover"):
        ipm.solve_many([ipm.Problem([1], lb=0), quadratic], crossover=True)
    with pytest.raises(ipm.InputError, match=r"problems\[1\]: warm_start has 2 entries"):
        ipm.solve_many([ipm.Problem([1, 2], lb=0), quadratic], warm_start=[0, 0])
