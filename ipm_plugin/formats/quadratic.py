"""Turns the quadratic rows of an MPS or LP file into cones."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from ..data.quadratic_rows import RowCone, WrittenRows, cone_of_row, conic_fields, sides_of_row
from ..errors import InputError
from .source import Array, Source, with_infinities


class Monomials(NamedTuple):
    """Entry k adds values[k]·x[i[k]]·x[j[k]] to row rows[k], which the text states at positions[k]."""

    rows: Array
    i: Array
    j: Array
    values: Array
    positions: Array


def take_quadratic_rows(source: Source, fields: dict[str, Any], products: Monomials) -> None:
    """Moves each row that has products from the rows to the cones, where it goes before those that are there."""
    order = np.argsort(products.rows, kind="stable")
    order = order[products.values[order] != 0]
    if not order.size:
        return
    rows, starts = np.unique(products.rows[order], return_index=True)
    A = fields["A"].tocsr()
    cones = []
    names = []
    for row, entries in zip(rows.tolist(), np.split(order, starts[1:]), strict=True):
        name = fields["row_names"][row]
        Q = products.i[entries], products.j[entries], products.values[entries]
        span = slice(A.indptr[row], A.indptr[row + 1])
        try:
            cone = cone_of(fields, row, Q, (A.indices[span], A.data[span]))
        except InputError as error:
            source.fail(int(products.positions[entries[0]]), f"row {name!r} {error}")
        if cone:
            cones.append(cone)
            names.append(name)
    kept = np.delete(np.arange(A.shape[0]), rows)
    fields["A"] = A[kept]
    fields["l"] = fields["l"][kept]
    fields["u"] = fields["u"][kept]
    fields["row_names"] = [fields["row_names"][k] for k in kept.tolist()]
    if cones:
        prepend(fields, conic_fields(cones, A.shape[1]) | {"cone_names": names})
        fields["written"] = WrittenRows(cones)


def cone_of(fields: dict[str, Any], row: int, Q: tuple[Array, ...], a: tuple[Array, Array]) -> RowCone | None:
    """None if the row has no side."""
    has_lower, has_upper = sides_of_row(Q, a, *with_infinities(np.array([fields["l"][row], fields["u"][row]])))
    if has_lower and has_upper:
        raise InputError("is not proved convex: a quadratic row cannot be an equality, or have two sides that bind")
    if not (has_lower or has_upper):
        return None
    sign = 1.0 if has_upper else -1.0
    side = fields["u"][row] if has_upper else fields["l"][row]
    return cone_of_row(
        Q=(Q[0], Q[1], sign * Q[2]),
        a=(a[0], sign * a[1]),
        b=sign * side,
        lb=fields["lb"],
        ub=fields["ub"],
        name_of=lambda j: repr(fields["variable_names"][j]),
    )


def prepend(fields: dict[str, Any], conic: dict[str, Any]) -> None:
    if "cones" not in fields:
        fields.update(conic)
        return
    fields["G"] = sp.vstack([conic["G"], fields["G"]], format="csc")
    fields["h"] = np.concatenate((conic["h"], fields["h"]))
    fields["cones"] = [*conic["cones"], *fields["cones"]]
    fields["cone_names"] = conic["cone_names"] + fields["cone_names"]
