"""The one-sided derivative at a kink of an LP or QP. It solves the tangent problem

    minimize ½ dxᵀP dx + gradientᵀdx,    with the sides that are touched moving at their rates,

in which a constraint with a multiplier stays on its side. That problem is infeasible if the multipliers must jump as
the change begins, and unbounded if x must. One LP finds where each lands.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp

from ..data.answer import Point
from ..linalg.types import Vector, relative
from ..parameters.tuning import SENSITIVITY
from ..preprocess.scaling import Scaling
from ..problem import Problem
from ..result import Result, Status
from .optimum import Activities, Optimum, sharply_solved
from .piece import Piece, Rates, Step

LEAST_STEP = "There is no derivative: the least step along this change makes the problem"
CROSSING = f"{LEAST_STEP} infeasible. To move an equality or a fixed variable, move both of its sides."


class NoOptimum(ArithmeticError):
    """A solve that the derivative at a kink needs has ended with this status and message."""

    def __str__(self) -> str:
        status, message = self.args
        is_proved = status in (Status.INFEASIBLE, Status.UNBOUNDED)
        return f"{LEAST_STEP} {status}." if is_proved else f"The derivative at a kink was not found. {message}"


def along_tangent(at: Optimum, rates: Rates) -> tuple[Piece, Step]:
    """The piece that a change leads into, and the derivative on it."""
    for tries in range(3):
        gradient, lower, upper = rates.residuals(at)
        try:
            moved = solved_tangent(at, at.active, gradient, lower, upper)
            break
        except NoOptimum as failure:
            if tries == 2:
                raise
            is_unbounded = failure.args[0] == Status.UNBOUNDED
        at = after_primal_jump(at, gradient) if is_unbounded else after_dual_jump(at, lower, upper)
    active = at.active.followed_by(moved.active)
    step = Step(moved.x, moved.dual)
    if rates.has_matrices:  # what ties at first order may be decided at the second
        gradient, sides = rates.times(step)
        solved_tangent(at, active, gradient, sides, sides)
    return Piece(at, active), step


def solved_tangent(at: Optimum, active: Activities, gradient: Vector, lower: Vector, upper: Vector) -> Optimum:
    return solved(gradient, at.P.to_scipy(), at.A.to_scipy(), *on_optimal_face(active, *touched(active, lower, upper)))


def touched(active: Activities, lower: Vector, upper: Vector) -> tuple[Vector, Vector]:
    """The rates of the sides that are touched. The others are out of reach."""
    is_narrow = active.at_lower & active.at_upper
    if (relative(np.maximum(lower - upper, 0), np.abs(lower))[is_narrow] > SENSITIVITY.zero).any():
        raise ArithmeticError(CROSSING)
    return np.where(active.at_lower, lower, -np.inf), np.where(active.at_upper, upper, np.inf)


def on_optimal_face(active: Activities, lower: Vector, upper: Vector) -> tuple[Vector, Vector]:
    side = np.where(active.is_upper, upper, lower)
    return np.where(active.has_pull, side, lower), np.where(active.has_pull, side, upper)


def after_dual_jump(at: Optimum, lower: Vector, upper: Vector) -> Optimum:
    """The cheapest first-order move has a variable for each constraint. Its multipliers are optimal here too."""
    rows = sp.hstack((at.A.to_scipy(), -sp.eye_array(at.A.rows)), "csc")
    cost = np.where(at.active.has_pull, -at.dual, 0)
    lower, upper = (np.r_[side, np.zeros(at.A.rows)] for side in touched(at.active, lower, upper))
    return Optimum(at.form, at.x, solved(cost, None, rows, lower, upper).dual[: cost.size], True)


def after_primal_jump(at: Optimum, gradient: Vector) -> Optimum:
    """The best of the optima for the new costs. All optima have the same Px."""
    lower, upper = on_optimal_face(at.active, at.form.lower, at.form.upper)
    rows = sp.vstack((at.A.to_scipy(), at.P.to_scipy()), "csc")
    Px = at.P.matvec(at.x)
    return Optimum(at.form, solved(gradient, None, rows, np.r_[lower, Px], np.r_[upper, Px]).x, at.dual, True)


def solved(q: Vector, P: Any, A: Any, lower: Vector, upper: Vector) -> Optimum:
    """It is scaled first, since the verifier asks more of large numbers than their rounding allows here."""
    n = q.size
    form = Problem(q, P, A, lower[n:], upper[n:], lower[:n], upper[:n])._form
    scaling = Scaling(form)
    assert scaling.scaled.stored
    P, A = (matrix.to_scipy() for matrix in scaling.scaled.stored)
    lower = lower * scaling.sides
    upper = upper * scaling.sides
    result = optimal(sharply_solved(Problem(scaling.scaled.q, P, A, lower[n:], upper[n:], lower[:n], upper[:n])))
    x, dual = scaling.to_original(Point(np.array(result.x), np.concatenate((result.z, result.y))))
    return Optimum(form, x, dual, result.stats.polished)


def optimal(result: Result) -> Result:
    if result.status == Status.INTERRUPTED:
        raise KeyboardInterrupt
    if result.status != Status.OPTIMAL:
        raise NoOptimum(result.status, result.message)
    return result
