"""Labels for the setting `blocks`, where a modelling layer has added variables of its own."""

import numpy as np
import scipy.sparse as sp

from ..linalg.types import Array
from ..problem import Problem


def with_helpers_labelled(problem: Problem, columns: Array, known: Array) -> Array:
    """Helpers that are tied to each other share the label of the user's variables beside them, if those have one."""
    from scipy.sparse.csgraph import connected_components

    labels = np.full(problem.n, -1)
    labels[columns] = known
    helpers = np.setdiff1d(np.arange(problem.n), columns)
    if not helpers.size:
        return labels
    starts = np.cumsum([0, *(cone.size for cone in problem.cones)])
    by_cone = sp.csr_array((np.ones(starts[-1]), np.arange(starts[-1]), starts), (starts.size - 1, starts[-1]))
    rows = sp.csr_array(sp.vstack((abs(problem.A), by_cone @ abs(problem.G))))
    # A row that spans several blocks links them, and says nothing of its helpers.
    entries = rows.tocoo()
    label = labels[entries.col]
    least = np.full(rows.shape[0], np.iinfo(int).max)
    most = np.full(rows.shape[0], -1)
    np.minimum.at(least, entries.row[label >= 0], label[label >= 0])
    np.maximum.at(most, entries.row, label)
    inner = np.flatnonzero(least >= most)
    ties = rows[inner][:, helpers]
    _, group = connected_components(sp.block_array([[None, ties], [ties.T, None]]), directed=False)
    of_group = np.full(group.max() + 1, -1)
    np.maximum.at(of_group, group[: inner.size], most[inner])
    labels[helpers] = of_group[group[inner.size :]]
    return labels
