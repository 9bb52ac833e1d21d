"""Describes the outcome of a solve as the classic `SolverResults`, and keeps `model.solutions`."""

import re
from collections.abc import Iterable
from functools import partial
from typing import Any

from pyomo.common.gc_manager import PauseGC
from pyomo.contrib.solver.common.results import (
    Results,
    SolutionStatus,
    TerminationCondition,
    legacy_solution_status_map,
    legacy_solver_status_map,
    legacy_termination_condition_map,
)
from pyomo.core import SymbolMap, maximize, minimize
from pyomo.opt import SolverResults, SolverStatus
from pyomo.opt.results.solution import Solution, SolutionSet

from ._compiler import CompiledModel
from ._components import import_suffixes, is_kernel
from ._internals import LazySolution, attach_symbols
from ._suffixes import SUFFIXES

#: For "objective", "variable" and "constraint": by id, each component with its numbers.
_Entries = dict[str, dict[int, tuple[Any, dict[str, float]]]]


class _Solutions(SolutionSet):
    """`pyomo solve --summary` reads a solution without looking whether there is one."""

    def __call__(self, i: int = 1) -> Solution:
        return super().__call__(i) if len(self) else Solution()


def requested_suffixes(patterns: Iterable[str]) -> set[str]:
    """Read the `suffixes` keyword, whose entries are regular expressions."""
    names: set[str] = set()
    for pattern in patterns:
        matches = [name for name in SUFFIXES if re.match(pattern, name)]
        if not matches:
            raise ValueError(f"ipm has no suffix {pattern!r}, only {', '.join(SUFFIXES)}.")
        names.update(matches)
    return names


def classic_results(compiled: CompiledModel, results: Results) -> SolverResults:
    """Return the results without a solution in them."""
    classic = SolverResults()
    attach_symbols(classic, None)
    if results.solution_status == SolutionStatus.noSolution:
        classic.solution.__class__ = _Solutions

    solver = classic.solver
    solver.name = results.solver_name
    solver.status = _solver_status(results)
    solver.termination_condition = legacy_termination_condition_map[results.termination_condition]
    solver.message = solver.termination_message = results.extra_info.message
    solver.wallclock_time = solver.time = results.timing_info.wall_time
    solver.iterations = results.extra_info.iteration_count
    solver.statistics.black_box.number_of_iterations = results.extra_info.iteration_count

    # The model's name is left out: Pyomo writes it unquoted, so YAML could read it as something else.
    problem = classic.problem
    problem.sense = minimize if compiled.sign > 0 else maximize
    problem.number_of_objectives = int(compiled.objective is not None)
    problem.number_of_constraints = len(compiled.constraints)
    problem.number_of_variables = problem.number_of_continuous_variables = len(compiled.variables)
    problem.number_of_nonzeros = int(compiled.A.nnz)
    bound, incumbent = results.objective_bound, results.incumbent_objective
    lower, upper = (bound, incumbent) if compiled.sign > 0 else (incumbent, bound)
    if lower is not None:
        problem.lower_bound = lower
    if upper is not None:
        problem.upper_bound = upper
    return classic


def load_solution(compiled: CompiledModel, results: Results, suffixes: set[str]) -> None:
    """Set the model's values and suffixes, and record them for `model.solutions.store_to`."""
    history = getattr(compiled.model, "solutions", None)  # a plain Block has none
    if history is not None:
        history.clear(clear_symbol_maps=False)
    if results.solution_status == SolutionStatus.noSolution:
        return
    with PauseGC():
        results.solution_loader.load_solution()
        if history is not None:
            record = LazySolution(partial(_entries, compiled, results, _with_imported(compiled, suffixes)))
            _describe(record, results)
            history.solutions.append(record)
            history.index = 0


def attach_solution(classic: SolverResults, compiled: CompiledModel, results: Results, suffixes: set[str]) -> None:
    """Put the solution into the results, for a later `model.solutions.load_from`."""
    if results.solution_status == SolutionStatus.noSolution:
        return
    solution, symbols = Solution(), SymbolMap()
    _describe(solution, results)
    by_name = results.solver_config.symbolic_solver_labels
    with PauseGC():
        for kind, entries in _entries(compiled, results, _with_imported(compiled, suffixes)).items():
            table = getattr(solution, kind)
            for position, (component, numbers) in enumerate(entries.values(), start=1):
                symbol = component.name if by_name else f"{kind[0]}{position}"
                symbols.addSymbol(component, symbol)
                table[symbol] = numbers
                if kind == "variable" and len(numbers) > 1 and component.fixed and not is_kernel(component):
                    # `load_from` skips fixed variables, but takes the suffixes of whatever this table names.
                    solution.problem[symbol] = {key: numbers[key] for key in numbers if key != "Value"}
    if is_kernel(compiled.model):  # whose `load_solution` takes this
        solution.symbol_map = symbols
    classic.solution.insert(solution)
    attach_symbols(classic, symbols)


def _solver_status(results: Results) -> SolverStatus:
    condition = results.termination_condition
    if results.solution_status == SolutionStatus.optimal:
        return SolverStatus.ok
    # Pyomo's own table calls the last two errors, which `load_from` would raise on.
    if condition in (
        TerminationCondition.unknown,
        TerminationCondition.provenInfeasible,
        TerminationCondition.unbounded,
    ):
        return SolverStatus.warning
    return legacy_solver_status_map[condition]


def _describe(solution: Any, results: Results) -> None:
    solution.status = legacy_solution_status_map(results)
    solution.message = results.extra_info.message
    if results.incumbent_objective is not None:
        solution.gap = abs(results.incumbent_objective - results.objective_bound)


def _with_imported(compiled: CompiledModel, suffixes: set[str]) -> set[str]:
    return suffixes | {suffix.local_name for suffix in import_suffixes(compiled.model)}


def _entries(compiled: CompiledModel, results: Results, wanted: set[str]) -> _Entries:
    loader = results.solution_loader
    entries: _Entries = {
        "objective": {},
        "variable": {id(variable): (variable, {"Value": number}) for variable, number in loader.primals()},
        "constraint": {},
    }
    if results.incumbent_objective is not None:
        objective = compiled.objective
        entries["objective"][id(objective)] = (objective, {"Value": results.incumbent_objective})
    for name, kind in SUFFIXES.items():
        if name in wanted:
            for component, number in loader.suffix_values(name).items():
                _, numbers = entries[kind].setdefault(id(component), (component, {}))
                numbers[name.capitalize()] = number
    for variable, number in compiled.fixed:
        if id(variable) in entries["variable"]:
            _, numbers = entries["variable"][id(variable)]
            numbers["Value"] = number
    return entries
