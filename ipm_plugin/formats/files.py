"""Reading and writing models as MPS, QPS, LP, CBF and SDPA files."""

import os
import warnings
from contextlib import nullcontext
from importlib import import_module
from itertools import islice
from typing import IO, Any

from ..errors import InputError, printable
from ..problem import Problem
from .atomic import atomically
from .cbf import read_cbf
from .cbf_writer import cbf_lines
from .lp import read_lp
from .mps import read_mps
from .portable import Listing, default_listing, undo_rewriting
from .sdpa import read_sdpa, sdpa_lines
from .source import COMPRESSIONS, Ambiguous, FileError, Source, load, with_infinities
from .typography import readings
from .writers import lp_lines, mps_lines

READERS = {".mps": read_mps, ".qps": read_mps, ".lp": read_lp, ".cbf": read_cbf, ".dat-s": read_sdpa}
WRITERS = {".mps": mps_lines, ".qps": mps_lines, ".lp": lp_lines, ".cbf": cbf_lines, ".dat-s": sdpa_lines}


def read(path: str | os.PathLike[str], relax_integers: bool = False) -> Problem:
    """Reads a model from a file.

    Parameters
    ----------
    path : str or path
        Ends in .mps, .qps, .lp, .cbf or .dat-s, which may be followed by .gz, .bz2 or .xz. MPS may be free or fixed.
    relax_integers : bool, default False
        Read integer and binary variables as continuous ones within their bounds, instead of refusing them.

    Returns
    -------
    Problem
        With the file's names and sense. Each quadratic row becomes a second-order cone with the row's name.

    Raises
    ------
    InputError
        If the file is broken, may mean either of two models, or holds more than a `Problem` can. The message gives
        the line and the cause.
    OSError
        If the file cannot be opened.

    Warns
    -----
    UserWarning
        With the line and the cause, where the file holds something unusual, such as text after its end.
    """
    return read_listed(path, relax_integers)[0]


def read_listed(path: str | os.PathLike[str], relax_integers: bool) -> tuple[Problem, Listing]:
    name, kind, _ = parsed(path)
    fields = first_reading(load(name), kind, relax_integers)
    for matrix in fields.keys() & {"A", "P", "G"}:
        fields[matrix].eliminate_zeros()
    for side in fields.keys() & {"l", "u", "lb", "ub"}:
        fields[side] = with_infinities(fields[side])
    listing = None if kind in (".cbf", ".dat-s") else undo_rewriting(fields, kind == ".lp")
    written = fields.pop("written", None)
    try:
        problem = Problem(**fields)
    except InputError as error:
        raise InputError(f"{printable(name)}: {error}") from None
    problem._written = written
    return problem, listing or default_listing(problem)


def first_reading(source: Source, kind: str, relax_integers: bool) -> dict[str, Any]:
    """The fields of the first reading that parses, or else the error of the likeliest."""
    errors = []
    for reading in readings(source, kind == ".lp"):
        try:
            fields = READERS[kind](reading, relax_integers)
        except FileError as error:
            errors.append(error)
            if isinstance(error, Ambiguous):
                break
            continue
        for doubt in dict.fromkeys(reading.doubts):
            warnings.warn(doubt, stacklevel=4)
        return fields
    raise errors[0]


def write(problem: Problem, path: str | os.PathLike[str]) -> None:
    """Writes a model to a file, with every digit. A failure leaves an existing file as it was.

    Parameters
    ----------
    problem : Problem
        Names that the format does not allow, or that repeat, are replaced by similar ones.
    path : str or path
        Ends in .mps, .qps, .lp, .cbf or .dat-s, which may be followed by .gz, .bz2 or .xz. MPS and LP files hold
        second-order cones as quadratic rows, with helper variables where those are needed.

    Raises
    ------
    InputError
        If the ending is unknown, if P or A is an operator, or if the format cannot hold the problem. Only CBF holds
        all cones, and it holds no quadratic objective.
    OSError
        If the file cannot be written.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"write takes a Problem and then a path, not {type(problem).__name__} first")
    name, kind, compression = parsed(path)
    lines = WRITERS[kind](problem)
    with atomically(name) as file, compressing(file, compression) as stream:
        while batch := list(islice(lines, 1000)):
            stream.write("".join(batch).encode())


def parsed(path: str | os.PathLike[str]) -> tuple[str, str, str]:
    """The path, the ending that gives its format, and the one that gives its compression."""
    if not isinstance(path, str | bytes | os.PathLike):
        raise InputError(f"path must be a string or a path, not {type(path).__name__}")
    name = os.fsdecode(path)
    compression = next((ending for ending in COMPRESSIONS if name.lower().endswith(ending)), "")
    for kind in READERS:
        if name.lower().endswith(kind + compression):
            return name, kind, compression
    endings = ".mps, .qps, .lp, .cbf or .dat-s, which may be followed by .gz, .bz2 or .xz"
    raise InputError(f"{printable(name)} must end in {endings}")


def compressing(file: IO[bytes], ending: str) -> Any:
    if not ending:
        return nullcontext(file)
    module = import_module(COMPRESSIONS[ending][0])
    # A gzip header would otherwise hold the time and the temporary file's name.
    return module.GzipFile("", "wb", 6, file, mtime=0) if ending == ".gz" else module.open(file, "wb")
