"""The derivative of a compiled CVXPY problem's data by its Parameters."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from threading import RLock
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from cvxpy import settings as keys

from ipm_plugin import InputError
from ipm_plugin.linalg.types import Array
from ipm_plugin.what_if.by_parameter import COST, HESSIAN, LOWER, MATRIX, OFFSET, UPPER, DataJacobian

from ._cones import CONIC, cone_rows
from ._interface import IPM

STEP = 1e-5  # of a Parameter's size, for differences of data that is not affine in it
ACCURACY = 1e-7  # of a difference; further steps are tried until it is met
ROUNDING = 1e-15
SEEN = 1e-8  # a smaller step may vanish beside a constant
BORROWING = RLock()  # held while the user's Parameters have other values
Data = tuple[Array, Array]  # places and values


class Parameters:
    """CVXPY holds the data of a DPP problem as tensors times the Parameters, so those are its derivative.

    Other data is compiled again on both sides of each entry's value. So is that of a model with a CallbackParam,
    which may follow any Parameter. No solve is ever differenced.

    The rows of the cones follow the inequalities, and count as such: G continues A, and h the upper sides.
    """

    def __init__(self, twin: cp.Problem, data: dict[str, Any]) -> None:
        self.twin, self.program = twin, data[keys.PARAM_PROB]
        self.n, self.equalities = data[keys.Q].size, data[keys.B].size
        self.m = self.equalities + data[keys.G].size + cone_rows(data)
        self.values = {parameter: value_of(parameter) for parameter in twin.parameters()}
        self.callbacks = [parameter for parameter in self.values if isinstance(parameter, cp.CallbackParam)]

    def jacobian(self, parameter: Any) -> DataJacobian:
        """By each entry, in column-major order. The two halves of a symmetric Parameter share their effect."""
        if not isinstance(parameter, cp.Parameter) or not (parameter in self.values or self.callbacks):
            raise InputError(f"{str(parameter)!r} is no Parameter of this model")
        if parameter.is_complex():
            raise InputError(f"Parameter {parameter.name()!r} is complex; derivatives are by real Parameters only")
        has_tensors = type(self.program).__name__ == "ParamConeProg" and hasattr(self.program, "q")  # from 1.7 on
        if has_tensors and parameter.id in self.program.param_id_to_col and not self.callbacks:
            rates = self.from_tensors(parameter)
        else:
            with self.as_solved():
                rates = self.from_differences(parameter)
        return self.located(sp.coo_array(rates))

    def from_tensors(self, parameter: cp.Parameter) -> Any:
        program, first = self.program, self.program.param_id_to_col[parameter.id]
        blocks = []
        for tensor, size in ((program.q, self.n + 1), (program.P, self.n**2), (program.A, self.m * (self.n + 1))):
            empty = tensor is None or not size
            blocks.append(
                sp.coo_array((size, parameter.size) if empty else tensor.tocsc()[:, first : first + parameter.size])
            )
        if getattr(program, "formatted", False) and self.m:  # CVXPY negates the equalities for a conic solver
            rows = blocks[-1]
            rows.data = np.where(rows.row % self.m < self.equalities, -rows.data, rows.data)
        return stacked(blocks)

    @contextmanager
    def as_solved(self) -> Iterator[None]:
        """Gives the Parameters the values that they had at the solve."""
        with BORROWING, ExitStack() as stack:
            for parameter, value in self.values.items():
                if not isinstance(parameter, cp.CallbackParam):
                    stack.enter_context(set_to(parameter, value))
            for parameter in self.callbacks:
                if not np.array_equal(value_of(parameter), self.values[parameter]):
                    raise InputError(f"{parameter.name()!r} has changed since the solve; call sensitivity again")
            yield

    def from_differences(self, parameter: cp.Parameter) -> Any:
        value = value_of(parameter)
        if value is None:
            raise InputError(f"Parameter {parameter.name()!r} has no value")
        centre = self.data_at(parameter, value)
        columns = []
        for k in range(parameter.size):
            direction = np.eye(1, parameter.size, k).reshape(parameter.shape, order="F")
            if parameter.ndim == 2 and parameter.is_symmetric():
                direction = (direction + direction.T) / 2
            size = abs(np.ravel(value, "F")[k]) or np.abs(value).max() or 1.0
            columns.append(self.along(parameter, value, direction, size, centre))
        rows = np.concatenate([rows for rows, _ in columns])
        which = np.repeat(np.arange(parameter.size), [rows.size for rows, _ in columns])
        shape = self.n + 1 + self.n**2 + self.m * (self.n + 1), parameter.size
        return sp.coo_array((np.concatenate([rates for _, rates in columns]), (rows, which)), shape)

    def along(self, parameter: cp.Parameter, value: Array, direction: Array, size: float, centre: Data) -> Data:
        """Each datum takes its rate from the step with the least error."""
        sampled = [centre]
        steps = []
        for step in dict.fromkeys(STEP * np.array([size, max(size, 1.0), 1e-3 * size, 1e-6 * size])):
            with suppress(ValueError):  # CVXPY's complaint about a value outside an atom's domain
                sampled += [self.data_at(parameter, value + sign * step * direction) for sign in (1, -1)]
                steps.append(step)
            if not steps:
                continue
            places, rates, errors = differences(sampled, np.array(steps))
            is_accurate = np.isfinite(errors) & ((rates == 0) | (errors <= ACCURACY * np.abs(rates)))
            if is_accurate.all() and max(steps) >= SEEN:
                break
        if not (steps and np.isfinite(errors).all()):
            raise InputError(f"there is no derivative by {parameter.name()!r}: it is at the end of the data's domain")
        return places[rates != 0], rates[rates != 0]

    def data_at(self, parameter: cp.Parameter, value: Array) -> Data:
        """Places and values of the data, laid out as the tensors: (q, offset), P, and [A −b; −F g; −G h] by columns."""
        with set_to(parameter, value), np.errstate(all="ignore"):
            data = self.twin.get_problem_data(IPM)[0]
        n, m, P = self.n, self.m, sp.coo_array(data[keys.P])
        conic = data.get(CONIC, {"G": sp.csc_array((0, n)), "h": np.zeros(0)})
        rows = sp.coo_array(sp.vstack([data[keys.A], -data[keys.F], -conic["G"]]))
        first = n + 1 + n * n
        places = (
            np.arange(n + 1),
            n + 1 + P.col.astype(np.int64) * n + P.row,
            first + rows.col.astype(np.int64) * m + rows.row,
            first + n * m + np.arange(m),
        )
        sides = -data[keys.B], data[keys.G], conic["h"]
        values = data[keys.Q], np.ravel(data[keys.OFFSET]), P.data, rows.data, *sides
        return np.concatenate(places), np.concatenate(values)

    def located(self, rates: Any) -> DataJacobian:
        """CVXPY's rows say Mx + b = 0 and then Mx + b ≥ 0. Ours are Mx = −b and −Mx ≤ b."""
        n, m = self.n, max(self.m, 1)
        flat, datum = np.unique(rates.row.astype(np.int64), return_inverse=True)
        in_P, in_A = flat - (n + 1), flat - (n + 1 + n * n)
        kind = np.select([flat < n, flat == n, in_A < 0, in_A < n * m], [COST, OFFSET, HESSIAN, MATRIX], UPPER)
        row = np.select(
            [kind == COST, kind == OFFSET, kind == HESSIAN, kind == MATRIX], [flat, 0, in_P % n, in_A % m], n + in_A % m
        )
        column = np.where(kind == HESSIAN, in_P // n, in_A // m)
        is_equality = in_A % m < self.equalities
        sign = np.where((in_A >= 0) & (is_equality == (kind == UPPER)), -1.0, 1.0)
        values = sp.csr_array((sign[datum] * rates.data, (datum, rates.col)), (flat.size, rates.shape[1]))
        twice = np.r_[np.arange(flat.size), np.flatnonzero((kind == UPPER) & is_equality)]
        return DataJacobian(
            np.r_[kind, np.full(twice.size - flat.size, LOWER)], row[twice], column[twice], values[twice]
        )


@contextmanager
def set_to(parameter: cp.Parameter, value: Array) -> Iterator[None]:
    """Without CVXPY's checks, since a difference may step just outside a Parameter's sign."""
    is_callback = isinstance(parameter, cp.CallbackParam)
    field = "_callback" if is_callback else "_value"
    before = getattr(parameter, field)
    try:
        if is_callback:
            setattr(parameter, field, lambda: value)
        else:
            parameter.save_value(value)
        yield
    finally:
        setattr(parameter, field, before)


def value_of(leaf: Any) -> Any:
    """A dense copy, or None."""
    value = leaf.value_sparse if leaf.attributes["sparsity"] and hasattr(type(leaf), "value_sparse") else leaf.value
    return None if value is None else np.array(dense(value))


def dense(value: Any) -> Any:
    return value.toarray() if sp.issparse(value) else value


def stacked(blocks: list[Any]) -> Any:
    """As `scipy.sparse.vstack`, without an index for each of the n² rows."""
    starts = np.cumsum([0, *(block.shape[0] for block in blocks)])
    rows = np.concatenate([block.row + start for block, start in zip(blocks, starts, strict=False)])
    parts = np.concatenate([block.data for block in blocks]), (rows, np.concatenate([block.col for block in blocks]))
    return sp.coo_array(parts, (starts[-1], blocks[0].shape[1]))


def differences(sampled: list[Data], steps: Array) -> tuple[Array, Array, Array]:
    """Places, rates and their errors, from the data at the centre, and then after and before it for each step."""
    places, datum = np.unique(np.concatenate([at for at, _ in sampled]), return_inverse=True)
    which = np.repeat(np.arange(len(sampled)), [at.size for at, _ in sampled])
    table = np.zeros((len(sampled), places.size))
    np.add.at(table, (which, datum), np.concatenate([values for _, values in sampled]))
    table[:, np.isinf(table[0])] = 0  # a side that is no limit
    centre, after, before = table[0], table[1::2], table[2::2]
    with np.errstate(all="ignore"):
        bend = np.abs(after + before - 2 * centre)
        truncation = bend * np.fmin(bend / np.abs(after - before), 1)
        errors = np.nan_to_num((ROUNDING * np.abs(centre) + truncation) / steps[:, None], nan=np.inf, posinf=np.inf)
        rates = (after - before) / (2 * steps[:, None])
    best = errors.argmin(axis=0), np.arange(places.size)
    return places, rates[best], errors[best]
