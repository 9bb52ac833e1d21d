"""The threads that teams borrow. Between solves they sleep, and any solve may take them."""

import os
import sys
from collections.abc import Callable
from contextlib import ExitStack, suppress
from threading import Event, Lock, Thread

from . import threads

idle: list["Worker"] = []  # append and pop are atomic, so there is no lock for a fork to copy while it is held


class Job:
    def __init__(self, serve: Callable[[], None]) -> None:
        self.serve = serve
        self.process = os.getpid()
        self.running = Lock()
        self.running.acquire()

    def wait(self) -> None:
        if os.getpid() == self.process:  # a forked child has no workers to wait for
            self.running.acquire()


class Worker(Thread):
    def __init__(self) -> None:
        super().__init__(name="ipm-plugin", daemon=True)
        self.job: Job | None = None
        self.called = Event()

    def run(self) -> None:
        while self.called.wait() and self.job is not None:
            self.work(self.job)

    def work(self, job: Job) -> None:
        self.called.clear()
        self.job = None
        try:
            for library in threads.libraries().per_thread:
                library.set_num_threads(1)
            job.serve()
            idle.append(self)
        finally:
            job.running.release()


def lend(exits: ExitStack, serve: Callable[[], None]) -> bool:
    """Has a worker call `serve`, and `exits` wait for its return. False if the system has no thread to give."""
    if sys.is_finalizing():  # other threads no longer run
        return False
    try:
        worker = idle.pop()
    except IndexError:
        worker = Worker()
        try:
            worker.start()
        except RuntimeError:
            return False
    job = Job(serve)
    worker.job = job
    worker.called.set()
    exits.callback(job.wait)
    return True


def retire() -> None:
    """Ends the idle workers, so that a program without threads of its own forks without any."""
    with suppress(IndexError):
        while not sys.is_finalizing():
            worker = idle.pop()
            worker.called.set()
            worker.join()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=retire, after_in_child=idle.clear)
