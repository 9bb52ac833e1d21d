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
