"""Problems whose matrices are known only by their products."""

import tracemalloc
from types import SimpleNamespace

import numpy as np
import planted
import pytest
import scipy.sparse as sp
from proofs import assert_infeasible, assert_optimal, assert_unbounded
from scipy import fft
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import ipm_plugin as ipm
from ipm_plugin.data import inputs
from ipm_plugin.data.operators import UserOperator
from ipm_plugin.linalg.implicit import Stored
from ipm_plugin.linalg.iterative.partial_cholesky import PartialCholesky


def products_only(M):
    return SimpleNamespace(shape=M.shape, matvec=lambda x: M @ x, rmatvec=lambda y: M.T @ y)


def implicit(problem, which="PA"):
    fields = {name: getattr(problem, name) for name in ("q", "P", "A", "l", "u", "lb", "ub")}
    return ipm.Problem(**fields | {name: products_only(fields[name]) for name in which})


@pytest.mark.parametrize(("quadratic", "which"), [(False, "A"), (False, "PA"), (True, "A"), (True, "P"), (True, "PA")])
@pytest.mark.parametrize("seed", range(5))
def test_finds_the_planted_optimum_in_any_units(quadratic, which, seed):
    rng = np.random.default_rng(seed)
    case = planted.unique_optimum(rng, 30, 45, quadratic)
    columns, rows, cost = planted.random_units(rng, 30, 45)
    problem = case.in_units(columns, rows, cost).problem
    result = ipm.solve(implicit(problem, which))
    assert_optimal(problem, result)
    assert result.stats.backend == "matrix_free"
    assert all("factored the normal equations" in note for note in result.stats.fallbacks)
    np.testing.assert_allclose(result.x * columns, case.x, atol=1e-4)


