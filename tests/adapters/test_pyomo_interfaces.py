"""Keywords, options and results of the classic and the new Pyomo factory, and the `pyomo` command."""

import io
import json
import logging
import pickle
import subprocess
import sys

import pytest

pyo = pytest.importorskip("pyomo.environ")

from pyomo.contrib.solver.common import util  # noqa: E402
from pyomo.contrib.solver.common.factory import SolverFactory  # noqa: E402
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition  # noqa: E402

import ipm_plugin  # noqa: E402
import ipm_plugin.adapters.pyomo  # noqa: E402

MODEL = """
import pyomo.environ as pyo
model = pyo.ConcreteModel()
model.x = pyo.Var(bounds=(0, 4), initialize=0)
model.y = pyo.Var(bounds=(0, None), initialize=0)
model.cost = pyo.Objective(expr=model.x + 2 * model.y)
model.need = pyo.Constraint(expr=model.x + model.y >= 5)
"""


def near(expected):
    return pytest.approx(expected, abs=1e-6)


@pytest.fixture
def m():
    """Solved by x = 4, y = 1, at cost 6 and price 2."""
    scope = {}
    exec(MODEL, scope)
    return scope["model"]


@pytest.fixture
def settings_seen(monkeypatch):
    seen, solve = [], ipm_plugin.Solver.solve

    def spy(self, **settings):
        seen.append({name: setting for name, setting in settings.items() if name != "verbose"})
        return solve(self, **settings)

    monkeypatch.setattr(ipm_plugin.Solver, "solve", spy)
    return seen


def test_new_results(m):
    results = SolverFactory("ipm").solve(m, load_solutions=False)
    assert results.solution_status == SolutionStatus.optimal
    assert results.objective_bound <= results.incumbent_objective
    assert (results.objective_bound, results.incumbent_objective) == near((6, 6))
    assert results.extra_info.iteration_count == results.extra_info.result.iterations > 0
    assert (results.solver_name, m.x.value) == ("ipm", 0)
    assert results.solution_loader.get_duals([m.need]) == {m.need: near(2)}
    results.solution_loader.load_vars([m.x])
    assert (m.x.value, m.y.value) == near((4, 0))


def test_new_factory_raises_without_a_solution(m):
    m.y.setub(0.5)
    solver = SolverFactory("ipm")
    with pytest.raises(util.NoOptimalSolutionError):
        solver.solve(m)
    with pytest.raises(util.NoFeasibleSolutionError):
        solver.solve(m, raise_exception_on_nonoptimal_result=False)
    results = solver.solve(m, raise_exception_on_nonoptimal_result=False, load_solutions=False)
    assert results.termination_condition == TerminationCondition.provenInfeasible
    with pytest.raises(util.NoDualsError):
        results.solution_loader.get_duals()


@pytest.mark.parametrize("condition", ["infeasible", "unbounded"])
@pytest.mark.parametrize("load", [True, False])
def test_classic_factory_reports_no_solution_and_leaves_values(m, condition, load):
    if condition == "infeasible":
        m.y.setub(0.5)
    else:
        m.cost.sense = pyo.maximize
    results = pyo.SolverFactory("ipm").solve(m, load_solutions=load)
    m.solutions.load_from(results)
    assert pickle.loads(pickle.dumps(results)).solver.termination_condition == condition
    assert (m.x.value, m.y.value, len(results.solution)) == (0, 0, 0)


@pytest.mark.parametrize("labels", [False, True])
def test_classic_deferred_loading(m, labels):
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    results = pyo.SolverFactory("ipm").solve(m, load_solutions=False, suffixes=["rc"], symbolic_solver_labels=labels)
    assert (m.x.value, len(m.dual)) == (0, 0)
    assert ("need" in results.solution(0).constraint) == labels
    m.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    m.solutions.load_from(results)
    assert (m.x.value, m.y.value, m.dual[m.need], m.rc[m.x]) == near((4, 1, 2, -1))


def test_classic_limits(m, caplog):
    solver = pyo.SolverFactory("ipm")
    assert solver.solve(m, timelimit=0).solver.termination_condition == "maxTimeLimit"
    with caplog.at_level(logging.WARNING, "pyomo.ipm"):
        stopped = solver.solve(m, options={"max_iter": 1}, warmstart=False).solver
    assert (stopped.status, stopped.termination_condition) == ("aborted", "maxIterations")
    assert stopped.iterations == 1
    assert "loaded its best point" in caplog.text
    pyo.assert_optimal_termination(solver.solve(m))


def test_classic_options_are_converted_merged_and_do_not_leak(m, settings_seen):
    solver = pyo.SolverFactory("ipm", solver_io="lp", options={"tol": "1e-9"})
    solver.options["max_iter"] = "1e2"
    solver.options.update({"backend": "direct"})
    solver.set_options("threads=1")
    lasting = {"tol": 1e-9, "max_iter": 100, "backend": "direct", "threads": 1}
    solver.solve(m, options={"tol": 1e-7}, options_string="warm_start=false", timelimit=60, keepfiles=True)
    solver.solve(m, time_limit=30, options={"warm_start": "1"})
    solver.solve(m)
    assert settings_seen == [
        lasting | {"tol": 1e-7, "warm_start": False, "time_limit": 60},
        lasting | {"warm_start": True, "time_limit": 30},
        lasting,
    ]
    assert type(settings_seen[0]["max_iter"]) is int
    assert solver.has_capability("quadratic_objective") and not solver.has_capability("integer")


