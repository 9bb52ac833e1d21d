"""Dispatch two generators over four hours with Pyomo, and print outputs and prices."""

import pyomo.environ as pyo

import ipm_plugin.adapters.pyomo  # noqa: F401  (registers "ipm")

DEMAND = {1: 60, 2: 90, 3: 150, 4: 110}
COST = {"coal": (20, 0.05), "gas": (30, 0.10)}  # an output p costs a·p + b·p²

model = pyo.ConcreteModel()
model.output = pyo.Var(list(COST), list(DEMAND), bounds=(0, 100))
model.cost = pyo.Objective(expr=sum(COST[g][0] * p + COST[g][1] * p**2 for (g, _), p in model.output.items()))
model.balance = pyo.Constraint(list(DEMAND), rule=lambda m, t: sum(m.output[:, t]) == DEMAND[t])
model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)

results = pyo.SolverFactory("ipm").solve(model)
pyo.assert_optimal_termination(results)

print(f"Pyomo: {results.solver.termination_condition}, cost {pyo.value(model.cost):.2f}")
print("hour    coal     gas   price")
for hour in DEMAND:
    coal, gas = (model.output[g, hour].value for g in COST)
    print(f"{hour:4}{coal:z8.2f}{gas:z8.2f}{model.dual[model.balance[hour]]:8.2f}")
