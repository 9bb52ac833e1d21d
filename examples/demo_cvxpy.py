"""Choose a portfolio of four assets with CVXPY."""

import cvxpy as cp
import numpy as np

from ipm_plugin.adapters.cvxpy import IPM

assets = ["bonds", "stocks", "property", "gold"]
mean = np.array([0.03, 0.08, 0.06, 0.02])
covariance = np.array(
    [
        [0.0025, 0.0010, 0.0012, 0.0005],
        [0.0010, 0.0324, 0.0150, 0.0020],
        [0.0012, 0.0150, 0.0225, 0.0030],
        [0.0005, 0.0020, 0.0030, 0.0256],
    ]
)

weights = cp.Variable(len(assets))
target = mean @ weights >= 0.06
model = cp.Problem(
    cp.Minimize(cp.quad_form(weights, covariance)),
    [cp.sum(weights) == 1, weights >= 0, weights <= 0.5, target],
)
model.solve(solver=IPM)

print(f"CVXPY portfolio: {model.status} in {model.solver_stats.num_iters} iterations")
for asset, weight in zip(assets, weights.value, strict=True):
    print(f"  {asset:<9}{weight:7.1%}")
print(f"  variance {model.value:.5f}, rising by {target.dual_value:.3f} per unit of target return")
