"""Where each cone's slack s = h − Gx lies at an optimum, and how it can move from there.

A cone without a multiplier is left out. On the rows of the others, ds = Bp and Bᵀdw = −Dp with a diagonal D:

- At the apex s cannot move, so B has no column and the rows are equations.
- On the boundary B has a column for the ray of s, which has no curvature, and columns for the directions across it.

So p joins the variables, D joins P, and the rows are equalities. B has at most three entries for each row.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from ..linalg.types import Array, Mask, Vector, relative
from ..parameters.tuning import SENSITIVITY
from .cone_shapes import Shape


class Measured(NamedTuple):
    """Slacks or multipliers, the sizes that they are small against, and their factors in the scaled problem."""

    values: Vector
    sizes: Vector
    scale: Vector


class Tangents(NamedTuple):
    """The scaled B, whose columns have length 1, and the diagonal of D."""

    B: Any
    curvature: Vector
    has_kink: bool


class Faces:
    """The masks run over the cones, and `owner` gives the cone of each row."""

    def __init__(self, shapes: list[Shape], starts: Array, s: Measured, w: Measured, zero: float) -> None:
        self.zero = zero
        self.s = s
        self.w = w
        self.shapes = shapes
        self.starts = starts
        self.owner = np.repeat(np.arange(starts.size - 1), np.diff(starts))
        # As for a side, a slack counts as zero if it is rounding, or is smaller than its multiplier.
        pull = self.largest(relative(w.values, w.sizes))
        room = self.largest(relative(s.values, s.sizes))
        self.is_touching = ~self.holds(s, pull, is_dual=False)
        self.is_binding = self.is_touching & (pull > self.zero)
        is_held = self.holds(w, room, is_dual=True)
        is_at_apex = (room <= self.zero) | (is_held & (room <= SENSITIVITY.slack))
        self.is_smooth = self.is_binding & ~is_at_apex
        self.has_weak_apex = bool((self.is_binding & is_at_apex & ~is_held).any())

    def largest(self, values: Vector) -> Vector:
        return np.maximum.reduceat(np.abs(values), self.starts[:-1])

    def holds(self, point: Measured, share: Vector, is_dual: bool) -> Mask:
        """Whether the point is inside each cone, or its dual, by this share of its sizes."""
        margin = point.sizes * np.clip(share, self.zero, SENSITIVITY.slack)[self.owner]
        found = np.zeros(share.size, bool)
        for shape in self.shapes:
            test = shape.dual_holds if is_dual else shape.holds
            found[shape.members] = test(point.values, margin)
        return found

    @cached_property
    def tangents(self) -> Tangents:
        s = self.s
        w = self.w
        rows = np.flatnonzero(self.is_smooth[self.owner])
        ray = (np.cumsum(self.is_smooth) - 1)[self.owner[rows]]
        blocks = [self.scaled_columns(rows, ray, s.values[rows], int(self.is_smooth.sum()))]
        curvatures = [np.zeros(blocks[0].shape[1])]
        has_kink = False
        for shape in self.shapes:
            across = shape.across(self.is_smooth[shape.members], s.values, w.values, s.scale, w.scale)
            blocks.append(self.scaled_columns(across.row, across.column, across.value, across.curvature.size))
            curvatures.append(across.curvature)
            has_kink |= across.has_kink
        B = sp.hstack(blocks, "csc")
        squares = B.power(2).sum(axis=0)
        cost = s.scale[0] * w.scale[0]
        return Tangents(B @ sp.diags_array(squares**-0.5), cost * np.concatenate(curvatures) / squares, has_kink)

    def scaled_columns(self, rows: Array, columns: Array, values: Vector, count: int) -> Any:
        return sp.csc_array((values * self.s.scale[rows], (rows, columns)), (self.owner.size, count))

    def below(self, B: Any, chosen: Mask, rows: int) -> Any:
        """The chosen cones' rows of B, as the last of so many rows."""
        own = sp.csr_array(B)[chosen[self.owner]]
        return sp.vstack((sp.csr_array((rows - own.shape[0], B.shape[1])), own), "csc")
