"""Sends the solver's log to every place that asked for it."""

import io
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from ..settings import Settings


class Log(io.StringIO):
    """Keeps what is written to it, and passes it on at once to other streams."""

    def __init__(self, streams: Iterable[Any]) -> None:
        super().__init__()
        self.streams = list({id(stream): stream for stream in streams}.values())

    def write(self, text: str) -> int:
        for stream in self.streams:
            stream.write(text)
            if text.endswith("\n") and hasattr(stream, "flush"):
                stream.flush()
        return super().write(text)


@contextmanager
def open_log(verbose: Any, path: Any, others: Iterable[Any] = ()) -> Iterator[Log]:
    """To where the setting `verbose` says, to the file at `path` unless that is None, and to other streams."""
    streams = list(others)
    if verbose and Settings(verbose=verbose).verbose:
        streams.append(verbose if hasattr(verbose, "write") else sys.stdout)
    with ExitStack() as files:
        if path is not None:
            streams.append(files.enter_context(open(path, "w", encoding="utf-8")))
        yield Log(streams)
