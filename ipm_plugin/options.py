"""Turns options that are given as text, in Pyomo or on a command line, into settings."""

import dataclasses
import re
import shlex
from collections.abc import Mapping
from typing import Any

from .settings import Settings

_FIELDS = {field.name: field for field in dataclasses.fields(Settings)}
_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_SIZE = re.compile(r"(\d+\.?\d*|\.\d+) *(?:([kmgt])(i)?)?b?", re.IGNORECASE)


def parse_options(options: Any) -> dict[str, Any]:
    """Read a mapping, a Pyomo ConfigDict, or text such as "tol=1e-9 backend=direct"."""
    if options is None:
        return {}
    if not isinstance(options, str):
        return dict(options.items())
    words = shlex.split(options)
    if len(words) == 1 and options.strip()[0] in "'\"":  # quotes that a shell left in place
        words = shlex.split(words[0])
    if not all("=" in word for word in words):
        raise ValueError(f"Solver options must have the form name=value: {options!r}")
    return dict(word.split("=", 1) for word in words)


def to_settings(options: Mapping[str, Any]) -> dict[str, Any]:
    """Convert the values. Names and values that make no sense go through, for the solver to refuse."""
    settings = {name: _convert(name, option) for name, option in options.items() if name != "timelimit"}
    if options.get("timelimit") is not None:  # the `pyomo` command's own spelling
        settings["time_limit"] = _convert("time_limit", options["timelimit"])
    return settings


def _convert(name: str, option: Any) -> Any:
    field = _FIELDS.get(name)
    if field is None:
        return option
    types = re.findall(r"\w+", str(field.type))
    if name == "memory_limit" and isinstance(option, str) and (size := _SIZE.fullmatch(option.strip())):
        return float(size[1]) * (1024 if size[3] else 1000) ** " KMGT".index((size[2] or " ").upper())
    if isinstance(option, str):
        option = option.strip() if field.type is str else _literal(option.strip())
    if type(option) in (int, float):
        if ("bool" in types or isinstance(field.default, bool)) and option in (0, 1):
            return bool(option)
        if "int" in types and "float" not in types and float(option).is_integer():
            return int(option)
    return option


def _literal(text: str) -> Any:
    if text.lower() == "none":
        return None
    if text.lower() in _TRUTH:
        return _TRUTH[text.lower()]
    try:
        return float(text)
    except ValueError:
        return text
