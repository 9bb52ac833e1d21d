"""Whatever a Pyomo user reads names the model's components, and not the solver's indices."""

import re
from functools import partialmethod

import pytest

pyo = pytest.importorskip("pyomo.environ")

from pyomo.contrib.solver.common import util  # noqa: E402
from pyomo.contrib.solver.common.factory import SolverFactory  # noqa: E402

from ipm_plugin.adapters.pyomo import explain  # noqa: E402
from ipm_plugin.diagnose.sides import Deadline  # noqa: E402

INDEX = re.compile(r"\b(x|row|q|l|u|lb|ub|P|A)\[\d")


@pytest.fixture
def m():
    m = pyo.ConcreteModel()
    m.power = pyo.Var(["coal", "gas"], bounds=(0, 9))
    m.most = pyo.Param(initialize=2, mutable=True)
    m.need = pyo.Constraint(expr=m.power["coal"] + 3 * m.power["gas"] >= 35)
    m.cost = pyo.Objective(expr=m.power["coal"] + 2 * m.power["gas"])
    return m


def assert_named(text, words):
    assert words in text
    assert not INDEX.search(text)


@pytest.mark.parametrize(
    ("edit", "options", "words"),
    [
        (lambda m: None, {"max_iter": 0}, "Still violated: need by"),
        (lambda m: m.need.deactivate(), {"max_iter": 0, "presolve": False, "polish": False}, "entry is power["),
        (lambda m: m.power["gas"].setlb(10), {}, "power[gas]"),
        (lambda m: m.need.set_value((3, m.power["gas"] + m.power["coal"], m.most)), {}, "need"),
    ],
)
def test_the_log_the_results_the_warning_and_the_exception(m, edit, options, words, capsys, caplog):
    edit(m)
    results = pyo.SolverFactory("ipm").solve(m, options=options)
    assert_named(results.solver.message, words)
    assert_named(caplog.text, words)
    capsys.readouterr()
    with pytest.raises(util.NoOptimalSolutionError) as raised:
        SolverFactory("ipm").solve(m, solver_options=options, tee=True)
    assert_named(str(raised.value), words)
    assert_named(capsys.readouterr().out, words)
    results = SolverFactory("ipm").solve(
        m, solver_options=options, load_solutions=False, raise_exception_on_nonoptimal_result=False
    )
    assert_named(results.solver_log, words)
    assert_named(results.extra_info.result.message, words)


@pytest.mark.parametrize(
    ("cost", "words"),
    [
        (lambda p: p["coal"] - p["gas"] ** 2, "P[power[gas], power[gas]] is -2"),
        (lambda p: p["coal"] * p["gas"], "P[power[coal], power[coal]] is 0"),
    ],
)
def test_an_objective_that_is_not_convex(m, cost, words):
    m.cost.set_value(cost(m.power))
    for call in (pyo.SolverFactory("ipm").solve, explain):
        with pytest.raises(util.IncompatibleModelError) as raised:
            call(m)
        assert_named(str(raised.value), words)


def test_an_explanation_that_found_nothing(m, monkeypatch):
    monkeypatch.setattr(Deadline, "solve", partialmethod(Deadline.solve, max_iter=0))
    assert_named(explain(m).report, "Still violated: need by")


def test_a_name_that_looks_like_an_index_stays_as_it_is(m):
    m.row = pyo.Constraint([7], rule=lambda m, _: m.power["coal"] >= 10 * m.power["gas"] + 8.5)
    options = {"solver_options": {"max_iter": 0, "presolve": False}, "raise_exception_on_nonoptimal_result": False}
    results = SolverFactory("ipm").solve(m, **options)
    assert "row[7] by" in results.extra_info.message and "row[7] by" in results.solver_log
    m.row[7].set_value(0 * m.power["coal"] >= 1)
    assert (
        "row[7] depends on no free variable"
        in SolverFactory("ipm").solve(m, load_solutions=False, **options).solver_log
    )
