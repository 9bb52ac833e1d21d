"""One set of checks that every back end must pass."""

from dataclasses import replace

import numpy as np
import planted
import pytest
from proofs import assert_infeasible, assert_optimal, assert_unbounded

import ipm_plugin as ipm
from ipm_plugin.data import inputs
from ipm_plugin.kkt.interface import Accuracy
from ipm_plugin.kkt.krylov import METHODS
from ipm_plugin.kkt.select import build_backend

CHOICES = [{"backend": "direct"}, {"backend": "dense"}, {"backend": "reuse"}, {"backend": "mixed"}]
CHOICES += [{"backend": "matrix_free"}, {"backend": "matrix_free", "rank": 2}]
CHOICES += [{"backend": "krylov", "krylov_method": method} for method in METHODS]
pytestmark = pytest.mark.parametrize("choice", CHOICES, ids=lambda c: "-".join(map(str, c.values())))


def suited(P, choice):
    """Only `pcg` cannot take a full Hessian."""
    return np.diag(np.diag(P)) if choice.get("krylov_method") == "pcg" else P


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
    backend = build_backend(inputs.matrix("P", P, n), inputs.matrix("A", A, n), ipm.Settings(**choice))
    backend.factor(diagonal)
    out = np.zeros(len(K))
    while (excess := backend.solve(rhs, out, Accuracy(1e-7, 1e-7))) > 1 and backend.try_harder():
        pass
    assert excess <= 1
    assert np.abs(rhs - K @ out).max() <= 1.1e-7


@pytest.mark.parametrize("quadratic", [False, True])
@pytest.mark.parametrize(("m", "n"), [(0, 6), (12, 30), (60, 8)])
def test_finds_the_planted_optimum(choice, quadratic, m, n):
    case = with_suited_hessian(planted.unique_optimum(np.random.default_rng(m), m, n, quadratic), choice)
    result = ipm.solve(case.problem, **choice)
    assert_optimal(case.problem, result)
    assert (result.stats.backend, result.stats.fallbacks) == (choice["backend"], [])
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
        problem = plant(rng, 14, 20, quadratic and choice.get("krylov_method") != "pcg").problem
        check(problem, ipm.solve(problem, **choice))


@pytest.mark.parametrize("failures", [1, 10**9])
def test_an_injected_failure_is_survived_or_reported(choice, failures, monkeypatch):
    case = planted.unique_optimum(np.random.default_rng(5), 10, 20, False)
    kind = type(build_backend(case.problem._program.P, case.problem._program.A, ipm.Settings(**choice)))
    sound, calls = kind.solve, []

    def faulty(self, rhs, out, accuracy):
        calls.append(None)
        if 6 <= len(calls) < 6 + 2 * failures:
            out[:] = np.nan
            return np.inf
        return sound(self, rhs, out, accuracy)

    monkeypatch.setattr(kind, "solve", faulty)
    result = ipm.solve(case.problem, **choice)
    assert len(calls) > 6
    fell_back = failures > 1 and choice["backend"] == "krylov"
    assert result.status == ("optimal" if failures == 1 or fell_back else "numerical_error")
    assert ["direct took over" in note for note in result.stats.fallbacks] == [True] * fell_back
    assert np.isfinite(result.x).all()
    if failures == 1:
        np.testing.assert_allclose(result.x, case.x, atol=1e-5)
