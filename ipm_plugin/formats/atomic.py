"""Writing a file so that it is either complete or unchanged."""

import os
import shutil
import stat
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO


@contextmanager
def atomically(path: str | os.PathLike[str]) -> Iterator[IO[bytes]]:
    """Yields a temporary binary file, whose content goes to `path` if the block ends without an error.

    An existing file keeps its owner, group and permissions, and a link keeps its target. A pipe or a device is written
    directly.
    """
    exists = os.path.exists(path)
    if exists and not stat.S_ISREG(os.stat(path).st_mode):
        with open(path, "wb") as file:
            yield file
        return
    if exists:
        open(path, "ab").close()  # a read-only file raises PermissionError
    target = os.path.realpath(path)
    temporary = os.path.join(os.path.dirname(target), f".ipm-{os.urandom(8).hex()}.tmp")
    try:
        if exists and not make_twin(temporary, target):
            with tempfile.TemporaryFile() as staged:
                yield staged
                copy_into(target, staged)
            return
        with open(temporary, "r+b" if exists else "xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(temporary, target)
    except OSError as error:
        if error.filename == temporary:
            raise OSError(error.errno, error.strerror, os.fspath(path)) from None
        raise
    finally:
        with suppress(OSError):
            os.remove(temporary)


def make_twin(path: str, original: str) -> bool:
    """Makes an empty file that the same people may use as the original. False if this user has no right to."""
    old = os.stat(original)
    try:
        os.close(os.open(path, os.O_CREAT | os.O_EXCL, 0o600))
        new = os.stat(path)
        if (new.st_uid, new.st_gid) != (old.st_uid, old.st_gid):
            os.chown(path, old.st_uid, old.st_gid)
        shutil.copystat(original, path)  # with any access control list
    except PermissionError:
        return False
    return attributes_of(path) == attributes_of(original)


def attributes_of(path: str) -> set[str]:
    """A new file may inherit an access control list from its folder."""
    with suppress(AttributeError, OSError):  # not every system has them
        return set(os.listxattr(path))
    return set()


def copy_into(target: str, staged: IO[bytes]) -> None:
    """The file grows first, so that a full disk leaves its old content."""
    size = staged.seek(0, os.SEEK_END)
    old_size = os.path.getsize(target)
    try:
        with open(target, "ab") as file:
            staged.seek(old_size)
            shutil.copyfileobj(staged, file)
    except BaseException:
        os.truncate(target, old_size)
        raise
    with open(target, "r+b") as file:
        staged.seek(0)
        shutil.copyfileobj(staged, file)
        file.truncate(size)
        os.fsync(file.fileno())
