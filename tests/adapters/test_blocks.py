"""The setting `blocks`, in each modelling package's own terms."""

import cvxpy as cp
import numpy as np
import pyomo.environ as pyo
import pytest

import ipm_plugin as ipm
import ipm_plugin.adapters.pyomo  # noqa: F401
from ipm_plugin.adapters.cvxpy import IPM


@pytest.fixture
def labels(monkeypatch):
    """Those that the last solve was given."""
    seen = []
    solve = ipm.Solver.solve

    def spy(self, **settings):
        seen[:] = settings["blocks"]
        return solve(self, **settings)

    monkeypatch.setattr(ipm.Solver, "solve", spy)
    return seen


def test_pyomo_takes_blocks_or_a_map_and_refuses_bare_labels(labels):
    m = pyo.ConcreteModel()
    m.built = pyo.Var(bounds=(0, 9))

    def scenario(b, s):
        b.run = pyo.Var(bounds=(0, 9))
        b.limit = pyo.Constraint(expr=abs(b.run - s) <= m.built)

    m.case = pyo.Block([3, 5], rule=scenario)
    m.cost = pyo.Objective(expr=m.case[5].run + m.built + m.case[3].run)
    for blocks in (list(m.case.values()), m.case, pyo.ComponentMap([(m.case[3], 0), (m.case[5].run, 1)])):
        pyo.SolverFactory("ipm").solve(m, options={"blocks": blocks})
        assert labels == [1, -1, 0, 0, 1] and m.cost() == pytest.approx(5)
    with pytest.raises(ipm.InputError, match="list of Blocks"):
        pyo.SolverFactory("ipm").solve(m, options={"blocks": [-1, 0, 1]})


def test_cvxpy_takes_a_label_for_each_variable_or_entry(labels):
    built, run = cp.Variable(), cp.Variable((2, 3), nonneg=True)
    model = cp.Problem(cp.Minimize(built + cp.sum(run)), [cp.abs(run - 2) <= built])
    assert model.solve(solver=IPM, blocks={run: np.arange(3)}) == pytest.approx(2)
    assert sorted(labels) == [-1, *[0] * 4, *[1] * 4, *[2] * 4]
    with pytest.raises(ipm.InputError, match="integers that fit"):
        model.solve(solver=IPM, blocks={run: [1, 2]})


def test_linopy_takes_the_name_of_a_dimension(labels):
    linopy = pytest.importorskip("linopy")
    import pandas as pd

    from ipm_plugin.adapters import linopy as _  # noqa: F401

    m = linopy.Model()
    built = m.add_variables(0, name="built")
    run = m.add_variables(1, coords=[pd.Index(["dry", "wet"], name="scenario"), pd.RangeIndex(2, name="hour")])
    m.add_constraints(run <= built)
    m.add_objective(built + run.sum())
    m.solve("ipm", blocks="scenario")
    assert labels == [-1, 0, 0, 1, 1]
    with pytest.raises(ipm.InputError, match="'year', which no variable"):
        m.solve("ipm", blocks="year")
