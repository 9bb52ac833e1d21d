"""The manual and the examples say what the code does."""

import dataclasses
import doctest
import importlib
import io
import re
import runpy
import subprocess
import sys
from pathlib import Path
from unittest import mock

import matplotlib
import numpy as np
import planted
import pytest
from proofs import assert_optimal

import ipm_plugin as ipm
from ipm_plugin import backends, settings
from ipm_plugin.data.answer import Point
from ipm_plugin.result import Iteration, Stats
from ipm_plugin.verify.verifier import Verifier

matplotlib.use("Agg")
ROOT = Path(__file__).parent.parent
DOCS = ROOT / "docs"


@pytest.fixture(autouse=True)
def registry_is_restored():
    """The manual registers a back end."""
    with mock.patch.dict(backends.BACKENDS):
        yield


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


def run_page(page):
    names = {}
    for block in blocks(page, "python"):
        exec(compile(block, str(page), "exec"), names)
    return names


def first_cells(name):
    rows = re.findall(r"^\| `(\w+)` \| (.*?) \|", (DOCS / name).read_text("utf-8"), re.MULTILINE)
    return dict(rows)


@pytest.mark.parametrize(
    "page",
    [p for p in (ROOT / "README.md", *sorted(DOCS.glob("*.md"))) if blocks(p, "python")],
    ids=lambda p: p.name,
)
def test_the_code_of_a_page_runs_and_meets_its_own_assertions(page):
    assert "assert" in "".join(blocks(page, "python"))
    if needed := {"linopy.md": "pypsa", "linprog.md": "qpsolvers", "sensitivity.md": "cvxpylayers.torch"}.get(
        page.name
    ):
        pytest.importorskip(needed)
    run_page(page)


@pytest.mark.parametrize("page", sorted(DOCS.glob("tutorials/*.md")), ids=lambda p: p.name)
def test_a_tutorial_shows_the_script_that_the_tests_run(page):
    assert blocks(page, "python") == [(ROOT / "examples" / f"{page.stem}.py").read_text("utf-8")]


@pytest.mark.parametrize("adapter", ["", "cvxpy", "cvxpylayers", "linopy", "pyomo", "qpsolvers", "scipy"])
def test_the_reference_lists_the_public_names(adapter):
    if adapter:
        pytest.importorskip(adapter)
    name = f"ipm_plugin.adapters.{adapter}" if adapter else "ipm_plugin"
    cells = re.findall(rf"^\| `{name}` \| (.*?) \|", (DOCS / "reference.md").read_text("utf-8"), re.MULTILINE)
    assert cells
    assert sorted(re.findall(r"`(\w+)`", " ".join(cells))) == sorted(importlib.import_module(name).__all__)


def test_the_commands_of_the_manual_run(tmp_path):
    ipm.write(ipm.Problem(q=[1, 2], A=[[1, 1]], l=3, lb=0), tmp_path / "plan.mps.gz")
    for line in blocks(DOCS / "command.md", "sh")[0].splitlines():
        subprocess.run([sys.executable, "-m", "ipm_plugin", *line.split()[1:]], cwd=tmp_path, check=True)
    assert ipm.solve(ipm.read(tmp_path / "plan.lp")).objective == pytest.approx(3)


def test_the_worked_row_has_the_error_that_the_page_gives():
    problem = ipm.Problem(q=[0, 0], A=[[200, 0.5]], u=1000)
    errors = Verifier(problem._form).details(Point(np.array([3, 800.00002]), np.zeros(3)))
    assert errors.row.max() == pytest.approx(5e-9, rel=0.02)


