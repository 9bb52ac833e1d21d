"""A sensitivity report for a bakery's plan, in Pyomo."""

import pyomo.environ as pyo

from ipm_plugin.adapters.pyomo import sensitivity

profit = {"bread": 2.0, "cake": 9.0, "pie": 5.0}
needs = {
    "oven": {"bread": 0.2, "cake": 1.0, "pie": 0.5},
    "flour": {"bread": 0.5, "cake": 0.4, "pie": 0.3},
    "labour": {"bread": 0.1, "cake": 0.5, "pie": 0.4},
}

m = pyo.ConcreteModel()
m.stock = pyo.Param(list(needs), initialize={"oven": 60, "flour": 70, "labour": 40}, mutable=True)
m.make = pyo.Var(list(profit), domain=pyo.NonNegativeReals)
m.use = pyo.Constraint(list(needs), rule=lambda m, r: sum(needs[r][p] * m.make[p] for p in profit) <= m.stock[r])
m.profit = pyo.Objective(expr=sum(profit[p] * m.make[p] for p in profit), sense=pyo.maximize)

s = sensitivity(m)
print(s)
per_hour = s.derivative(m.make, m.stock["oven"])
print("\nOne more oven hour:", ", ".join(f"{change:+.2f} {product}" for product, change in per_hour.items()))

m.stock["oven"] = s.side_range(m.use["oven"])[1]
least, most = sensitivity(m).multiplier_range(m.use["oven"])
print(f"At {m.stock['oven'].value:.2f} hours, one more earns {least:.2f} and one fewer loses {most:.2f}")
