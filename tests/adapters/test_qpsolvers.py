"""qpsolvers, with solver="ipm"."""

import importlib

import numpy as np
import pytest
import scipy.sparse as sp

qpsolvers = pytest.importorskip("qpsolvers")
adapter = importlib.import_module("ipm_plugin.adapters.qpsolvers")


def nearest(matrix=np.array):
    """The point nearest to (3, 3, 3) with x₀ ≤ 1, x₁ = 5 and x₂ ≥ 6."""
    P, G, A = matrix(np.eye(3)), matrix([[1.0, 0, 0]]), matrix([[0, 1.0, 0]])
    return qpsolvers.Problem(P, np.full(3, -3.0), G, np.ones(1), A, np.full(1, 5.0), np.array([-np.inf, 0, 6]))


@pytest.mark.parametrize("matrix", [np.array, sp.csc_matrix])
def test_the_point_and_each_kind_of_multiplier(matrix):
    found = qpsolvers.solve_problem(nearest(matrix), solver="ipm")
    values = np.concatenate([found.x, found.z, found.y, found.z_box, [found.obj]])
    np.testing.assert_allclose(values, [1, 5, 6, 2, -2, 0, 0, -3, -5], atol=1e-7)
    assert found.is_optimal(1e-7)


def test_least_squares_without_constraints():
    x = qpsolvers.solve_ls(np.array([[1.0, 0], [1, 1], [1, 2]]), np.array([1.0, 3, 5]), solver="ipm")
    np.testing.assert_allclose(x, [1, 2])


def test_options_the_start_and_the_log(capsys):
    found = qpsolvers.solve_problem(nearest(), "ipm", initvals=np.array([1.0, 5, 6]), verbose=True, backend="direct")
    assert found.extras["result"].stats.warm_started and found.extras["result"].stats.backend == "direct"
    assert "ipm-plugin" in capsys.readouterr().out
    with pytest.warns(UserWarning, match="found no solution"):
        assert not qpsolvers.solve_problem(nearest(), "ipm", max_iter=0, polish=False).found


@pytest.mark.parametrize("matrix", [np.array, sp.csc_matrix])
@pytest.mark.parametrize("weights", [None, sp.diags([1.0, 2, 3], format="csc")])
@pytest.mark.parametrize("equation", [{}, {"A": sp.csc_matrix([[1.0, 1]]), "b": np.array([3.0])}])
def test_a_guess_for_sparse_least_squares_gains_its_residuals(matrix, weights, equation, monkeypatch):
    guesses, solve = [], adapter.solve

    def spy(problem, settings):
        guesses.append(list(settings.warm_start))
        return solve(problem, settings)

    monkeypatch.setattr(adapter, "solve", spy)
    R, s = matrix([[1.0, 0], [1, 1], [1, 2]]), np.array([1.0, 3, 5])
    x = qpsolvers.solve_ls(R, s, W=weights, solver="ipm", initvals=[2, 1], sparse_conversion=True, **equation)
    np.testing.assert_allclose(x, [1, 2], atol=1e-7)
    assert guesses == [[2, 1, 1, 0, -1]]


@pytest.mark.parametrize("size", [1, 3, 6])
def test_a_guess_of_the_wrong_size_is_still_refused(size):
    R = sp.csc_matrix([[1.0, 0], [1, 1], [1, 2]])
    with pytest.raises(qpsolvers.ProblemError, match=f"has {size} entries"):
        qpsolvers.solve_ls(R, np.ones(3), solver="ipm", initvals=np.zeros(size))
    with pytest.raises(qpsolvers.ProblemError, match="has 2 entries"):
        qpsolvers.solve_problem(nearest(), "ipm", initvals=np.zeros(2))


def test_no_solution_gives_none():
    one = np.ones(1)
    assert qpsolvers.solve_qp(np.eye(1), one, np.eye(1), -one, lb=one, solver="ipm") is None
    assert qpsolvers.solve_qp(np.zeros((1, 1)), one, solver="ipm") is None


def test_bad_input_raises_the_errors_of_qpsolvers():
    with pytest.raises(qpsolvers.ParamError, match="no setting 'eps_abs'"):
        qpsolvers.solve_problem(nearest(), "ipm", eps_abs=1e-6)
    with pytest.raises(qpsolvers.ProblemError, match="P is"):
        qpsolvers.solve_qp(-np.eye(2), np.ones(2), solver="ipm")
    with pytest.raises(qpsolvers.ProblemError, match=r"G has shape \(2, 2\)"):
        qpsolvers.solve_qp(np.eye(2), np.ones(2), np.eye(2), np.ones(3), solver="ipm")


def test_it_registers_once():
    importlib.reload(adapter)
    lists = qpsolvers.available_solvers, qpsolvers.dense_solvers, qpsolvers.sparse_solvers
    assert [names.count("ipm") for names in lists] == [1, 1, 1]
