"""Tests an answer on the model as it was written, since CVXPY may have compiled another one.

The user's objective must be the solver's, the constraints must hold, and one with a dual must bind. A difference counts
only if no small move of the variables could explain it, because roots and logarithms magnify errors near zero.
"""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from cvxpy.constraints import SOC, Equality, Inequality, NonNeg, Zero

from ipm_plugin.seam import Array, printable

MAGNIFICATION = 1e3  # of the solver's error, which a relative difference may have
LEAST_SHARE = 1e-6  # and which it may always have
MOVES = 4  # of the variables, at random
LONGEST_TEXT = 200


class ModelSizes(NamedTuple):
    objective: float
    variables: dict[int, float]  # by id
    noise: float = 0.0  # by which the solver lets a side cross zero


class Mismatch(NamedTuple):
    text: str
    share: float  # of the values that differ


class Guard:
    """The model's variables hold the solution. `sizes` gives those of the objective and of each variable, on demand."""

    def __init__(self, model: cp.Problem, solution: Any, error: float, sizes: Callable[[], ModelSizes]) -> None:
        self.model = model
        self.solution = solution
        self.share = max(MAGNIFICATION * error, LEAST_SHARE)
        self.find_sizes = sizes

    @cached_property
    def sizes(self) -> ModelSizes:
        return self.find_sizes()

    def objective_mismatch(self) -> Mismatch | None:
        ours = self.solution.opt_val
        theirs: Any = self.model.value
        difference = abs(theirs - ours)
        if difference <= self.share * abs(ours) or difference <= self.share * self.sizes.objective:
            return None
        excess = difference - self.spread(lambda: self.model.objective.value)
        if not excess > 0:
            return None
        text = f"its objective is {theirs:.9g} at the answer, and the compiled one {ours:.9g}"
        return Mismatch(text, float(excess / max(abs(ours), abs(theirs))))

    def constraint_mismatch(self) -> Mismatch | None:
        with np.errstate(all="ignore"):
            tested = (c for c in self.model.constraints if isinstance(c, Inequality | NonNeg | Equality | Zero | SOC))
            return next(filter(None, map(self.missed, tested)), None)

    def missed(self, constraint: Any) -> Mismatch | None:
        left, right = sides_of(constraint)
        excess = left - right
        if isinstance(constraint, Equality | Zero):
            excess = np.abs(excess)
        elif not isinstance(constraint, SOC) and (dual := constraint.dual_variables[0].value) is not None:
            worth = np.abs(dense(dual) * excess) / self.share
            if worth.max(initial=0) > abs(self.solution.opt_val):
                excess = np.where(worth > self.sizes.objective, np.abs(excess), excess)
        size = np.abs(left) + np.abs(right)
        if not (excess > self.share * size).any():
            return None
        excess = excess - self.spread(lambda: np.subtract(*sides_of(constraint))) - self.sizes.noise
        is_missed = excess > self.share * size
        if not is_missed.any():
            return None
        name = printable(str(constraint))[:LONGEST_TEXT]
        text = f"the answer is off by {excess[is_missed].max():.3g} in the constraint {name}"
        return Mismatch(text, float((excess / size)[is_missed].max()))

    def spread(self, evaluate: Callable[[], Any]) -> Any:
        """How far a value can move with the variables. It is NaN at the edge of a domain, which explains anything."""
        with np.errstate(all="ignore"):
            at_answer = evaluate()
            return np.max([np.abs(evaluate() - at_answer) for _ in self.moves()], axis=0)

    def moves(self) -> Iterator[None]:
        """Gives the variables values that are off by a share of their sizes, and then those of the solution."""
        rng = np.random.default_rng(0)
        values = {variable: self.solution.primal_vars[variable.id] for variable in self.model.variables()}
        try:
            for k in range(MOVES):
                for variable, value in values.items():
                    size = max(np.abs(dense(value)).max(initial=0), self.sizes.variables[variable.id])
                    factors = rng.normal(size=np.shape(value)) if k > 1 else 1 - 2 * k
                    variable.save_value(value if sp.issparse(value) else value + self.share * size * factors)
                yield
        finally:
            for variable, value in values.items():
                variable.save_value(value)


def sides_of(constraint: Any) -> tuple[Array, Array]:
    """Of left ≤ right, or left = right."""
    values = [dense(argument.value) for argument in constraint.args]
    if isinstance(constraint, SOC):
        lengths = np.linalg.norm(values[1], axis=constraint.axis if values[1].ndim > 1 else None)
        return np.ravel(lengths), values[0].ravel()
    left, right = values if len(values) == 2 else (np.zeros(values[0].shape), values[0])
    return np.atleast_1d(left), np.atleast_1d(right)


def dense(value: Any) -> Array:
    return np.asarray(value.toarray() if sp.issparse(value) else value)
