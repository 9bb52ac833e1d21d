"""CVXPY models of the kinds that people solve. `scale` multiplies the number of nonzeros."""

import cvxpy as cp
import numpy as np
import scipy.sparse as sp


def factor_portfolio(rng, scale):
    n, k = 1000 * scale, 40
    loadings = sp.random(n, k, 0.5, random_state=rng, data_rvs=rng.standard_normal).tocsc()
    own, mean, w = rng.uniform(0.1, 1, n) * k**0.5, rng.standard_normal(n), cp.Variable(n)
    risk = cp.sum_squares(loadings.T @ w) + own @ cp.square(w)
    return cp.Problem(cp.Maximize(mean @ w - risk), [cp.sum(w) == 1, w >= 0])


def dense_portfolio(rng, scale):
    n = round(500 * scale**0.5)
    returns = rng.standard_normal((2 * n, n)) + rng.standard_normal((2 * n, 5)) @ rng.standard_normal((5, n))
    w, risk = cp.Variable(n), cp.psd_wrap(np.cov(returns, rowvar=False))
    gain = 0.1 * rng.standard_normal(n) @ w
    return cp.Problem(cp.Maximize(gain - cp.quad_form(w, risk)), [cp.sum(w) == 1, w >= 0, w <= 0.05])


def mpc(rng, scale):
    states, inputs, steps = 20, 8, 30 * scale
    A = np.eye(states) + 0.05 * rng.standard_normal((states, states))
    A, B = A / np.abs(np.linalg.eigvals(A)).max(), rng.standard_normal((states, inputs))
    x, u = cp.Variable((states, steps + 1)), cp.Variable((inputs, steps))
    motion = [x[:, 0] == 3 * rng.standard_normal(states), x[:, 1:] == A @ x[:, :-1] + B @ u]
    cost = cp.sum_squares(x) + 0.1 * cp.sum_squares(u)
    return cp.Problem(cp.Minimize(cost), [*motion, u >= -0.3, u <= 0.3, x >= -20, x <= 20])


def samples(rng, scale):
    features = round(200 * scale**0.5)
    return sp.random(5 * features, features, 0.15, random_state=rng, data_rvs=rng.standard_normal).tocsc()


def lasso(rng, scale):
    X = samples(rng, scale)
    m, n = X.shape
    y, w = X @ (rng.standard_normal(n) * (rng.random(n) < 0.2)) + rng.standard_normal(m), cp.Variable(n)
    return cp.Problem(cp.Minimize(cp.sum_squares(X @ w - y) + 0.1 * np.abs(X.T @ y).max() * cp.norm1(w)))


def svm(rng, scale):
    X = samples(rng, scale)
    m, n = X.shape
    labels, w, b = (
        np.sign(X @ rng.standard_normal(n) + 2 * rng.standard_normal(m)),
        cp.Variable(n),
        cp.Variable(),
    )
    return cp.Problem(cp.Minimize(cp.sum_squares(w) + cp.sum(cp.pos(1 - cp.multiply(labels, X @ w + b)))))


def transport(rng, scale):
    n = round(100 * scale**0.5)
    distance = np.linalg.norm(rng.random((n, 1, 2)) - rng.random((1, n, 2)), axis=2)
    flow = cp.Variable((n, n), nonneg=True)
    balance = [cp.sum(flow, axis=1) <= rng.uniform(1, 2.5, n), cp.sum(flow, axis=0) >= rng.uniform(1, 2, n)]
    return cp.Problem(cp.Minimize(cp.sum(cp.multiply(distance, flow))), balance)


def expansion(rng, scale):
    """Each capacity limits every hour, which makes its column dense."""
    hours, kinds = 876 * scale, 6
    demand = 60 + 20 * np.sin(np.arange(hours) * np.pi / 12) + 10 * rng.random(hours)
    available = np.vstack([np.ones((kinds - 2, hours)), rng.random((2, hours))])
    capacity, store = cp.Variable((kinds, 1), nonneg=True), cp.Variable(nonneg=True)
    output, (level, charge, release) = (
        cp.Variable((kinds, hours), nonneg=True),
        (cp.Variable(hours, nonneg=True) for _ in range(3)),
    )
    rules = [
        output <= cp.multiply(available, capacity @ np.ones((1, hours))),
        cp.sum(output, axis=0) + release - charge == demand,
        level == cp.hstack([level[-1:], level[:-1]]) + 0.9 * charge - release / 0.9,
        level <= store,
    ]
    building = hours * (np.array([30, 20, 12, 6, 12, 13]) @ capacity[:, 0] + 1.5 * store)
    return cp.Problem(cp.Minimize(building + cp.sum(np.array([10, 25, 45, 90, 0, 0]) @ output)), rules)


