"""Finds the active objective and constraints of a model, and refuses what the solver cannot take."""

from typing import Any

from pyomo.contrib.solver.common.util import IncompatibleModelError
from pyomo.core import Block, Constraint, Objective, Suffix
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import ActiveComponent
from pyomo.core.base.constraint import ConstraintData
from pyomo.core.base.objective import ObjectiveData

# These cannot be deactivated; discretizing a model turns them into Vars and Expressions.
_UNDISCRETIZED = ("DerivativeVar", "Integral")


def active_parts(model: BlockData, chosen: Any = None) -> tuple[ObjectiveData | None, list[ConstraintData]]:
    """Return the objective, if there is one, and the constraints in the order of declaration.

    Of several active objectives, one may be chosen.
    """
    _require_instance(model)
    objectives: list[ObjectiveData] = []
    constraints: list[ConstraintData] = []
    for component in model.component_objects(active=True, descend_into=True):
        if component.ctype is Constraint:
            constraints += _active_members(component)
        elif component.ctype is Objective:
            objectives += _active_members(component)
        elif component.ctype not in (Block, Suffix):
            _refuse_if_binding(component)

    # A Reference shows the same member a second time.
    objectives = list({id(objective): objective for objective in objectives}.values())
    if any(objective is chosen for objective in objectives):
        objectives = [chosen]
    if len(objectives) > 1:
        names = ", ".join(repr(objective.name) for objective in objectives[:5])
        raise IncompatibleModelError(f"ipm takes one objective, but several are active: {names}.")
    return (objectives[0] if objectives else None), list(dict.fromkeys(constraints))


def _require_instance(model: Any) -> None:
    if not isinstance(model, BlockData):
        kind = f"{type(model).__module__}.{type(model).__name__}"
        raise IncompatibleModelError(f"ipm takes a model or block made with pyomo.environ, not a {kind}.")
    if not model.parent_component().is_constructed():
        raise IncompatibleModelError(f"Model {model.name!r} is abstract: solve its create_instance().")


def _active_members(component: Any) -> list[Any]:
    return [member for member in component.values() if member.active]


def _refuse_if_binding(component: Any) -> None:
    """Sets, Params, Vars and the like only hold data; what can be deactivated restricts the model."""
    kind = component.ctype.__name__
    if kind in _UNDISCRETIZED:
        raise IncompatibleModelError(f"ipm cannot take the {kind} {component.name!r}: discretize the model.")
    if isinstance(component, ActiveComponent) and (members := _active_members(component)):
        raise IncompatibleModelError(f"ipm cannot take the {kind} {members[0].name!r}: transform or deactivate it.")
