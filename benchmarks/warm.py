"""Loops of re-solves through CVXPY: factorizations warm and cold, and whole-loop times beside the peers.

python benchmarks/warm.py
"""

from functools import partial
from time import perf_counter

import cvxpy as cp
import numpy as np
from harness import header, row
from ipm_plugin.adapters.cvxpy import IPM
from threadpoolctl import threadpool_limits


def frontier(rng, n=300, factors=20):
    """Each loop yields its model once for every solve."""
    loadings, own = 0.1 * rng.standard_normal((n, factors)), rng.uniform(0.01, 0.05, n)
    mean, w, appetite = rng.normal(0.06, 0.03, n), cp.Variable(n), cp.Parameter(nonneg=True)
    risk = cp.sum_squares(loadings.T @ w) + own @ cp.square(w)
    model = cp.Problem(cp.Minimize(risk - appetite * (mean @ w)), [cp.sum(w) == 1, w >= 0])
    for appetite.value in np.geomspace(0.01, 3, 50):
        yield model


def risk_frontier(rng, n=400, factors=15):
    """The Parameter multiplies the quadratic term, so P changes in every solve."""
    loadings, own = 0.1 * rng.standard_normal((n, factors)), rng.uniform(0.01, 0.05, n)
    mean, w, aversion = rng.normal(0.06, 0.03, n), cp.Variable(n), cp.Parameter(nonneg=True)
    risk = cp.sum_squares(loadings.T @ w) + own @ cp.square(w)
    model = cp.Problem(cp.Maximize(mean @ w - aversion * risk), [cp.sum(w) == 1, w >= 0])
    for aversion.value in np.geomspace(0.1, 100, 50):
        yield model


def mpc(rng, soft=False, states=12, inputs=4, horizon=20):
    """Closed loop. Gusts keep driving the inputs into their limits."""
    A = np.eye(states) + 0.1 * rng.standard_normal((states, states))
    A, B = A / np.abs(np.linalg.eigvals(A)).max(), 0.5 * rng.standard_normal((states, inputs))
    x, u, now = cp.Variable((states, horizon + 1)), cp.Variable((inputs, horizon)), cp.Parameter(states)
    rules = [x[:, 0] == now, x[:, 1:] == A @ x[:, :-1] + B @ u, u >= -0.4, u <= 0.4]
    cost = cp.sum_squares(x) + 0.1 * cp.sum_squares(u)
    if soft:
        excess = cp.Variable((states, horizon), nonneg=True)
        rules += [x[:, 1:] <= 1 + excess, x[:, 1:] >= -1 - excess]
        cost += 20 * cp.sum(excess)
    model, now.value = cp.Problem(cp.Minimize(cost), rules), 3 * rng.standard_normal(states)
    for _ in range(100):
        yield model
        now.value = A @ now.value + B @ u.value[:, 0] + 0.15 * rng.standard_normal(states)


def dispatch(rng, curvature, units=10, hours=48):
    """A window that rolls on by an hour, with ramp limits and a store."""
    size, price = rng.uniform(50, 150, (units, 1)), rng.uniform(10, 60, units)
    load = size.sum() * (0.6 + 0.15 * np.sin(np.arange(200) * np.pi / 12) + 0.01 * rng.standard_normal(200))
    output, level, demand = cp.Variable((units, hours)), cp.Variable(hours + 1), cp.Parameter(hours)
    change, stored = cp.diff(output, axis=1), cp.diff(level)
    rules = [output >= 0, output <= size, change <= 0.15 * size, change >= -0.15 * size]
    rules += [cp.sum(output, axis=0) - stored == demand, level >= 0, level <= 200, level[0] == 100]
    rules += [stored <= 40, stored >= -40]
    cost = cp.sum(price @ output) + (curvature * cp.sum_squares(output) if curvature else 0)
    model = cp.Problem(cp.Minimize(cost), rules)
    for hour in range(48):
        demand.value = load[hour : hour + hours]
        yield model


LOOPS = {
    "efficient frontier": frontier,
    "frontier by risk aversion": risk_frontier,
    "MPC, saturating inputs": mpc,
    "MPC, soft state bounds": partial(mpc, soft=True),
    "rolling quadratic dispatch": partial(dispatch, curvature=0.1),
    "rolling linear dispatch": partial(dispatch, curvature=0),
}
PEERS = {
    "PIQP": {"solver": cp.PIQP},
    "Clarabel": {"solver": cp.CLARABEL, "max_threads": 1},
    "OSQP": {"solver": cp.OSQP},
}


def run(loop, **options):
    """Seconds for the whole loop, objectives, and the solver's statistics."""
    start, objectives, stats = perf_counter(), [], []
    for model in loop(np.random.default_rng(0)):
        objectives.append(model.solve(**options))
        stats.append(model.solver_stats.extra_stats)
    return perf_counter() - start, np.array(objectives), stats


def main():
    columns = (
        "Factorizations, warm / cold",
        "Objectives differ by",
        "Warm, s",
        "Cold, s",
        *PEERS,
        "Warm / the faster of PIQP and Clarabel",
        "OSQP's differ by",
    )
    header("Loops through CVXPY", "Loop", *columns)
    for name, loop in LOOPS.items():
        choices = [{"solver": IPM, "threads": 1, "warm_start": flag} for flag in (True, False)] + [*PEERS.values()]
        rounds = [[run(loop, **options) for options in choices] for _ in range(3)]
        warm, cold, *_, osqp = best = [min(runs, key=lambda r: r[0]) for runs in zip(*rounds, strict=True)]
        work = [sum(result.stats.factorizations for result in r[2]) for r in (warm, cold)]
        off = [f"{np.abs(r[1] - cold[1]).max() / np.abs(cold[1]).max():.0e}" for r in (warm, osqp)]
        times, counts = [r[0] for r in best], f"{work[0]} / {work[1]} = {work[0] / work[1]:.2f}"
        row(name, counts, off[0], *times, times[0] / min(times[2:4]), off[1])


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
