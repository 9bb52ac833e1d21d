"""Plain words for how a solve ended."""

from collections.abc import Callable

import numpy as np

from ..data.answer import Answer
from ..data.standard_form import StandardForm
from ..errors import printable
from ..ipm.context import SolveContext
from ..linalg.implicit import Implicit
from ..linalg.types import Vector
from ..result import Status
from ..verify.verifier import Verifier

EXPLAIN = "Call explain() on the model to get a short conflict and a repair."
NAMED_ROWS = 5
LIMITS = {
    Status.ITERATION_LIMIT: "Stopped at max_iter",
    Status.TIME_LIMIT: "Stopped at time_limit",
    Status.INTERRUPTED: "Interrupted",
}


def describe_size(form: StandardForm) -> str:
    matrices = (
        f"{name} given by its products" if isinstance(matrix, Implicit) else f"{matrix.nnz} nonzeros in {name}"
        for name, matrix in (("A and G" if form.cones else "A", form.A), ("P", form.P))
    )
    cones = f", the last {form.cones.rows} of them in cones" if form.cones else ""
    return f"{form.n} variables, {form.m} rows{cones}, {' and '.join(matrices)}"


def describe_optimum(error: float) -> str:
    return f"Optimal, with a relative error of {error:.1e}."


def describe_outcome(
    verifier: Verifier, status: Status, answer: Answer, context: SolveContext, was_feasible: bool
) -> str:
    tol = context.tol
    if status == Status.OPTIMAL:
        return describe_optimum(answer.error)
    if status == Status.INFEASIBLE:
        return f"Infeasible: the certificate combines the constraints into a contradiction. {EXPLAIN}"
    if status == Status.UNBOUNDED:
        return (
            "Unbounded: x is feasible, and the objective improves without end along the certificate. "
            "Call explain() on the model to see which variables run away."
        )
    violations = describe_violations(verifier, answer, tol, context.name_of or context.problem._name_of)
    reached = f"the best iterate has a relative error of {answer.error:.1e}.{violations}"
    if status in LIMITS:
        return f"{LIMITS[status]}; {reached}"
    verdict = "Progress stalled before" if status == Status.OPTIMAL_INACCURATE else "Nothing was proved at"
    return f"{verdict} tol = {tol:g}; {reached} {likely_cause(verifier.original, answer.error, tol, was_feasible)}"


def describe_violations(verifier: Verifier, answer: Answer, tol: float, name_of: Callable[[int], str]) -> str:
    """The rows that miss `tol`, worst first; or else the entry with the largest error."""
    errors = verifier.entry_errors(answer.point)
    lines = np.flatnonzero(errors.row > tol)
    if not lines.size:
        return (
            f" Every row holds, and the worst entry is {printable(name_of(answer.worst))}." if answer.worst >= 0 else ""
        )
    lines = lines[np.argsort(-errors.row[lines], kind="stable")]
    named = ", ".join(f"{printable(name_of(k))} by {errors.violation[k]:.2g}" for k in lines[:NAMED_ROWS])
    return f" Still violated: {named}{f' and {lines.size - NAMED_ROWS} more' * (lines.size > NAMED_ROWS)}."


def likely_cause(form: StandardForm, error: float, tol: float, was_feasible: bool) -> str:
    if tol < 1e-10 and error < 1e-8:
        return "That is probably as far as float64 reaches on this problem."
    fields = {name: M.data for name, M in (("A", form.A), ("P", form.P)) if not isinstance(M, Implicit)}
    fields |= {"q": form.q, "the sides and bounds": np.concatenate((form.lower, form.upper))}
    name, (least, most) = max(((k, span(v)) for k, v in fields.items()), key=lambda f: f[1][1] / f[1][0])
    if most / least > 1e9:
        extent = f"those of {name} run from {least:.0e} to {most:.0e}"
        return f"The likely cause is the range of the coefficients: {extent}."
    if not was_feasible:
        return "No feasible point was found: the constraints are probably on the edge of infeasibility."
    if form.cones and error > 1e-4:
        return "The objective may improve without end along a curve, as in max √x, for which there is no certificate."
    return "The likely cause is nearly dependent constraints, or an optimum very far from the origin."


def span(values: Vector) -> tuple[float, float]:
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    return (float(sizes.min()), float(sizes.max())) if sizes.size else (1.0, 1.0)


def describe_crossing(context: SolveContext) -> str:
    problem = context.problem
    form = problem._form
    at = problem._form.crossed
    names = problem.variable_names if at < form.n else problem.row_names
    owner = f" of {printable((context.name_of or problem._name_of)(at))}" if names or context.name_of else ""
    low, high, k = ("lb", "ub", at) if at < form.n else ("l", "u", at - form.n)
    place = "" if context.name_of else f"[{k}]"
    return (
        f"Infeasible: no value{owner} lies between {low}{place} = {float(form.lower[at])!r} "
        f"and {high}{place} = {float(form.upper[at])!r}. {EXPLAIN}"
    )
