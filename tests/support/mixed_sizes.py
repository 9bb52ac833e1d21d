"""Planted problems whose numbers differ in size by many decades."""

from dataclasses import replace

import numpy as np
import planted
from planted import Planted
from scipy.linalg import block_diag


def chain(rng, quadratic, grows):
    """x[t+1] against f·x[t] + b, pressed by the objective so that every row is tight."""
    T = rng.integers(12, 120)
    f = (10 ** rng.uniform(7, 12)) ** ((1 if grows else -1) / T)
    A, b = np.eye(T - 1, T, 1) - f * np.eye(T - 1, T), np.full(T - 1, float(grows))
    x = np.full(T, 10.0 ** rng.choice([0, 0, 6]) if not grows else float(rng.integers(2)))
    for t in range(T - 1):
        x[t + 1] = f * x[t] + b[t]
    sign = 1 if quadratic else rng.choice([-1, 1])
    P = np.eye(T) * quadratic * rng.choice([1, 1e-4])
    q = sign * (np.ones(T) if rng.integers(2) else np.eye(T)[-1])
    lower, upper = (
        np.r_[x[0], np.full(T - 1, rng.choice([0, -np.inf])), b],
        np.r_[x[0], [np.inf] * (T - 1), b],
    )
    if rng.integers(3):  # inequalities
        (upper if sign > 0 else lower)[T:] = sign * np.inf
    y = np.zeros(T)
    for t in range(T - 1, 0, -1):
        y[t - 1] = f * y[t] - P[t, t] * x[t] - q[t]
    z = np.r_[f * y[0] - P[0, 0] * x[0] - q[0], np.zeros(T - 1)]
    return Planted(P, q, A, lower, upper, x, np.r_[z, y[:-1]])


def resized(case, size, cost=1.0):
    """x grows by `size` and the multipliers by `cost`, while A stays."""
    lower, upper = size * case.lower, size * case.upper
    return Planted(case.P * cost / size, cost * case.q, case.A, lower, upper, size * case.x, cost * case.dual)


def side_by_side(first, second):
    def sides(name):
        a, b = getattr(first, name), getattr(second, name)
        return np.r_[a[: first.q.size], b[: second.q.size], a[first.q.size :], b[second.q.size :]]

    P, A = block_diag(first.P, second.P), block_diag(first.A, second.A)
    q, x = np.r_[first.q, second.q], np.r_[first.x, second.x]
    return Planted(P, q, A, sides("lower"), sides("upper"), x, sides("dual"))


def with_budget(rng, case):
    """One more row, over most variables, that does not bind."""
    row = 1.0 * (rng.random(case.q.size) < 0.8)
    return replace(
        case,
        A=np.vstack([case.A, row]),
        lower=np.r_[case.lower, -np.inf],
        upper=np.r_[case.upper, row @ case.x + np.round(0.5 * np.abs(case.x).max()) + 20],
        dual=np.r_[case.dual, 0.0],
    )


def block(rng, quadratic, plant=None):
    plant = plant or rng.choice([planted.unique_optimum, planted.degenerate_optimum])
    return plant(rng, rng.integers(1, 7), rng.integers(1, 7), quadratic)


def decades(rng):
    return 10.0 ** rng.integers(6, 11)


def small_beside_large(rng, quadratic, plant=None):
    """The whole, and the small block, whose variables come first."""
    small = block(rng, quadratic, plant)
    return with_budget(rng, side_by_side(small, resized(block(rng, quadratic), decades(rng)))), small


def cheap_beside_dear(rng, quadratic):
    cheap = block(rng, quadratic)
    return with_budget(rng, side_by_side(cheap, resized(block(rng, quadratic), 1.0, decades(rng)))), cheap


def faint_ridge(rng):
    """An unbounded LP or QP, made bounded by a ridge on the variables without other curvature.

    The optimum is planted far along the direction, and the costs follow from it.
    """
    n, ridge = rng.integers(2, 9), 10.0 ** rng.integers(-12, -7)
    far = np.arange(n) < rng.integers(1, n)
    A = planted.random_matrix(rng, rng.integers(0, 6), n, whole=True)
    x = rng.choice([-3, -2, -1, 1, 2, 3], n) * np.where(far, np.round(1 / ridge), 1.0)
    P = np.diag(np.where(far, ridge, rng.choice([ridge, 1.0])))
    levels, is_far = np.r_[x, A @ x], np.r_[far, np.abs(A) @ far > 0]
    sign = rng.choice([-1, 0, 1], levels.size) * ~is_far
    lower, upper = planted.sides_around(rng, levels, sign)
    lower[is_far] = np.where(levels > 100, 0, -np.inf)[is_far]
    upper[is_far] = np.where(levels < -100, 0, np.inf)[is_far]
    dual = sign * rng.integers(1, 4, levels.size).astype(float)
    return Planted(P, -P @ x - dual[:n] - A.T @ dual[n:], A, lower, upper, x, dual)


def with_noise(rng, case):
    """Entries of 1e-17 where zero was meant."""
    noise = 1e-17 * rng.standard_normal(case.lower.size)
    A = case.A + 1e-17 * rng.standard_normal(case.A.shape) * (rng.random(case.A.shape) < 0.2)
    q = case.q + 1e-17 * rng.standard_normal(case.q.size)
    return replace(case, A=A, q=q, lower=case.lower + noise, upper=case.upper + noise)


def with_far_limits(rng, case):
    """A huge number where no limit was meant."""
    limit = 10.0 ** rng.integers(6, 19)
    return replace(case, lower=case.lower.clip(-limit), upper=case.upper.clip(None, limit))


def with_penalties(rng, case):
    """Each row may be missed, at a price that no optimum pays."""
    m, price = len(case.A), 10.0 ** rng.integers(5, 11)
    sides = np.zeros(2 * m), np.full(2 * m, np.inf)
    slacks = Planted(np.zeros((2 * m, 2 * m)), np.full(2 * m, price), np.zeros((0, 2 * m)), *sides, sides[0], sides[0])
    return replace(side_by_side(case, slacks), A=np.c_[case.A, np.eye(m), -np.eye(m)])
