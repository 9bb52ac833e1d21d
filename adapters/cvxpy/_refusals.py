"""Says why the solver cannot take a model, where CVXPY says only that it cannot."""

from typing import Any

import cvxpy as cp
from cvxpy.atoms import PSD_ATOMS
from cvxpy.constraints import PSD, FiniteSet

from ipm_plugin.seam import printable, shortened

FOR_INTEGERS = "Solve its relaxation, or use HiGHS or SCIP."
FOR_MATRICES = "needs a semidefinite cone. Use Clarabel or SCS."


def cause_of_refusal(model: cp.Problem) -> str | None:
    for variable in model.variables():
        name = printable(variable.name())
        if variable.attributes["boolean"] or variable.attributes["integer"]:
            return f"the variable {name} is integer. {FOR_INTEGERS}"
        if variable.attributes["PSD"] or variable.attributes["NSD"]:
            return f"the variable {name} {FOR_MATRICES}"
    parts: list[tuple[str, Any]] = [("the objective", model.objective)]
    parts += [(getattr(c, "label", None) or f"constraints[{k}]", c) for k, c in enumerate(model.constraints)]
    for place, part in parts:
        place = printable(place)
        if isinstance(part, FiniteSet):
            return f"{place} needs integer variables. {FOR_INTEGERS}"
        if isinstance(part, PSD):
            return f"{place}, {printable(shortened(str(part)))}, {FOR_MATRICES}"
        if atom := next((atom for atom in part.atoms() if issubclass(atom, tuple(PSD_ATOMS))), None):
            return f"{atom.__name__} in {place} {FOR_MATRICES}"
    return None
