"""Shares a budget among three channels with diminishing returns."""

import pyomo.environ as pyo

import ipm_plugin.adapters.pyomo  # noqa: F401

model = pyo.ConcreteModel()
model.budget = pyo.Param(initialize=100, mutable=True)
model.spend = pyo.Var(["search", "print", "radio"], within=pyo.NonNegativeReals)
spend = model.spend
model.limit = pyo.Constraint(expr=sum(spend.values()) <= model.budget)
model.sales = pyo.Objective(
    expr=60 * pyo.log(1 + spend["search"] / 10)
    + 8 * spend["print"] ** 0.6
    + 90 * spend["radio"] / (20 + spend["radio"]),
    sense=pyo.maximize,
)
model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)

solver = pyo.SolverFactory("ipm")
for model.budget.value in (20, 100, 200):
    pyo.assert_optimal_termination(solver.solve(model))
    plan = ", ".join(f"{name} {amount.value:.1f}" for name, amount in spend.items())
    print(f"Budget {model.budget.value}: {plan}. One more earns {model.dual[model.limit]:.2f}")
