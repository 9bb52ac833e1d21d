"""Describes the outcome of a solve as Pyomo's `Results`."""

import math

import numpy as np
from pyomo.contrib.solver.common.results import Results, SolutionStatus, TerminationCondition

from ipm_plugin import Result, Status
from ipm_plugin.seam import with_import

from ._assembly import Vector
from ._compiler import CompiledModel
from ._loader import IpmSolutionLoader

_TERMINATION = {
    Status.OPTIMAL: TerminationCondition.convergenceCriteriaSatisfied,
    Status.OPTIMAL_INACCURATE: TerminationCondition.unknown,
    Status.INFEASIBLE: TerminationCondition.provenInfeasible,
    Status.UNBOUNDED: TerminationCondition.unbounded,
    Status.ITERATION_LIMIT: TerminationCondition.iterationLimit,
    Status.TIME_LIMIT: TerminationCondition.maxTimeLimit,
    Status.INTERRUPTED: TerminationCondition.interrupted,
    Status.NUMERICAL_ERROR: TerminationCondition.error,
}


def solved_results(compiled: CompiledModel, result: Result, tol: float) -> Results:
    results = _base_results(compiled, result)
    results.termination_condition = _TERMINATION[result.status]
    results.solution_status = status = _solution_status(result, tol)
    results.solution_loader = IpmSolutionLoader(compiled, None if status == SolutionStatus.noSolution else result)
    if compiled.objective is not None:
        if status in (SolutionStatus.optimal, SolutionStatus.feasible):
            results.incumbent_objective = compiled.sign * result.objective
        if results.termination_condition == TerminationCondition.convergenceCriteriaSatisfied:
            results.objective_bound = compiled.sign * (result.objective - _duality_gap(compiled, result))
    return results


def _base_results(compiled: CompiledModel, result: Result) -> Results:
    results = Results()
    results.extra_info.message = with_import(result, "pyomo")
    results.extra_info.iteration_count = result.iterations
    results.extra_info.result = result
    if compiled.objective is not None:
        results.objective_bound = -compiled.sign * math.inf
    return results


def _solution_status(result: Result, tol: float) -> SolutionStatus:
    if result.status == Status.OPTIMAL:
        return SolutionStatus.optimal
    if result.status == Status.OPTIMAL_INACCURATE:
        return SolutionStatus.feasible
    if result.status in (Status.INFEASIBLE, Status.UNBOUNDED, Status.NUMERICAL_ERROR):
        return SolutionStatus.noSolution
    return (
        SolutionStatus.feasible
        if max(result.residuals.primal, result.residuals.row) <= tol
        else SolutionStatus.infeasible
    )


def _duality_gap(compiled: CompiledModel, result: Result) -> float:
    """|xᵀPx + qᵀx + Σ side·multiplier + hᵀw|, the distance between the primal and the dual objective."""
    fields = compiled.fields
    rows = _priced_sides(fields["l"], fields["u"], result.y)
    bounds = _priced_sides(compiled.lb, compiled.ub, result.z)
    cones = float(fields["h"] @ result.w) if result.w.size else 0.0
    return abs(float(result.x @ (compiled.cost.P @ result.x + compiled.cost.q)) + rows + bounds + cones)


def _priced_sides(lower: Vector, upper: Vector, multipliers: Vector) -> float:
    sides = np.where(multipliers > 0, upper, lower)
    finite = np.isfinite(sides)
    return float(sides[finite] @ multipliers[finite])