def dense_lp(rng, scale):
    m = round(150 * scale**0.5)
    A, x = rng.standard_normal((m, 4 * m)), cp.Variable(4 * m, nonneg=True)
    cost = A.T @ rng.standard_normal(m) + rng.random(4 * m)
    return cp.Problem(cp.Minimize(cost @ x), [A @ x == A @ rng.random(4 * m)])


def group_lasso(rng, scale):
    X = samples(rng, scale)
    groups = X.shape[1] // 5
    X, w = X[:, : 5 * groups], cp.Variable((5, groups))
    y = X @ (rng.standard_normal(5 * groups) * np.repeat(np.arange(groups) % 5 == 0, 5))
    y += rng.standard_normal(y.size)
    penalty = 0.2 * np.abs(X.T @ y).max() * cp.sum(cp.norm(w, axis=0))
    return cp.Problem(cp.Minimize(cp.sum_squares(X @ cp.vec(w, order="F") - y) + penalty))


def risk_limit(rng, scale):
    n, k = round(1000 * scale), 40
    loadings = 0.05 * sp.random(n, k, 0.5, random_state=rng, data_rvs=rng.standard_normal).tocsc()
    own, mean, w = rng.uniform(0.1, 0.4, n), rng.normal(0.05, 0.03, n), cp.Variable(n)
    risk = cp.norm(cp.hstack([loadings.T @ w, cp.multiply(own, w)]))
    limit = 2 * np.linalg.norm(np.r_[loadings.T @ np.ones(n), own]) / n  # twice the risk of equal weights
    return cp.Problem(cp.Maximize(mean @ w), [cp.sum(w) == 1, w >= 0, risk <= limit])


def logistic_regression(rng, scale):
    X = samples(rng, scale)
    m, n = X.shape
    labels, w = np.sign(X @ rng.standard_normal(n) + rng.logistic(size=m)), cp.Variable(n)
    return cp.Problem(cp.Minimize(cp.sum(cp.logistic(-cp.multiply(labels, X @ w))) + cp.norm1(w)))


def entropy(rng, scale):
    A = samples(rng, scale).T
    p = cp.Variable(A.shape[1])
    return cp.Problem(cp.Maximize(cp.sum(cp.entr(p))), [cp.sum(p) == 1, A @ p == A @ rng.dirichlet(np.ones(p.size))])


def p_norm_fit(rng, scale):
    """With power cones, which CVXPY would otherwise replace by second-order ones."""
    X = samples(rng, scale)
    m, n = X.shape
    y, w = X @ rng.standard_normal(n) + rng.standard_t(3, m), cp.Variable(n)
    return cp.Problem(cp.Minimize(cp.pnorm(X @ w - y, 1.5, approx=False)))


def nearest_correlation(rng, scale):
    n = round(30 * scale**0.5)
    noise = np.triu(rng.uniform(-0.5, 0.5, (n, n)), 1)
    X = cp.Variable((n, n), PSD=True)
    return cp.Problem(cp.Minimize(cp.sum_squares(X - noise - noise.T - np.eye(n))), [cp.diag(X) == 1])


def max_cut_relaxation(rng, scale):
    n = round(40 * scale**0.5)
    weights = np.triu(rng.random((n, n)) < 0.3, 1)
    X = cp.Variable((n, n), PSD=True)
    return cp.Problem(cp.Maximize(cp.sum(cp.multiply(weights, 1 - X)) / 2), [cp.diag(X) == 1])


def robust_stability(rng, scale):
    """One Lyapunov function for many plants."""
    n = 8
    plants = rng.normal(0, 0.2, (10 * scale, n, n)) + np.eye(n, k=1) - 2 * np.eye(n)
    P = cp.Variable((n, n), PSD=True)
    return cp.Problem(cp.Minimize(cp.trace(P)), [A.T @ P + P @ A << -np.eye(n) for A in plants])


MATRIX_MODELS = (nearest_correlation, max_cut_relaxation, robust_stability)
CONIC_MODELS = (group_lasso, risk_limit, logistic_regression, entropy, p_norm_fit)
MODELS = (factor_portfolio, dense_portfolio, mpc, lasso, svm, transport, expansion, dense_lp)
