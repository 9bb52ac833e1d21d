"""Puts the names of a model's components into the solver's words."""

import re

from ipm_plugin.errors import printable

from .._shared import with_names
from ._compiler import CompiledModel

_HESSIAN_ENTRY = re.compile(r"\bP\[(\d+), (\d+)\]")  # Pyomo's own names have no space after a comma


def in_own_names(text: str, compiled: CompiledModel) -> str:
    """The text must come straight from the solver, since a component may be called x[2] too."""
    n = len(compiled.variables)

    def name_of(line: int) -> str:
        return str((compiled.variables[line] if line < n else compiled.constraints[line - n]).name)

    def entry(found: re.Match[str]) -> str:
        return printable(f"P[{name_of(int(found[1]))}, {name_of(int(found[2]))}]")

    return _HESSIAN_ENTRY.sub(entry, with_names(text, n, name_of))
