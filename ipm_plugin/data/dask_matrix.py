"""A Dask array as a matrix: its blocks stay on the workers, and only vectors and Gram matrices travel."""

import warnings
from collections.abc import Callable
from concurrent.futures import CancelledError
from contextlib import suppress
from itertools import pairwise
from time import monotonic
from typing import Any

import dask
import numpy as np
import scipy.sparse as sp

from ..errors import Entry, InputError
from ..linalg.implicit import Implicit
from ..linalg.types import Array, Vector
from ..runtime.resources import checkpoint
from . import inputs

GRACE = 1.0  # seconds that a product may take after the deadline, so that the best iterate can still be measured
FAN_IN = 8  # partial results that one task sums
STRIP = 2**20  # entries of a dense block that a worker copies at a time


class DaskMatrix(Implicit):
    """A matrix whose blocks are held by Dask's workers."""

    is_exact = is_remote = True

    def __init__(self, name: str, given: Any) -> None:
        super().__init__(*given.shape)
        self.name = name
        self.given = given
        self.row_parts, self.column_parts = (
            [slice(*ends) for ends in pairwise(np.cumsum((0, *c)))] for c in given.chunks
        )
        grid = given.to_delayed(optimize_graph=False)
        blocks = dask.persist(
            *(
                task(checked_block, name, grid[i, j], rows, columns)
                for i, rows in enumerate(self.row_parts)
                for j, columns in enumerate(self.column_parts)
            )
        )
        self.by_row = [blocks[first : first + grid.shape[1]] for first in range(0, grid.size, grid.shape[1])]
        self.by_column = list(zip(*self.by_row, strict=True))
        self.row_squares(np.ones(self.columns))  # a bad block is reported now

    def cut(self, v: Array, parts: list[slice]) -> list[Any]:
        return [dask.delayed(v[part].copy(), traverse=False) for part in parts]

    def forward(self, kernel: Callable[..., Vector], pieces: list[Any]) -> list[Any]:
        return [total([task(kernel, *pair) for pair in zip(row, pieces, strict=True)]) for row in self.by_row]

    def backward(self, kernel: Callable[..., Vector], y: Vector) -> list[Any]:
        pieces = self.cut(y, self.row_parts)
        return [
            total([task(transposed, kernel, *pair) for pair in zip(column, pieces, strict=True)])
            for column in self.by_column
        ]

    def fetch(self, tasks: list[Any]) -> list[Array]:
        return computed(tasks, self.name)

    def times(self, kernel: Callable[..., Vector], x: Vector) -> Vector:
        return np.concatenate(self.fetch(self.forward(kernel, self.cut(x, self.column_parts))))

    def matvec(self, x: Vector) -> Vector:
        return self.times(plain, x)

    def rmatvec(self, y: Vector) -> Vector:
        return np.concatenate(self.fetch(self.backward(plain, y)))

    def both_products(
        self,
        x: Vector,
        y: Vector,
    ) -> tuple[Vector, Vector]:
        tasks = self.forward(plain, self.cut(x, self.column_parts)) + self.backward(plain, y)
        both = np.concatenate(self.fetch(tasks))
        return both[: self.rows], both[self.rows :]

    def gram_matvec(self, weight: Vector, y: Vector) -> Vector:
        pairs = zip(self.cut(weight, self.column_parts), self.backward(plain, y), strict=True)
        return np.concatenate(self.fetch(self.forward(plain, [task(np.multiply, *pair) for pair in pairs])))

    def gram_columns(self, weight: Vector, chosen: Array) -> Array:
        weights = self.cut(weight, self.column_parts)
        tasks = []
        places = []
        for picked, part in zip(self.by_row, self.row_parts, strict=True):
            at = np.flatnonzero((part.start <= chosen) & (chosen < part.stop))
            for row, columns in zip(self.by_row if at.size else (), self.row_parts, strict=False):
                triples = zip(picked, weights, row, strict=True)
                tasks.append(total([task(gram_block, chosen[at] - part.start, *triple) for triple in triples]))
                places.append((at, columns))
        out = np.empty((chosen.size, self.rows))
        for place, result in zip(places, self.fetch(tasks), strict=True):
            out[place] = result
        return out

    def row_squares(self, weight: Vector) -> Vector:
        return self.times(squared, weight)

    def column_squares(self, weight: Vector) -> Vector:
        return np.concatenate(self.fetch(self.backward(squared, weight)))

    def abs_matvec(self, x: Vector) -> Vector:
        return self.times(absolute, np.abs(x))

    def abs_rmatvec(self, y: Vector) -> Vector:
        return np.concatenate(self.fetch(self.backward(absolute, np.abs(y))))


