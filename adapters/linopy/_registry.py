"""Enters the name "ipm" in linopy's tables of solvers."""

import enum

import linopy
from linopy import solvers

from . import _sanitizing
from ._solver import IPM

LISTS = "QUADRATIC_SOLVERS", "NO_SOLUTION_FILE_SOLVERS"
CACHES = "available_solvers", "quadratic_solvers", "licensed_solvers"
TABLES = "SolverName", "_SOLVER_PROBE_ORDER", "_QuadraticSolvers", *LISTS, *CACHES


def register() -> None:
    """Changes nothing unless every table is there. A second call adds nothing."""
    if missing := [name for name in TABLES if not hasattr(solvers, name)]:
        raise ImportError(f"The linopy adapter cannot register: linopy {linopy.__version__} has no {missing[0]}.")
    tables = vars(solvers)
    tables["IPM"] = IPM
    if "ipm" in solvers._SOLVER_PROBE_ORDER:
        return
    members = {member.name: member.value for member in solvers.SolverName} | {"IPM": "ipm"}
    tables["SolverName"] = enum.Enum("SolverName", members, module=solvers.__name__)
    tables["_SOLVER_PROBE_ORDER"] += ("ipm",)  # the first that is installed stays the default
    tables["_QuadraticSolvers"]._filter |= {"ipm"}
    for name in LISTS:
        tables[name].append("ipm")
    for name in CACHES:
        tables[name].refresh()
    _sanitizing.install()
