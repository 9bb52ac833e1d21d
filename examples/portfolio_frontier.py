"""The efficient frontier of 200 assets. Give a file name to draw it."""

import sys

import cvxpy as cp
import numpy as np

from ipm_plugin.adapters.cvxpy import IPM

rng = np.random.default_rng(0)
loadings = 0.08 * rng.standard_normal((200, 5)) + [0.1, 0, 0, 0, 0]  # the first factor is the market
own_variance = rng.uniform(0.01, 0.06, 200)
mean = 0.02 + 0.3 * loadings[:, 0] + 0.01 * rng.standard_normal(200)

weights, appetite = cp.Variable(200), cp.Parameter(nonneg=True)
variance = cp.sum_squares(loadings.T @ weights) + own_variance @ cp.square(weights)
model = cp.Problem(cp.Minimize(variance - appetite * (mean @ weights)), [cp.sum(weights) == 1, weights >= 0])

frontier = []
for appetite.value in np.geomspace(0.02, 5, 25):
    model.solve(solver=IPM)
    frontier.append((np.sqrt(variance.value), mean @ weights.value, np.count_nonzero(weights.value)))

print("  risk  return  holdings")
for risk, gain, holdings in frontier[::6]:
    print(f"{risk:6.1%}{gain:8.1%}{holdings:10}")

if len(sys.argv) > 1:
    import matplotlib.pyplot as plt

    axes = plt.subplots(figsize=(6, 3.5), layout="constrained")[1]
    axes.plot(np.sqrt((loadings**2).sum(axis=1) + own_variance), mean, ".", color="0.7", label="single assets")
    axes.plot(*np.transpose(frontier)[:2], ".-", label="efficient portfolios")
    axes.set(xlabel="risk (standard deviation)", ylabel="expected return")
    axes.legend()
    plt.savefig(sys.argv[1])
