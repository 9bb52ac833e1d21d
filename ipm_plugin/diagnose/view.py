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
from .findings import Move, Part
from .remedies import relaxed

NUMBERING = re.compile(r"[\[(].*|[\d_]+$", re.DOTALL)  # what tells the members of a group apart
RELATIONS = {"lower": ">=", "upper": "<="}


class ModelView:
    """A line is a place in (x, Ax): the variables' bounds come first, then the rows."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        size = problem.n + problem.m
        self.hidden = np.zeros(size, bool)  # lines that the modelling package added
        self.rigid = np.zeros(size, bool)  # lines that no repair can move

    def part(self, line: int) -> Part:
        n = self.problem.n
        kind, group, index = ("bound", "x", line) if line < n else ("row", "row", line - n)
        name = self.problem._name_of(line)
        return Part(kind=kind, index=index, name=name, group=NUMBERING.sub("", name) or group, element=index)

    def side(self, line: int, side: str) -> str:
        """What the owner calls this side of a line."""
        return side

    def demand(self, line: int, side: str) -> str:
        lower = self.problem._form.lower[line]
        upper = self.problem._form.upper[line]
        if side == "both":
            return f"== {lower:.9g}" if lower == upper else f">= {lower:.9g} and <= {upper:.9g}"
        return f"{RELATIONS[side]} {lower if side == 'lower' else upper:.9g}"

    def runaways(self, direction: Vector) -> list[tuple[Part, float]]:
        return [(self.part(j), float(direction[j])) for j in np.flatnonzero(direction).tolist()]

    def lines(self, key: Any) -> Sequence[int]:
        """Those that a key of `weights` or an entry of `fixed` names."""
        n = self.problem.n
        m = self.problem.m
        ranges = {"bound": range(n), "row": range(n, n + m)}
        match (key.kind, key.index) if isinstance(key, Part) else key:
            case "bound" | "row" as kind:
                return ranges[kind]
            case ("bound" | "row" as kind, Integral() as index) if 0 <= int(index) < len(ranges[kind]):
                return [ranges[kind][int(index)]]
            case str() if found := [k for k in range(n + m) if self.problem._name_of(k) == key]:
                return found
        raise InputError(
            f"{key!r} names nothing: use a name, 'row', 'bound', ('row', i) with i < {m} or ('bound', j) with j < {n}"
        )

    def apply(self, moves: Sequence[Move]) -> Any:
        amounts = np.zeros((2, self.hidden.size))
        for move in moves:
            amounts[int(move.side == "upper"), self.lines(move)] = move.amount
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
            weights[list(self.lines(key))] = weight
        return np.where(self.hidden | self.rigid, np.inf, weights)


def shortened(text: str, most: int = 90) -> str:
    text = " ".join(text.split())
    return text if len(text) <= most else f"{text[: most - 30]} … {text[-27:]}"
