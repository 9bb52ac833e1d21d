"""The kernels of every vector width that this processor has, against the portable ones."""

import os
import subprocess
import sys

import numpy as np
import pytest
import scipy.sparse as sp
from experiment import changed
from vector_widths import each_width, kernels

import ipm_plugin as ipm
from ipm_plugin.data import inputs
from ipm_plugin.kkt.assembly import KKTFactor
from ipm_plugin.linalg.sparse import Sparse
from ipm_plugin.parameters.costs import COST
from ipm_plugin.runtime.resources import Resources


def iterates(problem, width):
    """The first few, which rounding has not yet parted."""
    seen = []
    with kernels(width):
        ipm.solve(problem, max_iter=4, polish=False, presolve=False, callback=seen.append)
    return [(state.objective, state.mu, state.primal_step, state.dual_step) for state in seen]


@each_width
@pytest.mark.parametrize("n", [*range(1, 20), 2500])
def test_the_passes_over_the_sides_give_the_same_iterates(n, width):
    """Every length of a last vector occurs, with lines that have no side, one, both, or an equality."""
    rng = np.random.default_rng(n)
    A = sp.random(n, n, min(1, 3 / n), random_state=rng) + sp.eye_array(n)
    x = rng.normal(size=n)
    middle = np.r_[x, A @ x]
    lower, upper = middle + [[-1], [1]] * rng.choice([0.5, 1, np.inf], (2, 2 * n))
    equal = n + np.flatnonzero(rng.random(n) < 0.3)
    lower[equal] = upper[equal] = middle[equal]
    sides = {"lb": lower[:n], "ub": upper[:n], "l": lower[n:], "u": upper[n:]}
    problem = ipm.Problem(rng.normal(size=n), sp.eye_array(n) / 100, A, **sides)
    np.testing.assert_allclose(iterates(problem, width), iterates(problem, "portable"), rtol=1e-5, atol=1e-10)


@each_width
@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("costs", [{}, {"panel": 1e9}, {"column": 1e9}, {"scatter_room": -10}], ids=str)
def test_sparse_columns_and_panels_give_the_same_solution(costs, threads, width):
    rng = np.random.default_rng(0)
    A = sp.random(300, 700, 0.008, random_state=rng)
    diagonal, b = rng.uniform(0.5, 2, 1000), rng.normal(size=1000)
    K = sp.block_array([[sp.diags_array(diagonal[:700]), A.T], [A, -sp.diags_array(diagonal[700:])]])
    with kernels(width), Resources(threads=threads), changed(COST, thread_share=1, **costs):
        factor = KKTFactor(Sparse.zeros(700, 700), inputs.matrix("A", A, 700))
        factor.refactor(2 * diagonal)  # must leave nothing behind
        factor.refactor(diagonal)
        np.testing.assert_allclose(factor.solved(b), np.linalg.solve(K.toarray(), b), atol=1e-11)


@each_width
@pytest.mark.parametrize("single", [False, True])
@pytest.mark.parametrize("n", [1, 3, 7, 8, 9, 17, 25, 49, 67, 300])
def test_dense_tiles_of_any_size_solve_their_system(n, single, width):
    rng = np.random.default_rng(n)
    root = rng.normal(size=(n, n))
    P, b = root @ root.T / n, rng.normal(size=n)
    with kernels(width), changed(COST, column=1e9):
        factor = KKTFactor(inputs.matrix("P", P, n), Sparse.zeros(0, n), single=single)
        factor.refactor(np.ones(n))
        np.testing.assert_allclose((P + np.eye(n)) @ factor.solved(b), b, atol=1e-4 if single else 1e-12)


@pytest.mark.parametrize(("asked", "printed"), [("portable", "portable"), ("sse", "IPM_KERNELS must be one of")])
def test_a_variable_chooses_the_width(asked, printed):
    code = "from ipm_plugin.runtime import widths; print(widths.in_use())"
    env = os.environ | {"IPM_KERNELS": asked}
    run = subprocess.run([sys.executable, "-c", code], env=env, capture_output=True, text=True)
    assert printed in run.stdout + run.stderr
