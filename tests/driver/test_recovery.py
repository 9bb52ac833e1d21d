"""Each step of recovery has a problem that it solves, and that fails without it."""

from contextlib import nullcontext
from pathlib import Path

import mixed_sizes
import numpy as np
import planted
import pytest
from proofs import assert_infeasible, assert_optimal, assert_unbounded

import ipm_plugin as ipm
from ipm_plugin.driver import recovery
from ipm_plugin.parameters.experiment import changed
from ipm_plugin.parameters.tuning import KRYLOV, RAYS, RECOVERY

STEPS = [(stage, step.name) for stage, steps in recovery.STAGES.items() for step in steps]
CHECKS = {"optimal": assert_optimal, "infeasible": assert_infeasible, "unbounded": assert_unbounded}


def in_random_units(rng, case):
    return case.in_units(*planted.random_units(rng, *case.A.shape)).problem


def ordinary(rng):
    return planted.unique_optimum(rng, 40, 80, False).problem


def with_penalties(rng, quadratic=False):
    return mixed_sizes.with_penalties(rng, planted.degenerate_optimum(rng, 35, 50, quadratic)).problem


def at_far_limits(rng):
    return mixed_sizes.with_far_limits(rng, planted.unbounded(rng, 15, 20, True)).problem


def closed_power_cone(rng):
    """max t with t ≤ x^0.2, x ≤ 0 and t ≤ 1 + y."""
    cone = {"G": [[-1, 0, 0], [0, 0, 0], [0, -1, 0]], "h": [0, 1, 0], "cones": [ipm.PowerCone(0.2)]}
    return ipm.Problem([0, -1, -rng.random()], ub=[0, np.inf, 1], **cone)


# Rounding decides which problem of a kind needs the step, so each kind is searched by its seed.
CASES = {  # the problem, its status, the settings, and constants that bring a rare case about
    "memory": (ordinary, "optimal", {"memory_limit": 2e4, "tol": 1e-6}, None),
    "cold start": (ordinary, "optimal", {"warm_start": np.full(80, 1e12)}, None),
    "fallback": (ordinary, "optimal", {"backend": "krylov", "max_iter": 60}, (KRYLOV, {"steps": 0})),
    "next unit": (at_far_limits, "optimal", {}, None),
    "early crossover": (with_penalties, "optimal", {"polish": False, "tol": 1e-12}, None),
    "polish": (at_far_limits, "optimal", {}, None),
    "crossover": (with_penalties, "optimal", {"polish": False, "tol": 1e-12}, None),
    "tilt": (
        with_penalties,
        "optimal",
        {"polish": False, "tol": 1e-12},
        (RECOVERY, {"least_pivoting": 0, "pivoting_share": 0.05}),
    ),
    "closed cones": (closed_power_cone, "optimal", {}, None),
    "rescale": (lambda rng: in_random_units(rng, mixed_sizes.chain(rng, True, True)), "optimal", {}, None),
    "least violation": (
        lambda rng: planted.infeasible(rng, 15, 20, True).problem,
        "infeasible",
        {},
        (RAYS, {"stuck": 1e9}),
    ),
    "descent": (lambda rng: planted.unbounded(rng, 15, 20, True).problem, "unbounded", {}, (RAYS, {"stuck": 1e9})),
}
# These steps are short cuts. Later steps would reach the same end more slowly, so they go off too.
STANDS_IN = {
    "cold start": "crossover tilt rescale",
    "fallback": "crossover tilt",
    "early crossover": "crossover tilt rescale",
    "crossover": "tilt",
    "tilt": "rescale",
}


def status_without(name, problem, settings, monkeypatch):
    names = name, *STANDS_IN.get(name, "").split()
    with monkeypatch.context() as patch:
        for stage, steps in recovery.STAGES.items():
            patch.setitem(recovery.STAGES, stage, [step for step in steps if step.name not in names])
        try:
            return ipm.solve(problem, **settings).status
        except MemoryError:
            return "refused"


@pytest.mark.parametrize("name", [name for _, name in STEPS])
def test_a_problem_fails_without_the_step(name, monkeypatch):
    build, status, settings, constants = CASES[name]
    with changed(constants[0], **constants[1]) if constants else nullcontext():
        for seed in range(1000):
            problem = build(np.random.default_rng(seed))
            if status_without(name, problem, settings, monkeypatch) == status:
                continue
            if (result := ipm.solve(problem, **settings)).status == status:
                break
        else:
            pytest.fail("no problem of this kind needs the step")
    if not problem.cones:
        CHECKS[status](problem, result, *[settings["tol"]] if "tol" in settings else [])


def test_the_manual_lists_the_steps_in_their_order():
    page = (Path(__file__).parents[2] / "docs" / "recovery.md").read_text("utf-8")
    rows = [line.split(" | ")[:2] for line in page.splitlines() if line.startswith("| ")]
    assert [(stage[2:], name) for stage, name in rows[1:]] == STEPS
