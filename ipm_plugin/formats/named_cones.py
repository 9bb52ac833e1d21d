"""The cones that CBF and MPS files name, as those that a `Problem` takes."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from ..data.cone_types import AnyCone, ExponentialCone, PowerCone, SecondOrderCone, SemidefiniteCone
from ..data.packed import by_lower_columns, order_of
from .source import Array
from .words import Words


class NamedCones(NamedTuple):
    """For each cone: its type as CBF spells it, its size, and the exponent of a power cone."""

    kinds: Array
    sizes: Array
    alphas: Array


def check_sizes(reader: Words, named: NamedCones, words: Array) -> None:
    """`words` holds the word that gives each cone's type."""
    kinds, sizes, _ = named
    reader.forbid(sizes < 1, words, "a cone of type {} cannot be empty")
    reader.forbid((kinds == "QR") & (sizes < 2), words, "a cone of type {} needs at least 2 entries")
    reader.forbid(np.isin(kinds, ["EXP", "EXP*"]) & (sizes != 3), words, "a cone of type {} needs 3 entries")
    is_power = np.isin(kinds, ["POW", "POW*"])
    reader.forbid(is_power & (sizes != 3), words, "a cone of type {} is supported only with 3 entries")
    is_triangle = np.sqrt(8 * sizes + 1) % 1 == 0
    reader.forbid((kinds == "SVECPSD") & ~is_triangle, words, "a cone of type {} needs n(n + 1)/2 entries")


def conic_fields(named: NamedCones, matrix: Any, constants: Array) -> dict[str, Any]:
    """G, h and the cones, which say that matrix·x + constants lies in the named cones."""
    change = change_of_entries(named)
    G = -(change @ matrix)
    return {"G": G, "h": change @ constants, "cones": cones_of(named)}


def change_of_entries(named: NamedCones) -> Any:
    """The matrix that takes the entries (a, b, c, …) of each named cone to those of ours."""
    starts = np.cumsum(named.sizes) - named.sizes
    diagonal = np.ones(named.sizes.sum())
    alphas = named.alphas[named.kinds == "POW*"]
    changes: dict[str, dict[tuple[int, int], Any]] = {
        "QR": {(0, 1): 0.5, (1, 0): 1, (1, 1): -0.5},  # (a + b/2, a − b/2, c, …), which rounds no coefficient
        "EXP": {(0, 0): 0, (0, 2): 1, (2, 0): 1, (2, 2): 0},  # (c, b, a)
        "EXP*": {(0, 0): 0, (0, 1): -1, (0, 2): 1, (1, 1): 0, (1, 2): -1, (2, 0): 1, (2, 2): 0},  # (c − b, −c, a)
        "POW*": {(0, 0): 1 / alphas, (1, 1): 1 / (1 - alphas)},
    }
    rows = [np.arange(diagonal.size)]
    columns = [np.arange(diagonal.size)]
    values = [diagonal]
    for kind, change in changes.items():
        at = starts[named.kinds == kind]
        for (i, j), value in change.items():
            if i == j:
                diagonal[at + i] = value
            else:
                rows.append(at + i)
                columns.append(at + j)
                values.append(np.full(at.size, value))
    is_matrix = named.kinds == "SVECPSD"
    for start, size in zip(starts[is_matrix], named.sizes[is_matrix], strict=True):
        columns[0][start : start + size] = start + by_lower_columns(order_of(size))
    places = np.concatenate(rows), np.concatenate(columns)
    return sp.csr_matrix((np.concatenate(values), places), (diagonal.size, diagonal.size))


def cones_of(named: NamedCones) -> list[AnyCone]:
    keys = list(zip(named.kinds.tolist(), named.sizes.tolist(), named.alphas.tolist(), strict=True))
    distinct = {key: cone_of(*key) for key in set(keys)}
    return [distinct[key] for key in keys]


def cone_of(kind: str, size: int, alpha: float) -> AnyCone:
    if kind.startswith("EXP"):
        return ExponentialCone()
    if kind.startswith("POW"):
        return PowerCone(alpha)
    return SemidefiniteCone(order_of(size)) if kind == "SVECPSD" else SecondOrderCone(size)
