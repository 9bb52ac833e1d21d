"""The stable linearization."""

from itertools import pairwise

import numpy as np
import planted
import pytest
import scipy.sparse as sp
from experiment import changed
from proofs import assert_infeasible, assert_optimal, assert_unbounded

import ipm_plugin as ipm
from ipm_plugin.finish.stable import null_space
from ipm_plugin.finish.stable.basis import split_basis
from ipm_plugin.finish.stable.step import StableSteps
from ipm_plugin.linalg.iterative.krylov import lsqr
from ipm_plugin.parameters.tuning import TERMINATION

CHOICES = [{}, {"stable_purification": True}]
CHOICES += [{"stable_method": "lsqr", "stable_preconditioner": p} for p in ("cholesky", "incomplete", "diagonal")]
each_choice = pytest.mark.parametrize("choice", CHOICES, ids=lambda c: "-".join(map(str, c.values())) or "lu")


def stable(problem, **settings):
    result = ipm.solve(problem, backend="stable", polish=False, tol=1e-12, **settings)
    assert_optimal(problem, result, 1e-12)
    assert (result.stats.backend, result.stats.fallbacks) == ("stable", [])
    assert result.stats.stable_iterations > 0
    return result


def standard_form(m=15, n=40, has_slacks=False):
    rng = np.random.default_rng(0)
    A, basic = rng.standard_normal((m, n)), np.arange(n) < m
    A[:, :m] = (np.eye(m) if has_slacks else np.linalg.qr(A[:, :m])[0]) * m**0.5
    x, z = rng.uniform(1, 2, n) * basic, rng.uniform(1, 2, n) * ~basic
    return ipm.Problem(q=A.T @ rng.standard_normal(m) + z, A=A, l=A @ x, u=A @ x, lb=0), x


@each_choice
@pytest.mark.parametrize(
    ("A", "b", "c", "objective"),
    [
        ([[1, 1]], [1], [-1, 1], -1),
        ([[1, 0, 1, 0], [0, 2, 0, -1]], [2, 0], [1] * 4, 2),
        ([[1, 0, 1, 0], [2, 2, 2, -1]], [2, 4], [1] * 4, 2),
    ],
)
def test_the_papers_small_cases(choice, A, b, c, objective):
    assert stable(ipm.Problem(q=c, A=A, l=b, u=b, lb=0), **choice).objective == pytest.approx(objective, abs=1e-11)


@each_choice
@pytest.mark.parametrize(("m", "n"), [(0, 6), (12, 30), (40, 8)])
def test_free_boxed_ranged_and_fixed_parts(choice, m, n):
    case = planted.unique_optimum(np.random.default_rng(m), m, n, False)
    result = stable(case.problem, presolve=False, **choice)
    np.testing.assert_allclose(result.x, case.x, atol=1e-9)
    assert (result.stats.krylov_iterations > 0) == ("stable_method" in choice)


@pytest.mark.parametrize("seed", range(8))
def test_dependent_rows_degeneracy_and_rays(seed):
    rng = np.random.default_rng(seed)
    stable(planted.degenerate_optimum(rng, 14, 20, False).problem, presolve=False)
    for plant, check in ((planted.infeasible, assert_infeasible), (planted.unbounded, assert_unbounded)):
        problem = plant(rng, 14, 20, False).problem
        check(problem, result := ipm.solve(problem, backend="stable"))
        assert result.stats.stable_iterations == 0 and result.stats.backend != "stable"
        assert "stable took no step" in result.stats.fallbacks[0]


def test_the_handover_is_a_setting():
    problem, x = standard_form()
    result = stable(problem, stable_handover=np.inf)
    assert result.stats.stable_iterations == result.iterations > stable(problem).stats.stable_iterations
    np.testing.assert_allclose(result.x, x, atol=1e-11)


