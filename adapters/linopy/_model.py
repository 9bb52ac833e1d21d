"""Reads the data of a linopy model."""

from typing import Any

import linopy
import numpy as np

from ipm_plugin import InputError

from ._names import Names, listed
from ._rows import Rows


class BuiltModel:
    """A model's matrices, as linopy scales them."""

    def __init__(self, model: Any) -> None:
        self.model = model
        self.matrices = _matrices(model)
        self._require_continuous()
        self.rows = Rows(model, self.matrices)
        self.names = Names(model, self.matrices.vlabels, self.rows.labels)

    def _require_continuous(self) -> None:
        data, model = self.matrices, self.model
        is_pinned = (data.lb == data.ub) & (data.lb == np.round(data.lb))
        discrete = data.vlabels[(data.vtypes == "S") | ((data.vtypes != "C") & ~is_pinned)]
        if discrete.size:
            names = listed(model.variables, discrete)
            raise InputError(
                f"ipm solves continuous models only, and these variables are integer or semi-continuous: {names}. "
                "To solve the relaxation, call model.variables.relax() first, "
                "or in PyPSA pass linearized_unit_commitment=True."
            )
        if model.variables.sos or model.indicator_constraints:
            raise InputError("ipm solves continuous models only, and this one has SOS or indicator constraints.")

    def fields(self) -> dict[str, Any]:
        data = self.matrices
        fields = {"q": data.c, "P": data.Q, "lb": data.lb, "ub": data.ub, "maximize": self.model.sense == "max"}
        return fields | {"A": self.rows.A, "l": self.rows.lower, "u": self.rows.upper}


def _matrices(model: Any) -> Any:
    # linopy caches the labels of the rows, and misses edits that change them. So neither use nor leave that cache.
    model.constraints.label_index.invalidate()
    matrices = model.matrices
    model.constraints.label_index.invalidate()
    if matrices.A is None or not np.isnan(matrices.A.data).any():
        return matrices
    # To linopy's other solvers, a NaN coefficient is no term.
    filled = model.copy(deep=False)
    for constraint in filled.constraints.data.values():
        if isinstance(constraint, linopy.Constraint):
            constraint.update(coeffs=constraint.coeffs.fillna(0))
    return filled.matrices
