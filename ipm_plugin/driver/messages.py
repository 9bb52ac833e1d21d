"""Plain words for how a solve ended."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..data.answer import Answer
from ..data.standard_form import StandardForm
from ..errors import is_command, printable, setting
from ..ipm.context import SolveContext
from ..linalg.implicit import Implicit
from ..linalg.types import Vector
from ..parameters.promises import VERIFY
from ..result import Status
from ..verify.verifier import Verifier

NAMED_ROWS = 5
FAR = 1e4  # of its unit: a variable that has run away
WIDE = 1e9  # a ratio of coefficients that is worth naming
LIMITS = {Status.ITERATION_LIMIT: "max_iter", Status.TIME_LIMIT: "time_limit"}


def advice(purpose: str = "get a short conflict and a repair") -> str:
    action = "Run `ipm explain` on the file" if is_command.get() else "Call explain() on the model"
    return f"{action} to {purpose}."


def name_in(context: SolveContext, position: int) -> str:
    return printable((context.name_of or context.problem._name_of)(position))


def describe_size(form: StandardForm) -> str:
    matrices = (
        f"{name} given by its products" if isinstance(matrix, Implicit) else f"{matrix.nnz} nonzeros in {name}"
        for name, matrix in (("A and G" if form.cones else "A", form.A), ("P", form.P))
    )
    cones = f", the last {form.cones.rows} of them in cones" if form.cones else ""
    return f"{form.n} variables, {form.m} rows{cones}, {' and '.join(matrices)}"


def describe_optimum(error: float) -> str:
    return f"Optimal, with a relative error of {error:.1e}."


def describe_outcome(verifier: Verifier, status: Status, answer: Answer, context: SolveContext, cause: str = "") -> str:
    tol = context.tol
    if status == Status.OPTIMAL:
        return describe_optimum(answer.error)
    if status == Status.INFEASIBLE:
        return f"Infeasible: the certificate combines the constraints into a contradiction. {advice()}"
    if status == Status.UNBOUNDED:
        return "Unbounded: x is feasible, and the objective improves without end along the certificate. " + advice(
            "see which variables run away"
        )
    violations = describe_violations(verifier, answer, tol, partial(name_in, context))
    reached = f"the best iterate has a relative error of {answer.error:.1e}.{violations}"
    if status in LIMITS:
        return f"Stopped at {setting(LIMITS[status])}; {reached}"
    if status == Status.INTERRUPTED:
        return f"Interrupted; {reached}"
    verdict = "Progress stalled before" if status == Status.OPTIMAL_INACCURATE else "Nothing was proved at"
    return f"{verdict} tol = {tol:g}; {reached} {cause}".rstrip()


def describe_violations(verifier: Verifier, answer: Answer, tol: float, name_of: Callable[[int], str]) -> str:
    """The rows that miss `tol`, worst first; or else the entry with the largest error."""
    errors = verifier.details(answer.point)
    positions = np.flatnonzero(errors.row > tol)
    if not positions.size:
        return f" Every row holds, and the worst entry is {name_of(answer.worst)}." if answer.worst >= 0 else ""
    positions = positions[np.argsort(-errors.row[positions], kind="stable")]
    named = ", ".join(f"{name_of(k)} by {errors.violation[k]:.2g}" for k in positions[:NAMED_ROWS])
    more = f" and {positions.size - NAMED_ROWS} more" if positions.size > NAMED_ROWS else ""
    return f" Still violated: {named}{more}."


def seen_cause(
    form: StandardForm, answer: Answer, context: SolveContext, units: Vector, was_feasible: bool, closed_entry: int
) -> str:
    """What the search saw that may explain a stall, or nothing. `units` are those of x in the first run."""
    if context.tol < 1e-10 and answer.error < 1e-8:
        return "That is probably as far as float64 reaches on this problem."
    if closed_entry >= 0:
        return (
            f"The constraints leave {name_in(context, closed_entry)} no room: they hold an entry at zero that must not "
            "be negative, such as the argument of a logarithm or a root."
        )
    if form.cones and was_feasible and answer.error > VERIFY.inaccurate and (j := runaway(form, answer.x, units)) >= 0:
        return (
            f"{name_in(context, j)} has run away to {answer.x[j]:.0e}. The objective may improve without end along a "
            "curve, as in max √x, for which there is no certificate."
        )
    fields = {name: M.data for name, M in (("A", form.A), ("P", form.P)) if not isinstance(M, Implicit)}
    fields |= {"q": form.q, "the sides and bounds": np.concatenate((form.lower, form.upper))}
    name, (least, most) = max(((k, span(v)) for k, v in fields.items()), key=lambda f: f[1][1] / f[1][0])
    causes = [] if was_feasible else ["No feasible point was found."]
    if most / least > WIDE:
        causes.append(f"The range of the coefficients is wide: those of {name} run from {least:.0e} to {most:.0e}.")
    return " ".join(causes)


def runaway(form: StandardForm, x: Vector, units: Vector) -> int:
    """The variable that has gone farthest in a direction without a bound, if that is far; or −1."""
    is_unlimited = np.isinf(np.where(x > 0, form.upper[: form.n], form.lower[: form.n]))
    distance = np.abs(x) / units * is_unlimited
    return int(distance.argmax()) if distance.max(initial=0.0) > FAR else -1


def span(values: Vector) -> tuple[float, float]:
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    return (float(sizes.min()), float(sizes.max())) if sizes.size else (1.0, 1.0)


def is_crossed(form: StandardForm, position: int) -> bool:
    return (
        not np.isfinite(np.clip(0.0, form.lower[position], form.upper[position]))
        or form.lower[position] > form.upper[position]
    )


def describe_conflict(form: StandardForm, position: int, context: SolveContext) -> str:
    """For sides that cross, or that a row without entries misses."""
    problem = context.problem
    name = name_in(context, position)
    low, high, k = ("lb", "ub", position) if position < form.n else ("l", "u", position - form.n)
    place = "" if context.name_of else f"[{k}]"
    sides = f"{low}{place} = {float(form.lower[position])!r} and {high}{place} = {float(form.upper[position])!r}"
    if not is_crossed(form, position):
        miss = max(form.lower[position], -form.upper[position])
        return f"Infeasible: {name} depends on no free variable, and misses its side by {miss:.3g}. {advice()}"
    is_named = context.name_of or (problem.variable_names if position < form.n else problem.row_names)
    return f"Infeasible: no value{f' of {name}' if is_named else ''} lies between {sides}. {advice()}"
