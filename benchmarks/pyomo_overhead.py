"""Measure the Pyomo adapter's own work, and solve a year of hourly dispatch through it.

usage: python benchmarks/pyomo_overhead.py [--variables N] [--hours N]
Needs highspy. The exit code is 1 if a target is missed.
"""

import argparse
import gc
import sys
import time

import ipm_plugin.adapters.pyomo  # noqa: F401  (registers "ipm")
import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.solver.common.base import SolverBase
from pyomo.contrib.solver.common.factory import SolverFactory

REPEATS = 3
GENERATORS = 12


def report(what: str, figure: float, target: float) -> bool:
    met = figure <= target
    print(f"  {what:<52}{figure:9.3g}   target {target:.3g}   {'met' if met else 'MISSED'}")
    return met


def covering_lp(variables: int) -> pyo.ConcreteModel:
    """Half as many rows as variables, six entries a row, and a Param for each cost and each side."""
    rng = np.random.default_rng(0)
    rows = variables // 2
    columns = (2 * np.arange(rows)[:, None] + [0, 1, 2, 5, 9, 14]) % variables
    entries = rng.uniform(0.5, 2, columns.shape)
    m = pyo.ConcreteModel()
    m.price = pyo.Param(range(variables), initialize=rng.uniform(1, 2, variables).tolist(), mutable=True)
    m.need = pyo.Param(range(rows), initialize=rng.uniform(1, 5, rows).tolist(), mutable=True)
    m.x = pyo.Var(range(variables), bounds=(0, 10))
    m.cover = pyo.ConstraintList()
    for i, (row, coefficients) in enumerate(zip(columns.tolist(), entries.tolist(), strict=True)):
        m.cover.add(sum(a * m.x[j] for a, j in zip(coefficients, row, strict=True)) >= m.need[i])
    m.cost = pyo.Objective(expr=sum(m.price[j] * m.x[j] for j in range(variables)))
    return m


def compile_seconds(solver: SolverBase, model: pyo.ConcreteModel) -> float:
    """The time from the model to a solver that holds its data, for a first solve or a later one."""
    gc.collect()
    results = solver.solve(model, time_limit=0, load_solutions=False, raise_exception_on_nonoptimal_result=False)
    return results.timing_info.timer.get_total_time("compile")


def highs_compile_seconds(model: pyo.ConcreteModel) -> float:
    solver = SolverFactory("highs")
    gc.collect()
    start = time.perf_counter()
    solver.set_instance(model)
    return time.perf_counter() - start


def measure_compiling(variables: int) -> list[bool]:
    model = covering_lp(variables)
    times: dict[str, list[float]] = {"highs": [], "ipm": [], "cost": [], "side": []}
    for _ in range(REPEATS):
        times["highs"].append(highs_compile_seconds(model))
        solver = SolverFactory("ipm")
        times["ipm"].append(compile_seconds(solver, model))
        for kind, param in (("cost", model.price[7]), ("side", model.need[7])):
            param.value += 0.1
            times[kind].append(compile_seconds(solver, model))
    best = {kind: min(seconds) for kind, seconds in times.items()}
    print(f"LP with {variables:,} variables: ipm {best['ipm']:.2f} s, highs {best['highs']:.2f} s")
    return [
        report("compile time / that of Pyomo's highs interface", best["ipm"] / best["highs"], 0.5),
        report("update after one cost changed / compile time", best["cost"] / best["ipm"], 1 / 3),
        report("update after one side changed / compile time", best["side"] / best["ipm"], 1 / 3),
    ]


