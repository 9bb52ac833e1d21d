"""A short cut for re-solves in which Parameters reach only the objective and the right-hand sides.

CVXPY assembles every matrix again for each solve, which on a small model takes longer than a warm solve. It
holds each array as a sparse tensor times the vector of Parameter values, so the vectors can be had alone.
"""

from copy import copy
from typing import Any

import numpy as np
import scipy.sparse as sp
from cvxpy import settings as keys

from ._cones import CONIC, cone_rows

Data = dict[str, Any]


class Template:
    """CVXPY's data for one problem, with the parts of its tensors that Parameters reach."""

    def __init__(self, program: Any, data: Data, inverse_data: Data) -> None:
        self.data, self.inverse_data = dict(data), dict(inverse_data)
        self.n = data[keys.Q].size
        self.equalities = data[keys.B].size
        self.linear = self.equalities + data[keys.G].size
        self.rows = self.linear + cone_rows(data)
        self.equality_sign = 1.0 if program.formatted else -1.0  # CVXPY negates these rows for a conic solver
        A = program.A.tocsc()
        is_side = A.indices >= self.rows * self.n  # the right-hand sides follow the matrix
        self.holds = is_side[: A.indptr[-2]].all()
        entries = np.flatnonzero(is_side)
        parts = A.data[entries], A.indices[entries] - self.rows * self.n, np.searchsorted(entries, A.indptr)
        tensors = [program.q, sp.csc_array(parts, (self.rows, A.shape[1]))]
        self.pattern = None  # of P, if it varies
        if has_parameters(program.P):
            self.pattern, values = pattern_and_values(program.P, self.n)
            tensors.append(values)
        self.tensor = sp.vstack(tensors, "csr")

    def filled(self, program: Any) -> tuple[Data, Data]:
        values, end = self.tensor @ parameter_vector(program), self.n + 1 + self.rows
        costs, sides, curvature = values[: self.n + 1], values[self.n + 1 : end], values[end:]
        offset = {keys.OFFSET: costs[self.n]}
        changed = {
            keys.Q: costs[: self.n],
            keys.B: self.equality_sign * sides[: self.equalities],
            keys.G: sides[self.equalities : self.linear],
        }
        if CONIC in self.data:
            changed[CONIC] = self.data[CONIC] | {"h": sides[self.linear :]}
        if self.pattern is not None:
            changed[keys.P] = P = copy(self.pattern)
            P.data = curvature
        return self.data | changed | offset, self.inverse_data | offset


def parameter_vector(program: Any) -> Any:
    """The values of all Parameters, and then a 1 for the tensors' last column, which is their constant part."""
    values = np.ones(program.total_param_size + 1)
    for key, parameter in program.id_to_param.items():
        first = program.param_id_to_col[key]
        values[first : first + parameter.size] = np.ravel(parameter.value, "F")
    return values


def has_parameters(tensor: Any) -> bool:
    return tensor is not None and tensor.tocsc().indptr[-2] > 0


def pattern_and_values(tensor: Any, n: int) -> tuple[Any, Any]:
    """For a tensor whose rows are the entries of an n × n matrix: its pattern, and the tensor of its stored values."""
    tensor = tensor.tocsc()
    flat, place = np.unique(tensor.indices, return_inverse=True)
    starts = np.searchsorted(flat, n * np.arange(n + 1, dtype=np.int64))
    pattern = sp.csc_array((np.ones(flat.size), (flat % n).astype(np.intc), starts.astype(np.intc)), (n, n))
    return pattern, sp.csc_array((tensor.data, place, tensor.indptr), (flat.size, tensor.shape[1]))


def template_for(program: Any, data: Data, inverse_data: Data) -> Template | None:
    """None unless it gives just what CVXPY has now given. CVXPY before 1.8 has another layout."""
    if type(program).__name__ != "ParamConeProg":
        return None
    try:
        template = Template(program, data, inverse_data)
        again = template.filled(program)[0]
        names = keys.Q, keys.B, keys.G, keys.OFFSET
        agrees = all(np.array_equal(again[k], data[k]) or np.allclose(again[k], data[k], 1e-12, 0) for k in names)
        if CONIC in data:
            agrees &= np.allclose(again[CONIC]["h"], data[CONIC]["h"], 1e-12, 0)
        if template.pattern is not None:
            agrees &= (abs(again[keys.P] - data[keys.P]) > 1e-12 * abs(data[keys.P])).nnz == 0
    except (AttributeError, KeyError, TypeError, ValueError):
        return None
    if not (template.holds and agrees):
        return None
    for name in (keys.P, keys.A, keys.F):
        data[name].data.flags.writeable = False  # every later solve shares it
    if CONIC in data:
        data[CONIC]["G"].data.flags.writeable = False
    return template
