"""The library's messages, in the words of the command line."""

import re
from typing import TextIO

from ..settings import RULES

FLAGS = "|".join(RULES)
LONG_FLAGS = "|".join(name for name in RULES if "_" in name)
# Users' names in errors are quoted, so quoted text is passed over.
SETTING = re.compile(
    rf"\b({FLAGS})=(?:'(\w*)'|(\w+))|^({FLAGS})(?= must| has| needs)|(?<![\w/])({LONG_FLAGS})(?!\w|\.\w)|(?<!\w)'[^']*'"
)
PHRASES = {
    "Call explain() on the model": "Run `ipm explain` on the file",
    "Stopped at max_iter": "Stopped at --max-iter",
    "Stopped at time_limit": "Stopped at --time-limit",
    "reached time_limit": "reached --time-limit",
    "report(most=None)": "--all",
}


def error_in_flags(message: str) -> str:
    def as_flag(found: re.Match[str]) -> str:
        if not (name := found[1] or found[4] or found[5]):
            return found[0]
        value = found[2] or found[3]
        flag = name.replace("_", "-")
        return f"--no-{flag}" if value == "False" else f"--{flag}" if value in (None, "True") else f"--{flag} {value}"

    return SETTING.sub(as_flag, report_in_flags(message))


def report_in_flags(text: str) -> str:
    """Whole phrases only, since users' names stand here without quotes."""
    for phrase, replacement in PHRASES.items():
        text = text.replace(phrase, replacement)
    return text


class Log:
    def __init__(self, stream: TextIO) -> None:
        self.stream = stream

    def write(self, text: str) -> None:
        self.stream.write(report_in_flags(text))
        self.stream.flush()
