"""The threads that are kept between solves."""

import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp
from experiment import changed

import ipm_plugin as ipm
from ipm_plugin.parameters.costs import COST
from ipm_plugin.runtime import workers

pytestmark = pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
with_fork = pytest.mark.skipif(sys.platform != "linux", reason="forks")


@pytest.fixture(autouse=True)
def threads_always_pay():
    workers.retire()
    with changed(COST, thread_share=1):
        yield


def solution(**settings):
    rng = np.random.default_rng(0)
    A = sp.random(200, 500, 0.01, random_state=rng)
    problem = ipm.Problem(q=rng.uniform(1, 2, 500), A=A, l=A @ np.ones(500), lb=0)
    return ipm.solve(problem, backend="direct", threads=3, **settings).x


def run_script(code):
    start = "from test_workers import *\nwith changed(COST, thread_share=1):\n    "
    path = os.pathsep.join([str(Path(__file__).parent), *sys.path])
    command = [sys.executable, "-c", start + code]
    done = subprocess.run(command, env=os.environ | {"PYTHONPATH": path}, capture_output=True, text=True, timeout=300)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


def test_solves_reuse_the_workers_which_sleep_in_between():
    first = solution()
    kept = set(workers.idle)
    assert np.array_equal(solution(), first)
    assert len(kept) == 2 and set(workers.idle) == kept
    for worker in kept:
        while sys._current_frames()[worker.ident].f_code is not threading.Condition.wait.__code__:
            assert not worker.called.is_set() and worker.is_alive()
            time.sleep(0.001)


def test_solves_side_by_side_agree_and_give_their_workers_back():
    alone = solution()
    with ThreadPoolExecutor(4) as pool:
        assert all(np.array_equal(x, alone) for x in pool.map(lambda _: solution(), range(16)))
    assert 2 <= len(set(workers.idle)) == len(workers.idle) <= 8


def test_ctrl_c_gives_the_workers_back():
    before = solution()
    kept = set(workers.idle)
    with pytest.raises(KeyboardInterrupt):
        solution(callback=lambda state: signal.default_int_handler(signal.SIGINT, None))
    assert set(workers.idle) == kept
    assert np.array_equal(solution(), before)


def test_a_solve_goes_on_without_threads(monkeypatch):
    def refuse(self):
        raise RuntimeError("can't start new thread")

    before = solution()
    workers.retire()
    monkeypatch.setattr(workers.Worker, "start", refuse)
    assert np.array_equal(solution(), before)


@with_fork
@pytest.mark.parametrize("during_a_solve", [False, True])
def test_a_forked_child_solves_too(during_a_solve):
    def fork_once(state=None):
        if not children:
            children.append(os.fork())

    children, is_right = [], False
    before = solution()
    try:
        if not during_a_solve:
            fork_once()
            assert not workers.idle
        is_right = np.array_equal(solution(callback=fork_once), before) and np.array_equal(solution(), before)
    finally:
        if children == [0]:
            os._exit(not is_right)
    assert is_right and os.waitpid(children[0], 0)[1] == 0


def test_the_interpreter_ends_with_sleeping_and_with_busy_workers():
    assert run_script("solution(); print(len(workers.idle))") == "2\n"
    run_script(
        "busy = threading.Event(); stay = lambda state: busy.set() or threading.Event().wait(); "
        "threading.Thread(target=solution, kwargs={'callback': stay}, daemon=True).start(); busy.wait()"
    )