def test_new_options_are_merged_and_do_not_leak(m, settings_seen):
    solver = SolverFactory("ipm", solver_options={"tol": 1e-9})
    solver.solve(m, solver_options={"time_limit": "none"}, threads=1)
    solver.solve(m)
    lasting = {"tol": 1e-9, "crossover": True}
    assert settings_seen == [lasting | {"time_limit": None, "threads": 1}, lasting]


@pytest.mark.parametrize(
    ("keywords", "word"),
    [
        ({"options": {"tolerance": 1e-6}}, "tolerance"),
        ({"options": {"tol": "tight"}}, "tol"),
        ({"options_string": "tol"}, "name=value"),
        ({"suffixes": ["iis"]}, "iis"),
        ({"te": True}, "'te'"),
    ],
)
def test_unknown_keywords_and_options_are_refused(m, keywords, word):
    with pytest.raises(ValueError, match=word):
        pyo.SolverFactory("ipm").solve(m, **keywords)


def test_a_callback_is_called_only_by_the_solver(m):
    calls = []
    solver = pyo.SolverFactory("ipm")
    solver.options["callback"] = lambda *record: calls.append(record)
    iterations = solver.solve(m).solver.iterations
    assert len(calls) >= iterations > 0
    assert all(len(call) == 1 for call in calls)


def test_the_log_reaches_every_destination_and_no_other(m, tmp_path, capsys):
    stream = io.StringIO()
    results = SolverFactory("ipm").solve(m, tee=[stream, True], logfile=tmp_path / "new.log")
    assert "optimal" in results.solver_log.lower()
    assert results.solver_log == stream.getvalue() == capsys.readouterr().out
    assert results.solver_log == (tmp_path / "new.log").read_text(encoding="utf-8")
    pyo.SolverFactory("ipm").solve(m, logfile=str(tmp_path / "classic.log"))
    assert "optimal" in (tmp_path / "classic.log").read_text(encoding="utf-8").lower()
    assert capsys.readouterr().out == ""
    pyo.SolverFactory("ipm").solve(m, options={"verbose": "true"})
    assert "optimal" in capsys.readouterr().out.lower()


def test_warmstart_starts_from_the_values_of_the_variables(m, settings_seen):
    m.x.value, m.y.value = 3, None
    m.y.setlb(0.5)
    solver = pyo.SolverFactory("ipm")
    for warmstart in (True, True, False):
        solver.solve(m, warmstart=warmstart)
        assert (m.x.value, m.y.value) == near((4, 1))
    guess, own_solution, cold = (settings["warm_start"] for settings in settings_seen)
    assert (list(guess), own_solution, cold) == ([3, 0.5], True, False)


def python(code, *arguments, cwd=None):
    command = [sys.executable, "-c", code, *arguments]
    return subprocess.run(command, cwd=cwd, capture_output=True, text=True, check=False)


def pyomo_solve(folder, model, *arguments):
    (folder / "model.py").write_text(model)
    main = "from pyomo.scripting.pyomo_main import main_console_script as main; raise SystemExit(main())"
    run = python(main, "solve", "--solver=ipm", "model.py", "--summary", *arguments, cwd=folder)
    assert run.returncode == 0, run.stdout + run.stderr
    return run.stdout


def test_command_line_with_options_summary_and_results_file(tmp_path):
    printed = pyomo_solve(
        tmp_path,
        MODEL,
        "--solver-options=tol=1e-9 verbose=true",
        "--solver-suffix=dual",
        "--results-format=json",
    )
    assert "Solution Summary" in printed and "need : Size=1" in printed
    results = json.loads((tmp_path / "results.json").read_text())
    solution = results["Solution"][1]
    assert solution["Variable"] == {"x": {"Value": near(4)}, "y": {"Value": near(1)}}
    assert solution["Constraint"] == {"need": {"Dual": near(2)}}
    assert solution["Objective"] == {"cost": {"Value": near(6)}}


def test_command_line_with_an_infeasible_model(tmp_path):
    printed = pyomo_solve(tmp_path, MODEL + "model.y.setub(0.5)")
    assert "No solutions reported" in printed
    assert "Termination condition: infeasible" in (tmp_path / "results.yml").read_text()


@pytest.mark.parametrize(
    "breakage",
    ["sys.modules['pyomo'] = None", "import pyomo.version; pyomo.version.version_info = (6, 9, 0)"],
)
def test_a_missing_or_old_pyomo_names_the_extra_and_spares_the_command(breakage):
    run = python(
        f"import sys; {breakage}\n"
        "import ipm_plugin.adapters.pyomo_command; print('spared')\n"
        "import ipm_plugin.adapters.pyomo"
    )
    assert run.stdout == "spared\n"
    assert 'pip install ".[pyomo]"' in run.stderr.splitlines()[-1]


def test_every_kind_of_setting_can_be_given_as_text():
    from ipm_plugin.options import parse_options, to_settings

    settings = to_settings(parse_options("polish=0 presolve=1 regularization=1e-9 rank=5 backend=stable"))
    wanted = {"polish": False, "presolve": True, "regularization": 1e-9, "rank": 5, "backend": "stable"}
    assert repr(settings) == repr(wanted)
