"""The solver behind `pyomo.contrib.solver`'s factory."""

import contextlib
import datetime
import re
import time
from collections.abc import Iterator
from typing import Any

from pyomo.common.config import Bool, ConfigValue, Path
from pyomo.common.timing import HierarchicalTimer
from pyomo.contrib.solver.common.base import Availability, PersistentSolverBase
from pyomo.contrib.solver.common.config import PersistentSolverConfig
from pyomo.contrib.solver.common.results import Results, SolutionStatus
from pyomo.contrib.solver.common.util import NoFeasibleSolutionError, NoOptimalSolutionError
from pyomo.core.base.block import BlockData
from pyomo.core.staleflag import StaleFlagManager

from ipm_plugin import Settings, Status, __version__
from ipm_plugin.seam import open_log, parse_options, to_settings

from ._compiler import CompiledModel
from ._edits import Edits
from ._persistent import Persistent
from ._results import solved_results
from ._session import PyomoSession
from ._suffixes import warn_of_unknown_suffixes


class IpmConfig(PersistentSolverConfig):
    """Pyomo's common configuration, with the adapter's own keywords."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.declare("logfile", ConfigValue(domain=Path(), description="A file to write the log to."))
        self.declare("write", ConfigValue(domain=Path(), description="An MPS or LP file to save the problem in."))
        self.declare("relax_integers", ConfigValue(False, Bool, description="Take integer variables as continuous."))
        self.declare(
            "warmstart",
            ConfigValue(
                domain=Bool,
                description="True starts from the values of the variables, and False starts cold. "
                "By default a re-solve may start from the last solution.",
            ),
        )


class IpmSolver(Persistent, PersistentSolverBase):
    """Solves convex models. It follows the edits of the model that it solved last."""

    CONFIG = IpmConfig()
    name = "ipm"

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self._session: PyomoSession | None = None
        self._edits = Edits()

    def __getstate__(self) -> dict[str, Any]:
        # A session knows the model's components by id, which means nothing in a copy.
        return {**self.__dict__, "_session": None, "_model": None, "_loader": None, "_edits": Edits()}

    def set_instance(self, model: BlockData, **ignored: Any) -> None:
        """Take this model, and forget earlier calls. The keywords of other solvers' writers have no effect."""
        self._model = self._session = self._loader = None
        self._session_for(model, _own_option(self.config, "relax_integers", Bool))

    def _forget_removals(self, config: IpmConfig) -> None:
        """With automatic updates, the model is the truth."""
        self._edits.is_frozen = not config.auto_updates.check_for_new_or_removed_constraints
        if not self._edits.is_frozen:
            self._edits.removed.clear()

    def available(self) -> Availability:
        return Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        return tuple(int(number) for number in re.findall(r"\d+", __version__)[:3])

    def solve(self, model: BlockData, **kwargs: Any) -> Results:
        """Solve the model. Keywords override `config`, for this call only."""
        config = self._config_for_call(parse_options(kwargs.pop("solver_options", None)), kwargs)
        self._forget_removals(config)
        _, results = self._run(model, config)
        raise_if_not_optimal(results, config)
        if config.load_solutions:
            if results.solution_status == SolutionStatus.noSolution:
                raise NoFeasibleSolutionError(f"{NoFeasibleSolutionError.default_message} {results.extra_info.message}")
            results.solution_loader.load_solution()
        return results

    def _config_for_call(self, options: dict[str, Any], keywords: dict[str, Any]) -> IpmConfig:
        config: IpmConfig = self.config(preserve_implicit=True)
        for name, keyword in keywords.items():
            if name not in config:
                raise ValueError(f"ipm has no keyword {name!r}. Solver settings go among the options.")
            config[name] = keyword
        for name, option in options.items():
            config.solver_options[name] = option
        return config

    def _run(self, model: BlockData, config: IpmConfig) -> tuple[CompiledModel, Results]:
        """Solve, and leave the model's values alone."""
        started, clock = datetime.datetime.now(datetime.UTC), time.perf_counter()
        timer = config.timer or HierarchicalTimer()
        settings = _settings(config)
        StaleFlagManager.mark_all_as_stale()
        with _timed(timer, "compile"):
            session = self._session_for(model, _own_option(config, "relax_integers", Bool), settings)
        warn_of_unknown_suffixes(model)
        if path := _own_option(config, "write", Path()):
            session.write(path)
        if config.warmstart is not None:
            settings["warm_start"] = config.warmstart and session.start_from_model()

        with open_log(settings.get("verbose"), config.logfile, config.tee or ()) as log, _timed(timer, "solve"):
            if session.compiled.sign < 0:
                log.write("The model maximizes, so this log shows the negative of its objective.\n")
            result = session.solve({**settings, "verbose": log})
            results = solved_results(session.compiled, result, settings.get("tol", Settings().tol))
        if session.wants_vertex and result.status == Status.OPTIMAL and result.basis is None:
            notes = [note for note in result.stats.fallbacks if note.startswith("crossover")]
            cause = notes[-1] if notes else "crossover would add over half to the solve"
            results.extra_info.message += f" It is no vertex: {cause}."

        self._loader, results.solver_name = results.solution_loader, self.name
        results.solver_version = self.version()
        results.solver_config = config
        results.solver_log = log.getvalue()
        results.timing_info.start_timestamp = started
        results.timing_info.wall_time = time.perf_counter() - clock
        results.timing_info.timer = timer
        return session.compiled, results

    def _session_for(self, model: BlockData, relax_integers: bool, limits: Any = None) -> PyomoSession:
        if model is not self._model:
            self._edits = Edits()
        self._model, self._loader = model, None
        session, self._session = self._session, None  # a half-updated session must not outlive an error
        if session is not None and session.model is model:
            session.update(self._edits, relax_integers, limits)
        else:
            session = PyomoSession(model, self._edits, relax_integers, limits)
        self._session = session
        return session


def raise_if_not_optimal(results: Results, config: IpmConfig) -> None:
    if config.raise_exception_on_nonoptimal_result and results.solution_status != SolutionStatus.optimal:
        raise NoOptimalSolutionError(f"{NoOptimalSolutionError.default_message} {results.extra_info.message}")


def _own_option(config: IpmConfig, name: str, convert: Any) -> Any:
    """A keyword of the adapter, which frameworks can often pass only among the options."""
    option = config.solver_options.value().get(name)
    return config[name] or (option is not None and convert(option))


def _settings(config: IpmConfig) -> dict[str, Any]:
    options = config.solver_options.value()
    settings = to_settings({name: options[name] for name in options if name not in ("write", "relax_integers")})
    if config.time_limit is not None:
        settings["time_limit"] = config.time_limit
    if config.threads:  # Pyomo's 0 leaves the choice to the solver
        settings["threads"] = config.threads
    return settings


@contextlib.contextmanager
def _timed(timer: HierarchicalTimer, phase: str) -> Iterator[None]:
    timer.start(phase)
    try:
        yield
    finally:
        timer.stop(phase)
