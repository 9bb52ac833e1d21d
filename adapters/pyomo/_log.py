"""Sends the solver's log to every place that asked for it."""

import io
from collections.abc import Iterable
from typing import Any


class Log(io.StringIO):
    """Keeps what is written to it, and passes it on at once to other streams."""

    def __init__(self, streams: Iterable[Any]) -> None:
        super().__init__()
        self._streams = list({id(stream): stream for stream in streams}.values())

    def write(self, text: str) -> int:
        for stream in self._streams:
            stream.write(text)
            if text.endswith("\n") and hasattr(stream, "flush"):
                stream.flush()
        return super().write(text)
