"""One set of checks that every back end must pass."""

from dataclasses import replace

import numpy as np
import planted
import pytest
from proofs import assert_infeasible, assert_optimal, assert_unbounded

import ipm_plugin as ipm
from ipm_plugin.backends import BACKENDS, Backend
from ipm_plugin.data import inputs
from ipm_plugin.kkt.bridge import Allowed, PythonSolver, factor_and_solve
from ipm_plugin.kkt.krylov import METHODS
from ipm_plugin.kkt.select import Selection

CHOICES = [{"backend": "direct"}, {"backend": "dense"}, {"backend": "reuse"}, {"backend": "mixed"}]
CHOICES += [{"backend": "ladder"}]
CHOICES += [{"backend": "mixed", "mixed_method": method} for method in ("pcg", "gmres")]
CHOICES += [{"backend": "matrix_free"}, {"backend": "matrix_free", "rank": 2}]
CHOICES += [{"backend": "krylov", "krylov_method": method} for method in METHODS]
pytestmark = pytest.mark.parametrize("choice", CHOICES, ids=lambda c: "-".join(map(str, c.values())))


def suited(P, choice):
    """Only `pcg` cannot take a full Hessian."""
    return np.diag(np.diag(P)) if "pcg" in choice.values() else P


def with_suited_hessian(case, choice):
    P = suited(case.P, choice)
    return replace(case, P=P, q=case.q + (case.P - P) @ case.x)


def system(shape, rng):
    """(P, A, diagonal) of a hard Newton system."""
    m, n = {"no rows": (0, 30), "tall": (200, 12)}.get(shape, (15, 40))
    A, root = rng.standard_normal((m, n)), rng.standard_normal((n if shape in ("qp", "no rows") else 0, n))
    diagonal = 10 ** np.r_[rng.uniform(-12, 12, n), rng.uniform(-12, 12 if shape == "tall" else -6, m)]
    diagonal[:m] = 10 ** rng.uniform(-8, -4, m) if shape != "tall" else np.clip(diagonal[:m], 1e-2, 1e2)
    if shape == "dependent rows":
        A[0] = A[1] + A[2]
    if shape == "free variables":
        diagonal[:5] = 1e-12
    return root.T @ root, A, diagonal


@pytest.mark.parametrize("shape", ["lp", "qp", "dependent rows", "free variables", "no rows", "tall"])
def test_solves_a_newton_system_to_the_accuracy_asked(choice, shape):
    rng = np.random.default_rng(0)
    P, A, diagonal = system(shape, rng)
    n, P = len(P), suited(P, choice)
    K = np.block([[P + np.diag(diagonal[:n]), A.T], [A, -np.diag(diagonal[n:])]])
    rhs = K @ (rng.standard_normal(len(K)) / np.maximum(diagonal, 1))
    backend = Selection(inputs.matrix("P", P, n), inputs.matrix("A", A, n), ipm.Settings(**choice)).solver
    [(out, work)] = factor_and_solve(backend, np.zeros(n, bool), diagonal, [rhs], Allowed(1e-7, 1e-7))
    assert work.ratio <= 1
    assert np.abs(rhs - K @ out).max() <= 1.1e-7


@pytest.mark.parametrize("quadratic", [False, True])
@pytest.mark.parametrize(("m", "n"), [(0, 6), (12, 30), (60, 8)])
def test_finds_the_planted_optimum(choice, quadratic, m, n):
    case = with_suited_hessian(planted.unique_optimum(np.random.default_rng(m), m, n, quadratic), choice)
    result = ipm.solve(case.problem, **choice)
    assert_optimal(case.problem, result)
    assert result.stats.backend == choice["backend"]
    assert [note for note in result.stats.fallbacks if "factored the normal equations" not in note] == []
    np.testing.assert_allclose(result.x, case.x, atol=1e-5)
    np.testing.assert_allclose(np.r_[result.z, result.y], case.dual, atol=1e-4)


@pytest.mark.parametrize("quadratic", [False, True])
def test_degenerate_infeasible_and_unbounded(choice, quadratic):
    rng = np.random.default_rng(3)
    for plant, check in (
        (planted.degenerate_optimum, assert_optimal),
        (planted.infeasible, assert_infeasible),
        (planted.unbounded, assert_unbounded),
    ):
        problem = plant(rng, 14, 20, quadratic and "pcg" not in choice.values()).problem
        check(problem, ipm.solve(problem, **choice))


@pytest.mark.parametrize("failures", [1, 10**9])
def test_an_injected_failure_is_survived_or_reported(choice, failures, monkeypatch):
    case = planted.unique_optimum(np.random.default_rng(5), 10, 20, False)
    calls = []

    class Faulty(PythonSolver):
        """Lets the chosen back end do the work, and spoils some of its solutions."""

        def __init__(self, P, A, factorization, settings):
            super().__init__(P, A)
            self.inner = Selection(P, A, ipm.Settings(**choice)).solver
            self.fallback = self.inner.fallback
            self.leaves_room_for_pivots = self.inner.leaves_room_for_pivots

        def refactor(self, diagonal):
            self.present = diagonal

        def preconditioned(self, rhs):
            calls.append(None)
            if 6 <= len(calls) < 6 + 2 * failures:
                return np.full(rhs.size, np.nan)
            allowed = Allowed(*[1e-12 * np.abs(rhs).max() + 1e-300] * 2)
            return factor_and_solve(self.inner, np.zeros(self.n, bool), self.present, [rhs], allowed)[0][0]

    monkeypatch.setitem(BACKENDS, "faulty", Backend("faulty", Faulty))
    result = ipm.solve(case.problem, backend="faulty", polish=False)
    assert len(calls) > 6
    fell_back = failures > 1 and choice["backend"] != "matrix_free"
    assert result.status == ("optimal" if failures == 1 or fell_back else "numerical_error")
    wanted = "direct took over" if choice["backend"] == "krylov" else "crossover finished"
    assert [wanted in note for note in result.stats.fallbacks] == [True] * fell_back
    assert np.isfinite(result.x).all()
    if failures == 1:
        np.testing.assert_allclose(result.x, case.x, atol=1e-5)
