"""Loops that add cuts or columns: warm re-solves beside cold solves of the same problems.

python benchmarks/growth.py
"""

from functools import partial
from time import perf_counter
from typing import Any

import numpy as np
import scipy.sparse as sp
from harness import header, row

import ipm_plugin as ipm


def benders(solve: Any, options: dict[str, Any], cuts: int, products: int = 40, scenarios: int = 60) -> None:
    """The L-shaped method on capacities that are chosen before demand is known. Scenarios share `cuts` in a round."""
    rng = np.random.default_rng(0)
    yields = rng.random((scenarios, products, products)) * (rng.random((products, products)) < 0.15)
    demand, penalty = rng.uniform(5, 15, (scenarios, products)), rng.uniform(2, 6, products)
    costs = np.r_[rng.uniform(1, 3, products), np.full(cuts, 1 / scenarios)]
    solver = ipm.Solver(ipm.Problem(costs, lb=0), **options)
    while True:
        x, bound = np.split(solve(solver).x, [products])
        prices = penalty * (demand > yields @ x)
        slopes, levels = np.einsum("sp,spq->sq", prices, yields), (prices * demand).sum(axis=1)
        slopes, levels = slopes.reshape(cuts, -1, products).sum(axis=1), levels.reshape(cuts, -1).sum(axis=1)
        if not (cut := levels - slopes @ x > bound + 1e-4 * (1 + bound)).any():
            return
        solver.add_rows(sp.hstack([sp.csr_array(slopes[cut]), sp.eye_array(cuts, format="csr")[cut]]), l=levels[cut])


def cutting_stock(solve: Any, options: dict[str, Any], orders: int = 80, roll: int = 500) -> None:
    """Gilmore and Gomory's column generation, with the knapsack solved by dynamic programming."""
    rng = np.random.default_rng(0)
    widths = rng.choice(np.arange(40, 260), orders, replace=False)
    problem = ipm.Problem(np.ones(orders), A=np.diag(roll // widths), l=rng.integers(10, 100, orders), lb=0)
    solver = ipm.Solver(problem, **options)
    while True:
        prices, best, last = -solve(solver).y, np.zeros(roll + 1), np.full(roll + 1, -1)
        for room in range(widths.min(), roll + 1):
            gains = np.where(widths <= room, prices + best[np.maximum(room - widths, 0)], -1)
            best[room], last[room] = gains.max(), gains.argmax()
        if best[roll] <= 1 + 1e-6:
            return
        pattern, room = np.zeros(orders), roll
        while last[room] >= 0:
            pattern[last[room]] += 1
            room -= widths[last[room]]
        solver.add_variables(1, pattern, lb=0)


def measure(name: str, loop: Any, options: dict[str, Any]) -> None:
    times = []

    def solve(solver: ipm.Solver) -> ipm.Result:
        start, warm = perf_counter(), solver.solve()
        middle, cold = perf_counter(), ipm.solve(solver.problem, **options)
        times.append((middle - start, perf_counter() - middle))
        assert warm.status == "optimal" and np.isclose(warm.objective, cold.objective, rtol=1e-6)
        return warm

    loop(solve, options)
    warm, cold = np.sum(times, axis=0)
    row(name, "crossover" if options else "default", len(times), 1e3 * warm, 1e3 * cold, warm / cold)


if __name__ == "__main__":
    header("Loops that grow", "Loop", "Settings", "Solves", "Warm, ms", "Cold, ms", "Ratio")
    benders(lambda solver: solver.solve(), {}, 2, 4, 4)  # loads what is imported on first use
    loops = {
        "Benders, one cut a round": partial(benders, cuts=1),
        "Benders, 60 cuts a round": partial(benders, cuts=60),
    }
    for title, run in (loops | {"Column generation": cutting_stock}).items():
        for settings in ({}, {"crossover": True}):
            measure(title, run, settings)
