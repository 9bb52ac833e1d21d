"""SDPA's sparse format: minimize cᵀx, such that Σ xᵢFᵢ − F₀ is semidefinite.

The matrices are block diagonal. The file gives the number of variables, the number of blocks, their orders, c, and then
one entry a line. A negative order marks a diagonal block, whose entries become rows.
"""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..data.cone_types import SemidefiniteCone
from ..errors import InputError
from ..problem import Problem
from .matrix_entries import Matrices, listed_entries
from .portable import stored
from .scanner import numbers, split
from .source import Array, Source
from .words import Words
from .writers import finite

PUNCTUATION = bytes.maketrans(b",(){}=", b"      ")


def read_sdpa(source: Source, relax_integers: bool) -> dict[str, Any]:
    """Returns the fields of a `Problem`."""
    refuse_extensions(source, relax_integers)
    text = re.sub(rb'["*].*', b" ", source.text).translate(PUNCTUATION)
    reader = SdpaReader(Source(source.name, text), *split(text))
    n = int(reader.whole_numbers(reader.leading(1, "the number of variables"))[0])
    blocks = int(reader.whole_numbers(reader.leading(1, "the number of blocks"))[0])
    words = reader.leading(blocks, "the orders of the blocks")
    orders = reader.values(words)
    reader.forbid((orders != np.floor(orders)) | (abs(orders) >= 2**31), words, "expected an order, but found {}")
    matrices = Matrices(reader, words, np.abs(orders).astype(np.int64), orders < 0, 1)
    q = reader.values(reader.leading(n, "the costs"), finite=True)
    lines = reader.first[reader.line :]
    cause = "the line that begins with {} needs a matrix, a block, a row, a column and a value"
    reader.forbid(reader.count[reader.line :] != 5, lines, cause)
    owner = reader.indices(lines, n + 1, "matrix")
    entry, factor = matrices.read(lines + 1, lines + 2, owner)
    F = sp.csr_array((factor * reader.values(lines + 4, finite=True), (entry, owner)), (matrices.size, n + 1))
    constants = F[:, [0]].toarray().ravel()
    is_row = np.repeat(matrices.is_diagonal, matrices.sizes)
    fields = {"q": q, "A": F[is_row][:, 1:], "l": constants[is_row]}
    return fields | {"G": -F[~is_row][:, 1:], "h": 0.0 - constants[~is_row], "cones": matrices.cones()}


def refuse_extensions(source: Source, relax_integers: bool) -> None:
    """SCIP-SDP lists integer variables and blocks of rank one in what other readers take for comments."""
    if found := re.search(rb"(?m)^\*RANK1\*?\s*^\*\d", source.text):
        source.fail(found.start(), "blocks of rank one are not convex")
    if not relax_integers and (found := re.search(rb"(?m)^\*INTEGER\*?\s*(^\*(\d+)\s*(?:\*\d+\s*)*)", source.text)):
        source.refuse_integers(*found.span(2), found[1].count(b"*"))


class SdpaReader(Words):
    line = 0  # the next one

    def leading(self, count: int, what: str) -> Array:
        """The next words, over as many lines as they take. A remark may follow them, as in `3 = mDIM`."""
        if not count:
            return np.zeros(0, int)
        if self.line == self.first.size or self.first[self.line] + count > self.start.size:
            self.source.fail(len(self.source.text), f"the file ends before {what}, so it may be truncated")
        words = self.first[self.line] + np.arange(count)
        self.line = int(np.searchsorted(self.first, words[-1], "right"))
        after = np.arange(words[-1] + 1, self.first[self.line - 1] + self.count[self.line - 1])[:1]
        is_number = ~np.isnan(numbers(self.source.text, self.start[after], self.stop[after]))
        self.forbid(is_number, after, f"expected {count} for {what}, but the line goes on with {{}}")
        return words.astype(np.int64)


def sdpa_lines(problem: Problem) -> Iterator[str]:
    """Each finite side of a row or a variable becomes an entry of one diagonal block, which comes last."""
    if cause := what_sdpa_lacks(problem):
        raise InputError(f"an SDPA file cannot hold {cause}")
    rows = sp.vstack([stored(problem, "A"), sp.eye_array(problem.n)], "csr")
    lower = np.r_[problem.l, problem.lb]
    upper = np.r_[problem.u, problem.ub]
    sides = [finite(side) for side in np.r_[lower[lower > -np.inf], -upper[upper < np.inf]].tolist()]
    diagonal = sp.vstack([rows[lower > -np.inf], -rows[upper < np.inf]]).tocoo()
    orders = [cone.order for cone in problem.cones if isinstance(cone, SemidefiniteCone)] + [-len(sides)] * bool(sides)
    yield f"{problem.n}\n{len(orders)}\n{' '.join(map(str, orders))}\n{' '.join(map(repr, problem.q.tolist()))}\n"
    for j, block, row, column, value in listed_entries(problem):
        yield f"{j + 1} {block + 1} {row + 1} {column + 1} {-value if j < 0 else value!r}\n"
    yield from (f"0 {len(orders)} {i} {i} {side!r}\n" for i, side in enumerate(sides, 1) if side)
    for i, j, value in zip(diagonal.row.tolist(), diagonal.col.tolist(), diagonal.data.tolist(), strict=True):
        yield f"{j + 1} {len(orders)} {i + 1} {i + 1} {value!r}\n"


def what_sdpa_lacks(problem: Problem) -> str:
    if stored(problem, "P").count_nonzero():
        return "a quadratic objective"
    if problem.maximize or problem.offset:
        return f"{'a maximization' if problem.maximize else 'a constant in the objective'}; write a .cbf file"
    others = [cone for cone in problem.cones if not isinstance(cone, SemidefiniteCone)]
    return f"{others[0]!r}; write a .cbf file" if others else ""
