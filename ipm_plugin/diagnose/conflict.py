"""Finds an irreducible infeasible subset of G x ≥ h.

A subset is infeasible when weights v > 0 give Gᵀv = 0 and hᵀv > 0. It is irreducible when v is the only null
vector: without any one row, the others are independent and so can all hold, even as equations. Such v are the
vertices of the dual of min t subject to G x + c t ≥ h, and a random c makes the dual optimum a vertex.
"""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from ..linalg.iterative.krylov import spectral_norm
from ..linalg.types import Array, Vector
from ..parameters.promises import PROOF
from ..problem import Problem
from .sides import Deadline, Inequalities, TimeIsUp

DRAWS = 6
MARGIN = 1e-11  # of hᵀv, against its own terms
INDEPENDENT = 1e-9  # the least singular value of independent rows, once scaled


@dataclass(frozen=True)
class Found:
    """Rows of G that are held to conflict."""

    rows: Array
    is_verified: bool
    is_irreducible: bool = False

    def rank(self) -> tuple[bool, bool, int]:
        return not self.is_verified, not self.is_irreducible, self.rows.size


class VertexSearch:
    def __init__(self, sides: Inequalities, budget: Deadline) -> None:
        self.sides = sides
        self.budget = budget
        self.rng = np.random.default_rng(0)

    def run(self, best: Found) -> Found:
        """Improves on the rows that the solver's certificate covers."""
        candidates = np.arange(len(self.sides))
        with suppress(TimeIsUp):
            for _ in range(DRAWS):
                found = self.from_vertex(candidates)
                best = min(best, found, key=Found.rank)
                if best.is_irreducible:
                    break
                candidates = found.rows if found.is_verified else np.arange(len(self.sides))
        return best

    def from_vertex(self, candidates: Array) -> Found:
        sides = self.sides.subset(candidates)
        n = sides.G.shape[1]
        c = self.rng.uniform(1, 2, (len(sides), 1))
        problem = Problem(np.r_[np.zeros(n), 1], A=sp.hstack([sides.G, c]), l=sides.h, lb=np.r_[np.full(n, -np.inf), 0])
        result = self.budget.solve(problem, tol=1e-11, polish=True)
        v = -result.y
        slack = problem.A @ result.x - sides.h
        found = Found(candidates, False)
        guesses = [v > 0] if result.stats.polished else []
        for chosen in (*guesses, *((v > 0) & (v > share * slack) for share in (1, 1e-4, 1e4))):
            if chosen.any() and not found.is_irreducible:
                found = min(
                    found,
                    Found(candidates[chosen], *examine(sides.subset(chosen), v[chosen])),
                    key=Found.rank,
                )
        return found


def examine(sides: Inequalities, v: Vector) -> tuple[bool, bool]:
    """Whether weights near v prove these rows infeasible, and whether the rows are also irreducible."""
    terms = abs(sides.G).T @ v
    B = sp.csc_array(sp.diags_array(1 / terms) @ sides.G.T @ sp.diags_array(v))  # its null vector is near 1
    weights, is_unique = null_vector(B, int(v.argmax()))

    def proves(u: Vector) -> bool:
        is_null = (np.abs(sides.G.T @ u) <= PROOF.error * (abs(sides.G).T @ u)).all()
        return bool(u.min() > 0 and is_null and sides.h @ u > MARGIN * (np.abs(sides.h) @ u))

    if weights.min() > 1e-3 and proves(v * weights):
        return True, is_unique
    return proves(v), False


def null_vector(B: sp.csc_array, anchor: int) -> tuple[Vector, bool]:
    """The u with u[anchor] = 1 and the least ‖Bu‖, and whether the other columns are independent."""
    rows, count = B.shape
    u = np.ones(count)
    others = np.arange(count) != anchor
    if count == 1:
        return u, True
    lengths = np.sqrt(B.power(2).sum(axis=0))[others]
    if not lengths.all():
        return u, False
    C = B[:, others] @ sp.diags_array(1 / lengths)
    small = 1e-6
    try:  # this matrix solves least squares without squaring the condition number
        lu = splu(sp.csc_matrix(sp.bmat([[small * sp.eye(rows), C], [C.T, None]])))
    except RuntimeError:
        return u, False
    for _ in range(3):
        u[others] -= lu.solve(np.r_[B @ u, np.zeros(count - 1)])[rows:] / lengths
    inverse_square = spectral_norm(lambda r: lu.solve(np.r_[np.zeros(rows), r])[rows:] / small, count - 1)
    return u, bool(inverse_square < INDEPENDENT**-2)
