"""One rewriting of a problem, and the way of points through it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from ...data.answer import Point
from ...data.cone_list import ConeList
from ...data.standard_form import StandardForm
from ...linalg.sparse import Sparse
from ...linalg.types import Array, Vector


@dataclass
class Rewriting:
    form: StandardForm  # the new problem
    restored: Callable[[Point, bool], Point]  # a point of it, or a ray, as one of the old problem
    reduced: Callable[[Point], Point]  # a start for it, from a point of the old problem


def rows_of(form: StandardForm) -> Any:
    return sp.csr_array(form.A.to_scipy())


def matrices_of(form: StandardForm) -> list[tuple[int, slice, bool]]:
    """Of each semidefinite cone: its number, its rows in A, and whether it is complex."""
    starts = (form.linear - form.n + form.cones.starts).tolist()
    return [(c, slice(starts[c], starts[c + 1]), is_complex) for c, is_complex in form.cones.matrices()]


def slack_and_terms(form: StandardForm) -> tuple[Vector, Vector]:
    """Over the rows of A, for a random x. A cone's entry has no terms only if it is the constant zero."""
    x = np.random.default_rng(0).uniform(1, 2, form.n)
    sides = form.upper[form.n :]
    return sides - form.A.matvec(x), np.abs(sides) + form.A.abs_matvec(x)


def selection(chosen: Array, count: int) -> Any:
    """The matrix that picks these entries from so many."""
    return sp.csr_array((np.ones(chosen.size), chosen, np.arange(chosen.size + 1)), (chosen.size, count))


def with_cone_rows(form: StandardForm, T: Any, cones: ConeList) -> StandardForm:
    """The cones' rows become T times the old rows of A. Those of them that come before the new cones are equations."""
    linear = form.linear - form.n
    A = rows_of(form)
    sides = T[:, linear:] @ form.upper[form.linear :]
    lower = np.where(np.arange(sides.size) < sides.size - cones.rows, sides, -np.inf)
    return StandardForm(
        form.P,
        form.q,
        Sparse.from_scipy(sp.vstack([A[:linear], T @ A], "csr")),
        np.r_[form.lower[: form.linear], lower],
        np.r_[form.upper[: form.linear], sides],
        form.offset,
        cones,
    )


def old_multipliers(form: StandardForm, T: Any, dual: Vector) -> Vector:
    """(z, y) of `form`, from those of `with_cone_rows`."""
    return np.r_[dual[: form.linear], (T.T @ dual[form.linear :])[form.linear - form.n :]]
