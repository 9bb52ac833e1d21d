"""The exception that bad input raises, and the words of messages. Numerical outcomes are statuses instead."""

from collections.abc import Callable
from contextvars import ContextVar
from typing import NamedTuple, SupportsInt

is_command = ContextVar("is_command", default=False)  # whether messages go to a user of the command line


class Entry(NamedTuple):
    """A place in a field of the data, such as q[3] or A[1, 2]."""

    field: str
    at: tuple[int, ...]

    def __str__(self) -> str:
        return f"{self.field}[{', '.join(map(str, self.at))}]" if self.at else self.field


class InputError(ValueError):
    """A problem or a setting cannot be used. The message names the field and the entry.

    Attributes
    ----------
    field : str or None
        The field of a `Problem` or of `Settings` that is at fault, if it is one field.
    """

    field: str | None = None
    _parts: tuple[str | Entry, ...] = ()

    def _reworded(self, spell: Callable[[Entry], str]) -> str:
        """The message, with each entry in a modelling layer's own words."""
        return "".join(spell(part) if isinstance(part, Entry) else part for part in self._parts) or str(self)


def fault_in(field: str, *parts: str | Entry) -> InputError:
    """The error for one field. Its message is the parts, joined."""
    error = InputError("".join(map(str, parts)))
    error.field = field
    error._parts = parts
    return error


def fault_at(field: str, at: tuple[SupportsInt, ...], complaint: str) -> InputError:
    return fault_in(field, Entry(field, tuple(map(int, at))), f" {complaint}")


def setting(name: str, value: object = None) -> str:
    """A setting, with a value or without, as the user would write it."""
    if not is_command.get():
        return name if value is None else f"{name}={value!r}"
    flag = f"--{name.replace('_', '-')}"
    return flag if value is None or value is True else f"{flag} {value}"


def printable(text: str) -> str:
    """A user's text for a message or a report: line breaks and terminal codes are spelt out."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)
