"""Ship from two plants to three towns, and read the shadow prices."""

import pyomo.environ as pyo

import ipm_plugin.adapters.pyomo  # noqa: F401  (registers "ipm")

CAPACITY = {"north": 350, "south": 600}
DEMAND = {"harbour": 300, "hills": 250, "valley": 275}
FREIGHT = {"north": {"harbour": 2, "hills": 3, "valley": 7}, "south": {"harbour": 6, "hills": 5, "valley": 4}}

model = pyo.ConcreteModel()
model.ship = pyo.Var(list(CAPACITY), list(DEMAND), domain=pyo.NonNegativeReals)
model.cost = pyo.Objective(expr=sum(FREIGHT[plant][town] * x for (plant, town), x in model.ship.items()))
model.capacity = pyo.Constraint(list(CAPACITY), rule=lambda m, plant: sum(m.ship[plant, :]) <= CAPACITY[plant])
model.demand = pyo.Constraint(list(DEMAND), rule=lambda m, town: sum(m.ship[:, town]) >= DEMAND[town])
model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
model.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT)

pyo.assert_optimal_termination(pyo.SolverFactory("ipm").solve(model))

print(f"cost {model.cost():.0f}")
for route in model.ship.values():
    print(f"{route.name:20}{route.value:5.0f}   reduced cost {model.rc[route]:z.0f}")
for constraint in (*model.capacity.values(), *model.demand.values()):
    print(f"{constraint.name:20}        shadow price {model.dual[constraint]:z.0f}")
