"""Reads public test problems as the keyword arguments of `Problem`."""

from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp


def read(path: Path) -> dict[str, Any]:
    stored = np.load(path)
    fields = {key: stored[key] for key in ("q", "l", "u", "lb", "ub")}
    for key, rows in (("P", fields["q"].size), ("A", fields["l"].size)):
        parts = stored[f"{key}_data"], stored[f"{key}_indices"], stored[f"{key}_indptr"]
        fields[key] = sp.csc_matrix(parts, shape=(rows, fields["q"].size))
    return fields | {"offset": float(stored["r"])}
