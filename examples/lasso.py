"""The lasso picks 5 of 200 features from 80 samples. Give a file name to draw its path."""

import sys

import cvxpy as cp
import numpy as np

from ipm_plugin.adapters.cvxpy import IPM

rng = np.random.default_rng(0)
X, truth = rng.standard_normal((80, 200)), np.zeros(200)
truth[[3, 40, 77, 120, 188]] = 3, -2, 2.5, -3.5, 1.5
y = X @ truth + 0.3 * rng.standard_normal(80)

w, penalty = cp.Variable(200), cp.Parameter(nonneg=True)
model = cp.Problem(cp.Minimize(cp.sum_squares(X @ w - y) / 2 + penalty * cp.norm1(w)))

penalties, path = np.geomspace(400, 1, 21), []
for penalty.value in penalties:
    model.solve(solver=IPM)
    path.append(w.value)

for strength, coefficients in list(zip(penalties, path, strict=True))[::5]:
    chosen = np.flatnonzero(coefficients).tolist()
    print(f"penalty {strength:5.1f}: {len(chosen):2} features", *chosen[:8], *["..."] * (len(chosen) > 8))

if len(sys.argv) > 1:
    import matplotlib.pyplot as plt

    axes = plt.subplots(figsize=(6, 3.5), layout="constrained")[1]
    axes.semilogx(penalties, np.array(path)[:, truth == 0], color="0.7")
    axes.semilogx(penalties, np.array(path)[:, truth != 0])
    axes.set(xlabel="penalty", ylabel="coefficient")
    plt.savefig(sys.argv[1])
