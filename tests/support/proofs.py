"""Checks of answers and certificates that share no code with the product."""

import numpy as np


def largest(*vectors):
    return max(np.abs(v).max(initial=0.0) for v in vectors)


def bound_term(problem, y, z):
    total = 0.0
    for dual, low, high in ((y, problem.l, problem.u), (z, problem.lb, problem.ub)):
        total += dual[dual > 0] @ high[dual > 0] + dual[dual < 0] @ low[dual < 0]
    return total


def assert_feasible(problem, x, tol):
    """In norm, and in each row against its own terms."""
    assert np.all(problem.lb <= x) and np.all(x <= problem.ub)
    Ax, terms = problem.A @ x, abs(problem.A) @ abs(x)
    nearest = np.clip(Ax, problem.l, problem.u)
    assert np.all(abs(Ax - nearest) <= tol * (1 + largest(Ax, x) + 1e-7 * terms))
    assert np.all(abs(Ax - nearest) <= tol * (1 + terms + abs(nearest)))


def assert_optimal(problem, result, tol=1e-8):
    assert result.status == "optimal", result.message
    assert result.residuals.error <= tol
    x, y, z, q, tol = result.x, result.y, result.z, problem.q, 1.01 * tol
    assert_feasible(problem, x, tol)
    Px, Aty, curvature = problem.P @ x, problem.A.T @ y, abs(problem.P) @ abs(x)
    residual, terms = abs(Px + q + Aty + z), curvature + abs(q) + abs(problem.A).T @ abs(y) + abs(z)
    assert np.all(residual <= tol * (1 + largest(Px, q, Aty, z) + 1e-7 * terms))
    assert np.all(residual <= tol * (1 + terms + abs(q)))
    value, rounding = x @ Px / 2 + q @ x, 1e-15 * (abs(x) @ terms)
    assert abs(x @ Px + q @ x + bound_term(problem, y, z)) <= tol * (1 + abs(value)) + rounding
    assert abs(result.objective - value - problem.offset) <= 1e-9 * (abs(value) + abs(problem.offset)) + rounding


def assert_infeasible(problem, result):
    assert result.status == "infeasible", result.message
    y, z = result.certificate.y, result.certificate.z
    assert bound_term(problem, y, z) < 0
    assert np.all(abs(problem.A.T @ y + z) <= 1e-13 * (abs(problem.A).T @ abs(y) + abs(z)))


def assert_unbounded(problem, result):
    assert result.status == "unbounded", result.message
    assert_feasible(problem, result.x, 1e-8)
    d = result.certificate.x
    assert problem.q @ d < 0
    assert np.all(abs(problem.P @ d) <= 1e-13 * (abs(problem.P) @ abs(d)))
    assert np.all(d[np.isfinite(problem.lb)] >= 0) and np.all(d[np.isfinite(problem.ub)] <= 0)
    Ad, allowed = problem.A @ d, 1e-13 * (abs(problem.A) @ abs(d))
    assert np.all((Ad >= -allowed)[np.isfinite(problem.l)]) and np.all((Ad <= allowed)[np.isfinite(problem.u)])


def assert_vertex(problem, result):
    """The basis is square and regular, every other line rests on its side, and basic lines have no multiplier."""
    assert_optimal(problem, result)
    states, A = np.r_[result.basis.variables, result.basis.rows], problem.A.toarray()
    activity, dual = np.r_[result.x, A @ result.x], np.r_[result.z, result.y]
    lower, upper, terms = np.r_[problem.lb, problem.l], np.r_[problem.ub, problem.u], abs(A) @ abs(result.x)
    B = np.c_[A, -np.eye(problem.m)][:, states == "basic"]
    assert B.shape == (problem.m, problem.m) and np.linalg.slogdet(B)[0] != 0
    for state, side, sign in (("lower", lower, -1), ("upper", upper, 1), ("free", 0 * dual, 0)):
        at = states == state
        assert np.all((abs(activity - side) <= np.r_[0 * result.x, 1e-11 * terms + 1e-14 * largest(terms)])[at])
        assert np.all(np.isin(np.sign(dual[at & (lower < upper)]), (0, sign)))
    assert not dual[states == "basic"].any()
