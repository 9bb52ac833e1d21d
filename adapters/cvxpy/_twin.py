"""A copy of a model, which we compile at any values of its Parameters. The model itself stays as it is."""

from collections.abc import Mapping
from threading import RLock
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from cvxpy.utilities.canonical import Canonical

from ipm_plugin import InputError
from ipm_plugin.seam import Array

from ._guard import dense
from ._interface import IPM, session_in
from ._internals import borrowed, cache_of, store_value, stored_value
from ._template import Data

Values = Mapping[cp.Parameter, Array]


class Compiled(NamedTuple):
    data: Data
    chain: Any
    inverse: Any


class Twin:
    """Its variables, constraints and Parameters have the ids of the model's, so a solution serves both."""

    def __init__(self, model: cp.Problem, options: dict[str, Any]) -> None:
        self.options = options
        self.parameters = model.parameters()
        self.callbacks = [parameter for parameter in self.parameters if isinstance(parameter, cp.CallbackParam)]
        self.problem = cp.Problem(*copied([model.objective, list(model.constraints)]))
        self.own = {parameter.id: parameter for parameter in self.problem.parameters()}
        self.lock = RLock()
        self.trace: Any = None  # the last map's

    def present_values(self) -> list[Any]:
        return [stored_value(parameter) for parameter in self.parameters]

    def callback_values(self, changed: Values) -> dict[Any, Array]:
        with borrowed({key: value for key, value in changed.items() if not isinstance(key, cp.CallbackParam)}):
            return {callback: value_of(callback) for callback in self.callbacks}

    def compiled(self, stored: list[Any], changed: Values) -> Compiled:
        """At values that were present once, with some changes. Those may lie just outside a Parameter's sign."""
        if self.callbacks and changed:
            changed = self.callback_values(changed) | dict(changed)
        with self.lock:
            for parameter, value in zip(self.parameters, stored, strict=True):
                store_value(self.own[parameter.id], value)
            for parameter in changed.keys() & set(self.parameters):
                self.own[parameter.id].save_value(changed[parameter])
            return Compiled(*self.problem.get_problem_data(IPM, **self.options))


def twin_of(model: Any, options: dict[str, Any]) -> Twin:
    """It is kept with the model's last solve, so that it is compiled once."""
    if not isinstance(model, cp.Problem):
        raise InputError(f"model must be a cvxpy.Problem, not {type(model).__name__}")
    if not model.variables():
        raise InputError("the model has no variables, so there is nothing to ask about")
    options = {name: option for name, option in options.items() if option}
    session = session_in(cache_of(model))
    twin: Twin | None = session.twin
    if twin is None or twin.options != options:
        session.twin = twin = Twin(model, options)
    return twin


def copied(root: Any) -> Any:
    """Copies CVXPY's objects, and shares their arrays. A CallbackParam becomes a plain Parameter."""
    copies: dict[int, Any] = {}
    waiting: list[Any] = []

    def copy_of(item: Any) -> Any:
        if type(item) in (list, tuple):
            return type(item)(map(copy_of, item))
        if type(item) is dict:
            return {key: copy_of(value) for key, value in item.items()}
        if not isinstance(item, Canonical):
            return item
        if id(item) not in copies:
            copies[id(item)] = object.__new__(cp.Parameter if isinstance(item, cp.CallbackParam) else type(item))
            waiting.append(item)
        return copies[id(item)]

    found = copy_of(root)
    for item in waiting:  # it grows while it is read
        vars(copies[id(item)]).update(copy_of(vars(item)))
    return found


def value_of(leaf: Any) -> Any:
    """A dense copy, or None."""
    value = leaf.value_sparse if leaf.attributes["sparsity"] else leaf.value
    return None if value is None else np.array(dense(value))
