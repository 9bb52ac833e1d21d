"""Plain words for how a solve ended."""

import numpy as np

from ..data.standard_form import StandardForm
from ..ipm.outcome import Answer, Outcome
from ..linalg.implicit import Implicit
from ..linalg.types import Vector
from ..result import Status

EXPLAIN = "Call explain() on the model to get a short conflict and a repair."
NAMED_ROWS = 5
LIMITS = {
    Status.ITERATION_LIMIT: "Stopped at max_iter",
    Status.TIME_LIMIT: "Stopped at time_limit",
    Status.INTERRUPTED: "Interrupted",
}


def describe_size(program: StandardForm) -> str:
    matrices = (
        f"{name} given by its products"
        if isinstance(matrix, Implicit)
        else f"{matrix.nnz} nonzeros in {name}"
        for name, matrix in (("A", program.A), ("P", program.P))
    )
    return f"{program.n} variables, {program.m} rows, {' and '.join(matrices)}"


def describe_outcome(program: StandardForm, outcome: Outcome, tol: float) -> str:
    error = outcome.answer.residuals.error
    if outcome.status == Status.OPTIMAL:
        return f"Optimal, with a relative error of {error:.1e}."
    if outcome.status == Status.INFEASIBLE:
        return f"Infeasible: the certificate combines the constraints into a contradiction. {EXPLAIN}"
    if outcome.status == Status.UNBOUNDED:
        return (
            "Unbounded: x is feasible, and the objective falls without end along the certificate. "
            "Call explain() on the model to see which variables run away."
        )
    reached = f"the best iterate has a relative error of {error:.1e}"
    violated = describe_violations(program, outcome.answer, tol)
    if outcome.status in LIMITS:
        return f"{LIMITS[outcome.status]}; {reached}.{violated}"
    verdict = (
        "Progress stalled before" if outcome.status == Status.OPTIMAL_INACCURATE else "Nothing was proved at"
    )
    return f"{verdict} tol = {tol:g}; {reached}.{violated} {likely_cause(program, outcome, tol)}"


def describe_violations(program: StandardForm, answer: Answer, tol: float) -> str:
    """The rows that miss `tol`, worst first; or else the entry with the largest error."""
    relative, amounts = answer.errors.rows[program.n :], answer.errors.violation[program.n :]
    rows = np.flatnonzero(relative > tol)
    if not rows.size:
        worst = answer.residuals.worst
        return f" Every row holds, and the worst entry is {worst}." if worst else ""
    rows = rows[np.argsort(-relative[rows], kind="stable")]
    named = ", ".join(f"row[{i}] by {amounts[i]:.2g}" for i in rows[:NAMED_ROWS])
    return f" Still violated: {named}{f' and {rows.size - NAMED_ROWS} more' * (rows.size > NAMED_ROWS)}."


def likely_cause(program: StandardForm, outcome: Outcome, tol: float) -> str:
    if tol < 1e-10 and outcome.error < 1e-8:
        return "That is probably as far as float64 reaches on this problem."
    fields = {name: M.data for name, M in (("A", program.A), ("P", program.P)) if not isinstance(M, Implicit)}
    fields |= {"q": program.q, "the sides and bounds": np.concatenate((program.lower, program.upper))}
    name, (least, most) = max(((k, span(v)) for k, v in fields.items()), key=lambda f: f[1][1] / f[1][0])
    if most / least > 1e9:
        extent = f"those of {name} run from {least:.0e} to {most:.0e}"
        return f"The likely cause is the range of the coefficients: {extent}."
    if not outcome.was_feasible:
        return "No feasible point was found: the constraints are probably on the edge of infeasibility."
    return "The likely cause is nearly dependent constraints, or an optimum very far from the origin."


def span(values: Vector) -> tuple[float, float]:
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    return (float(sizes.min()), float(sizes.max())) if sizes.size else (1.0, 1.0)


def describe_crossing(program: StandardForm, at: int) -> str:
    low, high, k = ("lb", "ub", at) if at < program.n else ("l", "u", at - program.n)
    return (
        f"Infeasible: no value lies between {low}[{k}] = {float(program.lower[at])!r} "
        f"and {high}[{k}] = {float(program.upper[at])!r}. {EXPLAIN}"
    )
