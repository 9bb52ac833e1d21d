"""The derivative of a compiled CVXPY problem's data by its Parameters."""

from contextlib import suppress
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from cvxpy import settings as keys

from ipm_plugin import InputError
from ipm_plugin.seam import COST, HESSIAN, LOWER, MATRIX, OFFSET, UPPER, Array, DataJacobian

from ._cones import CONIC, cone_rows
from ._internals import has_tensors
from ._twin import Twin, value_of

STEP = 1e-5  # of a Parameter's size, for differences of data that is not affine in it
ACCURACY = 1e-7  # of a difference; further steps are tried until it is met
ROUNDING = 1e-15
SEEN = 1e-8  # a smaller step may vanish beside a constant
Data = tuple[Array, Array]  # places and values


class Parameters:
    """CVXPY holds the data of a DPP problem as tensors times the Parameters, so those are its derivative.

    Other data is compiled again on both sides of each entry's value. So is that of a model with a CallbackParam,
    which may follow any Parameter. No solve is ever differenced.

    The rows of the cones follow the inequalities, and count as such: G continues A, and h the upper sides.
    """

    def __init__(self, twin: Twin, stored: list[Any], data: dict[str, Any]) -> None:
        self.twin = twin
        self.stored = stored
        self.program = data[keys.PARAM_PROB]
        self.n = data[keys.Q].size
        self.equalities = data[keys.B].size
        self.m = self.equalities + data[keys.G].size + cone_rows(data)
        self.values = {parameter: value_of(parameter) for parameter in twin.parameters}
        self.callbacks = twin.callbacks
        is_plain = {parameter: not isinstance(parameter, cp.CallbackParam) for parameter in self.values}
        self.followed = {key: value for key, value in self.values.items() if self.callbacks and is_plain[key]}

    def jacobian(self, parameter: Any) -> DataJacobian:
        """By each entry, in column-major order. The two halves of a symmetric Parameter share their effect."""
        if not isinstance(parameter, cp.Parameter) or not (parameter in self.values or self.callbacks):
            raise InputError(f"{str(parameter)!r} is no Parameter of this model")
        if parameter.is_complex():
            raise InputError(f"Parameter {parameter.name()!r} is complex; derivatives are by real Parameters only")
        is_mapped = has_tensors(self.program) and parameter.id in self.program.param_id_to_col
        is_affine = is_mapped and not (self.callbacks or self.twin.options.get("gp"))
        rates = self.from_tensors(parameter) if is_affine else self.from_differences(parameter)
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

    def from_differences(self, parameter: cp.Parameter) -> Any:
        for callback, value in self.twin.callback_values(self.followed).items():
            if not np.array_equal(value, self.values[callback]):
                raise InputError(f"{callback.name()!r} has changed since the solve; call sensitivity again")
        value = self.values[parameter] if parameter in self.values else value_of(parameter)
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
        with np.errstate(all="ignore"):
            data = self.twin.compiled(self.stored, self.followed | {parameter: value}).data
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
