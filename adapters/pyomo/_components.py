"""Finds the parts of a model, made with `pyomo.environ` or `pyomo.kernel`, and refuses what we cannot take."""

from typing import Any

from pyomo.contrib.solver.common.util import IncompatibleModelError
from pyomo.core import Block, ComponentUID, Constraint, Objective, Param, Suffix, TraversalStrategy, Var
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import ActiveComponent
from pyomo.core.base.constraint import ConstraintData
from pyomo.core.base.objective import ObjectiveData
from pyomo.core.kernel.base import ICategorizedObject, ICategorizedObjectContainer
from pyomo.core.kernel.block import IBlock
from pyomo.core.kernel.constraint import IConstraint
from pyomo.core.kernel.objective import IObjective
from pyomo.core.kernel.parameter import IParameter
from pyomo.core.kernel.sos import ISOS
from pyomo.core.kernel.suffix import import_suffix_generator
from pyomo.core.kernel.variable import IVariable

_KINDS = {IBlock: Block, IConstraint: Constraint, IObjective: Objective, IParameter: Param, IVariable: Var}
# These cannot be deactivated; discretizing a model turns them into Vars and Expressions.
_UNDISCRETIZED = ("DerivativeVar", "Integral")


def active_parts(model: BlockData, chosen: Any = None) -> tuple[ObjectiveData | None, list[ConstraintData]]:
    """Return the objective, if there is one, and the constraints in the order of declaration.

    Of several active objectives, one may be chosen.
    """
    objectives, constraints = _kernel_parts(model) if isinstance(model, IBlock) else _environ_parts(model)
    # A Reference shows the same member a second time.
    objectives = list({id(objective): objective for objective in objectives}.values())
    if any(objective is chosen for objective in objectives):
        objectives = [chosen]
    if len(objectives) > 1:
        names = ", ".join(repr(objective.name) for objective in objectives[:5])
        raise IncompatibleModelError(f"ipm takes one objective, but several are active: {names}.")
    return (objectives[0] if objectives else None), list(dict.fromkeys(constraints))


def _environ_parts(model: BlockData) -> tuple[list[Any], list[Any]]:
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
    return objectives, constraints


def _kernel_parts(model: IBlock) -> tuple[list[Any], list[Any]]:
    for sos in model.components(ISOS, active=True):
        raise IncompatibleModelError(f"ipm cannot take the SOS constraint {sos.name!r}: deactivate it.")
    return list(model.components(IObjective, active=True)), list(model.components(IConstraint, active=True))


def _require_instance(model: Any) -> None:
    if not isinstance(model, BlockData):
        kind = f"{type(model).__module__}.{type(model).__name__}"
        raise IncompatibleModelError(f"ipm takes a block of pyomo.environ or pyomo.kernel, not a {kind}.")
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


def is_kernel(component: Any) -> bool:
    return isinstance(component, ICategorizedObject)


def kind_of(component: Any) -> Any:
    """Its type in `pyomo.environ`, or None."""
    kind = getattr(component, "ctype", None)
    return _KINDS.get(kind, kind)


def members_by_index(component: Any) -> dict[Any, Any] | None:
    """None unless it is an indexed component, or one of the kernel's containers."""
    if not is_kernel(component):
        return dict(component.items()) if hasattr(component, "ctype") and component.is_indexed() else None
    if isinstance(component, ICategorizedObjectContainer) and not isinstance(component, IBlock):
        return {child.storage_key: child for child in component.children()}
    return None


def members(component: Any) -> list[Any]:
    by_index = members_by_index(component)
    return [component] if by_index is None else [leaf for child in by_index.values() for leaf in members(child)]


def inside(component: Any, kind: Any) -> list[Any]:
    """The variables or the constraints that it is or holds."""
    if kind_of(component) is not Block:
        return members(component) if kind_of(component) is kind else []
    if is_kernel(component):
        leaves = [found for block in members(component) for found in block.components(active=None)]
        return [found for found in leaves if kind_of(found) is kind]
    return [found for block in members(component) for found in block.component_data_objects(kind)]


def parent_of(component: Any) -> Any:
    return component.parent if is_kernel(component) else component.parent_block()


def root_of(component: Any) -> Any:
    if not is_kernel(component):
        return component.model()
    return component if component.parent is None else root_of(component.parent)


def place_of(component: Any) -> tuple[str, Any]:
    """The name of its indexed component or container, and its index there."""
    if not is_kernel(component):
        return component.parent_component().name, component.index()
    if component.parent is None or isinstance(component.parent, IBlock):
        return str(component.name), None
    return component.parent.name, component.storage_key


def by_name(model: Any, name: str) -> Any:
    if not is_kernel(model):
        return model.find_component(name)
    nodes = [model]
    for node in nodes:  # it grows while it is read
        nodes += node.children() if isinstance(node, ICategorizedObjectContainer) else ()
    return next((node for node in nodes if node.name == name), None)


def twin_in(copy: Any, component: Any) -> Any:
    """The same component in a clone of the whole model."""
    if not is_kernel(component):
        return copy if component.parent_block() is None else ComponentUID(component).find_component_on(copy)
    return copy if component.parent is None else twin_in(copy, component.parent).child(component.storage_key)


def import_suffixes(model: Any) -> list[Any]:
    """Those nearest to the top come first."""
    if is_kernel(model):
        return sorted(import_suffix_generator(model), key=lambda suffix: suffix.name.count("."))
    active = model.component_objects(Suffix, active=True, descent_order=TraversalStrategy.BreadthFirstSearch)
    return [suffix for suffix in active if suffix.import_enabled()]