def dispatch(hours: int) -> pyo.ConcreteModel:
    """Generators with quadratic costs and ramp limits, and a store that ends as full as it starts."""
    rng = np.random.default_rng(1)
    clock = np.arange(hours)
    demand = 1300 + 350 * np.sin(2 * np.pi * clock / 24) + 200 * np.cos(2 * np.pi * clock / 8760)
    m = pyo.ConcreteModel()
    m.hours, m.units = pyo.RangeSet(0, hours - 1), pyo.RangeSet(0, GENERATORS - 1)
    m.demand = pyo.Param(m.hours, initialize=(demand + rng.normal(0, 30, hours)).tolist(), mutable=True)
    m.linear = pyo.Param(m.units, initialize=np.linspace(15, 60, GENERATORS).tolist())
    m.square = pyo.Param(m.units, initialize=rng.uniform(0.01, 0.05, GENERATORS).tolist())
    m.capacity = pyo.Param(m.units, initialize=rng.uniform(150, 250, GENERATORS).tolist())
    m.step = pyo.Param(m.units, initialize=rng.uniform(15, 60, GENERATORS).tolist())
    m.output = pyo.Var(m.units, m.hours, bounds=lambda m, g, t: (0, m.capacity[g]))
    m.charge = pyo.Var(m.hours, bounds=(0, 100))
    m.discharge = pyo.Var(m.hours, bounds=(0, 100))
    m.level = pyo.Var(m.hours, bounds=(0, 600))

    @m.Constraint(m.hours)
    def balance(m: pyo.ConcreteModel, t: int) -> object:
        return sum(m.output[g, t] for g in m.units) + m.discharge[t] - m.charge[t] == m.demand[t]

    @m.Constraint(m.units, range(1, hours))
    def ramp(m: pyo.ConcreteModel, g: int, t: int) -> object:
        return -m.step[g], m.output[g, t] - m.output[g, t - 1], m.step[g]

    @m.Constraint(m.hours)
    def store(m: pyo.ConcreteModel, t: int) -> object:
        return m.level[t] == m.level[(t - 1) % hours] + 0.92 * m.charge[t] - m.discharge[t] / 0.92

    m.cost = pyo.Objective(expr=sum(m.linear[g] * p + m.square[g] * p**2 for (g, _), p in m.output.items()))
    return m


def marginal_cost_errors(m: pyo.ConcreteModel, prices: np.ndarray) -> np.ndarray:
    """A generator clear of its bounds and ramp limits has the hour's price as its marginal cost."""
    output = np.array([p.value for p in m.output.values()]).reshape(GENERATORS, -1)
    linear, square, capacity, step = (
        np.array(list(param.values()))[:, None] for param in (m.linear, m.square, m.capacity, m.step)
    )
    ramp_clear = np.pad(np.abs(np.diff(output)) < step - 1, ((0, 0), (1, 1)), constant_values=True)
    clear = (output > 1) & (output < capacity - 1) & ramp_clear[:, 1:] & ramp_clear[:, :-1]
    errors = np.where(clear, np.abs((linear + 2 * square * output) / prices - 1), 0)
    return errors.max(axis=0)[clear.any(axis=0)]


def cost_of_extra_demand(solver: SolverBase, m: pyo.ConcreteModel, extra: np.ndarray) -> float:
    """The central difference of the optimal cost."""
    demand = np.array([param.value for param in m.demand.values()])
    costs = []
    for sign in (1, -1):
        m.demand.store_values(dict(enumerate((demand + sign * extra).tolist())))
        costs.append(solver.solve(m, load_solutions=False).incumbent_objective)
    return (costs[0] - costs[1]) / 2


def measure_dispatch(hours: int) -> list[bool]:
    model, solver = dispatch(hours), SolverFactory("ipm")
    results = solver.solve(model)
    timing = results.timing_info
    print(
        f"Dispatch over {hours:,} hours: {results.extra_info.iteration_count} iterations, "
        f"{timing.wall_time:.1f} s, of which {timing.timer.get_total_time('compile'):.1f} s compiling"
    )
    prices = np.array(list(results.solution_loader.get_duals(list(model.balance.values())).values()))
    errors = marginal_cost_errors(model, prices)
    extra = np.random.default_rng(2).uniform(0, 1, hours)
    slope_error = abs(cost_of_extra_demand(solver, model, extra) / (prices @ extra) - 1)
    return [
        report(f"price against marginal cost, worst of {errors.size:,} hours", errors.max(), 1e-4),
        report("prices against the cost of extra demand", slope_error, 1e-4),
    ]


def main() -> int:
    parser = argparse.ArgumentParser(description="Measure the Pyomo adapter.")
    parser.add_argument("--variables", type=int, default=100_000)
    parser.add_argument("--hours", type=int, default=8760)
    sizes = parser.parse_args()
    return int(not all(measure_compiling(sizes.variables) + measure_dispatch(sizes.hours)))


if __name__ == "__main__":
    sys.exit(main())
