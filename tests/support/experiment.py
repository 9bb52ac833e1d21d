"""Changes constants for an experiment or a test."""

from collections.abc import Iterator
from contextlib import contextmanager

from ipm_plugin.parameters import compiled


@contextmanager
def changed(stage: type, **changes: float) -> Iterator[None]:
    """Gives some constants of a stage other values, in all threads, until the block ends."""
    before = {name: getattr(stage, name) for name in changes}
    try:
        assign(stage, changes)
        yield
    finally:
        assign(stage, before)


def assign(stage: type, values: dict[str, float]) -> None:
    for name, value in values.items():
        setattr(stage, name, value)
    compiled.load()
