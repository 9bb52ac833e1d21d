"""Model predictive control of a cart with a weak motor. Give a file name to draw its path."""

import sys

import cvxpy as cp
import numpy as np

from ipm_plugin.adapters.cvxpy import IPM

STEP, HORIZON = 0.2, 25
A, B = np.array([[1, STEP], [0, 1]]), np.array([[STEP**2 / 2], [STEP]])

now = cp.Parameter(2)
state, force = cp.Variable((2, HORIZON + 1)), cp.Variable((1, HORIZON))  # position and speed; the motor
motion = [state[:, 0] == now, state[:, 1:] == A @ state[:, :-1] + B @ force]
limits = [force >= -1, force <= 1, state[1, 1:] <= 2]
model = cp.Problem(cp.Minimize(cp.sum_squares(state) + 0.1 * cp.sum_squares(force)), motion + limits)


def drive(warm_start):
    now.value, path, factorizations = np.array([-10.0, 0.0]), [], 0
    for _ in range(60):
        model.solve(solver=IPM, warm_start=warm_start)
        factorizations += model.solver_stats.extra_stats.stats.factorizations
        path.append([*now.value, force.value[0, 0]])
        now.value = A @ now.value + B @ force.value[:, 0]
    return np.array(path), factorizations


(path, warm), (cold_path, cold) = drive(True), drive(False)
print(f"top speed {path[:, 1].max():.3f}, final position {path[-1, 0]:z.2f}")
print(f"the motor is at its limit in {np.sum(np.abs(path[:, 2]) == 1)} of 60 steps")
print(f"warm starts took under a third of the factorizations: {warm < cold / 3}")

if len(sys.argv) > 1:
    import matplotlib.pyplot as plt

    panels = plt.subplots(3, sharex=True, figsize=(6, 4), layout="constrained")[1]
    for axes, series, name in zip(panels, path.T, ("position", "speed", "force"), strict=True):
        axes.plot(STEP * np.arange(60), series)
        axes.set(ylabel=name)
    panels[-1].set(xlabel="seconds")
    plt.savefig(sys.argv[1])
