"""The sensitivity report, as text and as HTML. Users' names are only ever text."""

from dataclasses import dataclass
from html import escape

from ..errors import printable

Table = tuple[str, list[list[str]]]  # a title, and rows of cells that start with the heads


@dataclass(frozen=True, repr=False)
class Report:
    """Tables and notes. `str` gives the text, and `html` the same for a page or a notebook."""

    summary: str
    tables: list[Table]
    notes: list[str]

    def __str__(self) -> str:
        parts = [self.summary]
        for title, rows in self.tables:
            cells = [[printable(cell) for cell in row] for row in rows]
            first, *widths = (max(map(len, column)) for column in zip(*cells, strict=True))
            parts += ["", f"{title}:"]
            parts += [
                "  ".join(["", name.ljust(first), *map(str.rjust, rest, widths)]).rstrip() for name, *rest in cells
            ]
        return "\n".join(parts + [""] * bool(self.notes) + self.notes)

    __repr__ = __str__

    @property
    def html(self) -> str:
        parts = [f"<p>{escape(self.summary)}</p>"]
        for title, (heads, *rows) in self.tables:
            # Notebooks leave mathematics and links alone inside <code>.
            body = ["".join(f"<td><code>{escape(printable(cell))}</code></td>" for cell in row) for row in rows]
            lines = ["".join(f"<th>{head}</th>" for head in heads), *body]
            parts.append(f"<p><b>{title}</b></p><table>{''.join(f'<tr>{line}</tr>' for line in lines)}</table>")
        return f"<div>{''.join(parts)}{''.join(f'<p>{escape(note)}</p>' for note in self.notes)}</div>"

    def _repr_html_(self) -> str:
        return self.html


def number(value: float) -> str:
    return f"{value + 0.0:.6g}"


def interval(ends: tuple[float, float]) -> str:
    return f"{number(ends[0])} to {number(ends[1])}"
