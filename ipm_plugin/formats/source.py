"""A model file's text: decompressed, within the limits, and able to say where an error lies."""

import codecs
import io
import os
import zlib
from importlib import import_module
from typing import Any, NoReturn

from numpy.typing import NDArray

from ..errors import InputError, printable

Array = NDArray[Any]

MAX_SIZE = 2**30  # bytes after decompression; positions must fit 32 bits
MAX_LINE = 2**26
CHUNK = 2**20
COMPRESSIONS = {".gz": ("gzip", b"\x1f\x8b"), ".bz2": ("bz2", b"BZh"), ".xz": ("lzma", b"\xfd7zXZ")}


class FileError(InputError):
    position = 0


class Source:
    """The text as bytes whose lines end in \\n."""

    def __init__(self, name: str, text: bytes) -> None:
        self.name = printable(name)
        self.text = text

    def fail(self, position: int, cause: str) -> NoReturn:
        line = self.text.count(b"\n", 0, min(position, max(len(self.text) - 1, 0))) + 1
        error = FileError(f"{self.name}, line {line}: {cause}")
        error.position = position
        raise error from None

    def quoted(self, start: int, stop: int) -> str:
        return repr(decoded(self.text[start : min(stop, start + 80)]))

    def expected(self, what: str, start: int, stop: int) -> NoReturn:
        if start >= len(self.text):
            self.fail(start, "the file ends before End, so it may be truncated")
        self.fail(start, f"expected {what}, but found {self.quoted(start, stop)}")

    def refuse_semicontinuous(self, start: int, stop: int) -> NoReturn:
        self.fail(start, f"variable {self.quoted(start, stop)} is semi-continuous, which is not supported")

    def refuse_integers(self, start: int, stop: int, count: int) -> NoReturn:
        others = f", as are {count - 1} more" * (count > 1)
        remedy = "relax_integers=True (--relax-integers) reads the continuous relaxation"
        self.fail(start, f"variable {self.quoted(start, stop)} is integer{others}; {remedy}")

    def forbid(self, wrong: Array, starts: Array, stops: Array, cause: str) -> None:
        """Fails at the first wrong word, which takes the place of {} in the cause."""
        if wrong.any():
            k = wrong.argmax()
            self.fail(int(starts[k]), cause.format(self.quoted(starts[k], stops[k])))

    def words(self, starts: Array, stops: Array) -> list[str]:
        text = self.text
        words = [text[a:b] for a, b in zip(starts.tolist(), stops.tolist(), strict=True)]
        return decoded(b"\n".join(words)).split("\n") if words else []


def decoded(text: bytes) -> str:
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("latin-1")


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
    size = 0
    line = 0
    held = b""

    def fail(cause: str) -> NoReturn:
        Source(path, kept.getvalue() + b" ").fail(kept.tell(), cause)

    try:
        chunk = stream.read(CHUNK)
        encoding = wide_encoding(chunk)
        decoder = codecs.getincrementaldecoder(encoding)() if encoding else None
        while chunk:
            size += len(chunk)
            if max(size, kept.tell()) > MAX_SIZE:
                fail(f"the text is larger than the limit of {MAX_SIZE:,} bytes")
            chunk = held + (decoder.decode(chunk).encode() if decoder else chunk)
            held = b"\r" * chunk.endswith(b"\r")  # its \n may begin the next chunk
            if b"\r" in chunk:
                chunk = chunk.removesuffix(held).replace(b"\r\n", b"\n").replace(b"\r", b"\n")
            first = chunk.find(b"\n")
            if line + (len(chunk) if first < 0 else first) > MAX_LINE:
                fail(f"the line is longer than the limit of {MAX_LINE:,} bytes")
            line = line + len(chunk) if first < 0 else len(chunk) - chunk.rfind(b"\n") - 1
            if b"\0" in chunk:
                kept.write(chunk[: chunk.find(b"\0")])
                fail("the file holds a zero byte, so it is damaged or is not text")
            kept.write(chunk if kept.tell() else chunk.removeprefix(codecs.BOM_UTF8))
            chunk = stream.read(CHUNK)
        if decoder:
            decoder.decode(b"", True)
    except UnicodeError:
        fail(f"the {encoding} text is damaged or truncated, at this line or later")
    except damage as error:
        fail(f"the compressed data is damaged or truncated, at this line or later ({error})")
    # DOS ends a file with Ctrl-Z, and text pasted from a page has no-break spaces.
    return Source(path, kept.getvalue().removesuffix(b"\x1a").replace(b"\xc2\xa0", b" "))


def wide_encoding(head: bytes) -> str | None:
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "UTF-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "UTF-16"
    return "UTF-16-LE" if head[1:4:2] == b"\0\0" else "UTF-16-BE" if head[:3:2] == b"\0\0" else None
