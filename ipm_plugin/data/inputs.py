"""Turns data as people pass it into checked float64 copies."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from ..errors import InputError, fault_at, fault_in
from ..linalg.sparse import Sparse
from ..linalg.types import Array, Vector
from .compress import compress_dense, first_nonfinite, tidy_copy


def real_array(name: str, given: Any) -> Array:
    """A float64 view or copy, of any shape."""
    if type(given) is np.ndarray and given.dtype == np.float64:
        return given
    if np.ma.is_masked(given):
        raise fault_at(name, np.argwhere(np.ma.getmaskarray(given))[0], "is masked")
    try:
        array = np.asarray(given.toarray() if sp.issparse(given) else given)
    except (TypeError, ValueError) as error:
        raise fault_in(name, f"{name} is not a rectangular array of numbers: {error}") from None
    if array.dtype.kind in "biuf":
        return array.astype(np.float64, copy=False)
    converted = np.empty(array.shape)
    if array.dtype.kind == "c" and array.size:
        at = np.unravel_index(np.argmax(array.imag != 0), array.shape)
        raise fault_at(name, at, f"is complex ({array[at]}); pass real numbers")
    for at, value in np.ndenumerate(array):
        try:
            if isinstance(value, str | bytes | np.complexfloating | np.datetime64 | np.timedelta64):
                raise TypeError
            converted[at] = float(value)
        except (TypeError, ValueError, OverflowError):
            raise fault_at(name, at, f"is {value!r}, not a real number") from None
    return converted


def vector(name: str, given: Any) -> Vector:
    array = real_array(name, given)
    if array.ndim > 2 or (array.ndim == 2 and 1 not in array.shape and array.size):
        raise fault_in(name, f"{name} has shape {array.shape}; it must be a vector")
    return array.flatten()


def finite_vector(name: str, given: Any) -> Vector:
    values = vector(name, given)
    if (at := first_nonfinite(values)) >= 0:
        raise fault_at(name, (at,), f"is {spell(values[at])}; it must be finite")
    return values


def finite_number(name: str, given: Any) -> float:
    array = real_array(name, given)
    if array.size != 1 or not np.isfinite(value := array.item()):
        raise fault_in(name, f"{name} must be one finite number, not {given!r}")
    return float(value)


def matrix(name: str, given: Any, columns: int) -> Sparse:
    """Sorted, with duplicates summed and zeros dropped."""
    tidy = tidy_copy(given)
    result = tidy or (from_sparse(name, given) if sp.issparse(given) else from_dense(name, given, columns))
    if result.columns != columns:
        raise fault_in(name, f"{name} has shape {result.shape}, but q has {columns} entries")
    if not tidy and (at := first_nonfinite(result.data)) >= 0:
        where = result.indices[at], np.searchsorted(result.indptr, at, side="right") - 1
        raise fault_at(name, where, f"is {spell(result.data[at])}; it must be finite")
    return result


def spell(value: float) -> str:
    return "NaN" if np.isnan(value) else f"infinite ({value})"


def from_dense(name: str, given: Any, columns: int) -> Sparse:
    array = real_array(name, given)
    if array.ndim > 2:
        raise fault_in(name, f"{name} has shape {array.shape}; it must be a matrix")
    if array.ndim < 2:
        array = array.reshape((1, -1) if array.size else (0, columns))
    return compress_dense(array if array.flags.forc and array.flags.aligned else array.copy())


def from_sparse(name: str, given: Any) -> Sparse:
    if max(given.shape) >= 2**31 - 2:
        raise fault_in(name, f"{name} has shape {given.shape}; each dimension must be under 2³¹")
    if given.format not in ("csc", "csr") or given.ndim != 2:
        given = compressed(name, given)
    by_rows = given.format == "csr"
    extent, count = given.shape[::-1] if by_rows else given.shape
    indptr = np.asarray(given.indptr)
    indices = np.asarray(given.indices)
    if indptr.dtype.kind not in "iu" or indices.dtype.kind not in "iu":
        raise fault_in(name, f"{name} is corrupt: its indptr and indices must be integers")
    if indptr.shape != (count + 1,) or indices.ndim != 1 or indices.shape != np.shape(given.data):
        raise fault_in(name, f"{name} is corrupt: the lengths of indptr, indices and data do not fit its shape")
    indptr = np.array(indptr, np.int64)
    indices = np.array(indices, np.int64)
    if fault := corruption(indptr, indices, extent):
        raise fault_in(name, f"{name} is corrupt: {fault}")
    if indptr[-1] >= 2**31:
        raise fault_in(name, f"{name} has {indptr[-1]} entries; it may hold at most 2³¹ − 1")
    indices = indices[: indptr[-1]]
    data = np.array(real_array(f"{name}.data", given.data[: indptr[-1]]))
    tidy = sp.csc_array((data, indices, indptr), shape=(extent, count))
    tidy.sum_duplicates()
    result = Sparse.from_scipy(tidy)
    return result.transposed() if by_rows else result


def corruption(indptr: Array, indices: Array, extent: int) -> str | None:
    if indptr[0] != 0:
        return f"indptr[0] is {indptr[0]}, not 0"
    if (bad := np.flatnonzero((np.diff(indptr) < 0) | (indptr[1:] > indices.size))).size:
        return f"indptr[{bad[0] + 1}] is {indptr[bad[0] + 1]}, outside {indptr[bad[0]]} to {indices.size}"
    used = indices[: indptr[-1]]
    if (bad := np.flatnonzero((used < 0) | (used >= extent))).size:
        return f"indices[{bad[0]}] is {used[bad[0]]}, outside 0 to {extent - 1}"
    return None


def compressed(name: str, given: Any) -> Any:
    """Converts by way of constructors that check indices, since SciPy's conversions trust them."""
    if given.ndim > 2:
        raise fault_in(name, f"{name} has shape {given.shape}; it must be a matrix")
    try:
        given = given.copy()
        if hasattr(given, "check_format"):
            given.check_format(full_check=True)
        if given.format == "lil" and list(map(len, given.rows)) != list(map(len, given.data)):
            raise ValueError("rows and data differ in length")
        triples = given.tocoo()
        shape = triples.shape if triples.ndim == 2 else (1, *triples.shape)
        values = real_array(f"{name}.data", triples.data)
        return sp.coo_array((values, (triples.row, triples.col)), shape=shape).tocsc()
    except InputError:
        raise
    except (ValueError, TypeError, IndexError) as error:
        raise fault_in(name, f"{name} is corrupt: {error}") from None
