"""A MkDocs hook, which puts the docstrings of the public names in place of a marker."""

import importlib
import inspect
import logging
import re
from collections.abc import Iterator
from typing import Any

MARKER = "<!-- docstrings -->"
MODULE = re.compile(r"^\| `(ipm_plugin[\w.]*)` \|", re.MULTILINE)


def entries(name: str, public: Any, level: int = 2) -> Iterator[str]:
    call = name
    if inspect.isfunction(public):
        signature = inspect.signature(public)
        plain = [p.replace(annotation=p.empty) for p in signature.parameters.values() if p.name != "self"]
        call += str(inspect.Signature(plain))
    yield f"{'#' * level} {name}\n\n```text\n{call}\n\n{inspect.getdoc(public)}\n```\n"
    for member, value in vars(public).items() if inspect.isclass(public) else ():
        if member[0] != "_" and inspect.isfunction(value) and value.__doc__:
            yield from entries(f"{name}.{member}", value, level + 1)


def section(name: str) -> Iterator[str]:
    try:
        module = importlib.import_module(name)
    except ImportError as error:
        logging.getLogger("mkdocs").info("The reference leaves out %s: %s", name, error)
        return
    for public in module.__all__:
        value = getattr(module, public)
        if callable(value):
            yield from entries(f"{name}.{public}", value)


def on_page_markdown(markdown: str, **_: object) -> str:
    if MARKER not in markdown:
        return markdown
    modules = dict.fromkeys(MODULE.findall(markdown))
    return markdown.replace(MARKER, "\n".join(text for name in modules for text in section(name)))
