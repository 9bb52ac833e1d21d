"""Derivatives at an optimum, which may lie on a kink where several pieces meet.

A forward pass follows the piece that its change leads into. A backward pass has no direction, so it takes the piece
that a generic change leads into.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..diagnose.cones import centres
from ..linalg.types import Vector
from ..problem import Problem
from ..result import Result
from .nearby import JUMP, nearby
from .optimum import Optimum
from .piece import Piece, Rates, Step
from .prices import Prices
from .tangent import along_tangent

MATRIX_JUMP = "There is no derivative: as the matrices change, this degenerate optimum jumps or ceases to exist."


@dataclass(frozen=True, eq=False, kw_only=True)
class Change:
    """The rates at which x, y, z, w and the objective change, as `Sensitivity.forward` returns them."""

    x: Vector
    y: Vector
    z: Vector
    w: Vector
    objective: float


class Derivatives:
    """`at` is the optimum that `result` shows. The factorization is made when a pass first needs it."""

    def __init__(self, problem: Problem, result: Result, at: Optimum, prices: Prices) -> None:
        self.problem = problem
        self.result = result
        self.at = at
        self.prices = prices
        self.own = Piece(at, at.active)

    def forward(self, rates: Rates, given: Optimum) -> Change:
        """An entry is NaN if it jumps away from the given optimum."""
        piece, step = self.along(rates)
        x, dual = step
        if piece is not self.own and piece.at.form is self.at.form:
            given = given if self.result.basis else self.at  # pivots leave the given optimum, and polishing does not
            is_apart = piece.at.apart_from(given.x, given.dual, given.error)
            gradient, lower, upper = rates.residuals(given)
            x = np.where(is_apart[: x.size] & gradient.any(), np.nan, x)
            dual = np.where(is_apart[x.size :] & (lower.any() or upper.any()), np.nan, dual)
        n = x.size
        linear = self.at.form.linear
        return Change(x=x, y=dual[n:linear], z=dual[:n], w=dual[linear:], objective=piece.objective_rate(rates))

    def along(self, rates: Rates) -> tuple[Piece, Step]:
        """The piece that a change leads into, and the derivative on it."""
        if step := self.own.sure_step(rates):
            return self.own, step
        if not self.at.faces:
            try:
                return along_tangent(self.at, rates)
            except ArithmeticError as error:
                raise ArithmeticError(MATRIX_JUMP) if rates.has_matrices else error from None
        trial = nearby(self.problem, self.result, self.at, rates)
        if not trial.leads_back:
            raise ArithmeticError(JUMP)
        return trial.piece, trial.step

    def adjoining(self, rates_of: Callable[[Vector], Rates], count: int, is_objective: bool = False) -> Piece:
        """A piece that so many parameters can enter: as they rise, or else as they fall."""
        if self.is_smooth(is_objective):
            return self.own
        direction = np.random.default_rng(0).uniform(1, 2, count)
        with suppress(ArithmeticError):
            return self.along(rates_of(direction))[0]
        try:
            return self.along(rates_of(-direction))[0]
        except ArithmeticError:
            if count == 1:
                raise
        return self.relaxed

    def any_piece(self, is_objective: bool) -> Piece:
        return self.own if self.is_smooth(is_objective) else self.relaxed

    def is_smooth(self, is_objective: bool) -> bool:
        """The objective's gradient is x and the multipliers, so it needs no factorization."""
        return bool(self.prices.are_unique.all()) if is_objective else self.own.is_regular

    @cached_property
    def relaxed(self) -> Piece:
        """The piece in which each inequality, and the sign of its multiplier, gives way a little. It always exists."""
        at = self.at
        n = at.n
        linear = at.form.linear
        primal, dual = at.units
        shares = np.random.default_rng(0).uniform(1, 2, (2, at.dual.size)) * ~at.is_equality
        inward = np.where(at.at_upper | np.isinf(at.form.lower), 1.0 * np.isfinite(at.form.upper), -1.0)
        outward = np.ones(at.dual.size)
        if at.faces:
            inward[linear:] = outward[linear:] = centres(self.problem).sum(axis=1)
        room = shares[0] * outward * primal
        pull = shares[1] * inward * dual
        q = -pull[:n] - at.A.rmatvec(pull[n:])
        rates = Rates(q, None, None, -room, room)
        return nearby(self.problem, self.result, at, rates).piece if at.faces else self.along(rates)[0]
