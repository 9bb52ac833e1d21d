"""Slips of the pen that leave a file legal, but make it state another model: arithmetic in a name, or a misspelling."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from .source import Array, Source
from .typography import MEANINGS, NUMBER

RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻"
SIGNS = "".join(MEANINGS) + "÷∕⁄√±≠½⅓⅔¼¾（）"
INDEX = re.compile(r"(?<=\w)(?:\([^()]*\)|\[[^\[\]]*\])")  # as in flow(a/b), which is no arithmetic
OPERAND = re.compile(f"(?:{INDEX.pattern}|[^(){{}}/{SIGNS}{RAISED}])+")
SUSPECT = re.compile(rf"[/;{{}}|!]|,$|^\(|[{SIGNS}{RAISED}]")
CALL = re.compile(r"(?i:abs|sqrt|sqr|exp|log(?:2|10)?|ln|pow|min|max|norm|sum)\((.+)\)")
# `write` lists each variable in the objective, with a sign and a float in front.
LISTED = re.compile(rb" [+-]\d+[.e][\d.e+-]+ \Z")
# The first two branches pass over comments and right-hand sides.
GLUED = re.compile(
    rb"""\\.* | [<>=]\s*[+-]?\s*[\d.]+\w*
    | (?<![^\s:+-]) [\d.]+ (?P<name> [eE]\d[^\s+\-<>=]* ) (?= [ \t]*(?: [+-] | \n | [<>=]+[ \t]*[+-]?[\d.] ) )""",
    re.VERBOSE,
)
WORD = re.compile(r"[A-Z]{3,}(?![a-z])|[^\W\d_][^\W\d_A-Z]{2,}")  # a capital begins a new one, as in plantB
TYPED = 255  # the most characters of a name in which a slip is sought
BRACKETS = "brackets do not group terms in an LP file, so multiply them out"


def refuse_arithmetic(source: Source, names: list[str], starts: Array, uses: Array) -> None:
    """For the variables of an LP file, which first stand at `starts` and come `uses` times."""
    for k, reason in arithmetic(source, names, starts, uses):
        source.ambiguous(int(starts[k]), f"{names[k]!r} would be the name of one variable; {reason}, or rename it")
    if exponents := {name.encode() for name in names if name[0] in "eE" and name[1:2].isdigit()}:
        for found in GLUED.finditer(source.text):
            if found["name"] in exponents:
                cause = f"may be a number with an exponent, or hold the variable {source.quoted(*found.span('name'))}"
                source.ambiguous(found.start(), f"{source.quoted(*found.span())} {cause}; add a space or write it out")


def arithmetic(source: Source, names: list[str], starts: Array, uses: Array) -> Iterator[tuple[int, str]]:
    """The names that would give another model if they were read as arithmetic, each with the remedy."""
    joined = "".join(names)
    if joined.isascii() and not any(sign in joined for sign in "(){}/;,|!"):
        return
    known = set(names)
    suspects = [k for k, name in enumerate(names) if SUSPECT.search(name) or CALL.match(name) or is_open(name, "()")]
    bases = Counter(base_of(names[k]) for k in suspects)
    for k in suspects:
        name = names[k]
        parts = operands(name)
        is_linked = any(part in known for part in parts if part != name)
        is_scaled = base_of(name) != name and bases[base_of(name)] > 1
        is_barred = name.strip("|!") != name and name.strip("|!") in known
        call = CALL.match(name)
        unindexed = INDEX.sub("", name)
        sign = re.search(f"[{SIGNS}{RAISED}]", unindexed)
        if is_open(name, "()") or (name[0] == "(" and (is_linked or not parts)):
            yield k, BRACKETS
        elif "/" in unindexed and (is_linked or is_scaled):
            yield k, "an LP file has no division, so write the coefficient in front"
        elif name[-1] in ";," and (name[:-1] in known or uses[k] == 1):
            yield k, f"nothing ends a line in an LP file, so remove the {name[-1]!r}"
        elif sign and (is_linked or is_scaled or uses[k] == 1):
            yield k, "write a square as [ x^2 ]" if sign[0] in RAISED else f"write {sign[0]!r} in ASCII"
        elif LISTED.search(source.text, max(starts[k] - 30, 0), starts[k]):
            continue
        elif is_open(name, "{}") or (name[0] == "{" and is_linked):
            yield k, BRACKETS
        elif (call and known.intersection(operands(call[1].replace(",", "/")))) or is_barred:
            yield k, "an LP file has no functions and no ≠, so state the term by rows"


def is_open(name: str, brackets: str) -> bool:
    return name.count(brackets[0]) != name.count(brackets[1])


def operands(name: str) -> list[str]:
    """The pieces between the operators, without their coefficients. An index stays with its name."""
    return [stem for piece in OPERAND.findall(name) if (stem := re.sub(f"^{NUMBER}", "", piece))]


def base_of(name: str) -> str:
    """Without a divisor or a power."""
    return re.sub(f"/{NUMBER}$|[{RAISED}]+$", "", name)


def refuse_misspelt(source: Source, names: list[str], starts: Array, is_stray: Array, lb: Array, ub: Array) -> None:
    """A stray variable has only bounds. Exporters write such ones, but its bounds may be meant for a similar name."""
    bounded = (lb != 0) + 2 * (ub != np.inf)
    strays = np.flatnonzero(is_stray & (bounded > 0)).tolist()
    if not strays:
        return
    digits = re.sub(r"[^\d\n]+", " ", "\n".join(names)).split("\n")
    wanted = {digits[k].strip() for k in strays}
    spelt_as = defaultdict(list)
    for j in np.flatnonzero(~is_stray).tolist():
        if digits[j].strip() in wanted:
            for spelling in spellings(names[j]):
                spelt_as[spelling].append(j)
    for k in strays:
        for j in sorted({j for spelling in spellings(names[k]) for j in spelt_as.get(spelling, ())}):
            if names[j].casefold() == names[k].casefold() or bounded[k] & ~bounded[j]:
                cause = f"variable {names[k]!r} has only bounds, and may be a misspelling of {names[j]!r}"
                source.ambiguous(int(starts[k]), f"{cause}; correct it, or give it a cost of 0")


def spellings(name: str) -> set[str]:
    """Two names share one if they differ in case, in punctuation, or by one slip in a word of three letters or more."""
    shortened = [name[:at] + name[at + 1 :] for word in WORD.finditer(name, 0, TYPED) for at in range(*word.span())]
    return {re.sub(r"(?<!\d)[\W_]+|[\W_]+(?!\d)", "", spelling).casefold() for spelling in (name, *shortened)}
