"""The names of a linopy model's variables and constraints."""

from typing import Any

import numpy as np
import pandas as pd

from ipm_plugin import InputError
from ipm_plugin.seam import printable, with_names

LISTED = 3  # the names in a message


class Names:
    """A constraint is a place in (x, Ax)."""

    def __init__(self, model: Any, variable_labels: Any, row_labels: Any) -> None:
        self._model = model
        self._n = len(variable_labels)
        self._labels = np.concatenate((variable_labels, row_labels))

    def place(self, position: int) -> tuple[str, dict[str, Any]]:
        """The name of the constraint's variable or constraint, and its coordinates there."""
        owner = self._model.variables if position < self._n else self._model.constraints
        return owner.get_label_position(int(self._labels[position]))

    def of(self, position: int) -> str:
        return _name(*self.place(position))

    def put_in(self, error: InputError) -> str:
        return with_names(error, self._n, self.of)


def listed(owner: Any, labels: Any) -> str:
    """The first few of these members of `model.variables` or `model.constraints`."""
    names = [printable(_name(*owner.get_label_position(int(label)))) for label in labels[:LISTED]]
    return ", ".join(names) + (", …" if len(labels) > LISTED else "")


def _name(group: str, coordinates: dict[str, Any]) -> str:
    return f"{group}[{', '.join(map(_label_text, coordinates.values()))}]" if coordinates else group


def _label_text(label: Any) -> str:
    if isinstance(label, tuple):
        return f"({', '.join(map(_label_text, label))})"
    return str(pd.Timestamp(label) if isinstance(label, np.datetime64) else label)
