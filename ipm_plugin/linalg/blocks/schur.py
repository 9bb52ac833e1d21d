"""The client's part of a factorization by blocks.

With blocks Kᵢ and their borders Bᵢ, the border's own matrix is S = K₀ − Σ BᵢᵀKᵢ⁻¹Bᵢ. A factorization takes one round
trip, and a solve two. Terms are summed in the order of the blocks, so the answer does not depend on timing.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.linalg import lapack

from ...errors import fault_in
from ...parameters.costs import BLOCKS, COST
from ...runtime.resources import reserve
from ..types import Array, Indices, Mask, Vector
from .split import BORDER, found_blocks, given_blocks, without_strays
from .workers import Call, Workers


class Entries(NamedTuple):
    """The entries off the diagonal, each once, and their numbers among the values."""

    rows: Indices
    columns: Indices
    numbers: Indices


class Share(NamedTuple):
    """What the client keeps of a block."""

    nodes: Indices
    linking: Indices  # the places in the border of the nodes that it touches
    entries: Indices


def entries_of(pieces: list[tuple[Indices, Indices, int, int]]) -> Entries:
    """Each piece is a compressed pattern, with the nodes of its first row and column."""
    rows = np.concatenate([index + row for _, index, row, _ in pieces])
    columns = np.concatenate(
        [np.repeat(np.arange(start.size - 1, dtype=np.intc), np.diff(start)) + column for start, _, _, column in pieces]
    )
    is_mirrored = np.repeat([row != column for *_, row, column in pieces], [piece[1].size for piece in pieces])
    numbers = np.flatnonzero(is_mirrored | (rows > columns)).astype(np.intc)
    return Entries(rows[numbers], columns[numbers], numbers)


def split(entries: Entries, bare: Mask, labels: Indices, count: int) -> Indices:
    half = sp.csr_array((np.ones(entries.rows.size, bool), entries[:2]), (bare.size, bare.size))
    graph = half + half.T
    block = given_blocks(graph, labels, count) if labels.size else found_blocks(graph, count)
    block = without_strays(graph, block, bare)
    linking = np.count_nonzero(block == BORDER)
    if linking > min(BLOCKS.largest_border, bare.size * (1 if labels.size else BLOCKS.border_share)):
        cause = "these blocks are tied too closely" if labels.size else "no blocks were found"
        raise fault_in(
            "cluster",
            f"{cause} for a cluster: {linking} of the {bare.size} variables and rows that presolve leaves would link "
            f"{count} workers. Solve without cluster=, or name scenarios or periods that few variables tie in blocks=",
        )
    return block


class SchurComplement:
    """Deals the blocks to the workers, and holds the border."""

    def __init__(self, workers: Workers, entries: Entries, sign: Array, bare: Mask, labels: Indices) -> None:
        block = split(entries, bare, labels, len(workers.addresses))
        owner = np.maximum(block[entries.rows], block[entries.columns])
        self.workers = workers
        self.entries = entries
        self.sign = sign
        self.bare = bare
        self.border = np.flatnonzero(block == BORDER)
        self.own = np.flatnonzero(owner == BORDER)
        self.shares = [self.share(block == k, owner == k) for k in np.unique(block[block != BORDER])]
        self.diagonal: Vector | None = None
        self.rhs: Vector | None = None
        reserve(24.0 * self.border.size**2, "the border of the blocks")

    def __str__(self) -> str:
        return (
            f"{len(self.shares)} blocks on a cluster with a border of {self.border.size}, "
            f"{self.stored:.0f} entries in L"
        )

    def share(self, has_node: Mask, has_entry: Mask) -> Share:
        nodes = np.flatnonzero(has_node).astype(np.intc)
        is_touched = np.zeros(has_node.size, bool)
        is_touched[self.entries.rows[has_entry]] = True
        is_touched[self.entries.columns[has_entry]] = True
        return Share(
            nodes[np.argsort(-self.sign[nodes], kind="stable")],
            np.flatnonzero(is_touched[self.border]).astype(np.intc),
            np.flatnonzero(has_entry).astype(np.intc),
        )

    def analyse(self, values: Vector) -> None:
        self.values = values
        self.first_values = values.copy()  # they choose the order, which a new worker must find again
        self.unsent = values.size  # the first value that the workers lack
        costs = np.reshape(self.workers.run(len(self.shares), self.analysis, lambda k: []), (-1, 3))
        trip = BLOCKS.round_trip + BLOCKS.sent_entry * self.sign.size
        self.stored = costs[:, 0].sum()
        self.costs = (
            costs[:, 1].max(initial=0) + COST.dense_flop * self.border.size**3 / 3 + trip,
            costs[:, 2].max(initial=0) + 2 * COST.stream * self.border.size**2 + 2 * trip,
        )

    def analysis(self, k: int) -> Call:
        share = self.shares[k]
        nodes: Indices = np.concatenate((share.nodes, self.border[share.linking]))
        place = np.empty(self.sign.size, np.intc)
        place[nodes] = np.arange(nodes.size)
        rows, columns, numbers = (part[share.entries] for part in self.entries)
        values = self.first_values[numbers]
        return "analyse", place[rows], place[columns], self.sign[nodes], self.bare[share.nodes], values

    def load(self, last: Vector) -> None:
        """Takes the last values. They go to the workers with the next diagonal."""
        first = self.values.size - last.size
        if not np.array_equal(self.values[first:], last):
            self.values[first:] = last
            self.unsent = min(self.unsent, first)

    def factorization(self, k: int, first: int) -> Call:
        share = self.shares[k]
        start = np.searchsorted(share.entries, np.searchsorted(self.entries.numbers, first))
        assert self.diagonal is not None
        return "factor", self.diagonal[share.nodes], self.values[self.entries.numbers[share.entries[start:]]]

    def forward(self, k: int) -> Call:
        assert self.rhs is not None
        return "forward", self.rhs[self.shares[k].nodes]

    def history(self, k: int) -> list[Call]:
        """The calls that bring a new worker to where the lost one was."""
        calls = [self.analysis(k), self.factorization(k, 0)]
        return calls if self.rhs is None else [*calls, self.forward(k)]

    def run(self, call: Any) -> list[Any]:
        return self.workers.run(len(self.shares), call, self.history)

    def factor(self, diagonal: Vector) -> int:
        self.diagonal = diagonal
        self.rhs = None
        answers = self.run(lambda k: self.factorization(k, self.unsent))
        self.unsent = self.values.size
        S = np.diag(self.sign[self.border] * diagonal[self.border])
        rows, columns = (np.searchsorted(self.border, nodes[self.own]) for nodes in self.entries[:2])
        S[np.maximum(rows, columns), np.minimum(rows, columns)] = self.values[self.entries.numbers[self.own]]
        for share, (_, term) in zip(self.shares, answers, strict=True):
            S[np.ix_(share.linking, share.linking)] += term
        if S.size:
            self.ldl, self.pivots, _ = lapack.dsytrf(S, lower=True, lwork=64 * len(S))
        return sum(replaced for replaced, _ in answers)

    def solve(self, rhs: Vector) -> Vector:
        self.rhs = rhs
        linking = rhs[self.border]
        for share, term in zip(self.shares, self.run(self.forward), strict=True):
            linking[share.linking] += term
        if linking.size:
            linking = lapack.dsytrs(self.ldl, self.pivots, linking, lower=True)[0]
        solution = np.empty(rhs.size)
        solution[self.border] = linking
        parts = self.run(lambda k: ("backward", linking[self.shares[k].linking]))
        for share, part in zip(self.shares, parts, strict=True):
            solution[share.nodes] = part
        return solution
