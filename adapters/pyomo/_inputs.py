"""Watches everything that can change the meaning of an expression.

Pyomo's expression trees are immutable. So a tree compiles to the same numbers as long as its mutable
Params keep their values, its named Expressions their contents, and its variables stay free or stay
fixed at the same value. Those are its inputs, known here by `id`.
"""

import enum
import math
from collections.abc import Callable, Iterable, Sequence
from copy import copy
from itertools import chain, compress
from operator import is_not, ne
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyomo.common.numeric_types import native_types, value
from pyomo.core.base.var import VarData
from pyomo.core.expr import (
    ExternalFunctionExpression,
    LinearExpression,
    MonomialTermExpression,
    NegationExpression,
    ProductExpression,
    SumExpression,
    is_potentially_variable,
)
from pyomo.core.expr.numvalue import NumericConstant

from ._internals import Unit, value_of

#: Stands for an input that cannot be watched, such as an external function. It always counts as changed.
UNWATCHABLE = 0
_NUMBERS = frozenset((float, int, np.float64))


class _Kind(enum.Enum):
    """What a node of an expression is."""

    CONSTANT = enum.auto()
    VARIABLE = enum.auto()
    PARAM = enum.auto()
    NAMED = enum.auto()
    OPERATOR = enum.auto()
    OPAQUE_OPERATOR = enum.auto()
    OPAQUE = enum.auto()


_kind_by_class: dict[type, _Kind] = {}


def _classify(node: Any) -> _Kind:
    if type(node) in native_types or isinstance(node, NumericConstant | Unit):
        return _Kind.CONSTANT
    if not hasattr(node, "is_expression_type") or node.is_indexed():
        return _Kind.OPAQUE
    if node.is_named_expression_type():
        return _Kind.NAMED
    if node.is_expression_type():
        return _Kind.OPAQUE_OPERATOR if isinstance(node, ExternalFunctionExpression) else _Kind.OPERATOR
    if node.is_variable_type():
        return _Kind.VARIABLE
    return _Kind.PARAM if node.is_parameter_type() else _Kind.OPAQUE


def number_or_nan(item: Any) -> float:
    try:
        return float(value(item, exception=False))
    except (TypeError, ValueError, ArithmeticError):
        return math.nan


def as_floats(items: Sequence[Any]) -> NDArray[np.float64]:
    """Evaluate numbers and constant expressions; whatever has no value becomes NaN."""
    if native_types.issuperset(map(type, items)):
        try:
            return np.array(items, dtype=float)
        except (TypeError, ValueError):
            pass
    return np.array([number_or_nan(item) for item in items], dtype=float)


def _fixed_values(variables: Iterable[VarData]) -> list[float | None]:
    return [number_or_nan(variable) if variable.fixed else None for variable in variables]


def _param_values(params: Iterable[Any]) -> list[float]:
    return list(as_floats(list(map(value_of, params))).tolist())


def _contents(expressions: Iterable[Any]) -> list[Any]:
    return [expression.arg(0) for expression in expressions]


class _Group:
    """Inputs of one kind, with the state that they had when they were last remembered."""

    def __init__(self, read: Callable[[Iterable[Any]], list[Any]], differ: Callable[[Any, Any], bool]) -> None:
        self.members: dict[int, Any] = {}
        self.states: list[Any] = []
        self._read = read
        self._differ = differ

    def poll(self) -> Iterable[int]:
        before, self.states = self.states, self._read(self.members.values())
        return compress(self.members, map(self._differ, before, self.states))

    def remember_new_members(self) -> None:
        if len(self.members) > len(self.states):
            self.states = self.states + self._read(list(self.members.values())[len(self.states) :])

    def keep_only(self, used: set[int]) -> None:
        kept = [key in used for key in self.members]
        self.members = dict(compress(self.members.items(), kept))
        self.states = list(compress(self.states, kept))


