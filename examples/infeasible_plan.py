"""Find out why a production plan is infeasible, and mend it."""

import pyomo.environ as pyo

from ipm_plugin.adapters.pyomo import explain

WEEKS = range(1, 13)
ORDERS = dict.fromkeys(WEEKS, 80) | {7: 150, 8: 130}

model = pyo.ConcreteModel()
model.make = pyo.Var(WEEKS, domain=pyo.NonNegativeReals)
model.stock = pyo.Var(range(13), domain=pyo.NonNegativeReals)
model.stock[0].fix(0)
model.orders = pyo.Constraint(WEEKS, rule=lambda m, w: m.stock[w - 1] + m.make[w] - m.stock[w] == ORDERS[w])
model.line = pyo.Constraint(WEEKS, rule=lambda m, w: m.make[w] <= 100)
model.warehouse = pyo.Constraint(WEEKS, rule=lambda m, w: m.stock[w] <= 60)
model.cost = pyo.Objective(expr=sum(10 * model.make[w] + model.stock[w] for w in WEEKS))

# Orders must be met, stock cannot be negative, and overtime costs three times as much as renting space.
found = explain(model, fixed=[model.orders, model.stock], weights={model.line: 3})
print(found)

mended = found.repair.apply()
results = pyo.SolverFactory("ipm").solve(mended)
print(f"\nThe mended plan is {results.solver.termination_condition}, at a cost of {mended.cost():.0f}.")
