"""A short cut from the values of the Parameters to the data.

CVXPY assembles every matrix again for each solve, which on a small model takes longer than a warm solve. It holds
each array as a sparse tensor times the vector of Parameter values, so one product gives all the numbers that vary.
"""

from itertools import accumulate, pairwise
from typing import Any, Final
from weakref import WeakKeyDictionary

import numpy as np
import scipy.sparse as sp
from cvxpy import settings as keys

from ipm_plugin.seam import Vector

from ._cones import CONIC, cone_rows
from ._internals import has_tensors

Data = dict[str, Any]
CONE_ROWS: Final = "cone rows"  # G and h, since CVXPY has another use for those letters
CONE_SIDES: Final = "cone sides"


class Template:
    """CVXPY's data for one problem. `tensor` maps the Parameters to the vectors, and to the matrices that vary."""

    def __init__(self, program: Any, data: Data, inverse_data: Data) -> None:
        self.data = data | {keys.PARAM_PROB: None}  # or the program would never be freed
        self.inverse_data = dict(inverse_data)
        self.patterns: dict[str, Any] = {}
        n = data[keys.Q].size
        ends = list(accumulate((data[keys.B].size, data[keys.G].size, cone_rows(data)), initial=0))
        costs = program.q.tocsr()
        tensors = {keys.Q: costs[:n], keys.OFFSET: costs[n:]}
        rows = Tensor(program.A, ends[-1])
        sign = 1.0 if program.formatted else -1.0  # CVXPY negates the equalities for a conic solver
        names = (keys.A, keys.B, sign), (keys.F, keys.G, 1.0), (CONE_ROWS, CONE_SIDES, 1.0)
        for (matrix, vector, sign), (first, end) in zip(names, pairwise(ends), strict=True):
            tensors[vector] = sign * rows.column(n, first, end)
            if found := rows.varying(n, first, end):
                self.patterns[matrix] = found[0]
                tensors[matrix] = -sign * found[1]
        if program.P is not None and (found := Tensor(program.P, n).varying(n, 0, n)):
            self.patterns[keys.P], tensors[keys.P] = found
        starts = accumulate((tensor.shape[0] for tensor in tensors.values()), initial=0)
        self.spans = {name: slice(*span) for name, span in zip(tensors, pairwise(starts), strict=True)}
        self.tensor = sp.vstack(list(tensors.values()), "csr")

    def filled(self, program: Any) -> tuple[Data, Data]:
        data = self.data_with(self.tensor @ parameter_vector(program))
        return data | {keys.PARAM_PROB: program}, self.inverse_data | {keys.OFFSET: data[keys.OFFSET]}

    def data_with(self, numbers: Vector) -> Data:
        changed: Data = {name: numbers[span] for name, span in self.spans.items()}
        changed[keys.OFFSET] = changed[keys.OFFSET][0]
        for name, pattern in self.patterns.items():
            changed[name] = with_data(pattern, changed[name])
        h = changed.pop(CONE_SIDES)
        if conic := self.data.get(CONIC):
            changed[CONIC] = conic | {"G": changed.pop(CONE_ROWS, conic["G"]), "h": h}
        return self.data | changed


class Tensor:
    """Its rows are the entries of a matrix, column after column. Its last column is their constant part."""

    def __init__(self, tensor: Any, rows: int) -> None:
        self.terms = sp.coo_array(tensor)
        self.entry_column, self.entry_row = np.divmod(self.terms.row.astype(np.int64), max(rows, 1))

    def column(self, column: int, first: int, end: int) -> Any:
        """The tensor of these rows of one column."""
        chosen = (self.entry_column == column) & (first <= self.entry_row) & (self.entry_row < end)
        return self._part(chosen, self.entry_row[chosen] - first, end - first)

    def varying(self, columns: int, first: int, end: int) -> tuple[Any, Any] | None:
        """The pattern of these rows, and the tensor of its stored values. None if no Parameter reaches them."""
        chosen = (self.entry_column < columns) & (first <= self.entry_row) & (self.entry_row < end)
        if not (self.terms.col[chosen] < self.terms.shape[1] - 1).any():
            return None
        _, term, place = np.unique(self.terms.row[chosen], return_index=True, return_inverse=True)
        starts = np.searchsorted(self.entry_column[chosen][term], np.arange(columns + 1))
        parts = np.ones(term.size), (self.entry_row[chosen][term] - first).astype(np.intc), starts.astype(np.intc)
        return sp.csc_array(parts, (end - first, columns)), self._part(chosen, place, term.size)

    def _part(self, chosen: Any, places: Any, count: int) -> Any:
        return sp.csr_array((self.terms.data[chosen], (places, self.terms.col[chosen])), (count, self.terms.shape[1]))


def parameter_vector(program: Any) -> Any:
    """The values of all Parameters, and then a 1 for the tensors' last column, which is their constant part."""
    values = np.ones(program.total_param_size + 1)
    for key, parameter in program.id_to_param.items():
        first = program.param_id_to_col[key]
        values[first : first + parameter.size] = np.ravel(parameter.value, "F")
    return values


def arrays_in(data: Data) -> list[Any]:
    conic = [data[CONIC]["G"], data[CONIC]["h"]] if CONIC in data else []
    return [data[name] for name in (keys.P, keys.A, keys.F, keys.Q, keys.B, keys.G, keys.OFFSET)] + conic


def are_close(ours: Any, theirs: Any) -> bool:
    if sp.issparse(theirs):
        return bool((abs(ours - theirs) > 1e-12 * abs(theirs)).nnz == 0)
    return np.array_equal(ours, theirs) or np.allclose(ours, theirs, 1e-12, 0)


def with_data(pattern: Any, data: Vector) -> Any:
    """A sparse matrix that shares the pattern's indices, without SciPy's checks of them."""
    matrix = object.__new__(type(pattern))
    vars(matrix).update(vars(pattern), data=data)
    return matrix


# For each compiled program that CVXPY keeps: how often it has been applied, and its template
TEMPLATES: WeakKeyDictionary[Any, tuple[int, Template | None]] = WeakKeyDictionary()


def template_of(program: Any) -> Template | None:
    return TEMPLATES.get(program, (0, None))[1]


def note_compiled(data: Data, inverse_data: Data) -> None:
    """The template is made the second time, so a problem that is solved only once pays nothing."""
    program = data[keys.PARAM_PROB]
    if has_tensors(program):
        count = TEMPLATES.get(program, (0, None))[0] + 1
        TEMPLATES[program] = count, checked_template(program, data, inverse_data) if count == 2 else None


def checked_template(program: Any, data: Data, inverse_data: Data) -> Template | None:
    """None unless it gives just what CVXPY has now given."""
    try:
        template = Template(program, data, inverse_data)
        if not all(map(are_close, arrays_in(template.filled(program)[0]), arrays_in(data))):
            return None
    except (AttributeError, KeyError, TypeError, ValueError):
        return None
    for matrix in filter(sp.issparse, arrays_in(data)):
        matrix.data.flags.writeable = False  # every later solve shares it
    return template
