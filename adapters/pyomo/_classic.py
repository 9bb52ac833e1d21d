"""The solver behind the classic `SolverFactory` and the `pyomo solve` command."""

import logging
from collections.abc import Sequence
from typing import Any

from pyomo.common.collections import Bunch
from pyomo.contrib.solver.common.base import LegacySolverWrapper
from pyomo.core.base.block import BlockData
from pyomo.opt import SolverResults, SolverStatus

from ipm_plugin.seam import parse_options

from ._classic_results import attach_solution, classic_results, load_solution, requested_suffixes
from ._solver import IpmSolver, raise_if_not_optimal

logger = logging.getLogger("pyomo.ipm")

# Frameworks pass these to any solver, but they only matter to one that works through files.
_FILE_KEYWORDS = frozenset(
    {
        "executable",
        "file_determinism",
        "io_options",
        "keepfiles",
        "output_fixed_variable_bounds",
        "skip_trivial_constraints",
        "solnfile",
        "solver_io",
        "validate",
        "warmstart_file",
        "writer_config",
    }
)


class ClassicIpmSolver(LegacySolverWrapper, IpmSolver):
    """Behaves as the classic solvers do: a model without a solution is a result, not an error."""

    def __init__(self, *, options: Any = None, **kwargs: Any) -> None:
        super().__init__(**_without_file_keywords(kwargs))
        self.set_options(options)
        self.config.raise_exception_on_nonoptimal_result = kwargs.get("raise_exception_on_nonoptimal_result", False)
        self._capabilities = Bunch(linear=True, quadratic_objective=True, quadratic_constraint=True)

    def has_capability(self, capability: str) -> bool:
        return bool(self._capabilities.get(capability))

    def warm_start_capable(self) -> bool:
        return True

    def set_options(self, options: Any) -> None:
        """Add lasting options, from a mapping or from text such as "tol=1e-9 max_iter=50"."""
        self.options.update(parse_options(options))

    def solve(
        self,
        model: BlockData | None = None,
        *,
        options: Any = None,
        options_string: str | None = None,
        solver_options: Any = None,
        timelimit: float | None = None,
        suffixes: Sequence[str] | None = None,
        report_timing: bool = False,
        save_results: bool = True,
        **kwargs: Any,
    ) -> SolverResults:
        """Solve the model, or else the last one. Keywords and options given here hold for this call only."""
        keywords = _without_file_keywords(kwargs)
        if timelimit is not None:
            keywords["time_limit"] = timelimit
        config = self._config_for_call(
            parse_options(solver_options) | parse_options(options) | parse_options(options_string), keywords
        )
        extra_suffixes = requested_suffixes(suffixes or ())

        compiled, results = self._run(self._instance() if model is None else model, config)
        raise_if_not_optimal(results, config)
        classic = classic_results(compiled, results)
        if config.load_solutions:
            load_solution(compiled, results, extra_suffixes)
            if classic.solver.status != SolverStatus.ok:
                loaded = results.solution_loader.get_number_of_solutions()
                logger.warning(
                    "ipm ended with termination condition %s, and %s. %s",
                    classic.solver.termination_condition,
                    "loaded its best point" if loaded else "left the model's values as they were",
                    results.extra_info.message,
                )
        elif save_results:
            attach_solution(classic, compiled, results, extra_suffixes)
        classic.timing_info = results.timing_info.value()
        if report_timing:
            print(results.timing_info.timer)
        return classic


def _without_file_keywords(keywords: dict[str, Any]) -> dict[str, Any]:
    return {name: keyword for name, keyword in keywords.items() if name not in _FILE_KEYWORDS}
