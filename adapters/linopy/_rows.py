"""The rows of a linopy model, with those that linopy's own matrix leaves out."""

from typing import Any

import linopy
import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from ipm_plugin.linalg.types import Vector

from ._sanitizing import emptied_labels

NEGLIGIBLE = 1e-10  # a row of zeros may miss its side by this much, which is also what linopy takes for zero


class Rows:
    """lower ≤ Ax ≤ upper, as linopy scales it.

    `violated` holds the labels of the rows of zeros that cannot hold. `ignored` holds those of the rows that could
    not hold either, but do not count because all their variables are absent.
    """

    def __init__(self, model: Any, matrices: Any) -> None:
        termless, is_present, rhs, sense = _termless_rows(model)
        scaling = _scaling_by_label(model)
        self.ignored = termless[~is_present & ~_allows_zero(*_sides(rhs, sense))]

        restored = termless[is_present]
        self.labels = np.concatenate((matrices.clabels, restored))
        self.scaling = scaling[self.labels]
        self.A = sp.csr_array((0, len(matrices.vlabels))) if matrices.A is None else matrices.A
        self.A.resize(len(self.labels), self.A.shape[1])
        rhs = np.concatenate((matrices.b, rhs[is_present] * scaling[restored]))
        sense = np.concatenate((matrices.sense, sense[is_present]))
        self.lower, self.upper = _sides(rhs, sense)

        is_empty = (np.diff(self.A.indptr) == 0) & ~np.isnan(rhs)
        holds = _allows_zero(self.lower / self.scaling, self.upper / self.scaling)
        self.violated = self.labels[is_empty & ~holds]
        # Without sides, a row has the multiplier 0.
        self.lower[is_empty & holds] = -np.inf
        self.upper[is_empty & holds] = np.inf


def _termless_rows(model: Any) -> tuple[NDArray[np.int64], NDArray[np.bool_], Vector, NDArray[np.str_]]:
    """Of each unmasked row that has no variable: its label, whether it counts, its side and its sense."""
    # These semantics mask the rows of absent variables, so any row that is left was meant.
    are_all_meant = linopy.options["semantics"] == "v1"
    groups = [(np.zeros(0, np.int64), np.zeros(0, bool), np.zeros(0), np.zeros(0, "U1"))]
    for constraint in model.constraints.data.values():
        if not isinstance(constraint, linopy.Constraint):  # a frozen one keeps its rows of zeros
            continue
        labels = constraint.labels.values.ravel()
        at = np.flatnonzero((labels != -1) & ~constraint.active_row_mask())
        is_present = np.isin(labels[at], emptied_labels(constraint)) | are_all_meant
        rhs = constraint.rhs.values.ravel()[at]
        sense = constraint.sign.values.ravel()[at].astype("U1")
        groups.append((labels[at], is_present, rhs, sense))
    labels, is_present, rhs, sense = map(np.concatenate, zip(*groups, strict=True))
    return labels, is_present, rhs, sense


def _scaling_by_label(model: Any) -> Vector:
    by_label = np.ones(model.shape[0])
    for constraint in model.constraints.data.values():
        labels = constraint.labels.values
        by_label[labels[labels >= 0]] = constraint.scaling.values[labels >= 0]
    return by_label


def _sides(rhs: Vector, sense: NDArray[np.str_]) -> tuple[Vector, Vector]:
    rhs = rhs + 0.0  # −0 would show in reports
    return np.where(sense == "<", -np.inf, rhs), np.where(sense == ">", np.inf, rhs)


def _allows_zero(lower: Vector, upper: Vector) -> NDArray[np.bool_]:
    return (lower <= NEGLIGIBLE) & (upper >= -NEGLIGIBLE)
