"""A day of quadratic dispatch with a battery. Give a file name to draw it."""

import math
import sys

import pyomo.environ as pyo

import ipm_plugin.adapters.pyomo  # noqa: F401  (registers "ipm")

HOURS = range(24)
DEMAND = [200 - 90 * math.cos((hour - 4) * math.pi / 12) for hour in HOURS]
UNITS = {"coal": (20, 0.04, 180), "gas": (38, 0.15, 150)}  # an output p ≤ size costs a·p + b·p²
EFFICIENCY = 0.9

model = pyo.ConcreteModel()
model.size = pyo.Param(initialize=0, mutable=True)
model.output = pyo.Var(list(UNITS), HOURS, bounds=lambda m, unit, hour: (0, UNITS[unit][2]))
model.charge, model.release = pyo.Var(HOURS, bounds=(0, 50)), pyo.Var(HOURS, bounds=(0, 50))
model.level = pyo.Var(HOURS, bounds=(0, model.size))
model.cost = pyo.Objective(expr=sum(UNITS[u][0] * p + UNITS[u][1] * p**2 for (u, _), p in model.output.items()))
model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)


@model.Constraint(HOURS)
def balance(m, hour):
    return sum(m.output[:, hour]) + m.release[hour] - m.charge[hour] == DEMAND[hour]


@model.Constraint(HOURS)
def storage(m, hour):
    return m.level[hour] == m.level[(hour - 1) % 24] + EFFICIENCY * m.charge[hour] - m.release[hour]


solver, prices = pyo.SolverFactory("ipm"), {}
for size in (0, 200, 1000):
    model.size = size
    pyo.assert_optimal_termination(solver.solve(model))
    prices[size] = [model.dual[model.balance[hour]] for hour in HOURS]
    print(f"{size:4} MWh: cost {model.cost():,.0f}, prices {min(prices[size]):.2f} to {max(prices[size]):.2f}")

if len(sys.argv) > 1:
    import matplotlib.pyplot as plt

    axes = plt.subplots(figsize=(6, 3.5), layout="constrained")[1]
    for size, series in prices.items():
        axes.step(HOURS, series, where="mid", label=f"battery of {size} MWh")
    axes.set(xlabel="hour", ylabel="price per MWh")
    axes.legend()
    plt.savefig(sys.argv[1])
