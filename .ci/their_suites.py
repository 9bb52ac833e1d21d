"""Runs linopy's, qpsolvers' and SciPy's own solver tests against our adapters.

    python .ci/their_suites.py [linopy] [qpsolvers] [scipy]

SciPy's tests are in its wheel. The others come from source distributions, which pip fetches into a temporary folder.
The exit code is 1 if a test fails or too few pass. This file is also the pytest plugin of each run.
"""

import functools
import importlib
import os
import subprocess
import sys
import tarfile
import tempfile
from importlib.metadata import version
from pathlib import Path
from xml.etree import ElementTree

import pytest

HERE = Path(__file__).resolve().parent
LEAST_PASSES = {"linopy": 55, "qpsolvers": 30, "scipy": 80}
# The test_timings.py of qpsolvers is left out: it loops over every installed solver and catches their failures.
FILES = {
    "linopy": ["test/test_optimization.py", "test/test_solvers.py"],
    "qpsolvers": [
        f"tests/test_{name}.py"
        for name in ("solve_qp", "solve_ls", "solve_problem", "unfeasible_problem", "combine_linear_box_inequalities")
    ],
}
# The source distribution of qpsolvers 4.13.0 has no tests. These older ones then run on the installed release.
LAST_WITH_TESTS = {"qpsolvers": "4.12.0"}
EXCLUDED = {
    "test_solver_time_limit_options": "linopy: it looks the solver's name up in the test's own table of options",
    "test_integrality_without_highs": "SciPy: it wants integrality ignored with a warning, and we refuse integers",
}
WITH_CROSSOVER = {"test_masked_variable_model_v1_fillna_binds"}  # linopy: of many optima, it accepts only a vertex


def pytest_configure() -> None:
    """The tests list the solvers when they are imported, so the adapter comes first."""
    importlib.import_module(f"ipm_plugin.adapters.{os.environ['THEIR_SUITE']}")


def pytest_collection_modifyitems(items: list[pytest.Item]) -> None:
    if os.environ["THEIR_SUITE"] != "scipy":
        items[:] = [item for item in items if is_ours(item)]
    for item in items:
        if reason := EXCLUDED.get(item.name.partition("[")[0]):
            item.add_marker(pytest.mark.skip(reason=f"excluded, {reason}"))


def is_ours(item: pytest.Item) -> bool:
    """linopy passes the solver's name as a parameter, and qpsolvers puts it in the test's name."""
    parameters = item.callspec.params.values() if hasattr(item, "callspec") else item.name.split("_")
    return any(isinstance(value, str) and value == "ipm" for value in parameters)


@pytest.fixture(autouse=True)
def crossover_where_needed(request: pytest.FixtureRequest, monkeypatch: pytest.MonkeyPatch) -> None:
    if request.node.name.partition("[")[0] in WITH_CROSSOVER:
        model = importlib.import_module("linopy").Model
        monkeypatch.setattr(model, "solve", functools.partialmethod(model.solve, crossover=True))


def fetch_tests(package: str, release: str, work: Path) -> list[Path]:
    """Unpacks only the tests, so that they import the installed package. Empty if there are none."""
    target, folder = work / release, FILES[package][0].split("/")[0]
    download = ["download", "-q", "--no-deps", "--no-binary", package, "-d", str(target), f"{package}=={release}"]
    subprocess.run([sys.executable, "-m", "pip", *download], check=True)
    root = f"{package}-{release}"
    with tarfile.open(target / f"{root}.tar.gz") as archive:
        members = [member for member in archive if member.name.startswith(f"{root}/{folder}/")]
        archive.extractall(target, members, filter="data")
    return [target / root / name for name in FILES[package]] if members else []


def test_files(package: str, work: Path) -> list[Path]:
    if package == "scipy":
        return [HERE / "suite_scipy.py"]
    files = fetch_tests(package, version(package), work)
    if not files and (older := LAST_WITH_TESTS.get(package)):
        print(f"The source of {package} {version(package)} has no tests; running those of {older}.", flush=True)
        files = fetch_tests(package, older, work)
    if not files:
        sys.exit(f"The source of {package} {version(package)} has no tests.")
    return files


def run(package: str, work: Path) -> bool:
    report, config = work / "report.xml", work / "pytest.ini"
    config.write_text("[pytest]\n")
    path = os.pathsep.join(filter(None, [str(HERE), os.environ.get("PYTHONPATH")]))
    environment = os.environ | {"THEIR_SUITE": package, "PYTHONPATH": path, "PYTHONDONTWRITEBYTECODE": "1"}
    options = ["-q", "-rfEs", "--tb=short", "--disable-warnings", "-p", "their_suites", f"--junitxml={report}"]
    command = [sys.executable, "-m", "pytest", "-c", config, *options, *test_files(package, work)]
    code = subprocess.run(command, cwd=work, env=environment).returncode
    cases = ElementTree.parse(report).iter("testcase") if report.exists() else ()
    passes = sum(all(case.find(tag) is None for tag in ("failure", "error", "skipped")) for case in cases)
    is_good = code == 0 and passes >= LEAST_PASSES[package]
    verdict = "ok" if is_good else "FAILED"
    print(f"{verdict}: {package} {version(package)}, {passes} passed, {LEAST_PASSES[package]} needed\n", flush=True)
    return is_good


def main(packages: list[str]) -> int:
    if unknown := set(packages) - LEAST_PASSES.keys():
        sys.exit(f"There is no suite {min(unknown)!r}; the suites are {', '.join(LEAST_PASSES)}.")
    verdicts = []
    for package in packages or LEAST_PASSES:
        with tempfile.TemporaryDirectory() as work:
            verdicts.append(run(package, Path(work)))
    return int(not all(verdicts))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
