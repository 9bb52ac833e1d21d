"""The way to a Dask cluster: a connection, and the one loop that waits for it."""

import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from threading import Thread
from typing import Any

from ...errors import fault_in
from ...runtime.resources import checkpoint, clock, present

try:
    from distributed import Client
except ImportError as error:
    raise ImportError("cluster= needs Dask: pip install 'dask[distributed]'") from error

POLL = 0.05  # seconds between two looks at the deadline
PATIENCE = 30  # seconds for which work may go unserved


def wait_until(
    is_done: Callable[[float], bool],
    is_served: Callable[[], bool],
    complaint: str,
    heed: Callable[[float], None] = lambda unserved: checkpoint(),
) -> None:
    """Waits until the time limit or Ctrl-C, or until nothing has served the work for too long.

    `is_done` may block for the seconds that it is given. `heed` gets the seconds since the work was last served, and
    raises once a limit has passed.
    """
    served = clock()
    while not is_done(POLL):
        heed(clock() - served)
        if clock() > served + 4 * POLL and is_served():
            served = clock()
        elif clock() > served + PATIENCE:
            raise ConnectionError(f"{complaint} for {PATIENCE:g} seconds")


def polled(condition: Callable[[], Any]) -> Callable[[float], bool]:
    """As `wait_until` takes it, for what cannot be waited for."""

    def is_done(seconds: float) -> bool:
        if condition():
            return True
        time.sleep(seconds / 10)
        return False

    return is_done


def awaited(function: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    """Makes a blocking call to the scheduler in a thread, which is left behind if the solve ends first."""
    future: Future[Any] = Future()

    def work() -> None:
        try:
            future.set_result(function(*arguments, **options))
        except Exception as error:
            future.set_exception(error)

    Thread(target=work, daemon=True).start()
    wait_until(lambda seconds: bool(wait([future], seconds).done), lambda: False, "the scheduler has been silent")
    return future.result()


def connect(cluster: Any) -> Client:
    """A connection of its own, which lasts as long as the solve. Once it closes, the workers drop what it left."""
    scheduler = getattr(cluster, "scheduler", None)
    address = cluster if isinstance(cluster, str) else getattr(scheduler, "address", None)
    if address is None:
        raise fault_in("cluster", "the Dask client is closed")
    try:
        client: Client = awaited(
            Client,
            address,
            security=getattr(cluster, "security", None),
            set_as_default=False,
            direct_to_workers=getattr(cluster, "direct_to_workers", None) is not False,
            timeout=PATIENCE,
        )
    except (OSError, ValueError) as error:
        raise fault_in("cluster", f"no Dask scheduler answers at {address!r}: {error}") from error

    def close() -> None:
        with suppress(TimeoutError):
            client.close(timeout=1)

    present().at_exit(close)
    return client


def has_workers(client: Client) -> bool:
    return bool(awaited(client.nthreads))
