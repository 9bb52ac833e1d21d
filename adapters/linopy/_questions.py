"""`explain` and `sensitivity`, in the names and coordinates of a linopy model."""

from collections.abc import Iterable
from typing import Any

import linopy

from ipm_plugin import Explanation
from ipm_plugin.seam import ModelSensitivity, diagnose

from ._map import LinopyMap


def explain(
    model: linopy.Model,
    *,
    weights: Any = None,
    fixed: Iterable[Any] = (),
    time_limit: float | None = None,
    threads: int | None = None,
) -> Explanation:
    """Say why a linopy model has no solution.

    Parameters
    ----------
    model : linopy.Model
        It need not have been solved. For a PyPSA network, pass ``network.model``.
    weights : mapping or list of pairs, optional
        The cost of moving a constraint, or a variable's bounds, by one unit; 1 by default. A key is a constraint or
        a variable, a selection from one, or its name.
    fixed : list, optional
        Those that the repair may not move.
    time_limit : float, optional
        The most seconds.
    threads : int, optional
        The most threads.

    Returns
    -------
    Explanation
        A conflict and a repair if the model is infeasible, or the runaway variables if it is unbounded.
    """
    return diagnose(LinopyMap(model), weights, fixed, time_limit, threads)


def sensitivity(model: linopy.Model, **settings: Any) -> ModelSensitivity:
    """Ask how the solution moves with the costs and the right-hand sides.

    It uses the model's last solve if that still holds, and otherwise solves with the keywords as its settings.
    The model's own values stay as they are. For a PyPSA network, pass ``network.model``.

    Each method takes a variable or a constraint, a selection from one, or its name. It returns a DataArray on the
    same coordinates, with a last dimension "end" for the two ends of a range. Masked entries are NaN.
    """
    return ModelSensitivity(LinopyMap(model), settings)
