"""Size a wind farm and a battery in PyPSA, read the prices, and find out why a tighter plan fails."""

import logging
import warnings

import numpy as np
import pandas as pd
import pypsa
from packaging.version import Version

from ipm_plugin.adapters.linopy import explain

logging.disable(logging.WARNING)  # PyPSA and linopy report every step
warnings.simplefilter("ignore", FutureWarning)  # PyPSA announces new defaults, which do not matter here
if Version(pypsa.__version__) < Version("1.3"):
    pd.options.future.infer_string = False  # these releases may fail on the Arrow strings of pandas 3

n = pypsa.Network()
n.set_snapshots(range(6))  # one day, in steps of four hours
n.snapshot_weightings.loc[:, :] = 4.0
wind = np.array([0.9, 0.7, 0.3, 0.2, 0.1, 0.6])
n.add("Bus", "coast")
n.add("Bus", "city")
n.add("Line", "cable", bus0="coast", bus1="city", x=0.1, s_nom=150)
n.add("Load", "homes", bus="city", p_set=np.array([70, 90, 130, 140, 180, 110]))
n.add("Generator", "wind", bus="coast", p_nom_extendable=True, capital_cost=400, p_max_pu=wind)
n.add("Generator", "gas", bus="city", p_nom=120, marginal_cost=70)
n.add(
    "StorageUnit",
    "battery",
    bus="city",
    p_nom_extendable=True,
    capital_cost=350,
    max_hours=4,
    efficiency_store=0.9,
    cyclic_state_of_charge=True,
)

status, condition = n.optimize(solver_name="ipm", log_to_console=False)
prices = n.buses_t.marginal_price
print(f"The plan is {condition}, at {n.objective:.0f} a day.")
farm, battery = n.generators.p_nom_opt["wind"], n.storage_units.p_nom_opt["battery"]
print(f"Build {farm:.1f} MW of wind and {battery:.1f} MW of battery.")
print("Prices in the city:", *(f"{price:z.1f}" for price in prices["city"]))

# No battery may be built, and the wind farm is limited to 400 MW.
n.remove("StorageUnit", "battery")
n.generators.loc["wind", "p_nom_max"] = 400
model = n.optimize.create_model()
movable = "Generator-fix-p-upper", "Generator-ext-p_nom-upper"  # the limits on gas and on wind
found = explain(model, fixed=[name for name in model.constraints if name not in movable])
print(f"\n{found}")