@pytest.mark.parametrize("quadratic", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_infeasible_and_unbounded_are_proved(quadratic, seed):
    rng = np.random.default_rng(seed)
    for plant, check in ((planted.infeasible, assert_infeasible), (planted.unbounded, assert_unbounded)):
        problem = plant(rng, 14, 20, quadratic).problem
        check(problem, ipm.solve(implicit(problem)))


def test_basis_pursuit_recovers_the_signal_without_room_for_the_matrix():
    rng, n, m = np.random.default_rng(0), 4096, 1024
    kept, signal = rng.choice(n, m, replace=False), rng.standard_normal(n) * (rng.random(n) < 0.008)

    def adjoint(y):
        v = fft.idct(np.bincount(kept, y, n), norm="ortho")
        return np.r_[v, -v]

    A = LinearOperator((m, 2 * n), lambda x: fft.dct(x[:n] - x[n:], norm="ortho")[kept], adjoint, dtype=float)
    b = fft.dct(signal, norm="ortho")[kept]
    tracemalloc.start()
    result = ipm.solve(ipm.Problem(q=np.ones(2 * n), A=A, l=b, u=b, lb=0), tol=1e-7)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    np.testing.assert_allclose(result.x[:n] - result.x[n:], signal, atol=1e-5)
    assert peak < 8 * m * 2 * n / 5


@pytest.mark.parametrize("exact", [False, True])
def test_the_partial_factor_captures_a_few_heavy_columns(exact):
    rng = np.random.default_rng(0)
    A, weight, g = (
        rng.standard_normal((120, 2000)),
        np.r_[np.full(45, 1e8), np.ones(1955)],
        np.full(120, 1e-6),
    )
    operator = Stored(inputs.matrix("A", A, 2000)) if exact else UserOperator("A", products_only(A))
    M = A * weight @ A.T + np.diag(g)

    def condition(rank):
        factor = PartialCholesky(operator, weight, g, rank)
        values = np.linalg.eigvals([factor.solve(column) for column in M]).real
        return values.max() / values.min()

    assert condition(20) > 1e5 and condition(48) < 300
    assert condition(120) == pytest.approx(1, abs=1e-3)


def test_offered_diagonals_are_used():
    case, calls = planted.unique_optimum(np.random.default_rng(0), 60, 80, True), set()
    P, A, problem = products_only(case.P), products_only(case.A), case.problem
    P.diagonal = lambda: calls.add("P") or np.diag(case.P)
    A.gram_diagonal = lambda w: calls.add("A") or case.A**2 @ w
    offered = ipm.Problem(case.q, P, A, problem.l, problem.u, problem.lb, problem.ub)
    assert_optimal(problem, ipm.solve(offered))
    assert calls == {"P", "A"} and offered.A is A


def test_the_rank_grows_unless_fixed_or_out_of_memory(monkeypatch):
    ranks, build = [], PartialCholesky.__init__
    monkeypatch.setattr(PartialCholesky, "__init__", lambda *given: ranks.append(given[-1]) or build(*given))
    problem = planted.unique_optimum(np.random.default_rng(0), 200, 300, False).problem

    def highest(**settings):
        ranks.clear()
        ipm.solve(problem, backend="matrix_free", max_iter=6, **settings)
        return max(ranks)

    assert highest(rank=3) == 3
    assert highest(memory_limit=1e5) <= 1e5 / 8 / 400 < highest()


@pytest.mark.parametrize(("rank", "cause"), [(None, "rank starts at all 12 rows"), (40, "rank=40 covers"), (3, None)])
def test_a_factor_of_full_rank_is_recorded_as_a_fallback(rank, cause):
    problem = planted.unique_optimum(np.random.default_rng(0), 12, 20, False).problem
    notes = ipm.solve(problem, backend="matrix_free", rank=rank).stats.fallbacks
    assert [cause in note for note in notes] == [True] * bool(cause)


def test_auto_turns_to_the_ladder_when_the_factor_would_not_fit(capsys):
    rng, m = np.random.default_rng(0), 600
    A = sp.hstack([sp.random(m, 2 * m, 0.01, random_state=rng), sp.eye(m)])
    problem = ipm.Problem(q=-np.ones(3 * m), P=sp.eye(3 * m), A=A, l=1, u=1, lb=0)
    result = ipm.solve(problem, memory_limit=3e5, verbose=True)
    assert_optimal(problem, result)
    assert result.stats.backend == "ladder"
    assert "memory_limit is 300 kB; ladder took over" in result.stats.fallbacks[0]
    assert "ladder took over" in capsys.readouterr().out


def test_a_solver_moves_between_matrices_and_operators():
    case = planted.unique_optimum(np.random.default_rng(1), 10, 15, False)
    solver = ipm.Solver(case.problem)
    for A, backend in ((case.A, "dense"), (aslinearoperator(case.A), "matrix_free"), (case.A, "dense")):
        solver.update(A=A)
        assert solver.solve().objective == pytest.approx(case.objective)
        assert solver.result.stats.backend == backend


M = np.arange(6.0).reshape(2, 3) + 1


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"A": LinearOperator((2, 3), M.dot, lambda y: 1.01 * M.T @ y)}, "not the adjoint"),
        ({"A": LinearOperator((2, 3), lambda x: M @ x + 1, M.T.dot)}, "not the adjoint"),
        ({"A": LinearOperator((2, 3), M.dot)}, "A.rmatvec is not defined"),
        (
            {"A": LinearOperator((2, 3), lambda x: M @ x * np.nan, M.T.dot)},
            "A.matvec returned NaN in entry 0",
        ),
        (
            {"A": LinearOperator((2, 3), M.dot, lambda y: y)},
            r"A.rmatvec must return a vector of shape \(3,\)",
        ),
        ({"A": SimpleNamespace(shape=(2, 3), matvec=lambda x: x)}, "returned 3 entries"),
        ({"A": aslinearoperator(1j * M)}, "complex"),
        ({"A": aslinearoperator(M.T)}, r"shape \(3, 2\), but q has 3"),
        ({"P": aslinearoperator(np.triu(M.T @ M))}, "not symmetric"),
        ({"P": aslinearoperator(np.diag([1, -1, 1]))}, "not convex"),
    ],
)
def test_a_faulty_operator_is_refused(fields, message):
    with pytest.raises(ipm.InputError, match=message):
        ipm.Problem(q=np.ones(3), **fields)


def test_nan_in_mid_solve_and_a_back_end_that_needs_entries_are_clear_errors():
    A = products_only(M)
    problem = ipm.Problem(q=np.ones(3), A=A, l=1, lb=0)
    with pytest.raises(ipm.InputError, match="needs the entries of A"):
        ipm.solve(problem, backend="direct")
    with pytest.raises(ipm.InputError, match="A.matvec returned NaN"):
        ipm.solve(problem, callback=lambda _: setattr(A, "matvec", lambda x: np.full(2, np.nan)))


def test_no_short_column_passes_for_an_empty_one():
    k = 400  # each of k² columns is a sum of two entries, which random signs would cancel in a few
    A = sp.vstack([sp.kron(sp.eye(k), np.ones((1, k))), sp.kron(np.ones((1, k)), sp.eye(k))], "csr")
    estimates = UserOperator("A", products_only(A)).column_squares(np.ones(2 * k))
    assert 0.5 < estimates.min() <= estimates.max() < 4
