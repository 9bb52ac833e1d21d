"""Chordal graphs that cover a matrix's pattern, and the completion of a matrix that is known on such a graph."""

import heapq
from typing import NamedTuple

import numpy as np

from ...linalg.types import Array
from ...parameters.tuning import CHORDAL
from ...runtime.resources import checkpoint


class Clique(NamedTuple):
    members: list[int]
    parent: int  # an earlier clique that holds all that this one shares with earlier ones, or −1


def iteration_work(order: int, width: int) -> float:
    """About the nanoseconds that a cone takes in an iteration, apart from its dense block."""
    return CHORDAL.cone_work + width * order**2 * (CHORDAL.square_work + CHORDAL.cube_work * width * order)


def clique_work(order: int, width: int) -> float:
    """With a block that has a node for each of its entries."""
    entries = width * order**2 / 2
    return iteration_work(order, width) + entries**2 * (CHORDAL.block_work + CHORDAL.factor_work * entries)


def cliques_of(order: int, row: Array, column: Array, width: int) -> list[Clique] | None:
    """Of the graph with these edges, after elimination by minimum degree. None unless they save enough work."""
    budget = iteration_work(order, width) / CHORDAL.least_gain
    neighbours: list[set[int]] = [set() for _ in range(order)]
    for i, j in zip(row.tolist(), column.tolist(), strict=True):
        if i != j:
            neighbours[i].add(j)
            neighbours[j].add(i)
    waiting = sorted((len(near), node) for node, near in enumerate(neighbours))
    rank: dict[int, int] = {}
    while waiting:
        degree, node = heapq.heappop(waiting)
        near = neighbours[node]
        if node in rank or degree != len(near):
            continue
        if clique_work(degree + 1, width) > budget:
            return None
        checkpoint()
        rank[node] = len(rank)
        for other in near:
            neighbours[other] |= near
            neighbours[other] -= {node, other}
            heapq.heappush(waiting, (len(neighbours[other]), other))
    cliques = merged(neighbours, rank, width)
    return cliques if sum(clique_work(len(clique.members), width) for clique in cliques) < budget else None


def merged(later: list[set[int]], rank: dict[int, int], width: int) -> list[Clique]:
    """From the root down, a node joins the clique that holds its later neighbours if that is cheaper than its own."""
    cliques: list[Clique] = []
    home: dict[int, int] = {}
    for node in reversed(rank):
        parent = home[min(later[node], key=rank.__getitem__)] if later[node] else -1
        size = len(cliques[parent].members) if parent >= 0 else 0
        if size and clique_work(size + 1, width) - clique_work(size, width) <= clique_work(len(later[node]) + 1, width):
            cliques[parent].members.append(node)
            home[node] = parent
        else:
            home[node] = len(cliques)
            cliques.append(Clique([*later[node], node], parent))
    return [Clique(sorted(members), parent) for members, parent in cliques]


def complete(X: Array, cliques: list[Clique]) -> None:
    """Fills X outside its cliques, so that it is as nearly semidefinite as they are.

    Each clique's new rows become independent of the earlier ones, given those that it shares with them. That is the
    completion of the largest determinant.
    """
    unit = np.sqrt(np.abs(X.diagonal()) + 1e-300)
    X /= np.outer(unit, unit)
    if not np.isfinite(X).all():
        return
    least = min(np.linalg.eigvalsh(X[np.ix_(members, members)])[0] for members, _ in cliques)
    shift = 1e-14 - 2 * min(least, 0)
    is_known = np.zeros(unit.size, bool)
    for clique in cliques:
        members = np.array(clique.members)
        new = members[~is_known[members]]
        shared = members[is_known[members]]
        is_known[members] = False
        earlier = np.flatnonzero(is_known)
        is_known[members] = True
        inner = X[np.ix_(shared, shared)] + shift * np.eye(shared.size)
        part = np.linalg.solve(inner, X[np.ix_(shared, new)]).conj().T @ X[np.ix_(shared, earlier)]
        X[np.ix_(new, earlier)] = part
        X[np.ix_(earlier, new)] = part.conj().T
    X *= np.outer(unit, unit)
