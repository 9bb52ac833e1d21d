"""An answer in the form that CVXPY unpacks into variables, constraints and `solver_stats`."""

from typing import Any

from cvxpy import settings as keys
from cvxpy.error import SolverError
from cvxpy.reductions.solution import Solution
from cvxpy.reductions.solvers.qp_solvers.qp_solver import QpSolver
from cvxpy.reductions.solvers.utilities import get_dual_values

from ipm_plugin import Status
from ipm_plugin.seam import Vector

from ._matrices import dual_of
from ._session import CvxpyAnswer

STATUSES = {
    Status.OPTIMAL: keys.OPTIMAL,
    Status.OPTIMAL_INACCURATE: keys.OPTIMAL_INACCURATE,
    Status.INFEASIBLE: keys.INFEASIBLE,
    Status.UNBOUNDED: keys.UNBOUNDED,
    Status.ITERATION_LIMIT: keys.USER_LIMIT,
    Status.TIME_LIMIT: keys.USER_LIMIT,
    Status.INTERRUPTED: keys.USER_LIMIT,
}


def to_solution(answer: CvxpyAnswer, inverse_data: Any) -> Solution:
    result = answer.result
    if result.status == Status.NUMERICAL_ERROR:
        # Given `solver_error`, CVXPY raises this same exception, but without the cause.
        raise SolverError(f"Solver 'IPM' failed: {result.message}")
    status = STATUSES[result.status]
    primal = {inverse_data[QpSolver.VAR_ID]: result.x} if status in keys.SOLUTION_PRESENT else {}
    duals = {} if answer.duals is None else label_duals(answer.duals, inverse_data)
    stats = {
        keys.SOLVE_TIME: result.stats.total_time,
        keys.SETUP_TIME: result.stats.setup_time,
        keys.NUM_ITERS: result.iterations,
        keys.EXTRA_STATS: result,
    }
    return Solution(status, result.objective, primal, duals, stats)


def label_duals(duals: Vector, inverse_data: Any) -> dict[Any, Any]:
    """By the constraints' ids."""
    constraints = [*inverse_data[QpSolver.EQ_CONSTR], *inverse_data[QpSolver.NEQ_CONSTR]]
    by_id: dict[Any, Any] = get_dual_values(duals, dual_of, constraints)
    return by_id


def inverted(chain: Any, inverse: Any, x: Vector, duals: Vector) -> Solution:
    """Sends numbers back through CVXPY's reductions, as if they were a solution."""
    last = inverse[-1]
    solution = Solution(keys.OPTIMAL, 0.0, {last[QpSolver.VAR_ID]: x}, label_duals(duals, last), {})
    for reduction, own in zip(chain.reductions[-2::-1], inverse[-2::-1], strict=True):
        solution = reduction.invert(solution, own)
    return solution
