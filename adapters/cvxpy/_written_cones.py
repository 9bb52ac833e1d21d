"""Constraints that a user wrote as cones, such as `cp.SOC(t, x)`: where they end up, and how they widen.

An inequality such as `norm(x) <= 1` is not among them. CVXPY makes it a row on a helper variable.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from cvxpy.constraints import PSD, SOC, ExpCone, PowCone3D
from cvxpy.constraints.cones import Cone
from cvxpy.reductions.solvers.solver import Solver

from ipm_plugin.seam import Vector

from ._matrices import SEMIDEFINITE

NATIVE = SOC, ExpCone, PowCone3D, PSD, SEMIDEFINITE  # each cone of these is one of ours; CVXPY rewrites the other kinds


def is_cone(constraint: Any) -> bool:
    return isinstance(constraint, PSD) or (isinstance(constraint, Cone) and len(constraint.args) > 1)


def shape_of(constraint: Any) -> tuple[int, ...]:
    """Of its elements, which are its entries or its cones. A kind that CVXPY rewrites counts as one element."""
    if not is_cone(constraint):
        return tuple(constraint.shape)
    if isinstance(constraint, PSD):
        return tuple(constraint.expr.shape[:-2])
    is_many = isinstance(constraint, NATIVE) and constraint.num_cones() > 1
    return tuple(constraint.args[0].shape) if is_many else ()


def compiled_cones(constraints: Sequence[Any], inverse: Sequence[Any]) -> list[range]:
    """The numbers of each constraint's cones, given the inverse data of every reduction."""
    by_id: dict[int, range] = {}
    first = 0
    for compiled in inverse[-1][Solver.NEQ_CONSTR]:
        if isinstance(compiled, NATIVE):
            count = 1 if isinstance(compiled, PSD) else compiled.num_cones()
            by_id[compiled.id] = range(first, first + count)
            first += count
    ids = [constraint.id for constraint in constraints]
    for step in inverse:
        renamed = getattr(step, "cons_id_map", {})
        ids = [renamed.get(key, key) for key in ids]
    return [by_id.get(key, range(0)) for key in ids]


def widened(constraint: Any, amounts: Vector) -> Any:
    """Along the directions of `diagnose.cones.centre`."""
    if isinstance(constraint, SOC):
        t, X = constraint.args
        return SOC(t + amounts, X, constraint.axis)
    if isinstance(constraint, PSD):
        return PSD(constraint.expr + np.multiply.outer(amounts, np.eye(constraint.expr.shape[-1])))
    x, y, z = constraint.args
    if isinstance(constraint, ExpCone):
        return ExpCone(x - amounts, y + amounts, z + amounts)
    return PowCone3D(x + amounts, y + amounts, z, constraint.alpha)
