"""The fields of a problem with more or fewer rows or variables, and a solution carried over to it."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from .data import inputs
from .data.answer import Start
from .data.checks import sides
from .data.standard_form import State
from .errors import InputError
from .linalg.types import Array
from .problem import Problem, checked_names

Kept = tuple[Array, Array]  # for each variable and each row of the new problem: its old index, or −1
Resized = tuple[dict[str, Any], Kept]


def with_rows(problem: Problem, A: Any, l: Any, u: Any, names: Any) -> Resized:
    old = stored(problem)[1]
    new = inputs.matrix("A", A, problem.n)
    count = new.rows
    fields = {
        "A": sp.vstack((old, new.to_scipy()), "csc"),
        "l": np.concatenate((problem._written_sides["l"], sides("l", l, count, -np.inf, True))),
        "u": np.concatenate((problem._written_sides["u"], sides("u", u, count, np.inf, True))),
        "row_names": extended(problem.row_names, problem.m, names, count, "row"),
    }
    return fields, (np.arange(problem.n), np.concatenate((np.arange(problem.m), np.full(count, -1))))


def with_variables(problem: Problem, q: Any, A: Any, lb: Any, ub: Any, names: Any) -> Resized:
    P, old = stored(problem)
    q = inputs.finite_vector("q", q)
    count = q.size
    if count == 1 and A is not None and np.ndim(A) == 1:
        A = A.reshape(-1, 1) if sp.issparse(A) else np.reshape(A, (-1, 1))
    new = sp.csc_array((problem.m, count)) if A is None else inputs.matrix("A", A, count).to_scipy()
    if new.shape[0] != problem.m:
        raise InputError(f"A has {new.shape[0]} rows, but the problem has {problem.m}")
    P.resize((problem.n + count,) * 2)
    fields = {
        "q": np.concatenate((problem.q, q)),
        "P": P,
        "A": sp.hstack((old, new), "csc"),
        "lb": np.concatenate((problem._written_sides["lb"], sides("lb", lb, count, -np.inf, False))),
        "ub": np.concatenate((problem._written_sides["ub"], sides("ub", ub, count, np.inf, False))),
        "variable_names": extended(problem.variable_names, problem.n, names, count, "x"),
    }
    if problem.cones:
        fields["G"] = sp.hstack((problem.G, sp.csc_array((problem.h.size, count))), "csc")
    return fields, (np.concatenate((np.arange(problem.n), np.full(count, -1))), np.arange(problem.m))


def without_rows(problem: Problem, indices: Any) -> Resized:
    kept = remaining(indices, problem.m, "rows")
    fields: dict[str, Any] = {"A": stored(problem)[1][kept]}
    fields |= {name: problem._written_sides[name][kept] for name in ("l", "u")}
    return fields | {"row_names": chosen(problem.row_names, kept)}, (np.arange(problem.n), kept)


def without_variables(problem: Problem, indices: Any) -> Resized:
    P, A = stored(problem)
    kept = remaining(indices, problem.n, "variables")
    fields: dict[str, Any] = {"q": problem.q[kept]}
    fields |= {name: problem._written_sides[name][kept] for name in ("lb", "ub")}
    fields |= {"P": P[:, kept][kept], "A": A[:, kept], "variable_names": chosen(problem.variable_names, kept)}
    if problem.cones:
        fields["G"] = problem.G[:, kept]
    return fields, (kept, np.arange(problem.m))


def old_positions(kept: Kept, old: Problem) -> Array:
    """Of each variable and then each row, its place in the old problem's (x, Ax), or −1."""
    return np.concatenate((kept[0], np.where(kept[1] < 0, -1, old.n + kept[1])))


def carried_over(start: Start, positions: Array, problem: Problem) -> Start:
    """A new variable starts at the point of its range nearest to zero, and a new row has no multiplier."""
    x, dual, is_polished, states = start
    variables = positions[: problem.n]
    x = np.where(variables < 0, np.minimum(np.maximum(problem.lb, 0), problem.ub), np.append(x, 0.0)[variables])
    if states is not None:
        states = np.append(states, State.BASIC)[positions]
        states[: problem.n][variables < 0] = State.BETWEEN
    return Start(x, None if dual is None else np.append(dual, 0.0)[positions], is_polished, states)


def carried_over_with_cones(start: Start, positions: Array, old: Problem, problem: Problem) -> Start:
    """The cones keep their multipliers, unless the list of cones has changed."""
    if start.dual is None:
        return carried_over(start, positions, problem)
    first = old.n + old.m
    linear = carried_over(Start(start.x, start.dual[:first]), positions, problem)
    w = np.zeros(problem.h.size)
    if old._form.cones and problem._form.cones and old.cones == problem.cones:
        # Other columns may change which rows the standard form takes apart.
        w = old._form.cones.users_multipliers(start.dual[first:].copy())
        w = problem._form.cones.turned_multipliers(w)
    return Start(linear.x, np.r_[linear.dual, w], start.is_polished)


def stored(problem: Problem) -> tuple[Any, Any]:
    if not problem._form.stored:
        raise InputError("rows and variables can be added or removed only if P and A are stored, and not operators")
    return problem.P, problem.A


def remaining(indices: Any, count: int, kind: str) -> Array:
    given = np.ravel(list(indices) if isinstance(indices, set | frozenset) else indices)
    is_mask = given.dtype == bool and given.size == count
    if given.size and not is_mask and not (given.dtype.kind in "iu" and -count <= given.min() <= given.max() < count):
        raise InputError(f"indices must be numbers of {kind}, of which there are {count}, or a mask over them")
    return np.delete(np.arange(count), given if given.size else [])


def extended(old: tuple[str, ...] | None, size: int, names: Any, count: int, stem: str) -> tuple[str, ...] | None:
    """If only some have names, the others are named after their number."""
    new = checked_names("names", [names] if isinstance(names, str) else names, count)
    if old is None and new is None:
        return None
    return (old or tuple(f"{stem}[{k}]" for k in range(size))) + (
        new or tuple(f"{stem}[{size + k}]" for k in range(count))
    )


def chosen(names: tuple[str, ...] | None, kept: Array) -> tuple[str, ...] | None:
    return names and tuple(names[k] for k in kept.tolist())
