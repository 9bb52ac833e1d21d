"""A model file's text: decompressed, within the limits, and able to say where an error lies."""

import io
import json
import os
import zlib
from importlib import import_module
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, printable, setting

Array = NDArray[Any]

MAX_SIZE = 2**30  # bytes after decompression; positions must fit 32 bits
MAX_LINE = 2**26
CHUNK = 2**20
COMPRESSIONS = {".gz": ("gzip", b"\x1f\x8b"), ".bz2": ("bz2", b"BZh"), ".xz": ("lzma", b"\xfd7zXZ")}
# Bytes that are no UTF-8 stand for Western letters. Marks that have no width vanish, and a no-break space is a space.
PLAIN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)}
PLAIN |= dict.fromkeys(map(ord, "\udcad\xad\u200b\u200e\u200f\u2060\ufeff"), "") | {0xA0: " ", 0xDCA0: " "}
FAR = 1e30


class FileError(InputError):
    position = 0


class Ambiguous(FileError):
    """The text parses, but may mean either of two models. So no other way to parse it is tried."""


class Source:
    """The text as UTF-8 whose lines end in \\n. `doubts` become warnings once the file has been read."""

    def __init__(self, name: str, text: bytes) -> None:
        self.name = printable(name)
        self.text = text
        self.doubts: list[str] = []

    def located(self, position: int, cause: str) -> str:
        line = self.text.count(b"\n", 0, min(position, max(len(self.text) - 1, 0))) + 1
        return f"{self.name}, line {line}: {cause}"

    def doubt(self, position: int, cause: str) -> None:
        self.doubts.append(self.located(position, cause))

    def fail(self, position: int, cause: str, kind: type[FileError] = FileError) -> NoReturn:
        error = kind(self.located(position, cause))
        error.position = position
        raise error from None

    def ambiguous(self, position: int, cause: str) -> NoReturn:
        self.fail(position, cause, Ambiguous)

    def quoted(self, start: int, stop: int) -> str:
        return repr(self.text[start : min(stop, start + 80)].decode(errors="ignore"))

    def expected(self, what: str, start: int, stop: int) -> NoReturn:
        if start >= len(self.text):
            self.fail(start, "the file ends before End, so it may be truncated")
        self.fail(start, f"expected {what}, but found {self.quoted(start, stop)}")

    def refuse_semicontinuous(self, start: int, stop: int) -> NoReturn:
        self.fail(start, f"variable {self.quoted(start, stop)} is semi-continuous, which is not supported")

    def refuse_integers(self, start: int, stop: int, count: int) -> NoReturn:
        others = f", as are {count - 1} more" if count > 1 else ""
        remedy = f"{setting('relax_integers', True)} reads the continuous relaxation"
        self.fail(start, f"variable {self.quoted(start, stop)} is integer{others}; {remedy}")

    def forbid(self, wrong: Array, starts: Array, stops: Array, cause: str) -> None:
        """Fails at the first wrong word, which takes the place of {} in the cause."""
        if wrong.any():
            k = wrong.argmax()
            self.fail(int(starts[k]), cause.format(self.quoted(starts[k], stops[k])))

    def words(self, starts: Array, stops: Array) -> list[str]:
        text = self.text
        words = [text[a:b] for a, b in zip(starts.tolist(), stops.tolist(), strict=True)]
        return b"\n".join(words).decode().split("\n") if words else []


def load(path: str) -> Source:
    """Reads the file. Its first bytes, not its name, tell the compression and the encoding."""
    with open(path, "rb") as file:
        modules = [module for module, magic in COMPRESSIONS.values() if file.peek(6).startswith(magic)]
        if not modules:
            if os.fstat(file.fileno()).st_size > MAX_SIZE:
                raise InputError(f"{printable(path)} is larger than the limit of {MAX_SIZE:,} bytes")
            return collected(path, file, ())
        module = import_module(modules[0])
        with module.open(file) as stream:
            return collected(path, stream, (EOFError, OSError, zlib.error, getattr(module, "LZMAError", OSError)))


def collected(path: str, stream: Any, damage: tuple[type[Exception], ...]) -> Source:
    kept = io.BytesIO()
    lines = 1
    length = 0  # of the last line so far

    def fail(cause: str) -> NoReturn:
        raise FileError(f"{printable(path)}, line {lines}: {cause}") from None

    try:
        with io.TextIOWrapper(stream, json.detect_encoding(stream.peek(4)[:4]), "surrogateescape") as text:
            while chunk := text.read(CHUNK):
                data = (chunk if chunk.isascii() else chunk.translate(PLAIN)).encode()
                if kept.tell() + len(data) > MAX_SIZE:
                    fail(f"the text is larger than the limit of {MAX_SIZE:,} bytes")
                first = data.find(b"\n")
                if length + (len(data) if first < 0 else first) > MAX_LINE:
                    fail(f"the line is longer than the limit of {MAX_LINE:,} bytes")
                length = length + len(data) if first < 0 else len(data) - data.rfind(b"\n") - 1
                legible, zero, _ = data.partition(b"\0")
                lines += legible.count(b"\n")
                if zero:
                    fail("the file holds a zero byte, so it is damaged or is not text")
                kept.write(data)
    except UnicodeError as error:
        fail(f"the text is damaged or truncated, at this line or later ({error})")
    except damage as error:
        fail(f"the compressed data is damaged or truncated, at this line or later ({error})")
    return Source(path, kept.getvalue().removesuffix(b"\x1a"))  # DOS ends a file with Ctrl-Z


def with_infinities(sides: Array) -> Array:
    """Where a format needs a number, ±1e30 stands for infinity."""
    return np.where(np.abs(sides) == FAR, np.copysign(np.inf, sides), sides)
