"""The command line: `ipm solve` and `ipm explain`."""

import argparse
import dataclasses
import os
import re
import signal
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .. import __version__
from ..diagnose.explain import explain
from ..errors import InputError
from ..options import to_settings
from ..result import Result, Status
from ..settings import Settings
from ..solver import Solver
from .files import read
from .solution import read_start, require_writable, write_solution

FAILED = 1
BAD_INPUT = 2
EXIT_CODES = {
    Status.OPTIMAL: 0,
    Status.INFEASIBLE: 3,
    Status.UNBOUNDED: 4,
    Status.ITERATION_LIMIT: 5,
    Status.TIME_LIMIT: 5,
    Status.OPTIMAL_INACCURATE: 6,
    Status.NUMERICAL_ERROR: 7,
    Status.INTERRUPTED: 130,
}
EPILOG = (
    "Exit codes: 0 optimal, 1 out of memory or the solution could not be written, 2 bad input, 3 infeasible, "
    "4 unbounded, 5 a limit was reached, 6 optimal_inaccurate, 7 numerical_error, 130 interrupted."
)
FLAGS = [f for f in dataclasses.fields(Settings) if f.name not in ("blocks", "callback", "warm_start", "verbose")]


def main(arguments: Sequence[str] | None = None) -> int:
    """Runs the command, and returns its exit code."""
    given = parser().parse_args(arguments)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # a name may not fit the terminal's encoding
    try:
        return int(given.run(given))
    except KeyboardInterrupt:
        return complain("interrupted", EXIT_CODES[Status.INTERRUPTED])
    except MemoryError as error:
        return complain(f"out of memory: {error}", FAILED)
    except BrokenPipeError:  # the reader has gone, as with `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return FAILED
    except (InputError, OSError) as error:
        return complain(error, BAD_INPUT)


def complain(cause: object, code: int) -> int:
    print(f"ipm: {cause}", file=sys.stderr)
    return code


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser("ipm", description="Solves linear, quadratic and conic programs.", epilog=EPILOG)
    top.add_argument("--version", action="version", version=f"ipm-plugin {__version__}")
    commands = top.add_subparsers(required=True, metavar="COMMAND")
    for name, run, text, settings in (
        ("solve", solve_file, "solve a model", [field.name for field in FLAGS]),
        ("explain", explain_file, "say why a model has no solution", ["time_limit", "threads"]),
    ):
        command = commands.add_parser(
            name, help=text, description=f"{text.capitalize()}.", epilog=EPILOG, allow_abbrev=False
        )
        command.set_defaults(run=run)
        command.add_argument("model", type=Path, help="an .mps, .qps, .lp or .cbf file, plain or as .gz, .bz2 or .xz")
        command.add_argument("--relax-integers", action="store_true", help="take integer variables as continuous")
        if run is solve_file:
            command.add_argument("--solution", type=Path, metavar="FILE", help="write the solution, as .json or .csv")
            command.add_argument("--warm-start", type=Path, metavar="FILE", help="start from the x of a .json solution")
            command.add_argument("--verbose", action=argparse.BooleanOptionalAction, default=True, help="log to stderr")
            command.add_argument("-q", "--quiet", dest="verbose", action="store_false", help="the same as --no-verbose")
        add_settings(command.add_argument_group("settings"), settings)
    return top


def add_settings(group: Any, names: list[str]) -> None:
    for field in (field for field in FLAGS if field.name in names):
        # The help is the field's entry in the docstring of Settings, which `python -OO` removes.
        entry = re.search(rf"^( *){field.name} : (.*)\n((?:\1 +.*\n)+)", Settings.__doc__ or "", re.MULTILINE)
        text = f"{' '.join(entry[3].split())} [{entry[2]}]".replace("`", "").replace("%", "%%") if entry else None
        kind = {"action": argparse.BooleanOptionalAction} if "bool" in str(field.type) else {"metavar": "VALUE"}
        group.add_argument(f"--{field.name.replace('_', '-')}", default=argparse.SUPPRESS, help=text, **kind)


def settings_in(given: argparse.Namespace) -> dict[str, Any]:
    return to_settings({field.name: getattr(given, field.name) for field in FLAGS if field.name in given})


def solve_file(given: argparse.Namespace) -> int:
    start = read_start(given.warm_start) if given.warm_start else False
    settings = Settings(**settings_in(given), verbose=given.verbose and sys.stderr, warm_start=start)
    if given.solution:
        require_writable(given.solution)
    solver = Solver(read(given.model, relax_integers=given.relax_integers), settings)
    try:
        result = solver.solve()
    except KeyboardInterrupt:
        if solver.result is None:
            raise
        result = solver.result
    code = saved(solver, result, given.solution) if given.solution else 0
    print(result, flush=True)
    return code or EXIT_CODES[result.status]


def saved(solver: Solver, result: Result, path: Path) -> int:
    """A second Ctrl-C must not lose the best iterate, so it is ignored while the file is written."""
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        write_solution(solver.problem, result, path)
    except OSError as error:
        return complain(f"the solution could not be written: {error}", FAILED)
    finally:
        signal.signal(signal.SIGINT, handler)
    return 0


def explain_file(given: argparse.Namespace) -> int:
    found = explain(read(given.model, relax_integers=given.relax_integers), **settings_in(given))
    print(found, flush=True)
    return EXIT_CODES[found.status]
