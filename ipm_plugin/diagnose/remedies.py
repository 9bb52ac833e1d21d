"""The least relaxation of an infeasible problem, and the sparsest runaway direction of an unbounded one."""

import numpy as np
import scipy.sparse as sp

from ..driver.certificates import unboundedness
from ..linalg.types import Array, Vector
from ..preprocess.scaling import Scaling
from ..problem import Problem
from ..result import Status
from .cones import centres, largest_by_cone
from .sides import Deadline, Inequalities

TIE_BREAK = 1e-4  # weights differ by this much at random, so that one side moves rather than many a little
PADDINGS = 1e-7, 1e-6, 1e-5, 1e-3, 1e-1  # the least after which the model solves is kept
SIDE_SHARE = 1e-6  # of a side, which counts towards the size that is padded
STILL = 1e-6, 1e-10  # shares of the fastest scaled rate, below which a variable may not have to move


def least_relaxation(problem: Problem, weights: Vector, budget: Deadline) -> tuple[Vector, Vector, bool] | None:
    """How far each lower and each upper side must give for the least weighted sum, and whether that solved.

    A cone counts as an upper side. None if the sides of infinite weight conflict among themselves.
    """
    rng = np.random.default_rng(0)
    sides = Inequalities.of(problem._linear)
    n = problem.n
    cones = np.arange(n + problem.m, weights.size)
    positions = np.r_[sides.position, cones]
    is_upper = np.r_[sides.is_upper, np.ones(cones.size, bool)]
    movable = np.flatnonzero(np.isfinite(weights[positions]))
    position = positions[movable]
    cost = weights[position] * (1 + TIE_BREAK * (rng.random(position.size) + (position < n)))  # rows before bounds
    elastic = elastic_problem(problem, sides, movable, cost)
    result = budget.solve(elastic, tol=1e-10, polish=not problem._has_matrices)
    if result.status == Status.INFEASIBLE:
        return None
    if result.status != Status.OPTIMAL:
        result = budget.solve(elastic, polish=not problem._has_matrices)
    if result.status != Status.OPTIMAL:
        raise ArithmeticError(result.message)
    excess = result.x[n:]
    price = -result.z[n:]
    # Without a polish, a side moves if its excess has outgrown its reduced cost, each against its own scale.
    moves = excess > (0 if result.stats.polished else price / cost * excess.max(initial=0.0) * 1e-3)
    x = np.abs(result.x[:n])
    constants = np.r_[np.abs(sides.h), largest_by_cone(problem, problem.h)]
    terms = np.r_[abs(sides.G) @ x, largest_by_cone(problem, abs(problem.G) @ x)]
    moves &= excess > 1e-13 * (terms + constants)[movable]
    moved = movable[moves]
    shares = (cost * excess)[moves] / (cost @ excess)
    excess = excess[moves]
    places = (1 * is_upper[moved], positions[moved])
    sizes = excess + SIDE_SHARE * constants[moved]
    amounts = np.zeros((2, weights.size))
    for padding in PADDINGS:
        amounts[places] = excess + padding * sizes
        if padding == PADDINGS[0]:  # the padding of the others may make up for a tiny move
            amounts[places] *= shares > padding
        if budget.solve(relaxed(problem, *amounts)).status in (Status.OPTIMAL, Status.UNBOUNDED):
            return amounts[0], amounts[1], True
    return amounts[0], amounts[1], False


def elastic_problem(problem: Problem, sides: Inequalities, movable: Array, cost: Vector) -> Problem:
    """Its variables are x and the moves. `movable` numbers the sides, and after them the cones."""
    n = problem.n
    moves = sp.eye_array(len(sides) + len(problem.cones), format="csr")[:, movable]
    return Problem(
        np.r_[np.zeros(n), cost],
        A=sp.hstack([sides.G, moves[: len(sides)]]),
        l=sides.h,
        lb=np.r_[np.full(n, -np.inf), np.zeros(cost.size)],
        G=sp.hstack([problem.G, -centres(problem) @ moves[len(sides) :]]),
        h=problem.h,
        cones=problem.cones,
    )


def relaxed(problem: Problem, down: Vector, up: Vector) -> Problem:
    """The amounts run over the variables, the rows and the cones."""
    n = problem.n
    size = n + problem.m
    lower = problem._linear.lower - down[:size]
    upper = problem._linear.upper + up[:size]
    fields = {"lb": lower[:n], "ub": upper[:n], "l": lower[n:], "u": upper[n:]}
    if problem.cones:
        fields["h"] = problem.h + centres(problem) @ up[size:]
    return problem._replace(fields)


def sparsest_direction(problem: Problem, known: Vector, budget: Deadline) -> Vector:
    """The known ray moves all that can move. The least Σ|d| picks a few, and a checked ray moves only those."""
    n = problem.n
    form = problem._linear
    lower = np.where(np.isfinite(form.lower), 0.0, form.lower)
    upper = np.where(np.isfinite(form.upper), 0.0, form.upper)
    scaling = Scaling(problem._form)
    units = scaling.sides[:n]
    rows = sp.vstack([problem.A, problem.P, form.q[None]])
    descent = form.q @ known / np.abs(units * known).max()
    split = Problem(
        np.tile(units, 2) * np.random.default_rng(0).uniform(1, 1.1, 2 * n),
        A=sp.hstack([rows, -rows]),
        l=np.r_[lower[n:], np.zeros(n), descent],
        u=np.r_[upper[n:], np.zeros(n), descent],
        lb=0,
        ub=np.r_[upper[:n], -lower[:n]],
        G=sp.hstack([problem.G, -problem.G]),
        cones=problem.cones,
    )
    x = budget.solve(split, polish=not problem._has_matrices).x
    scaled = units * (x[:n] - x[n:])
    for share in STILL:
        moves = np.abs(scaled) > share * np.abs(scaled).max()
        bounds = {"lb": np.where(moves, lower[:n], 0), "ub": np.where(moves, upper[:n], 0)}
        ray = unboundedness(scaling, scaled * moves)
        ray = ray or budget.solve(problem._replace({"l": lower[n:], "u": upper[n:], "h": 0} | bounds)).certificate
        if ray and ray.x is not None:
            return np.where(moves, ray.x, 0.0)
    return known
