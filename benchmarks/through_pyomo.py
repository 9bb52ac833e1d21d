"""Dispatch with storage through Pyomo, beside `appsi_highs`. The times run from the call of `solve` to its return."""

from time import perf_counter
from typing import Any

import numpy as np
import pyomo.environ as pyo
from corpus import Corpus
from harness import Table

import ipm_plugin.adapters.pyomo  # noqa: F401

SIZES = {"1,000": (8, 24), "100,000": (28, 720)}  # plants and hours, for about so many nonzeros
SOLVERS = "ipm", "appsi_highs"
REPEATS, SWEEP = 3, 4


def dispatch(plants: int, hours: int) -> Any:
    rng = np.random.default_rng(0)
    size = rng.uniform(50, 150, plants).tolist()
    load = sum(size) * (0.55 + 0.2 * np.sin(np.arange(hours) * np.pi / 12) + 0.01 * rng.normal(size=hours))
    m = pyo.ConcreteModel()
    m.price = pyo.Param(range(plants), initialize=dict(enumerate(rng.uniform(10, 90, plants).tolist())), mutable=True)
    m.demand = pyo.Param(range(hours), initialize=dict(enumerate(load.tolist())), mutable=True)
    m.run = pyo.Var(range(plants), range(hours), bounds=lambda m, p, t: (0, size[p]))
    m.charge = pyo.Var(range(hours), bounds=(0, 60))
    m.discharge = pyo.Var(range(hours), bounds=(0, 60))
    m.level = pyo.Var(range(hours), bounds=(0, 300))
    m.rules = pyo.ConstraintList()
    for t in range(hours):
        m.rules.add(sum(m.run[p, t] for p in range(plants)) + m.discharge[t] - m.charge[t] == m.demand[t])
        m.rules.add(m.level[t] == m.level[(t - 1) % hours] + 0.9 * m.charge[t] - m.discharge[t])
        for p in range(plants if t else 0):
            m.rules.add(m.run[p, t] - m.run[p, t - 1] <= 0.3 * size[p])
            m.rules.add(m.run[p, t - 1] - m.run[p, t] <= 0.3 * size[p])
    m.cost = pyo.Objective(expr=sum(m.price[p] * m.run[p, t] for p, t in m.run))
    return m


def timed(name: str, plants: int, hours: int) -> tuple[list[float], list[float]]:
    """The seconds of a first solve and of two sweeps, and all the objectives."""
    m = dispatch(plants, hours)
    solver = pyo.SolverFactory(name)
    rng = np.random.default_rng(1)
    seconds = []
    objectives = []
    for swept, count in ({}, 1), (m.price, SWEEP), (m.demand, SWEEP):
        seconds.append(0.0)
        for _ in range(count):
            for param in swept.values():
                param.value *= rng.uniform(0.97, 1.03)
            start = perf_counter()
            solver.solve(m, options={"threads": 1})
            seconds[-1] += perf_counter() - start
            objectives.append(m.cost())
    return seconds, objectives


def through_pyomo(corpus: Corpus) -> Table:
    yield "Nonzeros", "First solve", "Sweep of costs", "Sweep of demands"
    for title, size in SIZES.items():
        runs = [[timed(name, *size) for name in SOLVERS] for _ in range(REPEATS)]
        assert np.allclose(runs[0][0][1], runs[0][1][1], rtol=1e-6), "the answers differ"
        ours, theirs = np.min([[seconds for seconds, _ in run] for run in runs], axis=0)
        yield title, *(ours / theirs).tolist()
