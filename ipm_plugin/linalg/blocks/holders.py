"""Calls on the Dask workers that hold the blocks, and what follows the loss of one."""

from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from distributed import Actor

from ...errors import fault_in
from ...parameters.costs import BLOCKS
from ...runtime.resources import clock, present
from .block import RemoteBlock
from .workers import awaited, connect, polled, wait_until

Call = tuple[Any, ...]  # the name of a method of `RemoteBlock`, and its arguments
Calls = Callable[[int], list[Call]]  # those for each block


class WorkerLost(ConnectionError):
    """Another worker may take over."""


class Holders:
    """Each block is an actor on one worker. All use as many threads as the smallest worker has."""

    def __init__(self, cluster: Any, losses: list[str]) -> None:
        self.resources = present()
        self.losses = losses
        self.client = connect(cluster)
        self.held: dict[int, tuple[Any, str, Actor]] = {}  # the future, the worker and the actor of each block
        self.resources.at_exit(self.held.clear)
        self.lost: set[str] = set()
        threads = self.live_workers()
        self.count = len(threads)
        self.threads = min(threads.values())

    def threads_by_worker(self) -> dict[str, int]:
        found = awaited(self.client.nthreads)
        return {address: found[address] for address in sorted(found.keys() - self.lost)}

    def live_workers(self) -> dict[str, int]:
        while not (found := self.threads_by_worker()):
            demand = self.client.submit(int, pure=False)  # an adaptive cluster starts workers only for waiting tasks
            wait_until(polled(self.threads_by_worker), lambda: False, "the cluster has had no worker")
            demand.release()
        return found

    def place(self, k: int) -> None:
        """Gives block k to the worker that holds the fewest."""
        self.held.pop(k, None)
        load = Counter(address for _, address, _ in self.held.values())
        address = min(self.live_workers(), key=load.__getitem__)
        future = self.client.submit(RemoteBlock, actor=True, workers=[address], pure=False)
        with self.client.as_current():
            self.held[k] = future, address, Actor(RemoteBlock, address, future.key)

        def is_alive() -> bool:
            if address not in self.threads_by_worker():
                raise WorkerLost
            return True

        wait_until(polled(future.done), is_alive, "")
        if future.status == "error":
            raise fault_in("cluster", f"the worker {address} cannot run ipm_plugin: {future.exception()!r}")

    def send(self, k: int, calls: list[Call]) -> Any:
        """Starts some calls, in one round trip. If the worker is lost, the error takes the place of their answer."""
        try:
            if k not in self.held:
                self.place(k)
        except WorkerLost as error:
            return error
        seconds = max(self.resources.deadline - clock(), 0)
        try:
            return self.held[k][2].call(calls, (seconds, self.resources.memory or None, self.threads))
        except (OSError, RuntimeError) as error:
            return error

    def receive(self, k: int, pending: Any) -> Any:
        def is_done(seconds: float) -> bool:
            if self.held[k][0].status != "finished":
                raise WorkerLost
            with suppress(Exception):
                pending.result(seconds)
            return bool(pending.done())

        if isinstance(pending, Exception):
            raise WorkerLost
        wait_until(is_done, lambda: True, "")
        try:
            return pending.result()
        except Exception as error:
            raise WorkerLost from error

    def run(self, count: int, calls: Calls, history: Calls) -> list[list[Any]]:
        """The answers to the calls on each block. A lost block is built elsewhere, by the calls of its history."""
        pending = [self.send(k, calls(k)) for k in range(count)]
        answers = []
        for k in range(count):
            try:
                answer = self.receive(k, pending[k])
            except WorkerLost:
                answer = self.repeat(k, history(k), calls(k), count)
            if isinstance(answer, Exception):
                raise answer
            answers.append(answer)
        return answers

    def repeat(self, k: int, history: list[Call], calls: list[Call], count: int) -> Any:
        while len(self.losses) < BLOCKS.losses * count:
            address = self.held.pop(k)[1] if k in self.held else ""
            self.lost.add(address)
            self.losses.append(f"the worker {address} was lost; another one factored its block")
            with suppress(WorkerLost):
                answer = self.receive(k, self.send(k, history + calls))
                return answer if isinstance(answer, Exception) else answer[len(history) :]
        raise ConnectionError(f"{len(self.losses)} workers were lost, perhaps because a block exceeds their memory")
