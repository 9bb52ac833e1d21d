"""One model, solved many times through CVXPY: a backtest, `solve_many` and a gradient step; and breaking ties."""

from collections.abc import Callable
from functools import partial
from time import perf_counter
from typing import Any

import cvxpy as cp
import numpy as np
from corpus import Corpus
from harness import Table

import ipm_plugin as ipm
from ipm_plugin.adapters.cvxpy import IPM, sensitivity, solve_many

ASSETS, FACTORS, PERIODS, BATCH, REPEATS = 20, 5, 500, 2000, 5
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


def loops(corpus: Corpus) -> Table:
    yield "Task", "Beside", "Time"
    seconds = best_times({name: partial(backtest, solver, PERIODS) for name, solver in (PEERS | {IPM: IPM}).items()})
    peer = min(PEERS, key=seconds.__getitem__)
    yield "A backtest", peer, seconds[IPM] / seconds[peer]
    seconds = best_times({solver: partial(backtest, solver, PERIODS, True) for solver in (cp.CLARABEL, IPM)})
    yield "The same with a cone", "Clarabel", seconds[IPM] / seconds[cp.CLARABEL]
    batches = {"one thread": partial(batch, 1), "two threads": partial(batch, 2)}
    seconds = best_times({peer: partial(backtest, PEERS[peer], BATCH)} | batches)
    for threads in batches:
        yield f"`solve_many`, {threads}", f"{peer}'s loop", seconds[threads] / seconds[peer]
    seconds = best_times({solver: partial(gradient_steps, solver) for solver in (cp.DIFFCP, IPM)})
    yield "A solve and a gradient", "diffcp", seconds[IPM] / seconds[cp.DIFFCP]
    problem = corpus.problems("energy")["pypsa-model-energy"]
    seconds = best_times({str(tie): partial(objective, problem, tie_break=tie) for tie in (None, "least")})
    yield "`tie_break` on PyPSA's model-energy", "Our plain solve", seconds["least"] / seconds["None"]


def objective(problem: ipm.Problem, **settings: Any) -> float:
    return ipm.solve(problem, **settings).objective
