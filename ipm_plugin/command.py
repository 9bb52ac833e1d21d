"""The command line: `ipm solve`, `explain`, `sensitivity` and `convert`."""

import argparse
import dataclasses
import os
import re
import signal
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from . import __version__
from .diagnose.explain import explain
from .errors import InputError, is_command
from .formats.files import parsed, read, read_listed, write
from .formats.portable import Listing
from .formats.solution import BASES, SOLUTIONS, require_writable, write_basis, write_solution
from .formats.starts import read_start, require_nameable
from .options import to_settings
from .problem import Problem
from .result import Result, Status
from .settings import Settings
from .solver import Solver
from .what_if.analysis import sensitivity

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
    "Exit codes: 0 optimal, 1 out of memory or a file could not be written, 2 bad input, 3 infeasible, "
    "4 unbounded, 5 a limit was reached, 6 optimal_inaccurate, 7 numerical_error, 130 interrupted."
)
FLAGS = [f for f in dataclasses.fields(Settings) if f.name not in ("blocks", "callback", "warm_start", "verbose")]


def main(arguments: Sequence[str] | None = None) -> int:
    """Runs the command, and returns its exit code."""
    arguments = sys.argv[1:] if arguments is None else arguments
    if "-AMPL" in arguments:  # Pyomo takes any unknown command for such a solver
        return complain("this is no AMPL solver. In Pyomo, first run: import ipm_plugin.adapters.pyomo", BAD_INPUT)
    given = parser().parse_args(arguments)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # a name may not fit the terminal's encoding
    token = is_command.set(True)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = show_warning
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
    finally:
        is_command.reset(token)


def show_warning(message: Warning | str, *place: Any, **more: Any) -> None:
    complain(f"warning: {message}", 0)


def complain(cause: object, code: int) -> int:
    print(f"ipm: {cause}", file=sys.stderr)
    return code


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser("ipm", description="Solves linear, quadratic and conic programs.", epilog=EPILOG)
    top.add_argument("--version", action="version", version=f"ipm-plugin {__version__}")
    commands = top.add_subparsers(required=True, metavar="COMMAND")

    def add(name: str, run: Any, text: str, settings: list[str]) -> Any:
        description = f"{text.capitalize()}."
        command = commands.add_parser(name, help=text, description=description, epilog=EPILOG, allow_abbrev=False)
        command.set_defaults(run=run)
        command.add_argument("model", type=Path, help="an .mps, .qps, .lp, .cbf or .dat-s file, also as .gz, .bz2, .xz")
        command.add_argument("--relax-integers", action="store_true", help="take integer variables as continuous")
        add_settings(command.add_argument_group("settings"), settings)
        return command.add_argument

    flag = add("solve", solve_file, "solve a model", [field.name for field in FLAGS])
    flag("--solution", type=Path, metavar="FILE", help="write the solution, as .json, .csv or .sol")
    flag("--basis", type=Path, metavar="FILE", help="write an LP's optimal basis, as .bas (MPS) or .highs")
    flag("--warm-start", type=Path, metavar="FILE", help="start from a .json or .sol solution, or from a basis file")
    flag("--verbose", action=argparse.BooleanOptionalAction, default=True, help="log to stderr")
    flag("-q", "--quiet", dest="verbose", action="store_false", help="the same as --no-verbose")
    flag = add("explain", explain_file, "say why a model has no solution", ["time_limit", "threads"])
    flag("--all", action="store_true", help="list every member of a long conflict or repair")
    flag = add(
        "sensitivity", report_on_file, "print prices and ranges", ["tol", "time_limit", "memory_limit", "threads"]
    )
    flag("--all", action="store_true", help="list every row and variable, and not only the 20 largest")
    flag = add("convert", convert_file, "write a model in another format", [])
    flag("output", type=Path, help="the new file, whose ending gives the format")
    return top


def add_settings(group: Any, names: list[str]) -> None:
    for field in (field for field in FLAGS if field.name in names):
        # The help is the field's entry in the docstring of Settings, which `python -OO` removes.
        entry = re.search(rf"^( *){field.name} : (.*)\n((?:\1 +.*\n)+)", Settings.__doc__ or "", re.MULTILINE)
        text = f"{' '.join(entry[3].split())} [{entry[2]}]".replace("`", "").replace("%", "%%") if entry else None
        kind = {"action": argparse.BooleanOptionalAction} if "bool" in str(field.type) else {"metavar": "VALUE"}
        text = f"{text} A size may have a unit, as in 8GB or 500MiB." if field.name == "memory_limit" else text
        group.add_argument(f"--{field.name.replace('_', '-')}", default=argparse.SUPPRESS, help=text, **kind)


