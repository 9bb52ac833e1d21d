"""The valid correlation matrix that is nearest to a stress scenario."""

import cvxpy as cp
import numpy as np

from ipm_plugin.adapters.cvxpy import IPM

assets = ["stocks", "credit", "bonds", "gold"]
wanted = np.array(
    [
        [1.0, 0.9, -0.6, 0.1],
        [0.9, 1.0, 0.3, 0.2],
        [-0.6, 0.3, 1.0, 0.5],
        [0.1, 0.2, 0.5, 1.0],
    ]
)
print(f"The least eigenvalue of the scenario is {np.linalg.eigvalsh(wanted)[0]:.2f}.")

X = cp.Variable((4, 4), PSD=True)
distance = cp.Minimize(cp.sum_squares(X - wanted))
cp.Problem(distance, [cp.diag(X) == 1]).solve(solver=IPM)
nearest = X.value
cp.Problem(distance, [cp.diag(X) == 1, X[0, 1] == 0.9]).solve(solver=IPM)

print(f"{'':16}wanted  nearest  first pair held")
for i, j in zip(*np.triu_indices(4, 1), strict=True):
    print(f"{assets[i]:7}{assets[j]:7}{wanted[i, j]:8.2f}{nearest[i, j]:9.2f}{X.value[i, j]:17.2f}")
