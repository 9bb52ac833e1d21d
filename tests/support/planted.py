"""Random problems whose answer is known by construction."""

from dataclasses import dataclass, replace

import numpy as np

import ipm_plugin as ipm


@dataclass
class Planted:
    P: np.ndarray
    q: np.ndarray
    A: np.ndarray
    lower: np.ndarray  # of (x, Ax)
    upper: np.ndarray
    x: np.ndarray
    dual: np.ndarray  # (z, y)

    @property
    def problem(self):
        n = self.q.size
        lower, upper = self.lower, self.upper
        return ipm.Problem(self.q, self.P, self.A, lower[n:], upper[n:], lower[:n], upper[:n])

    @property
    def objective(self):
        return self.x @ self.P @ self.x / 2 + self.q @ self.x

    def in_units(self, columns, rows, cost=1.0):
        """x becomes x / columns, and the rows and the objective are multiplied by theirs."""
        sides = np.r_[1 / columns, rows]
        return Planted(
            cost * self.P * np.outer(columns, columns),
            cost * self.q * columns,
            self.A * np.outer(rows, columns),
            self.lower * sides,
            self.upper * sides,
            self.x / columns,
            cost * self.dual / sides,
        )

    def permuted(self, rng):
        m, n = self.A.shape
        columns, rows = rng.permutation(n), rng.permutation(m)
        sides = np.r_[columns, n + rows]
        P, A = self.P[np.ix_(columns, columns)], self.A[np.ix_(rows, columns)]
        return Planted(P, self.q[columns], A, self.lower[sides], self.upper[sides], self.x[columns], self.dual[sides])


def random_units(rng, m, n):
    """Factors for columns, rows and the objective: one of the kinds of change that must not matter."""
    columns, rows = 10 ** rng.uniform(-4, 4, n), 10 ** rng.uniform(-4, 4, m)
    size = 10.0 ** rng.choice([-8, -4, 4, 8])
    return [
        (np.ones(n), np.ones(m), 1.0),
        (columns, rows, 1.0),
        (np.ones(n), np.ones(m), size),
        (np.full(n, 1 / size), np.full(m, size), size),
    ][rng.integers(4)]


def random_matrix(rng, m, n, whole):
    values = rng.integers(-4, 5, (m, n)).astype(float) if whole else rng.standard_normal((m, n))
    return values * (rng.random((m, n)) < rng.choice([0.15, 0.4, 1.0]))


def sides_around(rng, levels, sign):
    """Sides of every kind, tight where sign is ±1 and slack or absent elsewhere."""
    lower = np.where(rng.random(levels.size) < 0.4, -np.inf, levels - rng.integers(1, 5, levels.size))
    upper = np.where(rng.random(levels.size) < 0.4, np.inf, levels + rng.integers(1, 5, levels.size))
    equal = (sign != 0) & (rng.random(levels.size) < 0.25)
    return np.where((sign < 0) | equal, levels, lower), np.where((sign > 0) | equal, levels, upper)


def unique_optimum(rng, m, n, quadratic):
    """Strictly complementary with independent active constraints, so x, y and z are all unique."""
    A, x = rng.standard_normal((m, n)), rng.uniform(-3, 3, n)
    sign = np.zeros(n + m)
    active = rng.choice(n + m, rng.integers(n + 1) if quadratic else n, replace=False)
    sign[active] = rng.choice([-1, 1], active.size)
    root = rng.standard_normal((n + 3, n)) if quadratic else np.zeros((0, n))
    P, dual = root.T @ root / n, sign * rng.uniform(0.5, 2, n + m)
    return Planted(P, -P @ x - dual[:n] - A.T @ dual[n:], A, *sides_around(rng, np.r_[x, A @ x], sign), x, dual)


def degenerate_optimum(rng, m, n, quadratic):
    """Sparse whole numbers, repeated rows, a singular P and tight sides without a multiplier."""
    A, x = random_matrix(rng, m, n, whole=True), rng.integers(-3, 4, n).astype(float)
    if m > 2:
        A[0], A[1] = 2 * A[-1], A[-1] - A[-2]
    sign = rng.choice([-1, 0, 1], n + m)
    root = random_matrix(rng, n // 2 if quadratic else 0, n, whole=True)
    P, dual = root.T @ root, sign * rng.integers(0, 4, n + m).astype(float)
    return Planted(P, -P @ x - dual[:n] - A.T @ dual[n:], A, *sides_around(rng, np.r_[x, A @ x], sign), x, dual)


def infeasible(rng, m, n, quadratic):
    """One more row asks for more than a combination of tight sides allows."""
    base = degenerate_optimum(rng, m, n, quadratic)
    row = base.dual[:n] + base.A.T @ base.dual[n:]
    return replace(
        base,
        q=rng.standard_normal(n),
        A=np.vstack([base.A, row]),
        lower=np.r_[base.lower, row @ base.x + rng.choice([1e-2, 1, 10])],
        upper=np.r_[base.upper, np.inf],
        dual=np.r_[base.dual, -1.0],
    )


def unbounded(rng, m, n, quadratic):
    """A feasible program, with every side that blocks a chosen direction removed."""
    A, x = random_matrix(rng, m, n, whole=True), rng.integers(-3, 4, n).astype(float)
    d = rng.integers(-2, 3, n) * (rng.random(n) < 0.5).astype(float)
    d[0] = 1
    root = random_matrix(rng, n // 2 if quadratic else 0, n, whole=True)
    root[:, 0] -= root @ d
    A[::2, 0] -= A[::2] @ d
    lower, upper = sides_around(rng, np.r_[x, A @ x], rng.choice([-1, 0, 1], n + m))
    moves = np.r_[d, A @ d]
    lower[moves < 0], upper[moves > 0] = -np.inf, np.inf
    q = rng.integers(-3, 4, n).astype(float)
    q[0] -= q @ d + rng.choice([1e-2, 1, 10])
    return Planted(root.T @ root, q, A, lower, upper, x, np.zeros(n + m))