def task(function: Callable[..., Any], *arguments: Any) -> Any:
    return dask.delayed(function, pure=False)(*arguments)


def total(terms: list[Any]) -> Any:
    while len(terms) > 1:
        terms = [task(sum, terms[first : first + FAN_IN]) for first in range(0, len(terms), FAN_IN)]
    return terms[0]


def computed(tasks: list[Any], name: str) -> list[Array]:
    """Dask recomputes a lost worker's blocks where it can. Where it cannot, it might wait for ever."""
    try:
        import distributed

        client = distributed.default_client()
    except (ImportError, ValueError):  # no cluster, so Dask's threads do the work
        start = monotonic()
        limits = None, None, lambda *task: heed_deadline(start), None, None  # called before each task
        return list(dask.compute(*tasks, optimize_graph=False, callbacks=[limits]))
    own_task = leave_worker_pool()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")  # the vectors are meant to travel
        futures = client.compute(tasks, optimize_graph=False)
    try:
        wait_for(futures, client, own_task)
        return list(client.gather(futures))
    except (
        CancelledError,
        distributed.KilledWorker,
        distributed.comm.CommClosedError,
        ConnectionError,
    ) as error:
        raise ConnectionError(
            f"The Dask cluster lost blocks of {name} and cannot compute them again: {error}"
        ) from error


def heed_deadline(start: float) -> None:
    if monotonic() > start + GRACE:
        checkpoint()


def leave_worker_pool() -> Any:
    """Inside a Dask task, gives its thread's place to the tasks that it will wait for, and returns its key."""
    from distributed import secede
    from distributed.worker import thread_state

    key = getattr(thread_state, "key", None)
    if key is not None and getattr(thread_state, "ipm_seceded", None) != key:
        secede()
        thread_state.ipm_seceded = key
    return key


def wait_for(futures: list[Any], client: Any, own_task: Any) -> None:
    from distributed import wait

    from ..linalg.blocks.workers import wait_until

    def is_done(seconds: float) -> bool:
        with suppress(TimeoutError):
            wait(futures, timeout=seconds)
        return all(future.done() for future in futures)

    def is_served() -> bool:
        return any(set(keys) - {own_task} for keys in client.processing().values())

    start = monotonic()
    wait_until(is_done, is_served, "no worker has taken up the work", lambda unserved: heed_deadline(start))


# What follows runs on the workers.


def checked_block(name: str, block: Any, rows: slice, columns: slice) -> Any:
    if hasattr(block, "to_scipy_sparse"):  # a block of the `sparse` package
        block = block.to_scipy_sparse()
    where = f"{name}[{rows.start}:{rows.stop}, {columns.start}:{columns.stop}]"
    if np.shape(block) != (rows.stop - rows.start, columns.stop - columns.start):
        raise InputError(f"the block {where} has shape {np.shape(block)}")
    if sp.issparse(block):
        return inputs.matrix(where, block, block.shape[1]).to_scipy()
    block = inputs.real_array(where, block)
    if not np.isfinite(block).all():
        at = np.argwhere(~np.isfinite(block))[0]
        entry = Entry(name, tuple(at + (rows.start, columns.start)))
        raise InputError(f"{entry} is {inputs.spell(block[tuple(at)])}; it must be finite")
    return block


def plain(block: Any, x: Vector) -> Vector:
    return np.asarray(block @ x)


def absolute(block: Any, x: Vector) -> Vector:
    return plain(abs(block), x)


def squared(block: Any, x: Vector) -> Vector:
    return plain(block.power(2), x) if sp.issparse(block) else np.einsum("ij,ij,j->i", block, block, x)


def transposed(kernel: Callable[..., Vector], block: Any, y: Vector) -> Vector:
    return kernel(block.T, y)


def gram_block(chosen: Array, left: Any, weight: Vector, right: Any) -> Array:
    """left[chosen] diag(weight) rightᵀ."""
    if sp.issparse(left) or sp.issparse(right):
        return (sp.csr_array(left[chosen]) @ sp.diags_array(weight) @ sp.csc_array(right).T).toarray()
    out = np.zeros((chosen.size, len(right)))
    width = max(STRIP // chosen.size, 1)
    is_square = left is right and np.array_equal(chosen, np.arange(len(right)))
    for first in range(0, weight.size, width):
        part = slice(first, first + width)
        root = np.sqrt(weight[part])
        scaled = left[chosen, part] * root
        out += scaled @ scaled.T if is_square else (scaled * root) @ right[:, part].T  # NumPy halves the former
    return out
