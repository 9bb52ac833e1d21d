"""The exception that bad input raises. Numerical outcomes are statuses, never exceptions."""


class InputError(ValueError):
    """A problem or a setting cannot be used. The message names the field and the entry."""


def printable(text: str) -> str:
    """A user's text for a message or a report: line breaks and terminal codes are spelt out."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)
