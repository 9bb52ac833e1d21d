"""The solver of a differentiable layer: `CvxpyLayer(problem, parameters, variables, solver=IPMLayerSolver())`."""

import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from importlib.util import find_spec
from typing import Any

import numpy as np
import scipy.sparse as sp

if find_spec("cvxpylayers") is None:
    raise ModuleNotFoundError(
        "The layer's solver needs cvxpylayers, which the 'layers' extra installs: "
        'run  pip install ".[layers]"  in a clone of ipm-plugin.',
        name="cvxpylayers",
    )

from cvxpy.error import SolverError
from cvxpylayers.interfaces.base import SolverInterface

import ipm_plugin as ipm
from ipm_plugin.seam import AnyCone, Array, Rates, Resources, Study, problem_of

__all__ = ["IPMLayerSolver"]


class _Layout:
    """Where one layer's values stand. Those of A fill [M b]; Mx + b is zero, then ≥ 0, and then in the cones."""

    def __init__(self, context: Any) -> None:
        self.dims = dims = context.cone_dims
        if any(getattr(dims, cone, None) for cone in ("psd", "pnd")):
            raise SolverError(
                "IPMLayerSolver takes second-order, exponential and three-dimensional power cones, "
                "but this problem needs others. Semidefinite cones have no derivatives here."
            )
        self.cones: tuple[AnyCone, ...] = (
            *map(ipm.SecondOrderCone, dims.soc),
            *[ipm.ExponentialCone()] * dims.exp,
            *(ipm.PowerCone(float(alpha)) for alpha in dims.p3d),
        )
        self.m = dims.zero + dims.nonneg
        self.size = self.m + sum(cone.size for cone in self.cones)
        self.sign = np.where(np.arange(self.size) < self.m, 1.0, -1.0)  # our rows, over those of M
        self.is_equality = np.arange(self.m) < dims.zero
        self.A, self.P = (_places(reduced.problem_data_index) for reduced in (context.reduced_A, context.reduced_P))
        self.by_parameters = context.reduced_P.reduced_mat, context.q, context.reduced_A.reduced_mat

    def rows(self, A: Array, n: int) -> tuple[Any, Array]:
        """M and b."""
        rows, columns = self.A
        count = np.searchsorted(columns, n)
        b = np.zeros(self.size)
        b[rows[count:]] = A[count:]
        return _matrix(A[:count], rows[:count], columns[:count], self.size, n), b

    def problem(self, P: Array | None, q: Array, A: Array) -> ipm.Problem:
        n = q.size - 1
        m = self.m
        M, b = self.rows(A, n)
        lower = 0.0 - b[:m]
        fields = {"q": q[:n], "offset": q[n], "A": M, "l": lower, "u": np.where(self.is_equality, lower, np.inf)}
        fields["P"] = None if P is None else _matrix(P, *self.P, n, n)
        if self.cones:
            fields |= {"A": M[:m], "G": -M[m:], "h": b[m:], "cones": self.cones}
        return problem_of(fields)

    def rates(self, direction: Array) -> Rates:
        """As the layer's Parameters change at these rates."""
        P, q, A = (None if tensor is None else tensor @ np.append(direction, 0.0) for tensor in self.by_parameters)
        assert q is not None and A is not None
        n = q.size - 1
        M, b = self.rows(A, n)
        sides = np.concatenate((np.zeros(n), -self.sign * b))
        hessian = _matrix(P, *self.P, n, n) if P is not None and P.any() else None
        return Rates(q[:n], hessian, sp.diags_array(self.sign) @ M if M.count_nonzero() else None, sides, sides)

    def gradient(self, study: Study, primal: Array, dual: Array) -> tuple[Array, Array, Array]:
        rows, columns = self.A
        n = primal.size
        count = np.searchsorted(columns, n)
        piece = study.derivatives.adjoining(self.rates, self.by_parameters[1].shape[1] - 1)
        g = piece.backward(study.problem, primal, np.concatenate((np.zeros(n), -self.sign * dual)), 0.0)
        by_matrix = self.sign[rows[:count]] * g.matrix_entries(rows[:count], columns[:count])
        by_constants = np.concatenate((-(g.l + g.u), g.h))[rows[count:]]
        return g.hessian_entries(*self.P), np.append(g.q, 0.0), np.concatenate((by_matrix, by_constants))


