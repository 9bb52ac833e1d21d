"""What a second solve of a linopy model keeps of the first: the analysis, and the solution as its start."""

from contextvars import ContextVar
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from ipm_plugin import InputError, Problem, Result, Solver

from .._shared import Follower

# linopy drops the model's `solver_model` before it makes the next, so `Model.solve` leaves it here.
previous: ContextVar[Any] = ContextVar("previous", default=None)


class Followed(NamedTuple):
    follower: Follower
    problem: Problem  # the solver has another if the user has changed it since
    variables: Any  # linopy's labels
    rows: Any


def follow(compiled: Any) -> Solver:
    """The model's last `Solver` with the present data, or a new one."""
    variables = compiled.matrices.vlabels
    rows = compiled.rows.labels
    fields = compiled.fields()
    if fields["P"] is None:
        fields["P"] = sp.csc_array((len(variables), len(variables)))
    last = getattr(previous.get(), "_followed", None)
    follower = Follower()
    kept = None
    if last and last.problem is previous.get().problem:
        follower = last.follower
        if not (np.array_equal(last.variables, variables) and np.array_equal(last.rows, rows)):
            kept = places(last.variables, variables), places(last.rows, rows)
    try:
        solver = follower.load(fields, kept)
    except InputError as error:
        raise InputError(compiled.names.put_in(error)) from None
    vars(solver)["_followed"] = Followed(follower, solver.problem, variables, rows)
    return solver


def last_result(compiled: Any) -> Result | None:
    """In the units of the model's owner. It is a guess, for the caller to verify."""
    solver = compiled.model.solver_model
    result = solver.result if isinstance(solver, Solver) else None
    columns = compiled.matrices.var_scaling
    rows = compiled.rows.scaling
    if not result or (result.x.size, result.y.size) != (columns.size, rows.size):
        return None
    return replace(result, x=result.x / columns, y=result.y * rows, z=result.z * columns)


def places(before: Any, labels: Any) -> Any:
    """Of each label among those before, or −1."""
    place = np.full(max(before.max(initial=0), labels.max(initial=0)) + 1, -1)
    place[before] = np.arange(before.size)
    return place[labels]
