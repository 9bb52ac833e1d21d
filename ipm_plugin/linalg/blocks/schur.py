"""The client's part of a factorization by blocks.

With blocks Kᵢ and their borders Bᵢ, the border's own matrix is S = K₀ − Σ BᵢᵀKᵢ⁻¹Bᵢ. A solve takes two round trips, and
a factorization travels with the first of them. Terms are summed in the order of the blocks, so the answer does not
depend on timing. The client keeps no entry of a block.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.linalg import lapack

from ...errors import fault_in
from ...parameters.costs import BLOCKS, COST
from ...runtime.resources import reserve
from ..types import Array, Indices, Mask, Vector
from .block import Allowed, residual_ratio
from .holders import Call, Holders

BORDER = -1


class Share(NamedTuple):
    """What the client keeps of a block."""

    label: int
    nodes: Indices  # the positive ones first
    linking: Indices  # the places in the border of the nodes that it touches


def joined(first: tuple[Array, ...], second: tuple[Array, ...]) -> list[Array]:
    return [np.concatenate(pair) for pair in zip(first, second, strict=True)]


def require_small_border(block: Indices, is_labelled: bool, count: int) -> None:
    linking = np.count_nonzero(block == BORDER)
    if linking > min(BLOCKS.largest_border, block.size * (1 if is_labelled else BLOCKS.border_share)):
        cause = "these blocks are tied too closely" if is_labelled else "no blocks were found"
        raise fault_in(
            "cluster",
            f"{cause} for a cluster: {linking} of the {block.size} variables and rows that presolve leaves would link "
            f"{count} workers. Solve without cluster=, or name scenarios or periods that few variables tie in blocks=",
        )


class SchurComplement:
    """Deals the blocks to the workers, and holds the border. `entries` reads those of K."""

    def __init__(
        self, holders: Holders, entries: Any, block: Indices, sign: Array, bare: Mask, is_labelled: bool
    ) -> None:
        require_small_border(block, is_labelled, holders.count)
        self.holders = holders
        self.entries = entries
        self.block = block
        self.sign = sign
        self.bare = bare
        self.border = np.flatnonzero(block == BORDER)
        reserve(24.0 * self.border.size**2, "the border of the blocks")
        self.own = entries.constant(block, BORDER)
        self.labels = np.flatnonzero(np.bincount(block[block != BORDER]))
        self.shares: dict[int, Share] = {}
        self.is_factored = False
        answers = holders.run(self.labels.size, lambda k: [self.analysis(k)], lambda k: [])
        costs = np.reshape(answers, (-1, 3))
        trip = BLOCKS.round_trip + BLOCKS.sent_entry * sign.size
        self.stored = costs[:, 0].sum()
        self.costs = (
            costs[:, 1].max(initial=0) + COST.dense_flop * self.border.size**3 / 3 + trip,
            costs[:, 2].max(initial=0) + 2 * COST.stream * self.border.size**2 + 2 * trip,
        )

    def __str__(self) -> str:
        return (
            f"{len(self.shares)} blocks on a cluster with a border of {self.border.size}, "
            f"{self.stored:.0f} entries in L"
        )

    def analysis(self, k: int) -> Call:
        """The entries that change are sent as zeros, so that a new worker finds the same order again."""
        label = int(self.labels[k])
        changing = self.entries.changing(self.block, label)
        changing[2][:] = 0
        rows, columns, values = joined(self.entries.constant(self.block, label), changing)
        is_touched = np.zeros(self.block.size, bool)
        is_touched[rows] = True
        is_touched[columns] = True
        inner = np.flatnonzero(self.block == label).astype(np.intc)
        inner = inner[np.argsort(-self.sign[inner], kind="stable")]
        self.shares[k] = share = Share(label, inner, np.flatnonzero(is_touched[self.border]).astype(np.intc))
        nodes: Array = np.concatenate((inner, self.border[share.linking]))
        place = np.empty(self.sign.size, np.intc)
        place[nodes] = np.arange(nodes.size, dtype=np.intc)
        return "analyse", place[rows], place[columns], self.sign[nodes], self.bare[inner], values

    def take_diagonal(self, diagonal: Vector) -> None:
        self.diagonal = diagonal
        self.is_factored = False

    def factorization(self, k: int) -> Call:
        share = self.shares[k]
        return "factor", self.diagonal[share.nodes], self.entries.changing(self.block, share.label)[2]

    def factor_border(self, terms: list[Array]) -> None:
        size = self.border.size
        rows, columns, values = joined(self.own, self.entries.changing(self.block, BORDER))
        half = sp.coo_array((values, tuple(np.searchsorted(self.border, (rows, columns)))), (size, size))
        self.K0 = half + half.T
        self.border_diagonal = self.sign[self.border] * self.diagonal[self.border]
        S = self.K0.toarray()
        np.fill_diagonal(S, self.border_diagonal)
        for share, term in zip(self.shares.values(), terms, strict=True):
            S[np.ix_(share.linking, share.linking)] += term
        if size:
            self.ldl, self.pivots, _ = lapack.dsytrf(S, lower=True, lwork=64 * size)
        self.is_factored = True

    def forward(self, rhs: Vector) -> Vector:
        """The first half of a solve, which gives the border's part of the solution."""

        def calls(k: int) -> list[Call]:
            forward = "forward", rhs[self.shares[k].nodes]
            return [forward] if self.is_factored else [self.factorization(k), forward]

        def history(k: int) -> list[Call]:
            return [self.analysis(k), self.factorization(k)] if self.is_factored else [self.analysis(k)]

        answers = self.holders.run(len(self.shares), calls, history)
        if not self.is_factored:
            self.factor_border([answer[0] for answer in answers])
        linking: Vector = rhs[self.border]
        for share, answer in zip(self.shares.values(), answers, strict=True):
            linking[share.linking] += answer[-1]
        return lapack.dsytrs(self.ldl, self.pivots, linking, lower=True)[0] if linking.size else linking

    def solve(self, rhs: Vector, solution: Vector, allowed: Allowed | None) -> float:
        """With `allowed`, each worker multiplies by its block and refines. The ratio of the residual is returned."""
        linking = self.forward(rhs)
        answers = self.holders.run(
            len(self.shares),
            lambda k: [("backward", linking[self.shares[k].linking], allowed)],
            lambda k: [self.analysis(k), self.factorization(k), ("forward", rhs[self.shares[k].nodes])],
        )
        solution[self.border] = linking
        residual = rhs[self.border] - self.K0 @ linking - self.border_diagonal * linking
        worst = 0.0
        for share, [(part, ratio, product)] in zip(self.shares.values(), answers, strict=True):
            solution[share.nodes] = part
            residual[share.linking] -= product
            worst = max(worst, ratio)
        return max(worst, residual_ratio(residual, self.sign[self.border], allowed)) if allowed else 0.0
