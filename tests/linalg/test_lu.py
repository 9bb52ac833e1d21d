"""The sparse LU factor against dense solves."""

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from ipm_plugin.linalg.direct.lu import SparseLU
from ipm_plugin.linalg.sparse import Sparse
from ipm_plugin.runtime.limits import OutOfTime
from ipm_plugin.runtime.resources import Resources


def factored(matrix, least=0.0):
    """The factor, and the square matrix that it stands for."""
    lu = SparseLU(Sparse.from_scipy(sp.csc_array(matrix)), least)
    with_units = np.c_[matrix, -np.eye(len(matrix))]
    return lu, with_units[:, np.where(lu.chosen >= 0, lu.chosen, matrix.shape[1] + lu.rows)]


def assert_solves(lu, B, b, allowed=1e-12):
    for matrix, x in ((B, lu.solved(b)), (B.T, lu.solved(b, adjoint=True))):
        assert np.abs(matrix @ x - b).max(initial=0) <= allowed * (1 + (np.abs(matrix) @ np.abs(x)).max(initial=0))
        np.testing.assert_allclose(x, np.linalg.solve(matrix, b), rtol=0, atol=1e-6 * (1 + np.abs(x).max(initial=0)))


def whole_numbers(rng, shape, density):
    return rng.integers(-3, 4, shape) * (rng.random(shape) < density).astype(float)


@settings(max_examples=150)
@given(st.integers(0, 2**32), st.integers(0, 40), st.integers(0, 60), st.sampled_from([0.03, 0.1, 0.3, 1.0]))
def test_any_matrix_gives_a_largest_set_of_independent_columns(seed, m, n, density):
    rng = np.random.default_rng(seed)
    matrix = whole_numbers(rng, (m, n), density)
    if n > 3:
        matrix[:, 0], matrix[:, 1] = matrix[:, 2] - matrix[:, 3], matrix[:, 2] / 3
    lu, B = factored(matrix, 1e-10)
    assert lu.rank == (lu.chosen >= 0).sum() == (np.linalg.matrix_rank(matrix) if matrix.size else 0)
    assert_solves(lu, B, rng.standard_normal(m))


@pytest.mark.parametrize(("m", "n", "rank"), [(150, 150, 150), (150, 150, 110), (100, 260, 100), (260, 100, 90)])
def test_a_dense_block_passes_over_dependent_columns(m, n, rank):
    rng = np.random.default_rng(0)
    independent = rng.standard_normal((m, rank))
    matrix = np.c_[independent, independent[:, : n - rank if n < 2 * rank else rank] / 3, np.zeros((m, n))][:, :n]
    lu, B = factored(rng.permutation(matrix.T).T, 1e-10)
    assert lu.rank == rank
    assert_solves(lu, B, rng.standard_normal(m))


@pytest.mark.parametrize(("m", "density"), [(7, 0.5), (60, 0.05), (200, 0.015), (90, 1.0)])
def test_hundreds_of_updates(m, density):
    rng = np.random.default_rng(m)
    lu, B = factored(whole_numbers(rng, (m, m), density))
    while lu.updates < 300:
        column = whole_numbers(rng, m, density) + np.eye(m)[rng.integers(m)] / 2
        sizes = np.abs(lu.solved(column))
        slot = rng.choice(np.flatnonzero(sizes > 0.3 * sizes.max()))
        lu.replace(slot)
        B[:, slot] = column
        b = rng.standard_normal(m) * (rng.random(m) < rng.choice([0.05, 1]))
        assert_solves(lu, B, b, 1e-7)  # updates do not pivot; the simplex method factors again at this error


@pytest.mark.parametrize(("limits", "error"), [({"time_limit": 0}, OutOfTime), ({"memory_limit": 1e5}, MemoryError)])
def test_it_heeds_the_limits(limits, error):
    with Resources(**limits), pytest.raises(error):
        factored(np.random.default_rng(0).standard_normal((400, 400)))
