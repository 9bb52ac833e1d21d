"""The one-sided derivative at a kink of a problem with cones.

The problem is solved two short steps along the change, inside the piece that follows, and differentiated there. An
entry counts only if both derivatives agree, and lead back to the optimum at the kink.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..linalg.types import norm
from ..parameters.tuning import SENSITIVITY
from ..problem import Problem
from ..result import Result
from ..solver import solve
from .optimum import Optimum, optimum_of, sharply_solved
from .piece import Piece, Rates, Step
from .tangent import optimal

STEPS = (1e-4, 1e-5), (1e-3, 1e-4), (1e-2, 1e-3)  # shares by which the data change, in the order of trial
SHARPEST = 1e-15  # near an apex, a point with the error e shows its direction only to √e over the step
AGREEMENT = 2e-3  # of two derivatives, against the largest rate
JUMP = "There is no derivative, or none that can be found: the optimal value does not follow this change smoothly."


class Trial(NamedTuple):
    piece: Piece
    step: Step  # with NaN where it does not count
    leads_back: bool  # to the optimal value

    def rank(self) -> tuple[bool, int]:
        return not self.leads_back, int(np.isnan(self.step.x).sum())


def nearby(problem: Problem, result: Result, at: Optimum, rates: Rates) -> Trial:
    """The best of some pairs of steps."""
    speed = speed_of(at, rates)

    @cache
    def piece_at(share: float) -> Piece:
        changed = moved(problem, rates, share / speed)
        found = optimal(sharply_solved(changed, result))
        if found.residuals.error > SHARPEST:
            again = solve(changed, warm_start=found, polish=True, tol=SHARPEST)
            found = again if again.residuals.error < found.residuals.error else found
        near = optimum_of(changed, found, SENSITIVITY.zero)
        return Piece(near, near.active)

    trials: list[Trial] = []
    failures = []
    for far, near in STEPS:
        try:
            trials.append(compared(at, piece_at(near), piece_at(far), rates, near / speed, speed))
        except ArithmeticError as failure:
            failures.append(failure)
        if trials and not any(trials[-1].rank()):
            break
    if not trials:
        raise failures[0]
    return min(trials, key=Trial.rank)


def compared(at: Optimum, near: Piece, far: Piece, rates: Rates, t: float, speed: float) -> Trial:
    """The near piece is at the step t, and the far one at 10 t."""
    step, is_solved = near.step(rates)
    primal, dual = at.units
    units = np.concatenate((primal[: at.n], dual))
    rate = np.concatenate(step)
    largest = max(norm(step.x / primal[: at.n]), AGREEMENT * speed)
    drift = np.concatenate(far.step(rates)[0]) - rate
    differs = np.abs(drift) > AGREEMENT * np.maximum(largest * units, np.abs(rate))
    miss = np.concatenate((near.at.x - at.x, near.at.users_dual - at.users_dual)) - t * rate
    allowed = 3 * at.zero + AGREEMENT * t * max(speed, largest)
    rate -= drift / 9  # extrapolates to a step of zero
    rate[differs | (np.abs(miss) > allowed * units)] = np.nan
    value = near.at.objective - t * near.objective_rate(rates._replace(offset=0.0))
    leads_back = is_solved and abs(value - at.objective) <= allowed * norm(primal * dual)
    return Trial(near, Step(rate[: at.n], rate[at.n :]), leads_back)


def moved(problem: Problem, rates: Rates, t: float) -> Problem:
    n = problem.n
    m = problem.m
    sense = -1.0 if problem.maximize else 1.0
    lower = t * rates.lower
    upper = t * rates.upper
    fields = {"q": sense * t * rates.q, "lb": lower[:n], "l": lower[n : n + m], "ub": upper[:n], "u": upper[n : n + m]}
    fields["h"] = upper[n + m :]
    if rates.P is not None:
        fields["P"] = sense * t * (rates.P + rates.P.T) / 2
    if rates.A is not None:
        rows = t * rates.A.tocsr()
        fields |= {"A": rows[:m], "G": rows[m:]}
    try:
        return problem._replace({name: getattr(problem, name) + change for name, change in fields.items()})
    except InputError as error:
        raise ArithmeticError(f"There is no derivative: after the least step along this change, {error}") from None


def speed_of(at: Optimum, rates: Rates) -> float:
    """The largest share by which a step of 1 changes the terms of a row or a column."""
    primal, dual = at.units
    gradient, sides = rates.magnitudes().times(Step(primal[: at.n], dual))
    lower = np.abs(rates.lower) * np.isfinite(at.form.lower)
    upper = np.abs(rates.upper) * np.isfinite(at.form.upper)
    by_sides = norm((np.abs(sides) + np.maximum(lower, upper)) / primal)
    return max(norm((gradient + np.abs(rates.q)) / dual[: at.n]), by_sides) or 1.0
