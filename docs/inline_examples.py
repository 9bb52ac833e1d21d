"""A MkDocs hook: a line that only links to a script in examples/ becomes the script, and a marker the docstrings."""

import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import ipm_plugin

LINK = re.compile(r"^\[(examples/\w+\.py)\]\([./]+\1\)$", re.MULTILINE)
MARKER = "<!-- docstrings -->"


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


def on_page_markdown(markdown: str, **_: object) -> str:
    if MARKER in markdown:
        reference = (text for name in ipm_plugin.__all__ for text in entries(name, getattr(ipm_plugin, name)))
        return markdown.replace(MARKER, "\n".join(reference))
    root = Path(__file__).parent.parent
    return LINK.sub(lambda m: f"`{m[1]}`:\n\n```python\n{(root / m[1]).read_text('utf-8')}```", markdown)
