"""The best portfolio of $50 million under a limit on risk in dollars. Give a file name to draw the trade-off."""

import sys

import cvxpy as cp
import numpy as np

from ipm_plugin.adapters.cvxpy import IPM

rng = np.random.default_rng(0)
loadings = 0.08 * rng.standard_normal((200, 5)) + [0.1, 0, 0, 0, 0]  # the first factor is the market
own_risk = rng.uniform(0.1, 0.25, 200)
mean = 0.02 + 0.3 * loadings[:, 0] + 0.01 * rng.standard_normal(200)

dollars, limit = cp.Variable(200, bounds=[0, 5e6]), cp.Parameter(nonneg=True)
risk = cp.norm(cp.hstack([loadings.T @ dollars, cp.multiply(own_risk, dollars)]))
within_limit = risk <= limit
model = cp.Problem(cp.Maximize(mean @ dollars), [cp.sum(dollars) <= 50e6, within_limit])

rows = []
for limit.value in np.geomspace(0.5e6, 16e6, 21):
    gain = model.solve(solver=IPM)
    rows.append((limit.value, risk.value, gain, dollars.value.sum(), float(within_limit.dual_value)))

print("      limit        risk        gain    invested  price of risk")
for *amounts, price in rows[::4]:
    print(*(f"{round(amount, -3):11,.0f}" for amount in amounts), f"{price:14.3f}")

if len(sys.argv) > 1:
    import matplotlib.pyplot as plt

    millions = np.transpose(rows) / 1e6
    axes = plt.subplots(figsize=(6, 3.5), layout="constrained")[1]
    axes.plot(millions[0], millions[2], ".-")
    axes.set(xlabel="limit on risk ($ million)", ylabel="expected gain ($ million)")
    plt.savefig(sys.argv[1])
