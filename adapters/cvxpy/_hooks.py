"""The three methods of CVXPY that we wrap, since it shows a solver neither the user's model nor its values.

For any other solver, each only calls the original.
"""

import functools
import math
from collections.abc import Callable
from typing import Any, cast

import cvxpy as cp
import numpy as np
from cvxpy import settings as keys
from cvxpy.error import SolverError
from cvxpy.reductions.eval_params import EvalParams
from cvxpy.reductions.solvers.solving_chain import SolvingChain

from ipm_plugin.seam import VERIFY

from ._columns import block_labels, columns_of, tie_weights
from ._cones import CONIC
from ._guard import Guard, Mismatch, ModelSizes
from ._interface import NAME, Interface, session_in
from ._internals import cache_of, set_outcome
from ._refusals import cause_of_refusal
from ._session import Session

USUAL_BACKEND = "SCIPY"  # the compiler that every release has
DIRECT_BACKEND = "DIFFENGINE"  # the default from 1.10 on, for a model without Parameters
GROSS = 1e-3  # a smaller mismatch that both compilers share comes from CVXPY's rational exponents
SOLVED = keys.OPTIMAL, keys.OPTIMAL_INACCURATE


def install() -> None:
    chain: Any = SolvingChain
    problem: Any = cp.Problem
    chain.solve_via_data = showing_the_model(chain.solve_via_data)
    problem.unpack = guarded(problem.unpack)
    problem.get_problem_data = naming_the_cause(problem.get_problem_data)


