"""One model, solved many times through CVXPY: a backtest, `solve_many` and a gradient step; and breaking ties."""

from collections.abc import Callable
from functools import partial
from time import perf_counter
from typing import Any

import cvxpy as cp
import numpy as np
from harness import header, row
from ipm_plugin.adapters.cvxpy import IPM, sensitivity, solve_many

ASSETS, FACTORS, PERIODS, BATCH, REPEATS = 20, 5, 500, 2000, 3
PEERS = {"Clarabel": cp.CLARABEL, "PIQP": cp.PIQP, "OSQP": cp.OSQP}


def portfolio(count: int, conic: bool = False) -> tuple[cp.Problem, cp.Variable, dict[cp.Parameter, Any]]:
    """The returns and the risk factors drift from one period to the next."""
    rng = np.random.default_rng(0)
    weights = cp.Variable(ASSETS)
    returns = cp.Parameter(ASSETS)
    factors = cp.Parameter((FACTORS, ASSETS))
    own_risk = cp.sum_squares(cp.multiply(rng.uniform(0.1, 0.3, ASSETS), weights))
    constraints = [cp.sum(weights) == 1, weights >= 0, weights <= 0.25]
    constraints += [cp.norm(factors @ weights) <= 0.2] if conic else []
    risk = own_risk if conic else own_risk + cp.sum_squares(factors @ weights)
    values = {
        parameter: size * (rng.normal(size=parameter.shape) + 0.3 * rng.normal(size=(count, *parameter.shape)))
        for parameter, size in ((returns, 0.05), (factors, 0.2))
    }
    return cp.Problem(cp.Maximize(returns @ weights - 2 * risk), constraints), weights, values


def backtest(solver: str, count: int, conic: bool = False) -> Any:
    model, weights, values = portfolio(count, conic)
    found = []
    for k in range(count):
        for parameter, array in values.items():
            parameter.value = array[k]
        model.solve(solver=solver)
        found.append(weights.value)
    return np.array(found)


def batch(threads: int) -> Any:
    model, weights, values = portfolio(BATCH)
    return solve_many(model, values, threads=threads)[weights]


def gradient_steps(solver: str) -> Any:
    model, weights, values = portfolio(100)
    for k in range(100):
        for parameter, array in values.items():
            parameter.value = array[k]
        if solver == IPM:
            model.solve(solver=IPM)
            gradient = sensitivity(model).derivative(weights, parameter, np.arange(ASSETS))
        else:
            model.solve(solver=solver, requires_grad=True, eps=1e-9)
            weights.gradient = np.arange(ASSETS)
            model.backward()
            gradient = parameter.gradient
    return gradient


def best_times(works: dict[str, Callable[[], Any]]) -> dict[str, float]:
    """They take turns, and must agree."""
    seconds = dict.fromkeys(works, np.inf)
    for _ in range(REPEATS):
        answers = []
        for name, work in works.items():
            start = perf_counter()
            answers.append(work())
            seconds[name] = min(seconds[name], perf_counter() - start)
        assert all(np.allclose(answer, answers[0], atol=2e-2) for answer in answers), "the answers differ"
    return seconds


def main() -> None:
    header("Loops through CVXPY", "Loop", "Fastest peer", "Its µs a solve", "Ours over that")
    for label, conic in (("A backtest", False), ("The same with a cone", True)):
        peers = {"Clarabel": cp.CLARABEL} if conic else PEERS
        seconds = best_times({name: partial(backtest, s, PERIODS, conic) for name, s in (peers | {"": IPM}).items()})
        peer = min(peers, key=seconds.__getitem__)
        row(label, peer, 1e6 * seconds[peer] / PERIODS, seconds[""] / seconds[peer])
        fastest = peer if not conic else fastest  # noqa: F821
    works = {fastest: partial(backtest, PEERS[fastest], BATCH), "one thread": partial(batch, 1)}
    seconds = best_times(works | {"two threads": partial(batch, 2)})
    for threads in ("one thread", "two threads"):
        row(f"`solve_many`, {threads}", fastest, 1e6 * seconds[fastest] / BATCH, seconds[threads] / seconds[fastest])
    seconds = best_times({solver: partial(gradient_steps, solver) for solver in (cp.DIFFCP, IPM)})
    row("A solve and a gradient", "diffcp", 1e4 * seconds[cp.DIFFCP], seconds[IPM] / seconds[cp.DIFFCP])


if __name__ == "__main__":
    main()
