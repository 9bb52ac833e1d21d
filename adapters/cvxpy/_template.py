"""A short cut for re-solves in which Parameters reach only q, the offset and the right-hand sides.

CVXPY assembles every matrix again for each solve, which on a small model takes longer than a warm solve. It
holds each array as a sparse tensor times the vector of Parameter values, so the vectors can be had alone.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp
from cvxpy import settings as keys

Data = dict[str, Any]


class Template:
    """CVXPY's data for one problem, with the parts of its tensors that Parameters reach."""

    def __init__(self, program: Any, data: Data, inverse_data: Data) -> None:
        self.data, self.inverse_data = dict(data), dict(inverse_data)
        self.n, self.equalities = data[keys.Q].size, data[keys.B].size
        rows, A = self.equalities + data[keys.G].size, program.A.tocsc()
        is_side = A.indices >= rows * self.n  # the right-hand sides follow the matrix
        others = [getattr(program, name, None) for name in ("P", "lb_tensor", "ub_tensor")]
        # A tensor's last column is the constant part.
        self.holds = is_side[: A.indptr[-2]].all() and not any(t.tocsc().indptr[-2] for t in others if t is not None)
        entries = np.flatnonzero(is_side)
        parts = A.data[entries], A.indices[entries] - rows * self.n, np.searchsorted(entries, A.indptr)
        self.costs, self.sides = program.q, sp.csc_array(parts, (rows, A.shape[1]))

    def filled(self, program: Any) -> tuple[Data, Data]:
        values = np.ones(self.sides.shape[1])
        for key, parameter in program.id_to_param.items():
            first = program.param_id_to_col[key]
            values[first : first + parameter.size] = np.ravel(parameter.value, "F")
        costs, sides = self.costs @ values, self.sides @ values
        offset = {keys.OFFSET: costs[self.n]}
        changed = {
            keys.Q: costs[: self.n],
            keys.B: -sides[: self.equalities],
            keys.G: sides[self.equalities :],
        }
        return self.data | changed | offset, self.inverse_data | offset


def template_for(program: Any, data: Data, inverse_data: Data) -> Template | None:
    """None unless it gives just what CVXPY has now given. CVXPY before 1.8 has another layout."""
    if type(program).__name__ != "ParamConeProg":
        return None
    try:
        template = Template(program, data, inverse_data)
        again = template.filled(program)[0]
        names = keys.Q, keys.B, keys.G, keys.OFFSET
        agrees = all(np.array_equal(again[k], data[k]) or np.allclose(again[k], data[k], 1e-12, 0) for k in names)
    except (AttributeError, KeyError, TypeError, ValueError):
        return None
    if not (template.holds and agrees):
        return None
    for name in (keys.P, keys.A, keys.F):
        data[name].data.flags.writeable = False  # every later solve shares it
    return template
