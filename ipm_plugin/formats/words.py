"""A file as lines of words, for the formats that are read section by section."""

from typing import NoReturn

import numpy as np

from .scanner import identify, numbers
from .source import Array, Source


class Words:
    """Word k is text[start[k]:stop[k]], and line i has count[i] words, from first[i] on."""

    def __init__(self, source: Source, start: Array, stop: Array, first: Array) -> None:
        self.source = source
        self.start = start
        self.stop = stop
        self.first = first[:-1]
        self.count = np.diff(first)
        self.bytes = np.frombuffer(source.text, "B")

    def word(self, k: int) -> str:
        return self.source.text[self.start[k] : self.stop[k]].decode("latin-1").upper()

    def fail(self, k: int, cause: str) -> NoReturn:
        """Word k takes the place of {} in the cause."""
        self.source.fail(int(self.start[k]), cause.format(self.source.quoted(self.start[k], self.stop[k])))

    def forbid(self, wrong: Array, words: Array, cause: str) -> None:
        if wrong.any():
            self.fail(words[wrong].min(), cause)

    def dispute(self, wrong: Array, words: Array, cause: str) -> None:
        """As `forbid`, for text that parses but that readers take differently."""
        if wrong.any():
            k = words[wrong].min()
            self.source.ambiguous(int(self.start[k]), cause.format(self.source.quoted(self.start[k], self.stop[k])))

    def doubt(self, words: Array, cause: str) -> None:
        """Notes a warning at the first of these words, if there is any."""
        for k in map(int, np.sort(words)[:1]):
            more = f"; {words.size - 1} more are like it" if words.size > 1 else ""
            self.source.doubt(int(self.start[k]), cause.format(self.source.quoted(self.start[k], self.stop[k])) + more)

    def identified(self, words: Array) -> tuple[Array, Array]:
        return identify(self.source.text, self.start[words], self.stop[words])

    def names(self, words: Array) -> list[str]:
        return self.source.words(self.start[words], self.stop[words])

    def among(self, known: Array, words: Array, cause: str = "") -> Array:
        """Each word's index among the known ones. With a cause, an unknown word is an error."""
        if not words.size:
            return words
        index = self.identified(np.concatenate((known, words)))[0][known.size :]
        if cause:
            self.forbid(index >= known.size, words, cause)
        return index

    def values(self, words: Array, finite: bool = False) -> Array:
        values = numbers(self.source.text, self.start[words], self.stop[words])
        self.forbid(np.isnan(values), words, "expected a number, but found {}")
        self.forbid(np.isinf(values) & finite, words, "the coefficient {} is not finite")
        return values

    def whole_numbers(self, words: Array) -> Array:
        values = self.values(words)
        wrong = (values < 0) | (values >= 2**31) | (values != np.floor(values))
        self.forbid(wrong, words, "expected a whole number from 0 to 2147483647, but found {}")
        return values.astype(np.int64)

    def indices(self, words: Array, count: int, what: str, base: int = 0) -> Array:
        """Counted from 0, where the file counts from `base`."""
        indices = self.whole_numbers(words) - base
        cause = f"{what} {{}} is not declared: there are {count}, counted from {base}"
        self.forbid((indices < 0) | (indices >= count), words, cause)
        return indices

    def commented(self, first: Array, count: Array, place: int) -> Array:
        """The lines whose word at this place begins with $ or *."""
        lines = np.flatnonzero(count > place)
        initial = self.bytes[self.start[first[lines] + place]]
        return lines[(initial == ord("$")) | (initial == ord("*"))]

    def once(self, keys: Array, values: Array, words: Array, cause: str) -> None:
        """A later entry for a key must repeat the value of the first."""
        _, first, key = np.unique(keys, return_index=True, return_inverse=True)
        self.dispute(values != values[first[key]], words, cause)

    def kinds(self, words: Array, allowed: list[str], what: str) -> Array:
        label, first = self.identified(words)
        for k in words[first]:
            if self.word(k) not in allowed:
                self.fail(k, f"{{}} is not a type of {what}; the types are {', '.join(allowed)}")
        return np.array([self.word(k) for k in words[first]], str)[label]


def repeated(keys: Array) -> Array:
    """Marks each key that has come before."""
    marks = np.ones(keys.size, bool)
    marks[np.unique(keys, return_index=True)[1]] = False
    return marks