def test_the_manuals_back_end_does_the_solves_under_its_own_name():
    case = planted.unique_optimum(np.random.default_rng(0), 10, 15, True)
    with pytest.raises(ipm.InputError, match="backend"):
        ipm.solve(case.problem, backend="lu")
    kind = run_page(DOCS / "architecture.md")["ByLU"]
    with (
        mock.patch.object(kind, "refactor", autospec=True, side_effect=kind.refactor) as factored,
        mock.patch.object(kind, "preconditioned", autospec=True, side_effect=kind.preconditioned) as solved,
    ):
        result = ipm.solve(case.problem, backend="lu", verbose=(log := io.StringIO()))
    assert_optimal(case.problem, result)
    assert (result.stats.backend, result.stats.fallbacks) == ("lu", []) and "SuperLU" in log.getvalue()
    assert factored.call_count == result.stats.factorizations >= result.iterations > 3
    assert solved.call_count >= 2 * result.iterations
    with mock.patch.object(kind, "preconditioned", lambda self, rhs: np.full(rhs.size, np.nan)):
        assert ipm.solve(case.problem, backend="lu").status == "numerical_error"


def test_every_setting_status_and_field_is_documented():
    assert first_cells("settings.md") == {f.name: f"`{f.default!r}`" for f in dataclasses.fields(ipm.Settings)}
    assert list(first_cells("statuses.md")) == list(ipm.Status)
    assert {"auto", *first_cells("backends.md")} == set(backends.BACKENDS)
    for _, wanted in settings.RULES.values():
        assert all(f"`{word}`" in (DOCS / "settings.md").read_text("utf-8") for word in re.findall(r"'\w+'", wanted))
    names = [f.name for kind in (ipm.Result, Stats, Iteration) for f in dataclasses.fields(kind)]
    assert [
        name
        for name in names + ipm.__all__
        if not re.search(rf"`{name}\b|# {name}", (DOCS / "api.md").read_text("utf-8"))
    ] == []


@pytest.mark.parametrize("name", ipm.__all__)
def test_help_describes_every_field_and_its_examples_run(name):
    public = getattr(ipm, name)
    fields = [f.name for f in dataclasses.fields(public)] if dataclasses.is_dataclass(public) else []
    assert [field for field in fields if not re.search(rf"^\s*(\w+, )*{field}\b.* : ", public.__doc__, re.M)] == []
    runner = doctest.DocTestRunner()
    assert sum(runner.run(test).failed for test in doctest.DocTestFinder().find(public, name, globs={})) == 0


def test_a_result_prints_and_plots():
    result = ipm.solve(ipm.Problem(q=[1, 2], A=[[1, 1]], l=3, lb=0))
    assert re.search(
        r"status +optimal\n +objective +3\n +x +\[3. 0.\].*(direct|dense), polished", str(result), re.DOTALL
    )
    lines = result.plot().get_lines()
    assert list(lines[3].get_ydata()) == [record.mu for record in result.history]
    assert len(ipm.solve(ipm.Problem(q=[1], lb=1, ub=0)).plot().get_lines()) == 4


@pytest.fixture
def tutorial(monkeypatch, capsys, tmp_path):
    """Runs a script, checks its output against its page, and returns its variables."""

    def run(name):
        picture, page = tmp_path / f"{name}.png", DOCS / "tutorials" / f"{name}.md"
        monkeypatch.setattr(sys, "argv", [name, str(picture)])
        names = runpy.run_path(str(ROOT / "examples" / f"{name}.py"))
        assert blocks(page, "text") in ([capsys.readouterr().out], [])
        assert picture.exists() == (picture.name in page.read_text("utf-8"))
        return names

    return run


def test_portfolio_frontier(tutorial):
    found = tutorial("portfolio_frontier")
    risk, gain, _ = np.transpose(found["frontier"])
    assert (np.diff(np.diff(gain) / np.diff(risk)) < 0).all() and gain[-1] <= found["mean"].max()


def test_risk_limit(tutorial):
    limit, risk, gain, _, price = np.transpose(tutorial("risk_limit")["rows"])
    assert (risk <= limit * (1 + 1e-7)).all()
    slopes = np.diff(gain) / np.diff(limit)
    assert (price[1:] - 1e-6 <= slopes).all() and (slopes <= price[:-1] + 1e-6).all()


