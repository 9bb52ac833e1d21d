"""Checks of answers and certificates that share no code with the product."""

import numpy as np


def largest(*vectors):
    return max(np.abs(v).max(initial=0.0) for v in vectors)


def bound_term(problem, y, z):
    total = 0.0
    for dual, low, high in ((y, problem.l, problem.u), (z, problem.lb, problem.ub)):
        total += dual[dual > 0] @ high[dual > 0] + dual[dual < 0] @ low[dual < 0]
    return total


def primal_error(problem, x):
    Ax = problem.A @ x
    return largest(Ax - np.clip(Ax, problem.l, problem.u)) / (1 + largest(Ax, x))


def assert_optimal(problem, result, tol=1e-8):
    assert result.status == "optimal", result.message
    x, y, z = result.x, result.y, result.z
    assert np.all(problem.lb <= x) and np.all(x <= problem.ub)
    Px, Aty = problem.P @ x, problem.A.T @ y
    value = x @ Px / 2 + problem.q @ x
    tol *= 1.01
    assert primal_error(problem, x) <= tol
    assert largest(Px + problem.q + Aty + z) <= tol * (1 + largest(Px, problem.q, Aty, z))
    rounding = 1e-15 * np.abs(problem.q) @ np.abs(x)
    assert abs(x @ Px + problem.q @ x + bound_term(problem, y, z)) <= tol * (1 + abs(value)) + rounding
    assert (
        abs(result.objective - value - problem.offset) <= 1e-9 * (abs(value) + abs(problem.offset)) + rounding
    )


def assert_infeasible(problem, result):
    assert result.status == "infeasible", result.message
    y, z = result.certificate.y, result.certificate.z
    margin = -bound_term(problem, y, z)
    terms = largest(abs(problem.A).T @ abs(y) + abs(z)) or np.inf
    assert margin > 0
    assert largest(problem.A.T @ y + z) <= 1e-6 * min(margin, terms)


def assert_unbounded(problem, result):
    assert result.status == "unbounded", result.message
    assert primal_error(problem, result.x) <= 1e-8
    assert np.all(problem.lb <= result.x) and np.all(result.x <= problem.ub)
    d = result.certificate.x
    assert problem.q @ d < 0
    assert largest(problem.P @ d) <= 1e-6 * largest(abs(problem.P) @ abs(d))
    assert np.all(d[np.isfinite(problem.lb)] >= 0) and np.all(d[np.isfinite(problem.ub)] <= 0)
    Ad, allowed = problem.A @ d, 1e-6 * largest(abs(problem.A) @ abs(d))
    assert np.all(Ad[np.isfinite(problem.l)] >= -allowed) and np.all(Ad[np.isfinite(problem.u)] <= allowed)
