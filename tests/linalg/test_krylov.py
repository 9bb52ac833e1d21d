"""The Krylov solvers and the incomplete factor."""

import io

import numpy as np
import pytest
import scipy.sparse as sp

import ipm_plugin as ipm
from ipm_plugin.data import inputs
from ipm_plugin.kkt.bridge import Allowed, PythonSolver, factor_and_solve
from ipm_plugin.kkt.krylov_driver import Method
from ipm_plugin.linalg.iterative.incomplete import IncompleteCholesky


def by_driver(method, P, A, diagonal, precondition, b, error):
    """One run of a method on K x = b, and its steps."""

    class OneRun(PythonSolver):
        def refactor(self, diagonal):
            self.is_iterative = True
            self.stops_by_own_rule = True
            self.corrections = 1

        def preconditioned(self, rhs):
            return precondition(rhs)

        def correction(self, residual, allowed, ratio):
            return self.by_krylov(method, ratio, 200, error)[0]

    n = P.shape[0]
    solver = OneRun(inputs.matrix("P", P, n), inputs.matrix("A", A, n))
    [(x, work)] = factor_and_solve(solver, None, diagonal, [b], Allowed(1, 1))
    return x, work.krylov_steps


def pcg(M, precondition, b, error):
    return by_driver(Method.PROJECTED_CG, M, np.zeros((0, b.size)), np.zeros(b.size), precondition, b, error)


def laplacian(side):
    line = sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(side, side))
    return sp.csr_array(sp.kronsum(line, line))


def test_more_fill_preconditions_better_within_its_budget():
    M, order, steps = laplacian(30), np.arange(900, dtype=np.intc), []
    for fill in (1, 3, 100):
        factor = IncompleteCholesky(M, fill)
        assert factor.entries <= fill * sp.tril(M).nnz
        x, taken = pcg(M, lambda r, f=factor: f.solve(r, order), M @ np.ones(900), 1e-8)
        np.testing.assert_allclose(x, 1, atol=1e-7)
        steps.append(taken)
    assert steps[0] > steps[1] > steps[2]
    assert steps[2] <= 3


def test_the_estimated_energy_norm_error_holds():
    M, wanted = laplacian(12), np.random.default_rng(0).standard_normal(144)
    x, _ = pcg(M, np.copy, M @ wanted, 1e-3)
    assert 1e-6 < np.sqrt((x - wanted) @ (M @ (x - wanted))) <= 1e-3


def test_minres_needs_three_steps_with_the_ideal_block_preconditioner():
    rng = np.random.default_rng(0)
    h, A, wanted = rng.uniform(1, 9, 12), rng.standard_normal((5, 12)), rng.standard_normal(17)
    K = np.block([[np.diag(h), A.T], [A, np.zeros((5, 5))]])
    ideal = np.linalg.inv(sp.block_diag([np.diag(h), A / h @ A.T]).toarray())
    x, steps = by_driver(Method.MINRES, np.zeros((12, 12)), A, np.r_[h, np.zeros(5)], ideal.dot, K @ wanted, 1e-9)
    np.testing.assert_allclose(x, wanted, atol=1e-9)
    assert steps == 3


def test_pcg_refuses_a_full_hessian_and_the_default_takes_it():
    problem, log = ipm.Problem(q=[-3, -3], P=[[2, 1], [1, 2]], A=[[1, 1]], u=1), io.StringIO()
    with pytest.raises(ipm.InputError, match="diagonal P"):
        ipm.solve(problem, backend="krylov", krylov_method="pcg")
    result = ipm.solve(problem, backend="krylov", verbose=log)
    np.testing.assert_allclose(result.x, 0.5, atol=1e-7)
    assert "projected_cg" in log.getvalue()
    assert result.stats.krylov_iterations > 0
