"""The cost of derivatives: a backward pass beside its solve, and a layer beside cvxpylayers' default solver.

python benchmarks/derivatives.py [FILE.npz ...]
python benchmarks/derivatives.py --cones [SIZE]       conic models beside diffcp, by CPU time
"""

import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from time import perf_counter, process_time
from typing import Any

import cvxpy as cp
import diffcp
import numpy as np
import scipy.sparse as sp
import torch
from corpus import read
from cvxpylayers.torch import CvxpyLayer
from harness import header, row
from ipm_plugin.adapters.cvxpylayers import IPMLayerSolver
from threadpoolctl import threadpool_limits

import ipm_plugin as ipm

N, M, BATCH = 100, 50, 64


def fastest(work: Callable[[], Any], repeats: int, clock: Callable[[], float] = perf_counter) -> tuple[float, Any]:
    seconds = []
    for _ in range(repeats):
        start, found = clock(), work()
        seconds.append(clock() - start)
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


def conic_models(n: int) -> dict[str, cp.Problem]:
    rng = np.random.default_rng(0)
    x = cp.Variable(n)
    F = rng.standard_normal((2 * n, n)) / np.sqrt(n)
    b = rng.standard_normal(2 * n)
    groups = cp.sum(cp.norm(cp.reshape(x, (5, n // 5), "F"), axis=0))
    return {
        "risk limit": cp.Problem(cp.Maximize(b[:n] @ x), [cp.sum(x) == 1, x >= 0, cp.norm(F @ x) <= 2 / np.sqrt(n)]),
        "group lasso": cp.Problem(cp.Minimize(cp.norm(F @ x - b) + 2 * groups / np.sqrt(n))),
        "logistic regression": cp.Problem(cp.Minimize(cp.sum(cp.logistic(F @ x - b)) + cp.norm(x, 1) / 2)),
        "entropy": cp.Problem(cp.Maximize(cp.sum(cp.entr(x))), [F[: n // 4] @ (x - rng.uniform(0.5, 2, n)) == 0]),
    }


def beside_diffcp(name: str, model: cp.Problem) -> None:
    """A solve and one backward pass, on the same data. diffcp has no power cone."""
    data = model.get_problem_data("SCS", solver_opts={"use_quad_obj": False})[0]
    A, b, c, dims = sp.csc_matrix(data["A"]), data["b"], data["c"], data["dims"]
    m = dims.zero + dims.nonneg
    lower = np.where(np.arange(m) < dims.zero, b[:m], -np.inf)
    cones = [*map(ipm.SecondOrderCone, dims.soc), *[ipm.ExponentialCone()] * dims.exp]
    weights = np.cos(np.arange(c.size))
    direction = np.sin(np.arange(c.size) ** 2.0)

    def problem(q: Any) -> ipm.Problem:
        return ipm.Problem(q, A=A[:m], l=lower, u=b[:m], G=A[m:], h=b[m:], cones=cones)

    def ours() -> Any:
        stated = problem(c)
        gradient = ipm.sensitivity(stated, ipm.solve(stated, threads=1)).backward(x=weights)
        return gradient.A, gradient.G, gradient.q

    def theirs(**options: Any) -> Any:
        sizes = {"z": dims.zero, "l": dims.nonneg, "q": dims.soc, "ep": dims.exp}
        adjoint = diffcp.solve_and_derivative(A, b, c, sizes, **options)[-1]
        return adjoint(weights, np.zeros(b.size), np.zeros(b.size))

    after, before = (ipm.solve(problem(c + step * direction), tol=1e-11).x for step in (1e-6, -1e-6))
    slope = weights @ (after - before) / 2e-6
    cells = []
    for work in (ours, theirs, lambda: theirs(solve_method="Clarabel")):
        seconds, gradient = fastest(work, 3, process_time)
        cells += [1e3 * seconds, abs(gradient[-1] @ direction / slope - 1)]
    row(name, *cells, cells[0] / min(cells[2], cells[4]))


def conic_table(n: int = 100) -> None:
    heads = "ipm, ms", "Error", "diffcp with SCS, ms", "Error", "diffcp with Clarabel, ms", "Error", "ipm / faster"
    header(f"CPU time of a solve and a backward pass, {n} variables; errors against differences", "Model", *heads)
    with threadpool_limits(1):
        for name, model in conic_models(n).items():
            beside_diffcp(name, model)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    if sys.argv[1:2] == ["--cones"]:
        conic_table(*map(int, sys.argv[2:]))
        sys.exit()
    header(
        "A backward pass over its solve", "Problem", "Solve, ms", "`sensitivity()`", "First pass", "Each further one"
    )
    for n in (100, 500):
        backward_pass(f"dense QP, {n} variables", dense_qp(np.random.default_rng(0), n, n // 2))
    for path in map(Path, sys.argv[1:]):
        backward_pass(path.stem, ipm.Problem(**read(path)))
    layers()
