"""Lifts divisors off zero, where polishing puts them and where CVXPY's `quad_over_lin` and `rel_entr` are not finite.

The slacks are s = h − Gx. A *quotient* ‖v‖²/f ≤ g is the second-order cone (f + g, f − g, 2v), and a *ratio*
u·log(u/f) ≤ t is the exponential cone (−t, u, f). In both, f is the divisor.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from ._folding import Vector
from ._parallel_rows import Indices

ROUNDING = 64 * np.finfo(float).eps  # of a slack's terms, which CVXPY adds up in another order
LEAST_DIVISOR = np.sqrt(np.finfo(float).tiny)


@dataclass(frozen=True)
class Divisors:
    """The cones are given by their first rows."""

    quotients: Indices
    quotient_sizes: Indices
    ratios: Indices

    def __bool__(self) -> bool:
        return bool(self.quotients.size or self.ratios.size)

    def lifted(
        self, x: Vector, s: Vector, terms: Vector, G: Any, h: Vector, lb: Vector, ub: Vector, reach: float
    ) -> Vector:
        """`terms` is |h| + |G||x|. No variable moves by more than `reach`."""
        noise = ROUNDING * terms
        # A divisor is the mean of two slacks, which for a ratio are the same one.
        first = np.concatenate((self.quotients, self.ratios + 2))
        second = np.concatenate((self.quotients + 1, self.ratios + 2))
        is_zero = s[first] + s[second] <= noise[first] + noise[second]
        if not is_zero.any():
            return x
        G = sp.csr_array(G)
        largest = np.abs(s) + noise
        wanted = np.concatenate((self._wanted_by_quotients(G, s, largest), largest[self.ratios + 1]))
        chosen = is_zero & (wanted > 0)
        first = first[chosen]
        second = second[chosen]
        rows = sp.csr_array(-(G[first] + G[second]) / 2)
        rows.eliminate_zeros()
        divisors = (h[first] + h[second]) / 2 + rows @ x
        shortfall = wanted[chosen] + ROUNDING * (abs(rows) @ np.abs(x)) - divisors
        return _raised(x, rows, shortfall, lb, ub, reach)

    def _wanted_by_quotients(self, G: Any, s: Vector, largest: Vector) -> Vector:
        """With f = ‖v‖²/g the quotient is what the solver took it for. A constant g makes a root, which needs none."""
        heads = self.quotients
        tails = np.column_stack((heads + 2, heads + self.quotient_sizes)).ravel()
        v = np.add.reduceat(np.append(largest, 0.0), tails)[::2] / 2  # at least ‖v‖
        g = np.maximum((s[heads] - s[heads + 1]) / 2, v + LEAST_DIVISOR)
        has_varying_g = abs(G[heads] - G[heads + 1]).sum(axis=1) > 0
        return np.where(has_varying_g, v**2 / g + LEAST_DIVISOR, 0.0)


def _raised(x: Vector, rows: Any, shortfall: Vector, lb: Vector, ub: Vector, reach: float) -> Vector:
    """Raises each row by its shortfall, through the first of its variables that has room."""
    entries = rows.tocoo()
    steps = shortfall[entries.row] / entries.data
    moved = x[entries.col] + steps
    has_room = (lb[entries.col] <= moved) & (moved <= ub[entries.col]) & (np.abs(steps) <= reach)
    able = np.flatnonzero(has_room & (shortfall[entries.row] > 0))
    chosen = able[np.unique(entries.row[able], return_index=True)[1]]
    chosen = chosen[np.argsort(np.abs(steps[chosen]))]  # of two steps of one variable, the longer is set last
    x = x.copy()
    x[entries.col[chosen]] = moved[chosen]
    return x