def settings_in(given: argparse.Namespace) -> dict[str, Any]:
    return to_settings({field.name: getattr(given, field.name) for field in FLAGS if field.name in given})


def model_in(given: argparse.Namespace) -> Problem:
    return read(given.model, relax_integers=given.relax_integers)


def require_apart(inputs: dict[str, Path | None], outputs: dict[str, Path | None]) -> None:
    """No output may replace an input or another output, even through a link. The keys say what each file is."""
    taken = {what: path for what, path in inputs.items() if path}
    for what, path in outputs.items():
        if not path:
            continue
        for other, used in taken.items():
            if path.samefile(used) if path.exists() and used.exists() else path.resolve() == used.resolve():
                raise InputError(f"the {what} {str(path)!r} would overwrite the {other} {str(used)!r}; choose another")
        taken[what] = path


def solve_file(given: argparse.Namespace) -> int:
    settings: dict[str, Any] = settings_in(given) | {"verbose": given.verbose and sys.stderr}
    Settings(**settings)  # a bad flag is refused before a large file is read
    if given.solution:
        require_writable(given.solution, "solution", SOLUTIONS)
    if given.basis:
        require_writable(given.basis, "basis", BASES)
    inputs = {"model": given.model, "warm start": given.warm_start}
    require_apart(inputs, {"solution file": given.solution, "basis file": given.basis})
    problem, listing = read_listed(given.model, given.relax_integers)
    if given.basis:
        require_nameable(listing, given.basis)
    if given.basis or (given.warm_start and given.warm_start.suffix.lower() in BASES):
        if not problem._form.is_stored_lp:
            raise InputError("only an LP has a basis, and this model has a quadratic objective or cones")
        settings["crossover"] = True
    start = read_start(given.warm_start, problem, listing) if given.warm_start else False
    solver = Solver(problem, **settings, warm_start=start)
    try:
        result = solver.solve()
    except KeyboardInterrupt:
        if solver.result is None:
            raise
        result = solver.result
    code = saved(problem, listing, result, given)
    print(result, flush=True)
    return code or EXIT_CODES[result.status]


def saved(problem: Problem, listing: Listing, result: Result, given: argparse.Namespace) -> int:
    """A second Ctrl-C must not lose the best iterate, so it is ignored while the files are written."""
    if not (given.solution or given.basis):
        return 0
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        if given.solution:
            write_solution(problem, result, given.solution, listing)
        if given.basis and result.basis:
            write_basis(listing, result.basis, given.basis)
        elif given.basis:
            return complain("no optimal basis was found, so none is written", FAILED * (result.status == "optimal"))
    except OSError as error:
        return complain(f"the solution could not be written: {error}", FAILED)
    finally:
        signal.signal(signal.SIGINT, handler)
    return 0


def explain_file(given: argparse.Namespace) -> int:
    found = explain(model_in(given), **settings_in(given))
    report = str(found._tables(given.all))
    if report != str(found._tables(True)):
        report += "\n\n--all lists every line."
    print(report, flush=True)
    return EXIT_CODES[found.status]


def report_on_file(given: argparse.Namespace) -> int:
    problem = model_in(given)
    result = Solver(problem, **settings_in(given), crossover=problem._form.is_stored_lp).solve()
    if result.status not in (Status.OPTIMAL, Status.OPTIMAL_INACCURATE):
        return complain(f"there is no optimum to report on. {result.message}", EXIT_CODES[result.status])
    try:
        report = sensitivity(problem, result).report(None if given.all else 20)
    except ArithmeticError as error:
        return complain(error, EXIT_CODES[Status.NUMERICAL_ERROR])
    print(report, flush=True)
    return EXIT_CODES[result.status]


def convert_file(given: argparse.Namespace) -> int:
    parsed(given.output)  # a bad ending is refused before a large file is read
    require_apart({"model": given.model}, {"new file": given.output})
    problem = model_in(given)
    try:
        write(problem, given.output)
    except OSError as error:
        return complain(f"the model could not be written: {error}", FAILED)
    return 0
