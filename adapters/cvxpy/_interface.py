"""The solver classes that CVXPY calls, and their entries in CVXPY's tables."""

from typing import Any, Final

from cvxpy import settings as keys
from cvxpy.constraints import SOC, ExpCone, NonNeg, NonPos, PowCone3D, Zero
from cvxpy.error import SolverError
from cvxpy.reductions.solution import Solution
from cvxpy.reductions.solvers import defines
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
from cvxpy.reductions.solvers.qp_solvers.qp_solver import QpSolver
from cvxpy.reductions.solvers.solver import Solver

import ipm_plugin

from ._cones import has_cones, split
from ._internals import copies_of_installed_solvers, is_geometric
from ._matrices import SEMIDEFINITE, UPPER_TRIANGLE, packing
from ._session import CvxpyAnswer, Session
from ._solution import to_solution
from ._template import Data, note_compiled, template_of

NAME: Final = "IPM"


class SolverName(str):
    """A name that pickles by reference, so that a worker which receives it imports the adapter."""

    __module__ = "ipm_plugin.adapters.cvxpy"

    def __reduce_ex__(self, protocol: Any) -> str:
        return "IPM"


IPM: Final[str] = SolverName(NAME)


class Interface(Solver):
    """All but the assembly of the data, for which CVXPY has one base class for QPs and one for cones."""

    SUPPORTED_CONSTRAINTS: Any = [Zero, NonNeg, SOC, ExpCone, PowCone3D, SEMIDEFINITE]
    PSD_TRIANGLE_KIND = UPPER_TRIANGLE
    PSD_SQRT2_SCALING: Any = True
    # With this on, CVXPY derives wrong bounds for its helper variables. Off, bounds arrive as rows, which we fold.
    BOUNDED_VARIABLES = False

    def name(self) -> str:
        return NAME

    def import_solver(self) -> None:
        """CVXPY's test for an installed solver; this module has imported the core already."""

    def cite(self, data: Any) -> str:
        return (
            "@misc{ipm_plugin,\n"
            "  title = {ipm-plugin: an interior-point solver for linear, quadratic and conic programs},\n"
            f"  note = {{Version {ipm_plugin.__version__}}},\n"
            "}\n"
        )

    def supports_quad_obj(self) -> bool:
        return True

    def assembled(self, problem: Any) -> tuple[Data, Data]:
        """The data in the layout of a QP, with the cones beside it if there are any, and the inverse data."""
        raise NotImplementedError

    def apply(self, problem: Any) -> tuple[Data, Data]:
        if template := template_of(problem):
            return template.filled(problem)
        if problem.is_mixed_integer():  # CVXPY lets through those that stand for a FiniteSet
            raise SolverError(f"The solver {NAME} takes no integer variables.")
        data, inverse_data = self.assembled(problem)
        # The core takes the constant too: it counts in the log and in the relative gap.
        data[keys.OFFSET] = inverse_data[keys.OFFSET]
        note_compiled(data, inverse_data)
        return data, inverse_data

    def solve_via_data(
        self,
        data: dict[str, Any],
        warm_start: Any,
        verbose: Any,
        solver_opts: dict[str, Any] | None,
        solver_cache: dict[str, Any] | None = None,
    ) -> CvxpyAnswer:
        settings = {"warm_start": _as_flag(warm_start), "verbose": _as_flag(verbose), **(solver_opts or {})}
        settings.pop("use_quad_obj", None)  # an option of CVXPY's compiler
        session = session_in({} if solver_cache is None else solver_cache)
        answer = session.solve(data, settings)
        session.options = dict(solver_opts or {})
        return answer

    def invert(self, solution: CvxpyAnswer, inverse_data: Any) -> Solution:
        return to_solution(solution, inverse_data)

    # CVXPY recompiles when the solver differs from the last one, so all instances are equal.
    def __eq__(self, other: object) -> bool:
        return type(other) is type(self)

    def __hash__(self) -> int:
        return hash(type(self))


class IPMSolver(Interface, QpSolver):
    """ipm-plugin as a CVXPY solver: `solver=IPMSolver()` is the same as `solver=IPM`.

    Before 1.9, CVXPY gives an instance only LPs and QPs, so a model with cones needs the name.
    """

    def assembled(self, problem: Any) -> tuple[Data, Data]:
        if has_cones(problem):
            return ConicInterface().assembled(problem)
        found: tuple[Data, Data] = QpSolver.apply(self, problem)
        return found


class ConicInterface(Interface, ConicSolver):
    """What the name stands for in CVXPY's table of conic solvers."""

    EXP_CONE_ORDER: Any = [0, 1, 2]

    @staticmethod
    def psd_format_mat(constraint: Any) -> Any:
        """What CVXPY 1.8 asks for. Later releases pack the matrices themselves."""
        return packing(constraint.expr.shape[0])

    def can_solve(self, problem_form: Any) -> bool:
        """From 1.9 on, CVXPY offers an LP to this class first. It leaves those to `IPMSolver`."""
        is_linear = problem_form.cones(quad_obj=True) <= {Zero, NonNeg, NonPos}
        is_only_choice = is_geometric(problem_form)  # with gp=True, CVXPY asks no QP solver
        return (is_only_choice or not is_linear) and bool(super().can_solve(problem_form))

    def assembled(self, problem: Any) -> tuple[Data, Data]:
        if not problem.formatted:
            problem = self.format_constraints(problem, self.EXP_CONE_ORDER)
        data, inverse_data = ConicSolver.apply(self, problem)
        return split(data), inverse_data


def session_in(cache: dict[str, Any]) -> Session:
    session: Session = cache.get(NAME) or cache.setdefault(NAME, Session())
    return session


def _as_flag(value: Any) -> Any:
    """CVXPY takes 0, 1 and None for its flags. A stream or a starting point passes unchanged."""
    return bool(value) if value is None or isinstance(value, int) else value


def register() -> None:
    """Make the name known to CVXPY, last in its order of preference, so that no default changes."""
    defines.SOLVER_MAP_QP[NAME] = IPMSolver()
    defines.SOLVER_MAP_CONIC[NAME] = ConicInterface()
    lists = [defines.QP_SOLVERS, defines.CONIC_SOLVERS, defines.INSTALLED_SOLVERS, defines.INSTALLED_CONIC_SOLVERS]
    for names in lists + copies_of_installed_solvers():
        if NAME not in names:
            names.append(NAME)
