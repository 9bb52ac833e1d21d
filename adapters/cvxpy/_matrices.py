"""Semidefinite constraints. From 1.9 on CVXPY packs them and unpacks their duals, and before that the solver does."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from cvxpy import constraints
from cvxpy.reductions.solvers.utilities import extract_dual_value

from ipm_plugin.seam import Vector, packed_entries

SEMIDEFINITE: Any = getattr(constraints, "SvecPSD", constraints.PSD)
UPPER_TRIANGLE: Any = None
if SEMIDEFINITE is not constraints.PSD:
    from cvxpy.utilities.psd_utils import TriangleKind

    UPPER_TRIANGLE = TriangleKind.UPPER


def packing(order: int) -> Any:
    """The matrix that takes a square array, by columns, to the packed form of its symmetric part."""
    row, column, weight = packed_entries(order)
    entry = np.tile(np.arange(row.size), 2)
    places = np.r_[row + order * column, column + order * row]
    return sp.csr_array((np.tile(weight / 2, 2), (entry, places)), (row.size, order**2))


def dual_of(duals: Vector, offset: int, constraint: Any) -> tuple[Any, int]:
    """A constraint's dual value, and where the next one starts."""
    if not isinstance(constraint, constraints.PSD):
        found: tuple[Any, int] = extract_dual_value(duals, offset, constraint)
        return found
    pack = packing(constraint.expr.shape[0])
    end = offset + pack.shape[0]
    return pack.T @ duals[offset:end], end
