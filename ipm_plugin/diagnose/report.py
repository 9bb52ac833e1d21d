"""An explanation as text and as HTML. Users' names are only ever text."""

from html import escape

from ..errors import printable

Line = tuple[str, str, str]  # a name, its group, and a remark
Section = tuple[str, list[Line]]
LONG = 12  # lines beyond which a section is grouped, and groups beyond which it is cut
EXAMPLES = 3


def condensed(lines: list[Line]) -> list[tuple[str, str]]:
    groups: dict[object, list[Line]] = {}
    for at, line in enumerate(lines):
        groups.setdefault(line[1] if len(lines) > LONG else at, []).append(line)
    shown = []
    for members in list(groups.values())[: 2 * LONG]:
        name, group, remark = members[0]
        if len(members) > 1:
            examples = ", ".join(m[0] for m in members[:EXAMPLES]) + ", …" * (len(members) > EXAMPLES)
            name = group
            remark = f"{len(members)} of them: {examples}"
        shown.append((printable(name), printable(remark)))
    return shown + [("…", f"and {len(groups) - len(shown)} more groups")] * (len(groups) > len(shown))


def as_text(message: str, sections: list[Section], is_whole: bool = False) -> str:
    parts = [printable(message)]
    for title, lines in sections:
        shown = [(printable(name), printable(remark)) for name, _, remark in lines] if is_whole else condensed(lines)
        if shown:
            width = min(max(len(name) for name, _ in shown), 32)
            parts += ["", f"{title}:", *(f"  {name:{width}}  {remark}" for name, remark in shown)]
    return "\n".join(parts)


def as_html(message: str, sections: list[Section]) -> str:
    def cell(text: str) -> str:  # notebooks leave mathematics and links alone inside <code>
        return f'<td style="text-align:left"><code>{escape(text)}</code></td>'

    parts = [f"<p>{escape(message)}</p>"]
    for title, lines in sections:
        if rows := "".join(f"<tr>{cell(name)}{cell(remark)}</tr>" for name, remark in condensed(lines)):
            parts.append(f"<p><b>{title}</b></p><table>{rows}</table>")
    return f"<div>{''.join(parts)}</div>"
