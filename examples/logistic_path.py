"""Logistic regression on 50 features, along a path of penalties. Give a file name to draw the path."""

import sys

import cvxpy as cp
import numpy as np

from ipm_plugin.adapters.cvxpy import IPM

rng = np.random.default_rng(0)
features, truth = rng.standard_normal((2200, 50)), np.zeros(50)
truth[[3, 17, 28, 41]] = 2, -1.5, 1, -2.5
labels = np.sign(features @ truth + 0.5 + rng.logistic(size=2200))
X, y = features[:200], labels[:200]  # the other samples only test the fit

w, intercept, penalty = cp.Variable(50), cp.Variable(), cp.Parameter(nonneg=True)
loss = cp.sum(cp.logistic(-cp.multiply(y, X @ w + intercept)))
model = cp.Problem(cp.Minimize(loss + penalty * cp.norm1(w)))

penalties, path, intercepts = np.geomspace(64, 0.5, 15), [], []
for penalty.value in penalties:
    model.solve(solver=IPM)
    path.append(w.value)
    intercepts.append(intercept.value)

print("penalty  features  training errors  test errors")
for strength, coefficients, constant in list(zip(penalties, path, intercepts, strict=True))[::2]:
    wrong = np.sign(features @ coefficients + constant) != labels
    print(f"{strength:7.2f}{np.count_nonzero(coefficients):10}{wrong[:200].mean():17.1%}{wrong[200:].mean():13.1%}")

if len(sys.argv) > 1:
    import matplotlib.pyplot as plt

    axes = plt.subplots(figsize=(6, 3.5), layout="constrained")[1]
    axes.semilogx(penalties, np.array(path)[:, truth == 0], color="0.7")
    axes.semilogx(penalties, np.array(path)[:, truth != 0])
    axes.set(xlabel="penalty", ylabel="coefficient")
    plt.savefig(sys.argv[1])
