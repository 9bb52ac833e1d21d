"""The cost of derivatives: a backward pass beside its solve, and a layer beside cvxpylayers' default solver.

python benchmarks/derivatives.py [FILE.npz ...]
"""

import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from time import perf_counter
from typing import Any

import cvxpy as cp
import numpy as np
import torch
from corpus import read
from cvxpylayers.torch import CvxpyLayer
from harness import header, row
from ipm_plugin.adapters.cvxpylayers import IPMLayerSolver

import ipm_plugin as ipm

N, M, BATCH = 100, 50, 64


def fastest(work: Callable[[], Any], repeats: int) -> tuple[float, Any]:
    seconds = []
    for _ in range(repeats):
        start, found = perf_counter(), work()
        seconds.append(perf_counter() - start)
    return min(seconds), found


def dense_qp(rng: Any, n: int, m: int) -> ipm.Problem:
    root = rng.standard_normal((n, n))
    P, A = root @ root.T / n + 0.1 * np.eye(n), rng.standard_normal((m, n))
    return ipm.Problem(3 * rng.standard_normal(n), P, A, u=rng.uniform(1, 2, m), lb=-1, ub=1)


def backward_pass(name: str, problem: ipm.Problem) -> None:
    repeats, weights = 50 if problem.n <= 500 else 3, np.cos(np.arange(problem.n))
    solve, result = fastest(lambda: ipm.solve(problem, threads=1), repeats)
    first = fastest(lambda: ipm.sensitivity(problem, result).backward(x=weights).q, repeats)[0]
    set_up, s = fastest(lambda: ipm.sensitivity(problem, result), repeats)
    row(
        name,
        1e3 * solve,
        set_up / solve,
        (first - set_up) / solve,
        fastest(lambda: s.backward(x=weights).q, repeats)[0] / solve,
    )


def layers() -> None:
    rng, x, q, h = np.random.default_rng(0), cp.Variable(N), cp.Parameter(N), cp.Parameter(M)
    data = dense_qp(rng, N, M)
    P, A = data.P.toarray(), data.A.toarray()
    model = cp.Problem(cp.Minimize(cp.quad_form(x, P) / 2 + q @ x), [A @ x <= h, x >= -1, x <= 1])
    costs, sides, weights = (
        3 * rng.standard_normal((BATCH, N)),
        rng.uniform(1, 2, (BATCH, M)),
        rng.standard_normal((BATCH, N)),
    )
    exact = np.array([by_dense_algebra(P, A, *given) for given in zip(costs, sides, weights, strict=True)])

    def both_passes(layer: Any) -> Any:
        inputs = torch.tensor(costs, requires_grad=True), torch.tensor(sides, requires_grad=True)
        (solution,) = layer(*inputs)
        (solution * torch.tensor(weights)).sum().backward()
        return np.stack((solution.detach().numpy(), inputs[0].grad.numpy()), axis=1)

    header(
        f"Forward and backward on {BATCH} QPs of {N} variables", "Solver", "s", "Error of x", "Error of the gradient"
    )
    for name, solver in (("ipm", IPMLayerSolver()), ("default", None)):
        layer = CvxpyLayer(model, [q, h], [x], solver=solver)
        seconds, found = fastest(lambda layer=layer: both_passes(layer), 3)
        row(name, seconds, *np.abs(found - exact).max(axis=(0, 2)))


def by_dense_algebra(P: Any, A: Any, q: Any, h: Any, weights: Any) -> Any:
    """x and the gradient by q, from the active set of a tight Clarabel solve."""
    x, G, sides = cp.Variable(N), np.r_[A, np.eye(N), -np.eye(N)], np.r_[h, np.ones(2 * N)]
    rows = G @ x <= sides
    cp.Problem(cp.Minimize(cp.quad_form(x, P) / 2 + q @ x), [rows]).solve(
        "CLARABEL", tol_gap_rel=1e-12, tol_gap_abs=1e-12
    )
    active = rows.dual_value > sides - G @ x.value
    K = np.block([[P, G[active].T], [G[active], np.zeros((active.sum(),) * 2)]])
    return np.linalg.solve(K, np.c_[np.r_[-q, sides[active]], np.r_[-weights, 0 * sides[active]]])[:N].T


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    header(
        "A backward pass over its solve", "Problem", "Solve, ms", "`sensitivity()`", "First pass", "Each further one"
    )
    for n in (100, 500):
        backward_pass(f"dense QP, {n} variables", dense_qp(np.random.default_rng(0), n, n // 2))
    for path in map(Path, sys.argv[1:]):
        backward_pass(path.stem, ipm.Problem(**read(path)))
    layers()
