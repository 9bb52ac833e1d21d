"""Splits the nodes of a graph into blocks that no edge joins, and a border."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import reverse_cuthill_mckee

from ...parameters.costs import BLOCKS
from ...runtime.resources import checkpoint
from ..types import Array, Indices

BORDER = -1


def found_blocks(graph: sp.csr_array, count: int) -> Indices:
    """The block of each node.

    Linking nodes have many neighbours. Without them the graph falls apart into scenarios, or is a long chain of hours,
    and a breadth-first order can be cut at narrow places. Ever more nodes are taken for linking ones,
    while that may still make the border smaller.
    """
    degree = np.diff(graph.indptr)
    thresholds = {int(degree[degree <= 3**k].max(initial=0)) for k in range(1, 21)}
    best = None
    least = degree.size + 1
    for threshold in sorted(thresholds, reverse=True):
        checkpoint()
        is_hub = degree > threshold
        if best is not None and np.count_nonzero(is_hub) > min(2 * least, BLOCKS.border_share * degree.size):
            break
        plain = np.flatnonzero(~is_hub)
        block = np.full(degree.size, BORDER, np.intc)
        block[plain] = cut_in_order(graph[plain][:, plain], count)
        block = separated(graph, with_neighbours(graph, block, is_hub))
        if (linking := np.count_nonzero(block == BORDER)) < least:
            best = block
            least = linking
    assert best is not None
    return best


def given_blocks(graph: sp.csr_array, labels: Indices, count: int) -> Indices:
    """The first nodes have labels, and the others follow their neighbours. Consecutive labels share a block."""
    block = np.full(graph.shape[0], BORDER, np.intc)
    is_inner = labels != BORDER
    _, index, sizes = np.unique(labels[is_inner], return_inverse=True, return_counts=True)
    middles = np.cumsum(sizes) - sizes / 2
    block[: labels.size][is_inner] = (middles * count / max(sizes.sum(), 1)).astype(int)[index]
    is_open = np.arange(block.size) >= labels.size
    for _ in range(2):  # rows follow their variables, and then a cone's own nodes follow its rows
        block = with_neighbours(graph, block, is_open & (block == BORDER))
    return separated(graph, block)


def cut_in_order(graph: sp.csr_array, count: int) -> Indices:
    """Cuts the Cuthill–McKee order into nearly equal lengths, where the fewest nodes have a neighbour beyond."""
    size = graph.shape[0]
    place = np.empty(size, np.intc)
    place[reverse_cuthill_mckee(graph, symmetric_mode=True)] = np.arange(size)
    reach = np.maximum(largest_neighbour(graph, place), place)
    crossing = np.cumsum(1 - np.bincount(reach, minlength=size))  # of the cut after each place
    cuts = []
    for k in range(1, count):
        middle = size * k // count
        room = int(BLOCKS.imbalance * size / count)
        near = np.arange(max(middle - room, 0), min(middle + room + 1, size))
        cuts.append(near[np.argmin((1 + crossing[near]) * (1 + abs(near - middle) * count / size))])
    return np.searchsorted(cuts, place).astype(np.intc)


def largest_neighbour(graph: sp.csr_array, values: Array) -> Array:
    """For each node, or −1 if it has no neighbour."""
    largest = np.maximum.reduceat(np.append(values[graph.indices], -1), graph.indptr[:-1])
    return np.where(np.diff(graph.indptr) > 0, largest, -1)


def with_neighbours(graph: sp.csr_array, block: Indices, is_open: Array) -> Indices:
    return np.where(is_open, largest_neighbour(graph, block), block)


def separated(graph: sp.csr_array, block: Indices) -> Indices:
    """Of each edge between two blocks, the end with more such edges goes to the border."""
    own = np.repeat(block, np.diff(graph.indptr))
    other = block[graph.indices]
    cut = np.flatnonzero((own != other) & (own != BORDER) & (other != BORDER))
    first = np.searchsorted(graph.indptr, cut, side="right") - 1
    second = graph.indices[cut]
    rank = np.bincount(first, minlength=block.size) * (block.max(initial=0) + 1) + block
    block = block.copy()
    block[np.where(rank[first] > rank[second], first, second)] = BORDER
    block[np.diff(graph.indptr) == 0] = 0
    return block


def without_strays(graph: sp.csr_array, block: Indices, bare: Array) -> Indices:
    """A bare node whose neighbours all lie in the border would be a tiny pivot, so it joins them."""
    is_stray = bare & (largest_neighbour(graph, block) == BORDER) & (np.diff(graph.indptr) > 0)
    return np.where(is_stray, BORDER, block)