def naming_the_cause(get_problem_data: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(get_problem_data)
    def wrapper(self: Any, solver: Any, *args: Any, **keywords: Any) -> Any:
        try:
            return get_problem_data(self, solver, *args, **keywords)
        except SolverError:
            is_ours = isinstance(solver, Interface) or str(solver).upper() == NAME
            if is_ours and (cause := cause_of_refusal(self)):
                raise SolverError(f"The solver {NAME} cannot solve this problem: {cause}") from None
            raise

    return wrapper


def showing_the_model(solve_via_data: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(solve_via_data)
    def wrapper(self: Any, problem: Any, data: Any, *args: Any, **keywords: Any) -> Any:
        if isinstance(self.solver, Interface):
            session = session_in(cache_of(problem))
            session.chain = self
            session.tie_weights = lambda: tie_weights(problem, self, data[keys.PARAM_PROB])
            session.block_labels = lambda given, own: block_labels(given, problem, self, data[keys.PARAM_PROB], own)
            if session.has_cumsum is None:
                session.has_cumsum = CONIC in data and cp.cumsum in problem.atoms()
            if session.has_cumsum:
                weights = session.tie_weights()
                session.recomputed = None if weights is None else weights == 0
        return solve_via_data(self, problem, data, *args, **keywords)

    return wrapper


def guarded(unpack: Callable[[Any, Any], None]) -> Callable[[Any, Any], None]:
    @functools.wraps(unpack)
    def wrapper(self: Any, solution: Any) -> None:
        unpack(self, solution)
        session: Any = cache_of(self).get(NAME)
        is_ours = session and session.last and solution.attr.get(keys.EXTRA_STATS) is session.last[1].result
        if is_ours and session.chain and (better := corrected(self, solution, session)):
            unpack(self, better)
        elif is_ours and solution.status in SOLVED and not math.isfinite(self.value):
            set_outcome(self, solution.status, solution.opt_val)  # no small move has reached an atom's domain

    return wrapper


def corrected(model: cp.Problem, solution: Any, session: Session) -> Any:
    """None if the solution stands, or else that of CVXPY's other compiler. It raises if neither fits the model.

    An infeasible or unbounded model has no answer to test, so both compilers must lead to that verdict.
    """
    mismatch = mismatch_of(model, solution, session) if solution.status in SOLVED else None
    if not (mismatch or solution.status in keys.INF_OR_UNB):
        return None
    if backend_of(session) == DIRECT_BACKEND:
        return by_other_compiler(model, session, mismatch)
    if mismatch and mismatch.share > GROSS and not (is_approximated(model) or is_edited(model, session)):
        raise refusal(model, mismatch.text)
    return None


def mismatch_of(model: cp.Problem, solution: Any, session: Session) -> Mismatch | None:
    """The constraints are tested until they have once held."""
    error = solution.attr[keys.EXTRA_STATS].residuals.error
    guard = Guard(model, solution, error, lambda: sizes_of(model, session))
    found = guard.objective_mismatch() or (None if session.has_held else guard.constraint_mismatch())
    session.has_held = found is None
    return found


def sizes_of(model: cp.Problem, session: Session) -> ModelSizes:
    """Those by which the solver has judged its answer. A geometric program's are those of logarithms, and go unused."""
    assert session.last
    if is_geometric(session):
        return ModelSizes(abs(cast(float, model.value)), {variable.id: 0.0 for variable in model.variables()})
    data = session.last[0]
    x = session.sizes()
    objective = np.abs(data[keys.Q]) @ x + x @ (abs(data[keys.P]) @ x) + abs(data[keys.OFFSET])
    spans = {v.id: columns_of(v, session.chain, data[keys.PARAM_PROB]) or [slice(None)] for v in model.variables()}
    sides = np.abs(np.concatenate((data[keys.B], data[keys.G])))
    noise = VERIFY.noise * sides.max(initial=0, where=sides < np.inf)
    return ModelSizes(objective, {key: max(x[span].max(initial=0) for span in spans[key]) for key in spans}, noise)


def compiled_again(model: cp.Problem, session: Session, backend: str | None) -> tuple[Any, ...]:
    """A twin of the model, with its data, its chain and its inverse data."""
    twin = cp.Problem(model.objective, model.constraints)
    ignore_dpp = any(isinstance(reduction, EvalParams) for reduction in session.chain.reductions)
    options: dict[str, Any] = {"ignore_dpp": ignore_dpp, "canon_backend": backend, "solver_opts": session.options}
    return twin, *twin.get_problem_data(session.chain.solver.name(), gp=is_geometric(session), **options)


def is_edited(model: cp.Problem, session: Session) -> bool:
    """Whether the user has changed the data or a Parameter since compiling, so that the two differ for good reason."""
    return not session.has_solved(compiled_again(model, session, backend_of(session))[1])


def by_other_compiler(model: cp.Problem, session: Session, mismatch: Mismatch | None) -> Any:
    try:
        twin, data, chain, inverse = compiled_again(model, session, USUAL_BACKEND)
    except Exception as error:
        found = mismatch.text if mismatch else f"it is {model.status} by one of CVXPY's compilers"
        raise refusal(model, f"{found}, and the other compiler raises {type(error).__name__}") from None
    if (not mismatch and session.has_solved(data)) or is_edited(model, session):
        return None
    clear(model)
    twin.unpack_results(chain.solve_via_data(twin, data, False, False, dict(session.options)), chain, inverse)
    return twin.solution


def backend_of(session: Session) -> str | None:
    return next((r.canon_backend for r in session.chain.reductions if hasattr(r, "canon_backend")), None)


def is_geometric(session: Session) -> bool:
    return any(type(reduction).__name__ == "Dgp2Dcp" for reduction in session.chain.reductions)


def is_approximated(model: cp.Problem) -> bool:
    """Whether the user has asked for a coarse rational exponent."""
    waiting: list[Any] = [model.objective, *model.constraints]
    while waiting:
        node = waiting.pop()
        if (getattr(node, "approx_error", 0) or 0) > GROSS**2:
            return True
        waiting += node.args
    return False


def clear(model: cp.Problem) -> None:
    for variable in model.variables():
        variable.save_value(None)
    set_outcome(model, None, None)


def refusal(model: cp.Problem, finding: str) -> SolverError:
    clear(model)
    return SolverError(
        f"CVXPY has compiled another model than the one that was written: {finding}. Write it with other atoms, such "
        "as sum_squares for the quad_form of an atom, and give psd_wrap a symmetric matrix."
    )
