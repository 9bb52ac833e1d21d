"""Importing this package registers the solver "ipm" with both of Pyomo's solver factories."""

_INSTALL = 'Install the "pyomo" extra: run `pip install ".[pyomo]"` in a clone of ipm-plugin.'

try:
    from pyomo.version import version_info as _pyomo_version
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(f"The Pyomo adapter needs Pyomo. {_INSTALL}", name="pyomo") from error

if _pyomo_version[:3] < (6, 10, 1):
    _found = ".".join(map(str, _pyomo_version[:3]))
    raise ImportError(f"The Pyomo adapter needs Pyomo 6.10.1 or newer, not {_found}. {_INSTALL}")


def _register() -> None:
    from pyomo.contrib.benders.benders_cuts import solver_dual_sign_convention
    from pyomo.contrib.solver.common.factory import SolverFactory
    from pyomo.opt import SolverFactory as ClassicFactory

    from ._classic import ClassicIpmSolver
    from ._solver import IpmSolver

    register = SolverFactory.register("ipm", doc="Interior-point solver for continuous convex models")
    register(IpmSolver, ClassicIpmSolver)
    # Some programs take a solver for persistent only if its name says so.
    ClassicFactory.register("ipm_persistent", doc="The same as ipm")(ClassicIpmSolver)
    solver_dual_sign_convention["ipm"] = -1  # the signs of HiGHS and Gurobi


_register()

from ._questions import explain, sensitivity  # noqa: E402

__all__ = ["explain", "sensitivity"]
