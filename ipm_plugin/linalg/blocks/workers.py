"""Calls on the Dask workers that hold the blocks. Every wait ends at the time limit and at Ctrl-C."""

import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from threading import Thread
from typing import Any

from ...errors import fault_in
from ...parameters.costs import BLOCKS
from ...runtime.resources import checkpoint, clock, present
from .block import Block

try:
    from distributed import Actor, Client
except ImportError as error:
    raise ImportError("cluster= needs Dask: pip install 'dask[distributed]'") from error

Call = tuple[Any, ...]  # the name of a method of `Block`, and its arguments
POLL = 0.05  # seconds between two looks at the deadline
PATIENCE = 30  # seconds for which a scheduler may be silent, or have no worker


def awaited(function: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    """Makes a blocking call in a thread, which is left behind if the solve ends first."""
    future: Future[Any] = Future()

    def work() -> None:
        try:
            future.set_result(function(*arguments, **options))
        except Exception as error:
            future.set_exception(error)

    Thread(target=work, daemon=True).start()
    started = clock()
    while not wait([future], POLL).done:
        checkpoint()
        if clock() > started + PATIENCE:
            raise TimeoutError(f"the scheduler has been silent for {PATIENCE} seconds")
    return future.result()


class Workers:
    """A connection of its own, which lasts as long as the solve. Once it closes, the workers drop their blocks."""

    def __init__(self, cluster: Any, losses: list[str]) -> None:
        self.resources = present()
        self.losses = losses
        self.client = self.connect(cluster)
        self.resources.at_exit(self.close)
        self.held: dict[int, tuple[Any, str, Actor]] = {}  # the future, the worker and the actor of each block
        self.lost: set[str] = set()
        self.addresses = self.live_workers()

    def close(self) -> None:
        self.held.clear()
        with suppress(TimeoutError):
            self.client.close(timeout=1)

    def seconds_left(self) -> float:
        return max(self.resources.deadline - clock(), 0)

    def connect(self, cluster: Any) -> Client:
        scheduler = getattr(cluster, "scheduler", None)
        address = cluster if isinstance(cluster, str) else getattr(scheduler, "address", None)
        if address is None:
            raise fault_in("cluster", "the Dask client is closed")
        try:
            return awaited(
                Client,
                address,
                security=getattr(cluster, "security", None),
                set_as_default=False,
                direct_to_workers=getattr(cluster, "direct_to_workers", None) is not False,
                timeout=PATIENCE,
            )
        except (OSError, ValueError) as error:
            raise fault_in("cluster", f"no Dask scheduler answers at {address!r}: {error}") from error

    def live_workers(self) -> list[str]:
        started = clock()
        while not (addresses := sorted(awaited(self.client.nthreads).keys() - self.lost)):
            checkpoint()
            if clock() > started + PATIENCE:
                raise ConnectionError(f"the cluster has had no worker for {PATIENCE} seconds")
            time.sleep(POLL)
        return addresses

    def place(self, k: int) -> None:
        """Gives block k to the worker that holds the fewest."""
        self.held.pop(k, None)
        load = Counter(address for _, address, _ in self.held.values())
        address = min(self.live_workers(), key=load.__getitem__)
        future = self.client.submit(Block, actor=True, workers=[address], pure=False)
        with self.client.as_current():
            self.held[k] = future, address, Actor(Block, address, future.key)
        while not future.done():
            checkpoint()
            if address not in awaited(self.client.nthreads):
                raise ConnectionError
            time.sleep(POLL / 10)
        if future.status == "error":
            raise fault_in("cluster", f"the worker {address} cannot run ipm_plugin: {future.exception()!r}")

    def send(self, k: int, call: Call) -> Any:
        """Starts a call. If the worker is lost, the error takes the place of the pending answer."""
        try:
            if k not in self.held:
                self.place(k)
            return self.held[k][2].call(call[0], (self.seconds_left(), self.resources.memory or None), *call[1:])
        except (OSError, RuntimeError) as error:
            return error

    def receive(self, k: int, pending: Any) -> Any:
        while not isinstance(pending, Exception) and self.held[k][0].status == "finished":
            checkpoint()
            try:
                answer = pending.result(POLL)
            except Exception as error:
                if isinstance(error, TimeoutError) and not pending.done():
                    continue
                with suppress(Exception):  # the answer may have come just after the timeout
                    return pending.result()
                break
            return answer
        raise ConnectionError

    def run(self, count: int, call: Callable[[int], Call], history: Callable[[int], list[Call]]) -> list[Any]:
        """The answers to one call on each block. A lost block is built elsewhere, by the calls of its history."""
        pending = [self.send(k, call(k)) for k in range(count)]
        answers = []
        for k in range(count):
            try:
                answer = self.receive(k, pending[k])
            except ConnectionError:
                answer = self.repeat(k, [*history(k), call(k)], count)
            if isinstance(answer, Exception):
                raise answer
            answers.append(answer)
        return answers

    def repeat(self, k: int, calls: list[Call], count: int) -> Any:
        while len(self.losses) < BLOCKS.losses * count:
            address = self.held.pop(k)[1] if k in self.held else ""
            self.lost.add(address)
            self.losses.append(f"the worker {address} was lost; another one factored its block")
            with suppress(ConnectionError):
                for call in calls:
                    if isinstance(answer := self.receive(k, self.send(k, call)), Exception):
                        break
                return answer
        raise ConnectionError(f"{len(self.losses)} workers were lost, perhaps because a block exceeds their memory")
