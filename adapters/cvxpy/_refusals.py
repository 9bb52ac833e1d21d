"""Says why the solver cannot take a model, where CVXPY says only that it cannot."""

import cvxpy as cp
from cvxpy.constraints import FiniteSet

from ipm_plugin.seam import printable

FOR_INTEGERS = "Solve its relaxation, or use HiGHS or SCIP."


def cause_of_refusal(model: cp.Problem) -> str | None:
    for variable in model.variables():
        name = printable(variable.name())
        if variable.attributes["boolean"] or variable.attributes["integer"]:
            return f"the variable {name} is integer. {FOR_INTEGERS}"
    for k, constraint in enumerate(model.constraints):
        if isinstance(constraint, FiniteSet):
            place = printable(getattr(constraint, "label", None) or f"constraints[{k}]")
            return f"{place} needs integer variables. {FOR_INTEGERS}"
    return None
