"""The split into blocks, and a factorization that stops at its border."""

import numpy as np
import pytest
import scipy.sparse as sp
from experiment import changed
from scenarios import scenario_fields, store_problem

from ipm_plugin.linalg.blocks.block import RemoteBlock
from ipm_plugin.linalg.blocks.split import blocks_of
from ipm_plugin.parameters.costs import COST
from ipm_plugin.runtime.resources import Resources

BORDER = -1


def given_blocks(graph, labels, count):
    return blocks_of(graph.indptr.astype(np.intc), graph.indices.astype(np.intc), np.array(labels, np.intc), count)


def found_blocks(graph, count):
    return given_blocks(graph, [], count)


def graph_of(A):
    return sp.block_array([[None, A.T], [A, None]], format="csr")


def assert_split(graph, block, count, border):
    rows, columns = graph.nonzero()
    assert np.all((block[rows] == block[columns]) | (block[rows] == BORDER) | (block[columns] == BORDER))
    assert np.count_nonzero(block == BORDER) == border
    sizes = np.bincount(block[block != BORDER])
    assert sizes.size == count and sizes.max() <= 1.3 * sizes.mean()


@pytest.mark.parametrize("count", [2, 3, 4])
def test_scenarios_are_found_in_any_order_of_the_variables(count):
    fields, labels = scenario_fields(count=36)
    order = np.random.default_rng(0).permutation(labels.size)
    graph = graph_of(fields["A"].tocsc()[:, order])
    assert_split(graph, found_blocks(graph, count), count, border=5)
    assert_split(graph, given_blocks(graph, labels[order], count), count, border=5)


def test_a_chain_of_hours_is_cut_at_single_links():
    graph = graph_of(store_problem().A)
    assert_split(graph, found_blocks(graph, 4), 4, border=3)


@pytest.mark.parametrize(("inner", "border", "density"), [(30, 0, 0.1), (30, 1, 0.1), (300, 7, 0.01), (200, 400, 0.05)])
@pytest.mark.parametrize("threads", [1, 3])
def test_a_block_gives_its_schur_complement_and_both_halves_of_a_solve(inner, border, density, threads):
    rng = np.random.default_rng(0)
    sign = np.repeat([1, -1, 1], [inner // 2, inner // 2, border]).astype(np.int8)
    lower = np.tril(rng.standard_normal((sign.size,) * 2) * (rng.random((sign.size,) * 2) < density), -1)
    lower[inner:, inner:] = 0
    diagonal = rng.uniform(20, 40, inner)
    rows, columns = (index.astype(np.intc) for index in lower.nonzero())
    K = (lower + lower.T)[:inner, :inner] + np.diag(sign[:inner] * diagonal)
    B = lower[inner:, :inner].T
    rhs = rng.standard_normal(inner)
    linking = rng.standard_normal(border)
    block = RemoteBlock()
    with Resources(threads=threads), changed(COST, thread_share=1, handover=0, signal=0):
        block.analyse(rows, columns, sign, np.zeros(inner, bool), 2 * lower[rows, columns])
        term = block.factor(diagonal, lower[rows, columns])
        np.testing.assert_allclose(term, np.tril(-B.T @ np.linalg.solve(K, B)), atol=1e-12)
        np.testing.assert_allclose(block.forward(rhs), -B.T @ np.linalg.solve(K, rhs), atol=1e-12)
        x, ratio, product = block.backward(linking, (1e-9, 1e-9, 0))
    np.testing.assert_allclose(x, np.linalg.solve(K, rhs - B @ linking), atol=1e-12)
    np.testing.assert_allclose(product, B.T @ x, atol=1e-12)
    assert 0 < ratio < 1e-3


def test_a_block_refines_its_own_solution():
    """The factor is of a slightly different diagonal, as rounding would leave it."""
    block = RemoteBlock()
    block.analyse(*np.array([[1], [0]], np.intc), np.array([1, -1], np.int8), np.zeros(2, bool), np.ones(1))
    block.factor(np.array([2.0, 3.0]), np.empty(0))
    block.diagonal *= 1 + 1e-6
    block.forward(np.ones(2))
    x, ratio, _ = block.backward(np.empty(0), (1e-10, 1e-10, 0))
    np.testing.assert_allclose(x, np.linalg.solve([[2 + 2e-6, 1], [1, -3 - 3e-6]], np.ones(2)), rtol=1e-11)
    assert ratio < 1
