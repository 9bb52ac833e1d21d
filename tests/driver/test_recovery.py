"""Problems that fail without one step of recovery. The steps that pivot have theirs in the corpus tests."""

from pathlib import Path

import numpy as np
import planted
import pytest

import ipm_plugin as ipm
from ipm_plugin.driver import recovery

STEPS = [(stage, step.name) for stage, steps in recovery.STAGES.items() for step in steps]
ORDINARY = planted.unique_optimum(np.random.default_rng(0), 40, 80, False)


def closed_power_cone():
    """max t + y with t ≤ x^0.2, x ≤ 0 and y ≤ 1."""
    cone = {"G": [[-1, 0, 0], [0, 0, 0], [0, -1, 0]], "h": [0, 1, 0], "cones": [ipm.PowerCone(0.2)]}
    return ipm.Problem([0, -1, -1], ub=[0, np.inf, 1], **cone)


def far_budget():
    """The optimum lies at a limit of 1e15, beside sides of 1."""
    return ipm.Problem([-1, -1, 0], np.diag([0, 0, 1]), [[1, -1, 1], [1, 1, 0]], u=[1, 1e15], lb=0)


def tiny_risk():
    """min exp(−x) with x ≤ 60."""
    return ipm.Problem([0, 1], ub=[60, np.inf], G=[[1, 0], [0, 0], [0, -1]], h=[0, 1, 0], cones=ipm.ExponentialCone())


CASES = {  # the problem, its optimum and the settings
    "memory": (ORDINARY.problem, ORDINARY.problem.q @ ORDINARY.x, {"memory_limit": 2e4, "tol": 1e-6}),
    "next unit": (far_budget(), -1e15, {}),
    "closed cones": (closed_power_cone(), -1, {}),
    "rescale": (tiny_risk(), np.exp(-60), {}),
}


@pytest.mark.parametrize("name", CASES)
def test_a_problem_fails_without_the_step(name, monkeypatch):
    problem, optimum, settings = CASES[name]
    result = ipm.solve(problem, **settings)
    assert result.status == "optimal" and result.objective - problem.offset == pytest.approx(optimum, 1e-5, 0)
    for stage, steps in recovery.STAGES.items():
        monkeypatch.setitem(recovery.STAGES, stage, [step for step in steps if step.name != name])
    try:
        assert ipm.solve(problem, **settings).status != "optimal"
    except MemoryError:
        assert name == "memory"


def test_the_manual_lists_the_steps_in_their_order():
    page = (Path(__file__).parents[2] / "docs" / "recovery.md").read_text("utf-8")
    rows = [line.split(" | ")[:2] for line in page.splitlines() if line.startswith("| ")]
    assert [(stage[2:], name) for stage, name in rows[1:]] == STEPS
