"""The least relaxation of an infeasible problem, and the sparsest runaway direction of an unbounded one."""

import numpy as np
import scipy.sparse as sp

from ..data.standard_form import StandardForm
from ..driver import auxiliary
from ..driver.certificates import Certifier
from ..linalg.types import Vector
from ..preprocess.scaling import Scaling
from ..problem import Problem
from ..result import Status
from ..verify.verifier import Verifier
from .sides import Deadline, Inequalities

TIE_BREAK = 1e-4  # weights differ by this much at random, so that one side moves rather than many a little
PADDINGS = 1e-7, 1e-6, 1e-5, 1e-3  # of a moved side's size; the least after which the model solves is kept


def least_relaxation(problem: Problem, weights: Vector, budget: Deadline) -> tuple[Vector, Vector, bool] | None:
    """How far each lower and each upper side must give for the least weighted sum, and whether that solved.

    None if the sides of infinite weight conflict among themselves.
    """
    form = problem._form
    rng = np.random.default_rng(0)
    sides = Inequalities.of(form)
    n = form.n
    movable = np.flatnonzero(np.isfinite(weights[sides.line]))
    line = sides.line[movable]
    cost = weights[line] * (1 + TIE_BREAK * (rng.random(line.size) + (line < n)))  # rows before bounds
    A = sp.hstack([sides.G, sp.eye(len(sides), format="csc")[:, movable]])
    elastic = Problem(np.r_[np.zeros(n), cost], A=A, l=sides.h, lb=np.r_[np.full(n, -np.inf), np.zeros(line.size)])
    result = budget.solve(elastic, tol=1e-10, polish=True)
    if result.status == Status.INFEASIBLE:
        return None
    excess = result.x[n:]
    price = -result.z[n:]
    # Without a polish, a side moves if its excess has outgrown its reduced cost, each against its own scale.
    moves = excess > (0 if result.stats.polished else price / cost * excess.max(initial=0.0) * 1e-3)
    moves &= excess > 1e-13 * (abs(sides.G) @ np.abs(result.x[:n]) + np.abs(sides.h))[movable]
    moved = movable[moves]
    shares = (cost * excess)[moves] / (cost @ excess)
    excess = excess[moves]
    places = (1 * sides.is_upper[moved], sides.line[moved])
    sizes = excess + np.abs(sides.h[moved])
    amounts = np.zeros((2, form.lower.size))
    for padding in PADDINGS:
        amounts[places] = excess + padding * sizes
        if padding == PADDINGS[0]:  # the padding of the others may make up for a tiny move
            amounts[places] *= shares > padding
        if budget.solve(relaxed(problem, *amounts)).status in (Status.OPTIMAL, Status.UNBOUNDED):
            return amounts[0], amounts[1], True
    return amounts[0], amounts[1], False


def relaxed(problem: Problem, down: Vector, up: Vector) -> Problem:
    lower = problem._form.lower - down
    upper = problem._form.upper + up
    n = problem.n
    return problem._replace({"lb": lower[:n], "ub": upper[:n], "l": lower[n:], "u": upper[n:]})


def sparsest_direction(form: StandardForm, known: Vector, budget: Deadline) -> Vector:
    """The solver's ray moves every variable that can move. This one has the least Σ|d| for qᵀd = −1."""
    scaling = Scaling(form)
    cone = auxiliary.steepest_ray(scaling.scaled)
    n = form.n
    assert cone.stored
    rows = sp.vstack([cone.stored[1].to_scipy(), cone.q[None]])
    room = np.where(np.r_[cone.upper[:n] > 0, cone.lower[:n] < 0], np.inf, 0.0)
    cost = np.random.default_rng(0).uniform(1, 1.1, 2 * n)
    split = Problem(cost, None, sp.hstack([rows, -rows]), np.r_[cone.lower[n:], -1], np.r_[cone.upper[n:], -1], 0, room)
    x = budget.solve(split, polish=True).x
    with np.errstate(all="ignore"):
        found = Certifier(scaling, Verifier(form, scaling.sides, scaling.cost)).unboundedness(x[:n] - x[n:])
    return known if found is None or found.x is None else found.x
