"""Signs and spaces that come with text from a word processor, a PDF or a web page.

Names may hold them too. So a file has several readings, the likeliest first, and the first that parses is taken.
"""

import re
from collections.abc import Iterator

from .source import Source

SPACES = "\x85\u1680\u2028\u2029\u202f\u205f\u3000" + "".join(map(chr, range(0x2000, 0x200B)))
DASHES = "\u2010\u2011\u2012\u2013\u2014\u2015\u2212\ufe63\uff0d"
TIMES = "×·⋅∙∗＊"
COMPARISONS = dict.fromkeys("≤⩽≦＜", "<=") | dict.fromkeys("≥⩾≧＞", ">=") | {"＝": "=", "＋": "+", "：": ":"}
MEANINGS = dict.fromkeys(SPACES, " ") | dict.fromkeys(DASHES, "-") | dict.fromkeys(TIMES, "*") | COMPARISONS
MEANINGS["∞"] = "inf"
TO_ASCII = str.maketrans(MEANINGS)
ODD = f"[{''.join(MEANINGS)}]"
LETTER = r"[^ \t-\r+\-<>=:*^\[\]\\]"  # of a word in an LP file
NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"


def readings(source: Source, is_lp: bool) -> Iterator[Source]:
    if source.text.isascii() or not (first := re.search(ODD, text := source.text.decode())):
        yield source
        return
    mend = mended_lp if is_lp else mended_fields
    yield mend(source.name, text)
    source.doubt(len(text[: first.start()].encode()), f"{first[0]!r} and signs like it are taken as parts of names")
    yield source
    yield mend(source.name, re.sub(f"[{SPACES}]", " ", text))


def mended_fields(name: str, text: str) -> Source:
    """In MPS and CBF: the spaces around a word, and the minus signs of a number."""
    text = re.sub(rf"(?<![^ \t\n])[{SPACES}]++|[{SPACES}]++(?![^ \t\n])", " ", text)
    number = rf"(?<!\S)[{DASHES}+-]?[\d.]++(?:[eEdD][{DASHES}+-]?\d++)?(?!\S)"
    return Source(name, re.sub(number, lambda found: found[0].translate(TO_ASCII), text).encode())


def mended_lp(name: str, text: str) -> Source:
    """A sign between two letters stays, since it may be part of a name."""
    text = re.sub(rf"(?<![^\s+\-\[:{DASHES}])({NUMBER})\s*[{TIMES}]", r"\1 ", text)
    pieces = re.split(rf"(\\.*|{LETTER}++)", text)  # the odd ones are comments and words
    for k in range(1, len(pieces), 2):
        word = pieces[k]
        if word.isascii() or word.startswith("\\"):
            continue
        if pieces[k + 1].lstrip(" \t").startswith(":"):
            pieces[k] = word.strip(SPACES)
            continue
        parts = re.split(f"({ODD}+)", word)
        for at in range(1, len(parts), 2):
            left, sign, right = parts[at - 1 : at + 2]
            if not right or re.fullmatch(rf"(?:{NUMBER}[eE]?)?", left) or COMPARISONS.keys() & sign:
                parts[at] = sign.translate(TO_ASCII)
        pieces[k] = "".join(parts)
    return Source(name, "".join(pieces).encode())
