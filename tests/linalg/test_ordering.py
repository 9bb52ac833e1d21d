"""Elimination orders, and the fill that they leave."""

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st

from ipm_plugin.data import inputs
from ipm_plugin.kkt.assembly import KKTFactor
from ipm_plugin.linalg.sparse import Sparse


def grid(side):
    path = sp.diags([1.0, 1.0], [-1, 1], shape=(side, side))
    return sp.csc_array(sp.kronsum(path, path))


@given(seed=st.integers(0, 10**6), n=st.integers(1, 60))
def test_predicted_fill_is_the_fill_of_a_dense_factor(seed, n):
    rng = np.random.default_rng(seed)
    lower = np.tril(rng.random((n, n)) < rng.choice([0.03, 0.1, 0.5]), -1)
    matrix = n * np.eye(n) - (lower | lower.T)
    factor = KKTFactor(inputs.matrix("P", matrix, n), Sparse.zeros(0, n)).ldl
    assert sorted(factor.order) == list(range(n))
    assert factor.entries == np.count_nonzero(np.linalg.cholesky(matrix[np.ix_(factor.order, factor.order)]))


@pytest.mark.parametrize(("factorizations", "name"), [(1, "minimum degree"), (1e6, "METIS")])
def test_both_orderings_beat_the_band_on_a_grid(factorizations, name):
    pytest.importorskip("pymetis" if name == "METIS" else "numpy")
    side = 150
    P = inputs.matrix("P", grid(side) + 5 * sp.eye(side**2), side**2)
    factor = KKTFactor(P, Sparse.zeros(0, side**2), factorizations=factorizations).ldl
    assert name in str(factor) and factor.entries < 0.25 * side**3


@pytest.mark.parametrize("m", [3000, 47_000])
def test_a_dense_column_does_not_fill_the_factor(m):
    """With the larger m, AAᵀ has over 2³¹ entries, which is no reason to refuse the problem."""
    A = inputs.matrix("A", sp.hstack([sp.eye(m), sp.eye(m), np.ones((m, 1))]), 2 * m + 1)
    assert KKTFactor(Sparse.zeros(2 * m + 1, 2 * m + 1), A).ldl.entries < 10 * m
