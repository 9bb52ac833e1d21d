"""The rows of a linopy model, with those that linopy's own matrix leaves out."""

from typing import Any

import linopy
import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from ipm_plugin.seam import Vector


class Rows:
    """lower ≤ Ax ≤ upper, as linopy scales it. A row without terms counts, unless it is masked."""

    def __init__(self, model: Any, matrices: Any) -> None:
        termless, rhs, sense = _termless_rows(model)
        scaling = _scaling_by_label(model)
        self.labels = np.concatenate((matrices.clabels, termless))
        self.scaling = scaling[self.labels]
        self.A = sp.csr_array((0, len(matrices.vlabels))) if matrices.A is None else matrices.A
        self.A.resize(len(self.labels), self.A.shape[1])
        rhs = np.concatenate((matrices.b, rhs * scaling[termless]))
        self.lower, self.upper = _sides(rhs, np.concatenate((matrices.sense, sense)))


def _termless_rows(model: Any) -> tuple[NDArray[np.int64], Vector, NDArray[np.str_]]:
    """The label, side and sense of each unmasked row that has no variable."""
    groups = [(np.zeros(0, np.int64), np.zeros(0), np.zeros(0, "U1"))]
    for constraint in model.constraints.data.values():
        if not isinstance(constraint, linopy.Constraint):  # a frozen one keeps its rows of zeros
            continue
        labels = constraint.labels.values.ravel()
        at = np.flatnonzero((labels != -1) & ~constraint.active_row_mask())
        groups.append((labels[at], constraint.rhs.values.ravel()[at], constraint.sign.values.ravel()[at].astype("U1")))
    labels, rhs, sense = map(np.concatenate, zip(*groups, strict=True))
    has_side = ~np.isnan(rhs)
    return labels[has_side], rhs[has_side], sense[has_side]


def _scaling_by_label(model: Any) -> Vector:
    by_label = np.ones(model.shape[0])
    for constraint in model.constraints.data.values():
        labels = constraint.labels.values
        by_label[labels[labels >= 0]] = constraint.scaling.values[labels >= 0]
    return by_label


def _sides(rhs: Vector, sense: NDArray[np.str_]) -> tuple[Vector, Vector]:
    rhs = rhs + 0.0  # −0 would show in reports
    return np.where(sense == "<", -np.inf, rhs), np.where(sense == ">", np.inf, rhs)
