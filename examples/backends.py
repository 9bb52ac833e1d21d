"""One dense LP on every back end: the same answer, for different work."""

import numpy as np

import ipm_plugin as ipm

rng, m, n = np.random.default_rng(0), 150, 400
A, basic = rng.standard_normal((m, n)), np.arange(n) < m
x, reduced_costs = rng.uniform(1, 2, n) * basic, rng.uniform(1, 2, n) * ~basic  # a planted optimum
problem = ipm.Problem(q=A.T @ rng.standard_normal(m) + reduced_costs, A=A, l=A @ x, u=A @ x, lb=0)

results = {}
print("asked        used         objective  iterations  factorizations  Krylov steps  seconds")
for backend in ("auto", "direct", "dense", "mixed", "ladder", "reuse", "krylov", "matrix_free", "stable"):
    results[backend] = result = ipm.solve(problem, backend=backend)
    stats = result.stats
    work = f"{result.iterations:12}{stats.factorizations:16}{stats.krylov_iterations:14}{stats.total_time:9.2f}"
    print(f"{backend:13}{stats.backend:12}{result.objective:10.4f}{work}")