class Inputs:
    """The inputs of a model's expressions. It holds each of them, so their ids stay unique."""

    def __init__(self) -> None:
        self._variables = _Group(_fixed_values, ne)
        self._params = _Group(_param_values, ne)
        self._named = _Group(_contents, is_not)
        self._groups = (self._variables, self._params, self._named)

    def collect(self, *roots: Any) -> tuple[int, ...]:
        """Start to watch the inputs of these expressions, and return their ids."""
        variables, params, named = self._variables.members, self._params.members, self._named.members
        found: list[int] = []
        expanded: set[int] = set()
        nodes = list(roots)
        for node in nodes:  # grows while it is read
            if type(node) is MonomialTermExpression:  # the commonest node by far
                coefficient, node = node.args
                if type(coefficient) not in native_types:
                    nodes.append(coefficient)
            kind = _kind_by_class.get(type(node)) or _kind_by_class.setdefault(type(node), _classify(node))
            key = id(node)
            if kind is _Kind.VARIABLE:
                variables[key] = node
                found.append(key)
            elif kind is _Kind.OPERATOR:
                nodes += node.args
            elif kind is _Kind.PARAM:
                params[key] = node
                found.append(key)
            elif kind is _Kind.NAMED:
                if key not in expanded:
                    expanded.add(key)
                    named[key] = node
                    found.append(key)
                    nodes += node.args
            elif kind is not _Kind.CONSTANT:
                found.append(UNWATCHABLE)
                if kind is _Kind.OPAQUE_OPERATOR:
                    nodes += node.args
        return tuple(found)

    def read_linear(self, root: Any) -> tuple[tuple[int, ...], dict[int, float], float] | None:
        """The inputs, the coefficients and the constant of a plainly linear expression, in one pass. Else None."""
        variables = self._variables.members
        found: list[int] = []
        linear: dict[int, float] = {}
        constant = 0.0
        sums: list[tuple[float, Any]] = [(1.0, (root,))]
        for weight, terms in sums:  # grows while it is read
            for term in terms:
                kind = type(term)
                factor = weight
                if kind is MonomialTermExpression:
                    number, term = term.args
                    factor *= number if type(number) in _NUMBERS else self._number(number, found)
                elif kind is LinearExpression or kind is SumExpression or kind is NegationExpression:
                    sums.append((-weight if kind is NegationExpression else weight, term.args))
                    continue
                elif kind in native_types or not term.is_potentially_variable():
                    constant += weight * (term if kind in _NUMBERS else self._number(term, found))
                    continue
                elif kind is ProductExpression and not is_potentially_variable(term.arg(0)):
                    sums.append((weight * self._number(term.arg(0), found), term.args[1:]))
                    continue
                elif not term.is_variable_type():
                    return None
                key = id(term)
                variables[key] = term
                found.append(key)
                if term.fixed:
                    constant += factor * number_or_nan(term)
                else:
                    linear[key] = linear[key] + factor if key in linear else factor
        return (tuple(found), linear, constant) if math.isfinite(constant + sum(linear.values())) else None

    def _number(self, node: Any, found: list[int]) -> float:
        """The value of an expression without variables, whose inputs it adds to the list."""
        if _kind_by_class.get(type(node)) is _Kind.PARAM and type(number := value_of(node)) in _NUMBERS:
            self._params.members[id(node)] = node
            found.append(id(node))
            return float(number)
        found += self.collect(node)
        return number_or_nan(node)

    def remember_new(self) -> None:
        """Note the present state of the inputs collected since the last call."""
        for group in self._groups:
            group.remember_new_members()

    def poll(self) -> set[int]:
        """Return the ids of the inputs that changed since they were last remembered or polled."""
        return {UNWATCHABLE}.union(*(group.poll() for group in self._groups))

    def keep_only(self, used: Iterable[tuple[int, ...]]) -> None:
        """Forget the inputs that no expression has any more."""
        keys = set(chain.from_iterable(used))
        for group in self._groups:
            group.keep_only(keys)

    def snapshot(self) -> "InputState":
        return InputState(*map(copy, self._groups))

    def free_variables(self) -> dict[int, VarData]:
        """Return the variables that are not fixed, by id, in the order of their first appearance."""
        is_free = [state is None for state in self._variables.states]
        return dict(compress(self._variables.members.items(), is_free))

    def fixed_variables(self) -> list[tuple[VarData, float]]:
        pairs = zip(self._variables.members.values(), self._variables.states, strict=True)
        return [pair for pair in pairs if pair[1] is not None]


class InputState:
    """The inputs as they were at one solve. Members are only ever appended, so shallow copies of the groups hold it."""

    def __init__(self, *groups: _Group) -> None:
        self._groups = groups

    def by_id(self) -> dict[int, Any]:
        """The values of Params and fixed variables, and the contents of named expressions."""
        return {key: state for group in self._groups for key, state in zip(group.members, group.states, strict=False)}
