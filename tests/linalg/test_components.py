"""Ordering by blocks."""

import io
import re

import numpy as np
import pytest
import scipy.sparse as sp
from experiment import changed
from hypothesis import given
from hypothesis import strategies as st
from proofs import assert_optimal

import ipm_plugin as ipm
from ipm_plugin.data import inputs
from ipm_plugin.kkt.assembly import KKTFactor
from ipm_plugin.linalg.ordering import dissection
from ipm_plugin.linalg.sparse import Sparse
from ipm_plugin.parameters.tuning import ORDERING


def grid(side):
    path = sp.diags_array([-1.0, -1.0], offsets=[-1, 1], shape=(side, side))
    return sp.kronsum(path, path)


def linked(blocks):
    """A definite matrix of these blocks, and a first node that touches all others."""
    inner = sp.block_diag(blocks)
    size = inner.shape[0]
    hub = sp.csr_array(-np.ones((1, size)))
    return sp.csc_array(sp.block_array([[None, hub], [hub.T, inner]]) + (size + 1) * sp.eye_array(size + 1))


def factor_of(matrix, **options):
    size = matrix.shape[0]
    return KKTFactor(inputs.matrix("P", matrix, size), Sparse.zeros(0, size), **options).ldl


@given(seed=st.integers(0, 10**6), count=st.integers(1, 90))
def test_any_mixture_of_equal_and_different_blocks_is_ordered(seed, count):
    rng = np.random.default_rng(seed)
    lowers = [np.tril(rng.random((size, size)) < 0.5, -1) for size in rng.integers(1, 7, count)]
    matrix = linked([sp.csr_array(-1.0 * (lowers[k] | lowers[k].T)) for k in rng.integers(0, count, count)])
    with changed(ORDERING, least_split=0):
        factor = factor_of(matrix)
    assert sorted(factor.order) == list(range(matrix.shape[0]))
    assert factor.entries == np.count_nonzero(np.linalg.cholesky(matrix[factor.order][:, factor.order].toarray()))


def test_equal_blocks_are_dissected_once(monkeypatch):
    pytest.importorskip("pymetis")
    sizes, dissect = [], dissection.nested_dissection

    def counted(start, neighbour):
        sizes.append(start.size - 1)
        return dissect(start, neighbour)

    monkeypatch.setattr(dissection, "nested_dissection", counted)
    matrix = linked([grid(100), grid(90), grid(100), grid(100), grid(90)])
    factor = factor_of(matrix, factorizations=1e6)
    assert len(sizes) == 1 and 0 < sizes[0] <= 100**2 + 90**2 and "METIS" in str(factor)
    assert np.array_equal(np.sort(factor.order), np.arange(matrix.shape[0])) and factor.order[-1] == 0


def test_threads_do_not_change_the_order_of_different_blocks():
    matrix = linked([grid(side) for side in range(10, 45)])
    problem = ipm.Problem(-np.ones(matrix.shape[0]), matrix, lb=0, ub=1)
    assert entries(problem, threads=1) == entries(problem, threads=2)


def entries(problem, **settings):
    log = io.StringIO()
    assert_optimal(problem, ipm.solve(problem, backend="direct", verbose=log, **settings))
    return int(re.search(r"(\d+) entries in L", log.getvalue())[1])


def test_the_variables_that_the_labels_call_linking_go_last():
    """A tree has no fill. With its leaves last, they become one full block."""
    leaves, size = 30, 1000
    parent = np.r_[np.arange(leaves) + leaves, np.arange(leaves + 1, size)]
    tree = sp.csc_array((-np.ones(size - 1), (np.arange(size - 1), parent)), shape=(size, size))
    problem = ipm.Problem(-np.ones(size), tree + tree.T + 5 * sp.eye_array(size), lb=0, ub=1)
    labels = np.where(np.arange(size) < leaves, -1, 0)
    assert entries(problem, blocks=labels) >= entries(problem) + leaves * (leaves - 1) / 2
    assert entries(problem, blocks=np.full(size, -1)) == entries(problem)  # too many to be of use


def test_labels_serve_a_first_stage_with_rows_of_its_own():
    rng, scenarios = np.random.default_rng(0), 40
    recourse = sp.block_diag([rng.random((4, 6)) for _ in range(scenarios)])
    A = sp.block_array([[sp.csr_array(rng.random((2, 5))), None], [rng.random((4 * scenarios, 5)), recourse]])
    side = A @ rng.random(A.shape[1])
    problem = ipm.Problem(rng.random(A.shape[1]), None, A, side, side, lb=np.r_[-np.inf, np.zeros(A.shape[1] - 1)])
    labels = np.r_[np.full(5, -1), np.repeat(np.arange(scenarios), 6)]
    assert entries(problem, blocks=labels) <= 1.1 * entries(problem)
