"""Reads a linopy model: its data, and the names of its variables and constraints."""

from typing import Any

import numpy as np
import pandas as pd

from ipm_plugin import InputError, Problem

from .._shared import with_names


class Compiled:
    """A model's matrices, as linopy scales them. A line is a place in (x, Ax)."""

    def __init__(self, model: Any) -> None:
        self.model, self.matrices = model, model.matrices
        self.n = len(self.matrices.vlabels)
        self._require_continuous()

    def _require_continuous(self) -> None:
        data, model = self.matrices, self.model
        is_pinned = (data.lb == data.ub) & (data.lb == np.round(data.lb))
        discrete = np.flatnonzero((data.vtypes == "S") | ((data.vtypes != "C") & ~is_pinned))
        if discrete.size:
            names = ", ".join(self.name(line) for line in discrete[:3]) + ", …" * (discrete.size > 3)
            raise InputError(
                f"ipm solves continuous models only, and these variables are integer or semi-continuous: {names}. "
                "To solve the relaxation, call model.variables.relax() first."
            )
        if model.variables.sos or model.indicator_constraints:
            raise InputError("ipm solves continuous models only, and this one has SOS or indicator constraints.")

    def fields(self) -> dict[str, Any]:
        data = self.matrices
        fields = {"q": data.c, "P": data.Q, "lb": data.lb, "ub": data.ub, "maximize": self.model.sense == "max"}
        if data.A is not None:
            rhs = data.b + 0.0  # −0 would show in reports
            lower, upper = np.where(data.sense == "<", -np.inf, rhs), np.where(data.sense == ">", np.inf, rhs)
            fields |= {"A": data.A, "l": lower, "u": upper}
        return fields

    def problem(self) -> Problem:
        try:
            return Problem(**self.fields())
        except InputError as error:
            raise InputError(self.in_own_names(str(error))) from None

    def place(self, line: int) -> tuple[str, dict[str, Any]]:
        """The name of the line's variable or constraint, and its coordinates there."""
        if line < self.n:
            return self.model.variables.get_label_position(int(self.matrices.vlabels[line]))
        return self.model.constraints.get_label_position(int(self.matrices.clabels[line - self.n]))

    def name(self, line: int) -> str:
        group, coordinates = self.place(line)
        return f"{group}[{', '.join(map(label_text, coordinates.values()))}]" if coordinates else group

    def in_own_names(self, message: str) -> str:
        return with_names(message, self.n, self.name)


def label_text(label: Any) -> str:
    if isinstance(label, tuple):
        return f"({', '.join(map(label_text, label))})"
    return str(pd.Timestamp(label) if isinstance(label, np.datetime64) else label)
