"""A stochastic program whose scenarios are factored by Dask's workers. An argument names a running scheduler."""

import sys

import cvxpy as cp
import numpy as np
from distributed import Client

from ipm_plugin.adapters.cvxpy import IPM


def capacity_plan(scenarios=40, hours=24):
    """Builds wind, gas and a store once, and then runs them through a day in each scenario of wind and demand."""
    rng = np.random.default_rng(0)
    breeze = rng.uniform(0, 1, (scenarios, hours))
    demand = rng.uniform(60, 100, (scenarios, hours))
    built = cp.Variable(3, nonneg=True)
    wind, gas, level = (cp.Variable((scenarios, hours), nonneg=True) for _ in range(3))
    before = cp.hstack([level[:, -1:], level[:, :-1]])
    constraints = [
        wind + gas + 0.98 * before - level == demand,
        wind <= breeze * built[0],
        gas <= built[1],
        level <= built[2],
    ]
    cost = np.array([300, 200, 60]) @ built + 50 * cp.sum(gas) / scenarios
    return cp.Problem(cp.Minimize(cost), constraints), built


if __name__ == "__main__":
    local = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": "127.0.0.1:0"}
    with Client(sys.argv[1]) if sys.argv[1:] else Client(**local) as client:
        model, built = capacity_plan()
        model.solve(solver=IPM, cluster=client)
    print(f"{model.status}, cost {model.value:.0f}")
    print("wind {:.1f} MW, gas {:.1f} MW, store {:.1f} MWh".format(*built.value))
