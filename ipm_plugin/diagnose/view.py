"""A problem together with the words in which its owner knows it. Each adapter has its own subclass."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from numbers import Integral
from typing import Any

import numpy as np

from ..errors import InputError
from ..linalg.types import Vector
from ..problem import Problem
from ..settings import is_number
from .cones import cone_of_row, demand_of
from .findings import Move, Part
from .remedies import relaxed

NUMBERING = re.compile(r"[\[(].*|[\d_]+$", re.DOTALL)  # what tells the members of a group apart
RELATIONS = {"lower": ">=", "upper": "<="}


class ModelView:
    """The constraints are the variables' bounds, then the rows, and then the cones: cone k is constraint n + m + k.

    A cone has only an upper side, Gx ≤ h in the cone's own order. A move adds its amount times `cones.centre` to h.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        size = problem.n + problem.m + len(problem.cones)
        self.hidden = np.zeros(size, bool)  # constraints that the modelling package added
        self.rigid = np.zeros(size, bool)  # constraints that no repair can move

    def place(self, position: int) -> tuple[str, int]:
        """The kind of a constraint, and its number among those of that kind."""
        n = self.problem.n
        m = self.problem.m
        if position < n:
            return "bound", position
        return ("row", position - n) if position < n + m else ("cone", position - n - m)

    def position_of(self, form_position: int) -> int:
        """From a constraint of the standard form, where a cone has one for each of its rows."""
        first = self.problem.n + self.problem.m
        return form_position if form_position < first else first + int(cone_of_row(self.problem)[form_position - first])

    def name_in_problem(self, position: int) -> str:
        kind, index = self.place(position)
        if kind != "cone":
            return self.problem._name_of(position)
        names = self.problem.cone_names
        return names[index] if names else f"cone[{index}]"

    def part(self, position: int) -> Part:
        kind, index = self.place(position)
        name = self.name_in_problem(position)
        group = NUMBERING.sub("", name) or ("x" if kind == "bound" else kind)
        return Part(kind=kind, index=index, name=name, group=group, element=index)

    def side(self, position: int, side: str) -> str:
        """What the owner calls this side of a constraint."""
        return side

    def demand(self, position: int, side: str) -> str:
        kind, index = self.place(position)
        if kind == "cone":
            return demand_of(self.problem.cones[index])
        lower = self.problem._form.lower[position]
        upper = self.problem._form.upper[position]
        if side == "both":
            return f"== {lower:.9g}" if lower == upper else f">= {lower:.9g} and <= {upper:.9g}"
        return f"{RELATIONS[side]} {lower if side == 'lower' else upper:.9g}"

    def runaways(self, direction: Vector) -> list[tuple[Part, float]]:
        return [(self.part(j), float(direction[j])) for j in np.flatnonzero(direction).tolist()]

    def positions(self, key: Any) -> Sequence[int]:
        """Those that a key of `weights` or an entry of `fixed` names."""
        n = self.problem.n
        m = self.problem.m
        count = len(self.problem.cones)
        ranges = {"bound": range(n), "row": range(n, n + m), "cone": range(n + m, n + m + count)}
        match (key.kind, key.index) if isinstance(key, Part) else key:
            case "bound" | "row" as kind:
                return ranges[kind]
            case "cone" as kind if count:
                return ranges[kind]
            case ("bound" | "row" | "cone" as kind, Integral() as index) if 0 <= int(index) < len(ranges[kind]):
                return [ranges[kind][int(index)]]
            case str() if found := [k for k in range(n + m + count) if self.name_in_problem(k) == key]:
                return found
        keys = f"a name, 'row', 'bound', ('row', i) with i < {m} or ('bound', j) with j < {n}"
        for_cones = f"; for the cones, 'cone' or ('cone', k) with k < {count}" if count else ""
        raise InputError(f"{key!r} names nothing: use {keys}{for_cones}")

    def apply(self, moves: Sequence[Move]) -> Any:
        amounts = np.zeros((2, self.hidden.size))
        for move in moves:
            amounts[int(move.side == "upper"), self.positions(move)] = move.amount
        return relaxed(self.problem, *amounts)

    def weights(self, given: Any, fixed: Iterable[Any]) -> Vector:
        weights = np.ones(self.hidden.size)
        if not isinstance(fixed, Sequence | Set | Iterator) or isinstance(fixed, str):
            raise InputError("fixed must be a list of the constraints that may not move")
        pairs = given.items() if isinstance(given, Mapping) else () if given is None else given
        pairs = list(pairs) if isinstance(pairs, Iterable) else [pairs]
        if not all(isinstance(pair, tuple) and len(pair) == 2 for pair in pairs):
            raise InputError("weights must be a mapping from constraints to numbers, or a list of such pairs")
        for key, weight in (*pairs, *((key, np.inf) for key in fixed)):
            if not (is_number(weight) and weight > 0):
                raise InputError(f"a weight must be a positive number, not {weight!r}")
            weights[list(self.positions(key))] = weight
        return np.where(self.hidden | self.rigid, np.inf, weights)


def shortened(text: str, most: int = 90) -> str:
    text = " ".join(text.split())
    return text if len(text) <= most else f"{text[: most - 30]} … {text[-27:]}"