def test_nearest_correlation(tutorial):
    found = tutorial("nearest_correlation")
    X = found["wanted"]
    change = 0
    for _ in range(3000):  # Higham's alternating projections
        start = X - change
        values, vectors = np.linalg.eigh(start)
        X = vectors * values.clip(0) @ vectors.T
        change = X - start
        np.fill_diagonal(X, 1)
    np.testing.assert_allclose(found["nearest"], X, atol=1e-4)


def test_the_demos_support_vector_machine():
    model = runpy.run_path(str(ROOT / "examples" / "demo_svm.py"))["model"]
    assert model.value == pytest.approx(model.solve(solver="CLARABEL"), rel=1e-6)


def test_mpc(tutorial):
    found = tutorial("mpc")
    np.testing.assert_allclose(found["path"], found["cold_path"], atol=1e-4)


def test_lasso(tutorial):
    found = tutorial("lasso")
    for penalty, w in zip(found["penalties"], found["path"], strict=True):
        pull = found["X"].T @ (found["y"] - found["X"] @ w) / penalty
        np.testing.assert_allclose(pull, np.where(w == 0, pull.clip(-1, 1), np.sign(w)), atol=1e-6)


def test_logistic_path(tutorial):
    found = tutorial("logistic_path")
    X, y = found["X"], found["y"]
    for penalty, w, intercept in zip(found["penalties"], found["path"], found["intercepts"], strict=True):
        pull = X.T @ (y / (1 + np.exp(y * (X @ w + intercept)))) / penalty
        np.testing.assert_allclose(pull, np.where(w == 0, pull.clip(-1, 1), np.sign(w)), atol=1e-5)


def test_transport(tutorial):
    model = tutorial("transport")["model"]
    assert sum(
        price * row.ub if row.has_ub() else price * row.lb for row, price in model.dual.items()
    ) == pytest.approx(2850)


def test_advertising(tutorial):
    model = tutorial("advertising")["model"]
    search, paper, radio = (amount.value for amount in model.spend.values())
    slopes = [60 / (10 + search), 4.8 * paper**-0.4, 1800 / (20 + radio) ** 2]
    assert slopes == pytest.approx([model.dual[model.limit]] * 3, rel=1e-4)


def test_dispatch(tutorial):
    found = tutorial("dispatch")
    prices = found["prices"]
    assert (min(prices[0]), max(prices[0])) == pytest.approx((20 + 0.08 * 110, 38 + 0.3 * 110))
    assert prices[1000][0] / prices[1000][12] == pytest.approx(0.9)


def test_prices(tutorial):
    found = tutorial("prices")
    prices = np.linalg.solve([[found["needs"][r][p] for r in found["needs"]] for p in found["profit"]], [2, 9, 5])
    assert (found["least"], found["most"]) == pytest.approx((0, prices[0]))


def test_tuning(tutorial):
    assert abs(tutorial("tuning")["slope"]) < 1e-5


def test_infeasible_plan(tutorial):
    assert tutorial("infeasible_plan")["found"].repair.moves[0].amount == pytest.approx(280 - 200 - 60, rel=1e-5)


def test_sparse_recovery(tutorial):
    found = tutorial("sparse_recovery")
    assert found["result"].objective == pytest.approx(np.abs(found["signal"]).sum(), rel=1e-6)


def test_backends():
    found = runpy.run_path(str(ROOT / "examples" / "backends.py"))
    assert set(found["results"]) == set(backends.BACKENDS)
    for result in found["results"].values():
        np.testing.assert_allclose(result.x, found["x"], atol=1e-5)


def test_dask_cluster():
    output = subprocess.check_output([sys.executable, ROOT / "examples" / "dask_cluster.py"], text=True, timeout=300)
    assert [output] == blocks(DOCS / "tutorials" / "dask_cluster.md", "text")