def _places(index: Any) -> tuple[Array, Array]:
    indices, indptr, _ = index or ((), (0,), None)
    return np.asarray(indices, np.intp), np.repeat(np.arange(len(indptr) - 1), np.diff(indptr))


def _matrix(values: Array, rows: Array, columns: Array, m: int, n: int) -> Any:
    return sp.csc_array(
        (values, rows.astype(np.intc), np.searchsorted(columns, np.arange(n + 1)).astype(np.intc)), (m, n)
    )


class IPMLayerSolver(SolverInterface):
    """Solves and differentiates the linear, quadratic and conic programs of a PyTorch `CvxpyLayer`.

    Parameters
    ----------
    **settings
        The solver's settings, which a layer's `solver_args` override. `threads` is the number of a batch's
        problems that are solved side by side.
    """

    canon_solver = "CLARABEL"  # only CVXPY's layout of the data for it is used
    supports_quad_obj = True

    def __init__(self, **settings: Any) -> None:
        ipm.Solver(ipm.Problem([]), **settings)  # a wrong setting is refused now
        self._settings = settings
        self._layouts: list[_Layout] = []  # one solver may serve several layers

    def setup(self, ctx: Any) -> None:
        self._layouts.append(_Layout(ctx))

    def solve_torch_batch(
        self, P: Any, q: Any, A: Any, dims: Any, solver_args: dict[str, Any], needs_grad: bool
    ) -> Any:
        layout = next(layout for layout in self._layouts if layout.dims is dims)
        settings, hessians, costs, rows = self._settings | solver_args, _array(P), _array(q), _array(A)
        threads = Resources(threads=settings.get("threads")).threads
        problems = [layout.problem(None if P is None else hessians[k], costs[k], rows[k]) for k in range(len(costs))]
        results = ipm.solve_many(problems, **settings) if len(problems) > 1 else [ipm.solve(problems[0], **settings)]
        if "callback" not in settings and any(result.status == ipm.Status.INTERRUPTED for result in results):
            raise KeyboardInterrupt  # part of a batch is of no use to a training loop
        for k, result in enumerate(results):
            if result.status not in (ipm.Status.OPTIMAL, ipm.Status.OPTIMAL_INACCURATE):
                raise SolverError(f"Problem {k} of the batch ended as {result.status}: {result.message}")
            if result.status == ipm.Status.OPTIMAL_INACCURATE:
                warnings.warn(f"Problem {k} of the batch ended as {result.status}: {result.message}", stacklevel=2)
        solved = list(zip(problems, results, strict=True))
        primal = np.stack([r.x for _, r in solved])
        dual = np.stack([np.concatenate((0.0 - r.y, r.w)) for _, r in solved])
        return (
            q.new_tensor(primal),
            q.new_tensor(dual),
            (layout, solved if needs_grad else None, threads, P is not None),
        )

    def derivative_torch_batch(self, dprimal: Any, ddual: Any, saved_state: Any) -> Any:
        layout, solved, threads, has_hessian = saved_state
        primal, dual = _array(dprimal), _array(ddual)
        found = _on_threads(lambda k: layout.gradient(Study(*solved[k]), primal[k], dual[k]), len(solved), threads)
        P, q, A = (dprimal.new_tensor(np.stack(parts)) for parts in zip(*found, strict=True))
        return P if has_hessian else None, q, A


def _array(tensor: Any) -> Any:
    return None if tensor is None else np.ascontiguousarray(tensor.detach().cpu().double().numpy())


def _on_threads(work: Callable[[int], Any], count: int, threads: int) -> list[Any]:
    if min(count, threads) == 1:
        return [work(k) for k in range(count)]
    with ThreadPoolExecutor(min(count, threads)) as pool:
        return list(pool.map(work, range(count)))
