"""Where the user's variables lie among the columns of a compiled problem."""

from collections.abc import Mapping
from typing import Any

import cvxpy as cp
import numpy as np

from ipm_plugin import InputError, Problem
from ipm_plugin.seam import Vector, with_helpers_labelled


def columns_of(variable: Any, chain: Any, program: Any) -> list[slice]:
    """Those of each variable that stands for this one. A complex one has two."""
    ids = [variable.id]
    for reduction in chain.reductions:
        renamed = getattr(reduction, "var_id_map", {})
        ids = [new for old in ids for new in renamed.get(old, [old])]
    firsts = program.var_id_to_col
    return [slice(firsts[key], firsts[key] + program.id_to_var[key].size) for key in ids if key in firsts]


def plain_columns(variable: Any, chain: Any, program: Any) -> slice | None:
    """None unless each entry has a column of its own, in order."""
    spans = columns_of(variable, chain, program)
    is_plain = [span.stop - span.start for span in spans] == [variable.size] and not variable.is_complex()
    return spans[0] if is_plain and not variable.attributes["sparsity"] else None


def tie_weights(model: Any, chain: Any, program: Any) -> Vector | None:
    """1 for the user's variables, and 0 for CVXPY's helpers. None if a variable cannot be traced."""
    weights = np.zeros(program.x.size)
    for variable in model.variables():
        if not (spans := columns_of(variable, chain, program)):
            return None
        for span in spans:
            weights[span] = 1.0
    return weights


def block_labels(given: Any, model: Any, chain: Any, program: Any, problem: Problem) -> Any:
    """From a mapping of variables to labels, which broadcast to their shapes. Other variables link the blocks."""
    if not isinstance(given, Mapping):
        return given
    labels = np.full(problem.n, -1)
    known = {variable.id for variable in model.variables()}
    for variable, label in given.items():
        if not (isinstance(variable, cp.Variable) and variable.id in known):
            raise InputError(f"blocks holds {str(variable)!r}, which is no variable of this model")
        try:
            own = np.broadcast_to(label, variable.shape).astype(int, casting="same_kind").ravel("F")
            for span in columns_of(variable, chain, program):
                labels[span] = own if np.ndim(label) else label
        except (TypeError, ValueError):
            raise InputError(f"the labels of {variable.name()!r} in blocks must be integers that fit it") from None
    columns = np.flatnonzero(np.asarray(tie_weights(model, chain, program)))
    return with_helpers_labelled(problem, columns, labels[columns])
