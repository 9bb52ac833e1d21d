"""Says why a problem has no solution."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np

from ..errors import InputError, setting
from ..linalg.types import Vector
from ..preprocess.scaling import Scaling
from ..problem import Problem
from ..result import Certificate, Status
from ..settings import Settings
from ..verify.sides import reconciled
from .conflict import Found, VertexSearch
from .deletion import DeletionFilter, Subset
from .findings import Conflict, Explanation, Member, Move, Repair, Runaway
from .remedies import least_relaxation, sparsest_direction
from .sides import Deadline, Inequalities, TimeIsUp
from .view import ModelView


def explain(
    problem: Problem,
    *,
    weights: Any = None,
    fixed: Iterable[Any] = (),
    time_limit: float | None = None,
    threads: int | None = None,
) -> Explanation:
    """Say why a problem has no solution.

    Parameters
    ----------
    problem : Problem
        Its matrices must be stored, not given by their products.
    weights : mapping, optional
        From ``("row", i)``, ``("bound", j)``, ``("cone", k)``, ``"row"``, ``"bound"`` or ``"cone"`` to the cost of
        moving it by one unit in the repair. By default each costs 1.
    fixed : iterable, optional
        Those that the repair may not move.
    time_limit : float, optional
        Seconds, after which the best finding so far is returned.
    threads : int, optional
        As in `Settings`.

    Returns
    -------
    Explanation
        A conflict and a repair if the problem is infeasible, or the runaway variables if it is unbounded.

    Examples
    --------
    >>> import ipm_plugin as ipm
    >>> found = ipm.explain(ipm.Problem(q=[1, 1], A=[[1, 1]], l=3, ub=1))
    >>> [member.name for member in found.conflict]
    ['row[0]', 'x[0]', 'x[1]']
    """
    if not isinstance(problem, Problem):
        raise InputError(
            f"problem must be an ipm_plugin.Problem, not {type(problem).__name__}; for a model, "
            "import explain from ipm_plugin.adapters.cvxpy or ipm_plugin.adapters.pyomo"
        )
    if not problem._form.stored:
        raise InputError("explain needs the entries of A and P, not only their products")
    return diagnose(ModelView(problem), weights, fixed, time_limit, threads)


def diagnose(
    view: ModelView, weights: Any, fixed: Iterable[Any], time_limit: float | None, threads: int | None
) -> Explanation:
    settings = Settings(time_limit=time_limit, threads=threads)
    costs = view.weights(weights, fixed)
    budget = Deadline(settings.time_limit, settings.threads)
    try:
        result = budget.solve(view.problem, lambda position: view.part(view.position_of(position)).name)
    except TimeIsUp:
        message = f"Stopped at {setting('time_limit')}, before the model was shown to have no solution."
        return Explanation(Status.TIME_LIMIT, message)
    if result.status == Status.INFEASIBLE:
        conflict = find_conflict(view, result.certificate, budget)
        repair, remark = find_repair(view, costs, budget)
        return Explanation(result.status, f"{describe_conflict(conflict)} {remark}", conflict, repair)
    if result.certificate and result.certificate.x is not None:
        message = "Unbounded: the objective improves without end as these variables run away together."
        return Explanation(result.status, message, direction=find_direction(view, result.certificate.x, budget))
    if result.status == Status.OPTIMAL:
        return Explanation(result.status, "The model is solvable: it is feasible and has an optimal solution.")
    return Explanation(result.status, f"No conflict and no runaway direction was found. {result.message}")


def member(view: ModelView, position: int, side: str) -> dict[str, Any]:
    side = view.side(position, side)
    return {**vars(view.part(position)), "side": side, "text": view.demand(position, side)}


def find_conflict(view: ModelView, ray: Certificate | None, budget: Deadline) -> Conflict:
    form = view.problem._linear
    if ray is None:
        return Conflict((Member(**member(view, reconciled(form)[1], "both")),), verified=True, irreducible=True)
    if ray.w is not None and ray.w.any():
        ray = certificate_without_cones(view.problem, budget) or ray
    if ray.w is not None and ray.w.any():
        deletion = DeletionFilter(view.problem, view.hidden, budget)
        return conflict_of(view, deletion.run(deletion.weakest_first(ray)))
    return find_linear_conflict(view, ray, budget)


def certificate_without_cones(problem: Problem, budget: Deadline) -> Certificate | None:
    """A conflict of rows and bounds alone is easier to find and to read."""
    linear = Problem(np.zeros(problem.n), None, problem.A, problem.l, problem.u, problem.lb, problem.ub)
    with suppress(TimeIsUp):
        return budget.solve(linear, polish=False).certificate
    return None


def find_linear_conflict(view: ModelView, ray: Certificate, budget: Deadline) -> Conflict:
    form = view.problem._linear
    # Scaling is by powers of two, so what is verified on these rows holds for the original ones.
    scaling = Scaling(form)
    scaled = scaling.scaled
    sides = Inequalities.of(scaled.with_sides(form.lower * scaling.sides, form.upper * scaling.sides))
    multipliers = np.r_[ray.z, ray.y][sides.position]
    covered = np.where(sides.is_upper, multipliers > 0, multipliers < 0)
    is_remote = np.isinf(np.where(sides.is_upper, scaled.upper[sides.position], scaled.lower[sides.position]))
    sides = sides.subset(covered | ~is_remote)
    covered = covered[covered | ~is_remote]
    found = VertexSearch(sides, budget).run(Found(np.flatnonzero(covered), True))
    positions = sides.position[found.rows]
    is_upper = sides.is_upper[found.rows]
    if found.is_irreducible and not view.hidden[positions].any():
        return conflict_of(view, Subset(positions, is_upper, True))
    deletion = DeletionFilter(view.problem, view.hidden, budget)
    return conflict_of(view, deletion.run(deletion.members_on(positions, is_upper)))


def conflict_of(view: ModelView, found: Subset) -> Conflict:
    """The rows come first, then the cones, and then the bounds."""
    form = view.problem._linear
    chosen = {}
    for position, is_upper in zip(found.positions.tolist(), found.is_upper, strict=True):
        is_equality = position < form.lower.size and form.lower[position] == form.upper[position]
        is_both = position in chosen or is_equality
        chosen[position] = "both" if is_both else "upper" if is_upper else "lower"
    order = sorted(chosen, key=lambda position: (position < form.n, position))
    members = tuple(Member(**member(view, position, chosen[position])) for position in order)
    return Conflict(members, True, found.is_irreducible)


def describe_conflict(conflict: Conflict) -> str:
    if len(conflict) == 1:
        return "Infeasible: this constraint can never hold."
    claim = f"Infeasible: these {len(conflict)} constraints and bounds cannot all hold"
    if conflict.irreducible:
        return f"{claim}, though without any one of them the rest can."
    return f"{claim}. This is the smallest set found so far; a part of it may be enough."


def find_repair(view: ModelView, costs: Vector, budget: Deadline) -> tuple[Repair | None, str]:
    form = view.problem._form
    if (form.lower == np.inf).any() or (form.upper == -np.inf).any():
        return None, "No finite move repairs an infinite side."
    try:
        found = least_relaxation(view.problem, costs, budget)
    except TimeIsUp:
        return None, "The time limit came before a repair was found."
    except ArithmeticError as error:
        return None, f"No repair was found. {error}"
    if found is None:
        return None, "There is no repair: the constraints that may not move conflict among themselves."
    down, up, verified = found
    moves = tuple(
        Move(**member(view, position, side), amount=float(amounts[position]))
        for position in np.flatnonzero(down + up).tolist()
        for side, amounts in (("lower", down), ("upper", up))
        if amounts[position]
    )
    remark = "The least repair makes the model feasible." if verified else "The repair is unverified."
    return Repair(moves, verified, view.apply), remark


def find_direction(view: ModelView, direction: Vector, budget: Deadline) -> tuple[Runaway, ...]:
    with suppress(TimeIsUp):
        direction = sparsest_direction(view.problem, direction, budget)
    rates = sorted(view.runaways(direction), key=lambda pair: -abs(pair[1]))
    return tuple(Runaway(**vars(part), rate=rate / abs(rates[0][1])) for part, rate in rates)
