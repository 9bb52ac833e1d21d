"""The solver class that CVXPY calls, and its entry in CVXPY's tables."""

from typing import Any, Final

from cvxpy import settings as keys
from cvxpy.reductions.solution import Solution
from cvxpy.reductions.solvers import defines
from cvxpy.reductions.solvers.qp_solvers.qp_solver import QpSolver

import ipm_plugin

from ._session import Answer, Session
from ._solution import to_solution
from ._template import template_for

NAME: Final = "IPM"


class SolverName(str):
    """A name that pickles by reference, so that a worker which receives it imports the adapter."""

    __module__ = "ipm_plugin.adapters.cvxpy"

    def __reduce_ex__(self, protocol: Any) -> str:
        return "IPM"


IPM: Final[str] = SolverName(NAME)


class IPMSolver(QpSolver):
    """ipm-plugin as a CVXPY solver for LPs and QPs: `solver=IPMSolver()` is the same as `solver=IPM`."""

    # With this on, CVXPY derives wrong bounds for its helper variables. Off, bounds arrive as rows, which we fold.
    BOUNDED_VARIABLES = False

    def name(self) -> str:
        return NAME

    def import_solver(self) -> None:
        """CVXPY's test for an installed solver; this module has imported the core already."""

    def cite(self, data: Any) -> str:
        return (
            "@misc{ipm_plugin,\n"
            "  title = {ipm-plugin: an interior-point solver for linear and quadratic programs},\n"
            f"  note = {{Version {ipm_plugin.__version__}}},\n"
            "}\n"
        )

    def apply(self, problem: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        if template := getattr(problem, "_ipm_template", None):
            return template.filled(problem)
        data, inverse_data = super().apply(problem)
        # The core takes the constant too: it counts in the log and in the relative gap.
        data[keys.OFFSET] = inverse_data[keys.OFFSET]
        # CVXPY lists the constraints here from 1.8 on.
        inverse_data.setdefault(self.EQ_CONSTR, None)
        problem._ipm_solves = getattr(problem, "_ipm_solves", 0) + 1
        if problem._ipm_solves == 2:  # a problem that is solved only once pays nothing
            problem._ipm_template = template_for(problem, data, inverse_data)
        return data, inverse_data

    def solve_via_data(
        self,
        data: dict[str, Any],
        warm_start: Any,
        verbose: Any,
        solver_opts: dict[str, Any] | None,
        solver_cache: dict[str, Any] | None = None,
    ) -> Answer:
        settings = {"warm_start": _as_flag(warm_start), "verbose": _as_flag(verbose), **(solver_opts or {})}
        settings.pop("use_quad_obj", None)  # an option of CVXPY's compiler
        cache = {} if solver_cache is None else solver_cache
        session: Session = cache.get(NAME) or cache.setdefault(NAME, Session())
        return session.solve(data, settings)

    def invert(self, solution: Answer, inverse_data: Any) -> Solution:
        return to_solution(solution, inverse_data)

    # CVXPY recompiles when the solver differs from the last one, so all instances are equal.
    def __eq__(self, other: object) -> bool:
        return type(other) is type(self)

    def __hash__(self) -> int:
        return hash(type(self))


def _as_flag(value: Any) -> Any:
    """CVXPY takes 0, 1 and None for its flags. A stream or a starting point passes unchanged."""
    return bool(value) if value is None or isinstance(value, int) else value


def register() -> None:
    """Make the name known to CVXPY, last in its order of preference, so that no default changes."""
    defines.SOLVER_MAP_QP[NAME] = IPMSolver()
    for names in (defines.QP_SOLVERS, defines.INSTALLED_SOLVERS):
        if NAME not in names:
            names.append(NAME)
