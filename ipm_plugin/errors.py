"""The exception that bad input raises. Numerical outcomes are statuses, never exceptions."""


class InputError(ValueError):
    """A problem or a setting cannot be used. The message names the field and the entry."""
