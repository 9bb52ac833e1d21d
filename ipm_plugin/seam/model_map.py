"""The map between a model and its `Problem`. Each adapter has one subclass."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..data.answer import Point
from ..diagnose.view import ModelView
from ..linalg.types import Array
from ..result import Result
from ..what_if.study import Written


class ModelMap(ModelView):
    """The base class has what `explain` needs, and this adds what `sensitivity` does."""

    sense = 1.0  # the model's objective over the problem's
    duals_are_prices = True  # whether the model's duals are derivatives of its objective, or else multipliers
    is_logarithmic = False  # whether the problem's variables, sides and objective are logarithms of the model's

    def entry(self, position: int) -> Written:
        """A variable or a row as the model has it."""
        return Written(self.part(position).name, position)

    def shown_variables(self) -> Array:
        """The columns that are the user's own."""
        return np.arange(self.problem.n)

    def held(self) -> Point:
        """The values and duals that the model holds, by constraint and in its own signs, with NaN for the rest."""
        raise NotImplementedError

    def last_result(self) -> Result | None:
        """That of the model's last solve. It is a guess, for the caller to verify."""
        return None

    def is_variable(self, component: Any) -> bool:
        raise NotImplementedError

    def table(self, component: Any, is_variable: bool, find: Callable[[int], Any], constant: Any) -> Any:
        """`find` for each constraint of a variable or a constraint, in the shape that the model's users expect.

        `constant` is the answer for an entry that the model fixes at zero.
        """
        raise NotImplementedError
