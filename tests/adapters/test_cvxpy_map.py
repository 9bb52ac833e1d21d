"""Geometric programs, refusals that name their cause, and a model that stays as it is."""

import cvxpy as cp
import numpy as np
import pytest

import ipm_plugin as ipm
from ipm_plugin.adapters.cvxpy import IPM, IPMSolver, _internals, _template, explain, sensitivity, solve_many

pytestmark = pytest.mark.filterwarnings("ignore:.*DPP")


@pytest.mark.parametrize("is_solved", [False, True])
def test_derivatives_of_a_geometric_program(is_solved):
    u, budget = cp.Variable(2, pos=True, name="u"), cp.Parameter(pos=True, value=3.0)
    limit = u[0] + 2 * u[1] <= budget
    model = cp.Problem(cp.Maximize(u[0] * u[1]), [limit])
    if is_solved:
        model.solve(solver=IPM, gp=True)
    found = sensitivity(model, gp=True)
    assert found.derivative(u, budget) == pytest.approx([0.5, 0.25], abs=1e-6)
    assert found.derivative(model.objective, budget) == pytest.approx(0.75, abs=1e-6)
    assert "logarithm of the objective is 0.11778" in str(found) and "log u[1]" in str(found)
    with pytest.raises(ipm.InputError, match="geometric program"):
        found.side_range(limit)


def test_a_geometric_program_is_repaired_by_factors():
    u = cp.Variable(2, pos=True)
    total, area = u[0] + u[1] <= 1, u[0] * u[1] >= 1
    found = explain(cp.Problem(cp.Maximize(u[0]), [total, u[0] <= 9, area]), fixed=[area], gp=True)
    assert [member.name for member in found.conflict] == ["constraints[0]", "constraints[2]"]
    assert [np.exp(move.amount) for move in found.repair] == pytest.approx([2], rel=1e-4)
    assert found.repair.apply().solve(solver=IPM, gp=True) == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("solver", [IPM, IPMSolver()], ids=["name", "instance"])
@pytest.mark.parametrize(
    ("objective", "constraints", "cause"),
    [
        (lambda X: cp.Variable(integer=True, name="trucks"), lambda X: [], "variable trucks is integer.*HiGHS"),
        (cp.sum, lambda X: [cp.FiniteSet(X[0], [1, 2])], r"constraints\[0\] needs integer variables"),
    ],
)
def test_a_refusal_names_its_cause(objective, constraints, cause, solver):
    X = cp.Variable((2, 2), name="X")
    with pytest.raises(cp.SolverError, match=cause):
        cp.Problem(cp.Minimize(objective(X)), constraints(X)).solve(solver=solver)


@pytest.mark.parametrize("power", [1, 2], ids=["DPP", "not DPP"])
def test_batches_and_derivatives_never_write_to_a_parameter(power):
    x, p = cp.Variable(), cp.Parameter(value=3.0)
    model = cp.Problem(cp.Minimize(cp.square(x - (p if power == 1 else p * p))))
    written = []

    def watched(self, name, value):
        written.extend([value] if self is p and name == "_value" else [])
        object.__setattr__(self, name, value)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(cp.Parameter, "__setattr__", watched)
        assert solve_many(model, {p: [1, 2]})[x] == pytest.approx([1, 2**power])
        assert sensitivity(model).derivative(x, p) == pytest.approx(power * 3 ** (power - 1))
    assert written == []


def test_a_newer_release_takes_the_public_route(monkeypatch):
    monkeypatch.setattr(_internals, "RELEASE", (9, 0))
    monkeypatch.setattr(_template, "Template", lambda *given: pytest.fail("it read the tensors"))
    x, p = cp.Variable(), cp.Parameter(value=3.0)
    model = cp.Problem(cp.Minimize(cp.square(x - 2 * p)))
    assert solve_many(model, {p: [1, 2, 3]})[x] == pytest.approx([2, 4, 6])
    assert sensitivity(model).derivative(x, p) == pytest.approx(2)
