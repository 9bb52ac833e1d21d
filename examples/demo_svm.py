"""Separate two clouds of points with a support vector machine in CVXPY."""

import cvxpy as cp
import numpy as np

from ipm_plugin.adapters.cvxpy import IPM

rng = np.random.default_rng(0)
labels = np.repeat([1, -1], 100)
points = rng.normal(size=(200, 2)) + np.outer(labels, [1.5, 1.0])

weights, offset = cp.Variable(2), cp.Variable()
hinge = cp.sum(cp.pos(1 - cp.multiply(labels, points @ weights + offset))) / labels.size
model = cp.Problem(cp.Minimize(hinge + 0.01 * cp.sum_squares(weights)))
model.solve(solver=IPM)

accuracy = np.mean(np.sign(points @ weights.value + offset.value) == labels)
print(f"CVXPY support vector machine: {model.status} in {model.solver_stats.num_iters} iterations")
print(f"  weights {weights.value.round(3)}, offset {offset.value:.3f}, {accuracy:.1%} of the points on their side")
