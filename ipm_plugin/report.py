"""Reports, as text and as HTML. Users' names are only ever text."""

from collections.abc import Sequence
from dataclasses import dataclass
from html import escape

from .errors import printable

Table = tuple[str, Sequence[str], Sequence[Sequence[str]]]  # a title, the heads if it has any, and rows of cells
WIDEST = 32  # a longer name does not widen its column


@dataclass(frozen=True, repr=False)
class Report:
    """Tables and notes. `str` gives the text, and `html` the same for a page or a notebook."""

    summary: str
    tables: Sequence[Table]
    notes: Sequence[str] = ()

    def __str__(self) -> str:
        parts = [printable(self.summary)]
        for title, heads, rows in self.tables:
            cells = [[printable(cell) for cell in row] for row in (heads, *rows) if row]
            first, *widths = (max(map(len, column)) for column in zip(*cells, strict=True))
            align = str.rjust if heads else str.ljust  # a table with heads holds numbers
            parts += ["", f"{title}:"]
            for name, *rest in cells:
                parts.append("  ".join(["", name.ljust(min(first, WIDEST)), *map(align, rest, widths)]).rstrip())
        return "\n".join([*parts, "", *self.notes] if self.notes else parts)

    __repr__ = __str__

    @property
    def html(self) -> str:
        parts = [f"<p>{escape(self.summary)}</p>"]
        for title, heads, rows in self.tables:
            top = "".join(f"<th>{head}</th>" for head in heads)
            start = "<td>" if heads else '<td style="text-align:left">'
            # Notebooks leave mathematics and links alone inside <code>.
            body = ["".join(f"{start}<code>{escape(printable(cell))}</code></td>" for cell in row) for row in rows]
            table = "".join(f"<tr>{row}</tr>" for row in (top, *body) if row)
            parts.append(f"<p><b>{title}</b></p><table>{table}</table>")
        return f"<div>{''.join(parts)}{''.join(f'<p>{escape(note)}</p>' for note in self.notes)}</div>"

    def _repr_html_(self) -> str:
        return self.html
