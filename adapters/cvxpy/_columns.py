"""Where the user's variables lie among the columns of a compiled problem."""

from typing import Any

import numpy as np

from ipm_plugin.seam import Vector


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
