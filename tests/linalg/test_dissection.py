"""METIS in its child process."""

import io
import os
import select
import signal
import subprocess
import sys

import numpy as np
import pytest
import scipy.sparse as sp

import ipm_plugin as ipm
from ipm_plugin.data import inputs
from ipm_plugin.kkt.assembly import KKTFactor
from ipm_plugin.linalg.ordering import dissection
from ipm_plugin.linalg.sparse import Sparse
from ipm_plugin.runtime import limits
from ipm_plugin.runtime.resources import Resources

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")


def grid(side):
    path = sp.diags_array([-1.0, 2.1, -1.0], offsets=[-1, 0, 1], shape=(side, side))
    return sp.csc_array(sp.kronsum(sp.kronsum(path, path), path))


def graph_of(matrix):
    graph = sp.csr_array(sp.triu(matrix, 1) + sp.tril(matrix, -1))
    return graph.indptr.astype(np.intc), graph.indices.astype(np.intc)


@pytest.fixture
def stand_in(monkeypatch, tmp_path):
    """Gives the next child this module in place of pymetis."""

    def install(text):
        (tmp_path / "pymetis.py").write_text(text)
        monkeypatch.syspath_prepend(tmp_path)
        monkeypatch.setattr(dissection, "idle", {})

    return install


def test_one_child_gives_the_order_of_metis_again_and_again():
    pymetis = pytest.importorskip("pymetis")
    children = set()
    for side in (8, 9):
        start, neighbour = graph_of(grid(side))
        wanted = pymetis.nested_dissection(pymetis.CSRAdjacency(start.tolist(), neighbour.tolist()))
        assert dissection.nested_dissection(start, neighbour).tolist() == list(wanted[0])
        children.add(dissection.idle[os.getpid()])
    [child] = children
    child.kill()
    child.wait()
    assert dissection.nested_dissection(start, neighbour).tolist() == list(wanted[0])


def test_a_deadline_ends_the_child(stand_in):
    stand_in("import threading; threading.Event().wait()")
    dissection.expect_graph()
    child = dissection.idle[os.getpid()]
    with pytest.raises(limits.OutOfTime), Resources(time_limit=0):
        dissection.nested_dissection(*graph_of(grid(3)))
    assert child.poll() is not None and not dissection.idle


@on_linux
def test_sigterm_during_metis_ends_the_process_and_its_child(tmp_path):
    """A stand-in for METIS opens a pipe and ends its parent. The pipe closes when the child has ended too."""
    stand_in = """if True:
        import os, signal, time
        CSRAdjacency = lambda *arrays: None
        def nested_dissection(graph):
            with open(os.environ["PIPE"], "w"):
                os.kill(os.getppid(), signal.SIGTERM)
                time.sleep(300)"""
    code = """if True:
        import numpy as np
        from ipm_plugin.linalg.ordering import dissection
        dissection.nested_dissection(np.array([0, 1, 2]), np.array([1, 0]))"""
    (tmp_path / "pymetis.py").write_text(stand_in)
    os.mkfifo(pipe := tmp_path / "pipe")
    parent = subprocess.Popen([sys.executable, "-c", code], cwd=tmp_path, env=os.environ | {"PIPE": str(pipe)})
    with open(pipe) as reading:
        assert parent.wait(120) == -signal.SIGTERM
        assert select.select([reading], [], [], 120)[0]


def test_without_pymetis_minimum_degree_serves(monkeypatch):
    asked, log = [], io.StringIO()
    monkeypatch.setattr(dissection, "find_spec", asked.append)
    result = ipm.solve(ipm.Problem(-np.ones(22**3), grid(22), lb=0, ub=1), verbose=log)
    assert result.status == "optimal" and asked and "minimum degree" in log.getvalue()


def test_a_failure_of_metis_is_logged_and_minimum_degree_serves(stand_in, caplog):
    stand_in("raise SystemExit")
    factor = KKTFactor(inputs.matrix("P", grid(12), 12**3), Sparse.zeros(0, 12**3), factorizations=1e6)
    assert "minimum degree" in str(factor)
    [record] = caplog.records
    assert (record.name, record.levelname) == ("ipm_plugin", "WARNING") and "METIS failed" in record.getMessage()


def test_the_order_does_not_depend_on_the_threads():
    pytest.importorskip("pymetis")
    P, A = inputs.matrix("P", grid(20), 20**3), Sparse.zeros(0, 20**3)
    found = set()
    for threads in (1, 2, 64):
        with Resources(threads=threads):
            found.add(str(KKTFactor(P, A, factorizations=100)))
    [description] = found
    assert "METIS" in description


def test_metis_gets_only_what_the_cheap_pivots_leave(monkeypatch):
    """Each node of a cube has a tail of two more."""
    pytest.importorskip("pymetis")
    cube, tie = grid(12), sp.eye_array(12**3)
    P = inputs.matrix("P", sp.block_array([[cube, tie, None], [tie, tie, tie], [None, tie, tie]]), 3 * 12**3)
    sizes, dissect = [], dissection.nested_dissection
    monkeypatch.setattr(dissection, "nested_dissection", lambda *graph: sizes.append(graph[0].size) or dissect(*graph))
    factor = KKTFactor(P, Sparse.zeros(0, 3 * 12**3), factorizations=1e6)
    assert 0 < sizes[0] < 12**3
    assert np.array_equal(np.sort(factor.ldl.order), np.arange(3 * 12**3))
