"""Checks the conic part of a problem, h − Gx in the cones, and joins it to the linear part."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from ..errors import fault_in
from ..linalg.sparse import Sparse
from ..linalg.types import Vector
from . import inputs
from .cone_list import ConeList, stacked, stacked_sides
from .cone_types import AnyCone
from .standard_form import StandardForm


class Conic(NamedTuple):
    """G, h and the cones as the user gave them, and the linear part alone. `form` is the whole problem."""

    G: Sparse
    h: Vector
    cones: tuple[AnyCone, ...]
    linear: StandardForm
    form: StandardForm


def checked_conic(linear: StandardForm, old: Conic | None, new: dict[str, Any]) -> Conic | None:
    """Takes the fields that `new` lacks from the old part. None if there are no cones."""
    cones = old.cones if old and "cones" not in new else checked_cones(new.get("cones"))
    G = old.G if old and "G" not in new else checked_rows(new.get("G"), linear.n)
    if G.columns != linear.n:
        raise fault_in("G", f"G has shape {G.shape}, but q has {linear.n} entries")
    h = old.h if old and "h" not in new else checked_constants(new.get("h"), G.rows)
    if h.size != G.rows:
        raise fault_in("h", f"h has {h.size} entries, but G has {G.rows} rows")
    if not (cones or G.rows):
        return None
    if not isinstance(linear.A, Sparse) or not linear.stored:
        raise fault_in("cones", "cones need the entries of A and P, not only their products")
    if old and old.form.cones and cones is old.cones and G is old.G and linear.A is old.linear.A:
        listed = old.form.cones
        rows = old.form.A
    else:
        listed = ConeList(cones)
        if listed.rows != G.rows:
            raise fault_in("cones", f"the sizes of the cones add up to {listed.rows}, but G has {G.rows} rows")
        listed, turned = listed.turned(G)
        rows = stacked(linear.A, turned)
    lower, upper = stacked_sides(linear.lower, linear.upper, listed.turned_slacks(h))
    form = StandardForm(linear.P, linear.q, rows, lower, upper, linear.offset, listed)
    if written := linear.written:
        form.written = form.with_sides(*stacked_sides(written.lower, written.upper, upper[form.linear :]))
    return Conic(G, h, cones, linear, form)


def checked_cones(given: Any) -> tuple[AnyCone, ...]:
    if given is None:
        return ()
    if isinstance(given, AnyCone):
        return (given,)
    if isinstance(given, str | bytes | set | frozenset | dict) or not isinstance(given, Iterable):
        raise fault_in("cones", f"cones must be a sequence of cones, not {type(given).__name__}")
    return tuple(given)


def checked_rows(given: Any, n: int) -> Sparse:
    if hasattr(given, "matvec") or hasattr(given, "__dask_graph__"):
        raise fault_in("G", "G must be given by its entries, not by its products")
    return Sparse.zeros(0, n) if given is None else inputs.matrix("G", given, n)


def checked_constants(given: Any, rows: int) -> Vector:
    """A scalar stands for all entries, and None for zeros."""
    array = inputs.real_array("h", 0.0 if given is None else given)
    h = inputs.finite_vector("h", array if array.ndim else np.full(rows, array))
    h.flags.writeable = False
    return h
