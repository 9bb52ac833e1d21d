"""Checks of conic answers and certificates that share no code with the product."""

import numpy as np
from proofs import bound_term

import ipm_plugin as ipm


def parts(problem, v):
    return np.split(v, np.cumsum([cone.size for cone in problem.cones])[:-1])


def svec(X):
    column, row = np.tril_indices(len(X))
    return X[row, column] * np.where(row == column, 1, np.sqrt(2))


def smat(v):
    X = np.zeros((int(np.sqrt(2 * len(v))),) * 2)
    X[np.tril_indices(len(X))] = v
    return np.where(np.eye(len(X)), X, (X + X.T) / np.sqrt(2))


def is_inside(cone, v, slack, is_dual=False):
    """Whether v is in the cone, or its dual, once each entry may move by its slack."""
    if isinstance(cone, ipm.SecondOrderCone):
        return np.linalg.norm(np.maximum(abs(v[1:]) - slack[1:], 0)) <= v[0] + slack[0]
    if isinstance(cone, ipm.SemidefiniteCone):
        S = smat(v) + np.diag(smat(slack).diagonal())
        unit = np.sqrt(abs(S.diagonal()))
        beside_zero = np.outer(unit, unit) == 0
        scaled = np.where(beside_zero, 0, S) / np.where(beside_zero, 1, np.outer(unit, unit))
        return np.linalg.eigvalsh(scaled)[0] >= -1e-14 and np.all(abs(S[beside_zero]) <= smat(slack)[beside_zero])
    if isinstance(cone, ipm.PowerCone):
        shares = np.array([cone.alpha, 1 - cone.alpha])
        sides = (v[:2] + slack[:2]) / (shares if is_dual else 1)
        return sides.min() >= 0 and abs(v[2]) - slack[2] <= np.prod(sides**shares)
    if is_dual:
        v = np.array([v[0] - v[1], -v[0], v[2]])
        slack = np.array([slack[0] + slack[1], slack[0], slack[2]])
    x = v[0] - slack[0]
    z = v[2] + slack[2]
    if z < 0 or v[1] + slack[1] < 0:
        return False
    y = np.clip(z / np.e, max(v[1] - slack[1], 0), v[1] + slack[1])
    return x <= (y * np.log(z / y) if y > 0 and z > 0 else 0 if y == 0 else -np.inf)


def assert_inside(problem, v, slack, is_dual=False):
    for cone, part, allowed in zip(problem.cones, parts(problem, v), parts(problem, slack), strict=True):
        assert is_inside(cone, part, allowed, is_dual), (cone, part)


def assert_optimal(problem, result, tol=1e-7):
    """For problems whose data are near 1."""
    assert result.status == "optimal", result.message
    x, y, z, w = result.x, result.y, result.z, result.w
    assert np.all(problem.lb <= x) and np.all(x <= problem.ub)
    Ax = problem.A @ x
    assert np.all(abs(Ax - np.clip(Ax, problem.l, problem.u)) <= tol * (1 + abs(problem.A) @ abs(x)))
    assert_inside(problem, problem.h - problem.G @ x, tol * (1 + abs(problem.G) @ abs(x)))
    assert_inside(problem, w, tol * (1 + abs(w)), is_dual=True)
    Px = problem.P @ x
    terms = abs(problem.P) @ abs(x) + abs(problem.A).T @ abs(y) + abs(problem.G).T @ abs(w) + abs(z)
    assert np.all(abs(Px + problem.q + problem.A.T @ y + problem.G.T @ w + z) <= tol * (1 + terms))
    gap = x @ Px + problem.q @ x + bound_term(problem, y, z) + problem.h @ w
    assert abs(gap) <= tol * (1 + abs(result.objective))


def assert_infeasible(problem, result):
    assert result.status == "infeasible", result.message
    y, z, w = result.certificate.y, result.certificate.z, result.certificate.w
    assert bound_term(problem, y, z) + problem.h @ w < 0
    terms = abs(problem.A).T @ abs(y) + abs(problem.G).T @ abs(w) + abs(z)
    assert np.all(abs(problem.A.T @ y + problem.G.T @ w + z) <= 1e-12 * terms)
    assert_inside(problem, w, 1e-12 * abs(w), is_dual=True)


def assert_unbounded(problem, result):
    assert result.status == "unbounded", result.message
    d = result.certificate.x
    assert problem.q @ d < 0
    assert_inside(problem, -(problem.G @ d), 1e-12 * (abs(problem.G) @ abs(d)))
    assert_inside(problem, problem.h - problem.G @ result.x, 1e-7 * (1 + abs(problem.G) @ abs(result.x)))
