"""A MkDocs hook: a line that only links to a script in examples/ becomes the script itself."""

import re
from pathlib import Path

LINK = re.compile(r"^\[(examples/\w+\.py)\]\([./]+\1\)$", re.MULTILINE)


def on_page_markdown(markdown: str, **_: object) -> str:
    root = Path(__file__).parent.parent
    return LINK.sub(lambda m: f"`{m[1]}`:\n\n```python\n{(root / m[1]).read_text('utf-8')}```", markdown)
