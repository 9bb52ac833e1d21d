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
    def __init__(self, program: Any, data: Data, inverse_data: Data) -> None:
        self.data, self.inverse_data = dict(data), dict(inverse_data)
        self.n, self.equalities = data[keys.Q].size, data[keys.B].size
        rows, A = self.equalities + data[keys.G].size, sp.coo_array(program.A)
        constant, first = A.shape[1] - 1, rows * self.n  # the right-hand sides follow the matrix
        is_side = A.row >= first
        others = [getattr(program, name, None) for name in ("P", "lb_tensor", "ub_tensor")]
        columns = [A.col[~is_side], *(sp.coo_array(tensor).col for tensor in others if tensor is not None)]
        self.holds = all((column == constant).all() for column in columns)
        sides = sp.csr_array(
            (A.data[is_side], (A.row[is_side] - first, A.col[is_side])), (rows, constant + 1)
        )
        self.tensor = sp.csr_array(sp.vstack([program.q, sides]))
        for name in (keys.P, keys.A, keys.F):
            self.data[name] = data[name].copy()
            self.data[name].data.flags.writeable = False  # every later solve shares it

    def filled(self, program: Any) -> tuple[Data, Data]:
        values = np.ones(self.tensor.shape[1])
        for key, parameter in program.id_to_param.items():
            first = program.param_id_to_col[key]
            values[first : first + parameter.size] = np.ravel(parameter.value, "F")
        vectors, n, split = self.tensor @ values, self.n, self.n + 1 + self.equalities
        offset = {keys.OFFSET: vectors[n]}
        changed = {keys.Q: vectors[:n], keys.B: -vectors[n + 1 : split], keys.G: vectors[split:]}
        return self.data | changed | offset, self.inverse_data | offset


def template_for(program: Any, data: Data, inverse_data: Data) -> Template | None:
    """None unless it gives just what CVXPY has now given. CVXPY before 1.8 has another layout."""
    if type(program).__name__ != "ParamConeProg":
        return None
    try:
        template = Template(program, data, inverse_data)
        again = template.filled(program)[0]
        names = keys.Q, keys.B, keys.G, keys.OFFSET
        agrees = all(np.allclose(again[name], data[name], rtol=1e-12, atol=0) for name in names)
    except (AttributeError, KeyError, TypeError, ValueError):
        return None
    return template if template.holds and agrees else None
