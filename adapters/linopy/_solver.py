"""The solver class that linopy calls."""

import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Any, TextIO
from zipfile import BadZipFile

import numpy as np
from linopy import constants, solvers
from linopy.solvers import SolverFeature

from ipm_plugin import InputError, Residuals, Result, Settings, Stats, Status
from ipm_plugin.data.layer import Layer

from .._shared import to_settings, with_import
from ._last_solve import follow
from ._model import Compiled

CONDITIONS = {  # the other statuses have the same names in linopy
    Status.OPTIMAL_INACCURATE: "suboptimal",
    Status.INTERRUPTED: "user_interrupt",
    Status.NUMERICAL_ERROR: "internal_solver_error",
}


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
        compiled = Compiled(model)
        self.solver_model = follow(compiled)
        self.solver_model.layer = Layer(compiled.names.of, 1 / compiled.matrices.var_scaling)
        self.sense = model.sense
        self._cache_model_sizes(model)
        self._vlabels = compiled.matrices.vlabels
        self._clabels = compiled.rows.labels

    def _run_direct(self, **files: Any) -> constants.Result:
        model: Any = self.model
        settings = to_settings({"log_to_console": None} | self.options)
        to_console, verbose = settings.pop("log_to_console"), settings.get("verbose")
        Settings(**settings)  # a bad option is refused before any file is written
        if files.get("warmstart_fn"):
            settings["warm_start"] = read_start(files["warmstart_fn"])
        if self._problem_fn and files.get("solution_fn"):  # the only sign of keep_files=True that reaches a solver
            model.to_file(self._problem_fn, progress=False)
        with ExitStack() as stack:
            streams: list[Any] = [verbose] if hasattr(verbose, "write") else []
            if not streams and (verbose or str(to_console).lower() in ("true", "1")):
                streams.append(sys.stdout)
            if files.get("log_fn"):
                streams.append(stack.enter_context(open(files["log_fn"], "w", encoding="utf-8")))
            log = Tee(streams)
            settings["verbose"] = log if streams else False
            result = self.solver_model.solve(**settings)
        answer = self._translated(result)
        if files.get("basis_fn") and answer.status.is_ok:
            write_start(files["basis_fn"], result)
        return answer

    def _translated(self, result: Result) -> constants.Result:
        status = constants.Status.from_termination_condition(CONDITIONS.get(result.status, result.status.value))
        status.legacy_status = with_import(result.message, "linopy")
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


class Tee:
    """Passes the log on at once to several streams."""

    def __init__(self, streams: list[TextIO]) -> None:
        self._streams = streams

    def write(self, text: str) -> None:
        for stream in self._streams:
            stream.write(text)
        self.flush()

    def flush(self) -> None:
        for stream in self._streams:
            if hasattr(stream, "flush"):
                stream.flush()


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
