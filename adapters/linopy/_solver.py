"""The solver class that linopy calls."""

import sys
from contextvars import ContextVar
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np
import scipy.sparse as sp
from linopy import constants, solvers
from linopy.solvers import SolverFeature

from ipm_plugin import InputError, Residuals, Result, Settings, Stats, Status
from ipm_plugin.seam import Follower, Layer, open_log, to_settings, with_import

from ._model import BuiltModel

CONDITIONS = {  # the other statuses have the same names in linopy
    Status.OPTIMAL_INACCURATE: "suboptimal",
    Status.INTERRUPTED: "user_interrupt",
    Status.NUMERICAL_ERROR: "internal_solver_error",
}
# linopy drops the model's solver before it makes the next, so `Model.solve` leaves it here.
previous: ContextVar[Any] = ContextVar("previous", default=None)


class IPM(solvers.Solver[None]):
    """Takes the model's matrices, whatever `io_api` says. `solver_model` is an `ipm_plugin.Solver`."""

    io_api: str | None
    display_name = "ipm-plugin"
    features = frozenset(
        {SolverFeature.DIRECT_API, SolverFeature.QUADRATIC_OBJECTIVE, SolverFeature.SOLUTION_FILE_NOT_NEEDED}
    )

    @classmethod
    def is_available(cls) -> bool:  # type: ignore[override, unused-ignore]
        return True

    def _build(self, **keywords: Any) -> None:
        if self.io_api not in (None, *solvers.IO_APIS):
            raise ValueError(f"io_api must be one of {solvers.IO_APIS} or None, not {self.io_api!r}")
        self._problem_fn, self.io_api = keywords.get("problem_fn"), "direct"  # linopy deletes the file named here
        super()._build(**keywords)

    def _build_direct(self, **_: Any) -> None:
        model: Any = self.model
        compiled = BuiltModel(model)
        self._follow(compiled)
        self.solver_model.layer = Layer(compiled.names.of, 1 / compiled.matrices.var_scaling)
        self.sense = model.sense
        self._cache_model_sizes(model)
        self._vlabels = compiled.matrices.vlabels
        self._clabels = compiled.rows.labels

    def _follow(self, compiled: BuiltModel) -> None:
        """Keeps the last solve's analysis and solution, unless the user has changed its `Solver` since."""
        variables = compiled.matrices.vlabels
        rows = compiled.rows.labels
        fields = compiled.fields()
        if fields["P"] is None:
            fields["P"] = sp.csc_array((len(variables), len(variables)))
        last = previous.get()
        self.follower: Follower = Follower()
        kept = None
        if hasattr(last, "is_as_built") and last.is_as_built():
            self.follower = last.follower
            if not (np.array_equal(last._vlabels, variables) and np.array_equal(last._clabels, rows)):
                kept = places(last._vlabels, variables), places(last._clabels, rows)
        try:
            self.solver_model = self.follower.load(fields, kept)
        except InputError as error:
            raise InputError(compiled.names.put_in(error)) from None
        self.built = self.solver_model.problem

    def is_as_built(self) -> bool:
        solver = self.follower.solver if hasattr(self, "built") else None
        return solver is not None and solver.problem is self.built

    def _run_direct(self, **files: Any) -> constants.Result:
        model: Any = self.model
        settings = to_settings({"log_to_console": None} | self.options)
        to_console, verbose = settings.pop("log_to_console"), settings.get("verbose")
        if isinstance(settings.get("blocks"), str):
            settings["blocks"] = labels_along(model, settings["blocks"])[self._vlabels]
        Settings(**settings)  # a bad option is refused before any file is written
        if files.get("warmstart_fn"):
            settings["warm_start"] = read_start(files["warmstart_fn"])
        if self._problem_fn and files.get("solution_fn"):  # the only sign of keep_files=True that reaches a solver
            model.to_file(self._problem_fn, progress=False)
        is_shown = str(to_console).lower() in ("true", "1") and not verbose
        with open_log(verbose, files.get("log_fn") or None, [sys.stdout] * is_shown) as log:
            result = self.solver_model.solve(**settings | {"verbose": log if log.streams else False})
        answer = self._translated(result)
        if files.get("basis_fn") and answer.status.is_ok:
            write_start(files["basis_fn"], result)
        return answer

    def _translated(self, result: Result) -> constants.Result:
        status = constants.Status.from_termination_condition(CONDITIONS.get(result.status, result.status.value))
        status.legacy_status = with_import(result, "linopy")
        solution = constants.Solution()
        if status.is_ok:
            primal, dual = np.full(self._n_vars, np.nan), np.full(self._n_cons, np.nan)
            primal[self._vlabels], dual[self._clabels] = result.x, 0.0 - result.y  # ∂objective/∂rhs = −y
            solution = constants.Solution(primal, dual, result.objective)
        report = constants.SolverReport(
            runtime=result.stats.total_time,
            barrier_iterations=result.iterations,
            simplex_iterations=result.stats.crossover_iterations,
        )
        return self._make_result(status, solution, self.solver_model, report)


def labels_along(model: Any, dimension: str) -> Any:
    """By variable label: the number of its coordinate in that dimension, or −1 if it has none."""
    found = np.full(model.shape[1] + 1, -1)  # masked entries go to the last place
    numbers: dict[Any, int] = {}
    for variable in model.variables.data.values():
        if dimension in variable.labels.dims:
            labels = variable.labels.transpose(..., dimension)
            found[labels.values] = [numbers.setdefault(key, len(numbers)) for key in labels.get_index(dimension)]
    if not numbers:
        raise InputError(f"blocks names the dimension {dimension!r}, which no variable of this model has")
    return found


def places(before: Any, labels: Any) -> Any:
    """Of each label among those before, or −1."""
    place = np.full(max(before.max(initial=0), labels.max(initial=0)) + 1, -1)
    place[before] = np.arange(before.size)
    return place[labels]


def write_start(path: Path, result: Result) -> None:
    with open(path, "wb") as file:  # given a name, NumPy would add a suffix
        np.savez(file, x=result.x, y=result.y, z=result.z, polished=result.stats.polished)


def read_start(path: Path) -> Result:
    """Only the point and its multipliers serve a warm start."""
    try:
        with open(path, "rb") as file:
            saved = np.load(file)
            x, y, z, stats = saved["x"], saved["y"], saved["z"], Stats(polished=bool(saved["polished"]))
    except (ValueError, LookupError, EOFError, BadZipFile):
        raise InputError(f"warmstart_fn must be a file that ipm wrote as basis_fn, and {path} is not") from None
    return Result(Status.OPTIMAL, "", x, y, z, np.nan, 0, Residuals(np.nan, np.nan, np.nan), None, stats, [])