def test_pure_newton_converges_quadratically(monkeypatch):
    """The slacks settle the null-space basis, on which Kantorovich's constant depends."""
    (problem, x), products, take = standard_form(6, 15, has_slacks=True), [], StableSteps.take

    def watched(self):
        lengths = take(self)
        products.append((self.is_newton, np.abs(self.s * self.w).max()))
        return lengths

    monkeypatch.setattr(StableSteps, "take", watched)
    np.testing.assert_allclose(stable(problem, stable_handover=1, presolve=False).x, x, atol=1e-11)
    errors = [(before, after) for (_, before), (is_newton, after) in pairwise(products) if is_newton]
    assert errors and errors[0][0] > 1e-7
    assert all(after <= 100 * before**2 for before, after in errors), errors


def test_steps_reach_the_boundary_and_purification_shrinks_the_system(monkeypatch):
    sizes, zeros, factor = [], [], null_space.NullSpace.factor
    advance = StableSteps.take
    monkeypatch.setattr(null_space.NullSpace, "passes_kantorovich", lambda *_: False)
    monkeypatch.setattr(null_space.NullSpace, "factor", lambda s, *v: factor(s, *v) or sizes.append(s.J.shape[0]))
    monkeypatch.setattr(StableSteps, "take", lambda s: (advance(s), zeros.append(s.s.min()))[0])
    stable(standard_form()[0], stable_handover=1)
    assert set(sizes) == {40} and min(map(abs, zeros)) < 1e-19
    stable(standard_form()[0], stable_handover=1, stable_purification=True)
    assert min(sizes) < 40


def test_a_singular_system_is_reported_as_a_fallback(monkeypatch):
    def singular(*_):
        raise ArithmeticError("the matrix is singular")

    monkeypatch.setattr(null_space.NullSpace, "factor", singular)
    problem, x = standard_form()
    result = ipm.solve(problem, backend="stable", stable_handover=1e-2)
    np.testing.assert_allclose(result.x, x, atol=1e-7)
    assert "degeneracy" in result.stats.fallbacks[0]


def test_a_qp_is_refused():
    with pytest.raises(ipm.InputError, match="takes only LPs"):
        ipm.solve(ipm.Problem(q=[1], P=[[1]]), backend="stable")


def test_the_split_spans_the_null_space_and_leaves_dependent_rows():
    A = sp.random(30, 70, 0.15, random_state=np.random.default_rng(0)).toarray()
    A[0] = A[1] - A[2]
    split = split_basis(sp.vstack([sp.eye(70), A]), np.arange(100) >= 70)
    N = split.spanned[:70].toarray()
    assert split.rows.size == np.linalg.matrix_rank(A[:, split.basic]) == 29
    np.testing.assert_array_equal(N[split.nonbasic], np.eye(41))
    np.testing.assert_allclose(A @ N, 0, atol=1e-10)


def test_small_slacks_make_the_basis_since_they_cause_no_fill():
    A = np.random.default_rng(0).uniform(1, 2, (10, 20))
    split = split_basis(sp.vstack([sp.eye(30), np.c_[A, 0.01 * np.eye(10)]]), np.arange(40) >= 30)
    assert sorted(split.basic) == list(range(20, 30))


def test_lsqr_needs_one_step_with_the_exact_preconditioner():
    J, b = np.random.default_rng(0).standard_normal((20, 20)), np.ones(20)
    for precondition, most in ((np.linalg.inv(J.T @ J).dot, 1), (np.copy, 60)):
        x, taken = lsqr(J.dot, J.T.dot, precondition, b, 1e-13, 1e-10, 100)
        np.testing.assert_allclose(J @ x, b, atol=1e-8)
        assert taken <= most


def test_a_falling_mu_is_progress_while_the_relative_error_stays_near_one():
    problem, x = standard_form(300, 900)
    with changed(TERMINATION, late_patience=3):
        np.testing.assert_allclose(stable(problem, stable_handover=np.inf).x, x, atol=1e-9)
