"""The rules in their order, and the way of points through all of them."""

import numpy as np

from ...data.answer import Point
from ...data.standard_form import StandardForm
from .cliques import split_into_cliques
from .fold import folded
from .squares import with_squares_on_entries
from .step import Rewriting
from .survey import Rule
from .zero_diagonal import without_zero_diagonals

RULES = {
    Rule.ZERO_DIAGONAL: without_zero_diagonals,
    Rule.FOLD: folded,
    Rule.SQUARES: with_squares_on_entries,
    Rule.CLIQUES: split_into_cliques,
}


def rewritten(form: StandardForm, promising: int) -> Rewriting | None:
    steps: list[Rewriting] = []
    for flag, rule in RULES.items():
        if promising & flag and form.cones and (step := rule(form)):
            steps.append(step)
            form = step.form

    def restored(point: Point, is_ray: bool) -> Point:
        with np.errstate(all="ignore"):  # the test of answers refuses what overflows
            for step in reversed(steps):
                point = step.restored(point, is_ray)
        return point

    def reduced(point: Point) -> Point:
        for step in steps:
            point = step.reduced(point)
        return point

    return Rewriting(form, restored, reduced) if steps else None
