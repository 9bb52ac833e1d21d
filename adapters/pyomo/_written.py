"""Tests an answer on the nonlinear constraints and the objective as they were written, by Pyomo's own arithmetic."""

import math
from functools import cache
from typing import Any

import numpy as np

from ._assembly import Vector
from ._compiler import CompiledModel
from ._evaluation import values_at

MOVE = 1e-5  # of the variables' sizes, by which an expression's slope is found


def written_errors(compiled: CompiledModel, x: Vector, sizes: Vector) -> Vector:
    """For each cone: how far its expression lies beyond the bound that stood for it, over its terms.

    Its slope times the variables' sizes counts among those, since a norm of zero has no others.
    """
    errors = np.zeros(len(compiled.fields["cones"]))
    first = len(compiled.cones.rows)
    if compiled.cones.written:
        errors[:first] = compiled.cones.written(x, sizes)
    if not compiled.helpers:
        return errors
    column = {key: j for j, key in enumerate(compiled.columns.ids)}
    value_of = values_at(compiled, x)
    moves = MOVE * sizes * np.random.default_rng(0).normal(size=(2, x.size))
    nearby = cache(lambda: [values_at(compiled, x + move) for move in (*moves, *-moves)])
    at = x.tolist()
    size = sizes.tolist()
    pieces: list[tuple[Any, Any, float]] = [(part, part.source, compiled.sign) for part in compiled.parts]
    pieces += [(row, row.bounded[1], 1 if row.upper < math.inf else -1) for row in compiled.rows if row.epigraph]
    for piece, source, sign in pieces:
        if source is None or not (piece.epigraph and piece.epigraph.cones):
            continue
        monomials: list[Any] = [(value, (column[key],)) for key, value in piece.linear.items()]
        monomials += [(value, (column[i], column[j])) for (i, j), value in (piece.quadratic or {}).items()]
        bound = piece.constant + sum(value * math.prod(at[j] for j in own) for value, own in monomials)
        terms = abs(piece.constant) + sum(abs(value) * math.prod(size[j] for j in own) for value, own in monomials)
        written = value_of(source)
        excess = sign * (written - bound)
        if excess > MOVE**2 * terms:
            terms += max(np.nan_to_num(abs(moved(source) - written)) for moved in nearby()) / MOVE
        if excess > 0:  # NaN is the end of a domain, as with 0·log 0, where the cone has the limit
            errors[first + compiled.helpers.place[id(piece.epigraph), 0]] = excess / max(terms, excess)
    return errors
