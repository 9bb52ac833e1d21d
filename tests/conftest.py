import os
import signal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption(
        "--problems",
        default=os.environ.get("IPM_PROBLEMS"),
        help="folder of public test sets in the .npz layout; without it the corpus tests are skipped",
    )
    parser.addoption("--planted", type=int, default=60, help="how many planted problems of each kind to solve")
    parser.addoption("--models", type=int, default=25, help="how many random models each differential test solves")


def pytest_generate_tests(metafunc):
    if "model_seed" in metafunc.fixturenames:
        metafunc.parametrize("model_seed", range(metafunc.config.getoption("--models")))
    if "corpus_file" in metafunc.fixturenames:
        folder = metafunc.config.getoption("--problems")
        files = sorted(Path(folder).glob("*/*.npz")) if folder else []
        if folder and not files:
            raise pytest.UsageError(f"no problems under {folder}")
        metafunc.parametrize("corpus_file", files, ids=lambda f: f"{f.parent.name}/{f.stem}")


@pytest.fixture(autouse=True)
def control_c_works():
    """A shell starts its background jobs with SIGINT ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)
