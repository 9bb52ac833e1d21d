"""Tunes the penalty of a bounded ridge regression by gradient descent on held-out data, in CVXPY."""

import cvxpy as cp
import numpy as np

from ipm_plugin.adapters.cvxpy import IPM, sensitivity

rng = np.random.default_rng(0)
truth = rng.uniform(0, 1, 40)
train, test = rng.standard_normal((2, 50, 40))
seen, held_out = train @ truth + 3 * rng.standard_normal(50), test @ truth + 3 * rng.standard_normal(50)

penalty = cp.Parameter(nonneg=True, value=0.5)
weights = cp.Variable(40)
model = cp.Problem(
    cp.Minimize(cp.sum_squares(train @ weights - seen) + penalty * cp.sum_squares(weights)), [weights >= 0]
)

for step in range(31):
    model.solve(solver=IPM)
    miss = test @ weights.value - held_out
    if step % 10 == 0:
        print(f"step {step:2}: penalty {penalty.value:6.2f}, held-out error {np.mean(miss**2):.3f}")
    slope = sensitivity(model).derivative(weights, penalty, weights=2 * test.T @ miss / miss.size)
    penalty.value *= np.exp(-0.5 * slope * penalty.value)  # a step in log(penalty) keeps it positive
