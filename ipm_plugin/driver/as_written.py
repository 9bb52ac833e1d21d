"""The last steps with an answer that a modelling layer will read: into its atoms' domains, and its own test."""

import numpy as np

from ..data.answer import Point
from ..data.layer import WrittenTest
from ..finish.domains import inside_domains
from ..ipm.context import SolveContext
from ..linalg.types import Mask
from ..parameters.promises import VERIFY
from ..result import Status
from ..verify.verifier import Verifier
from .messages import name_in
from .verdict import Verdict, moved_to

REACH = 10  # in tolerances: how far an entry may move, relatively, into the domain of an atom
SQUARING = 10  # times `tol`: the error allowed in a constraint, which magnifies that of its cone


def in_domains(verdict: Verdict, verifier: Verifier, tol: float, recomputed: Mask | None) -> Verdict:
    answer = verdict.answer
    x = inside_domains(verifier.original, answer.x, REACH * tol, recomputed)
    return verdict if x is answer.x else moved_to(Point(x, answer.dual), verdict, verifier, tol)


def tested_as_written(verdict: Verdict, test: WrittenTest, verifier: Verifier, context: SolveContext) -> Verdict:
    """Cones stand for these constraints. The verdict falls if the answer meets the cones, but not them."""
    answer = verdict.answer
    allowed = SQUARING * (context.tol if verdict.status != Status.OPTIMAL_INACCURATE else VERIFY.inaccurate)
    errors = test(answer.x, np.abs(answer.x))
    if not errors.max() <= allowed:
        sizes = verifier.details(answer.point).primal_size[: answer.x.size]
        errors = test(answer.x, np.maximum(np.abs(answer.x), sizes))
    if errors.max() <= allowed:
        return verdict
    form = verifier.original
    assert form.cones
    name = name_in(context, form.linear + int(form.cones.starts[errors.argmax()]))
    is_near = verdict.status != Status.UNBOUNDED and errors.max() <= VERIFY.inaccurate
    message = f"The answer meets the cone that stands for {name}, but misses it as written by {errors.max():.1e}."
    return Verdict(Status.OPTIMAL_INACCURATE if is_near else Status.NUMERICAL_ERROR, answer, message)
