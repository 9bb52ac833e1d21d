"""CVXPY's conic data, split into the linear rows that a QP has and the rows of the cones."""

from typing import Any, Final

import scipy.sparse as sp
from cvxpy import settings as keys

from ipm_plugin import ExponentialCone, PowerCone, SecondOrderCone, SemidefiniteCone
from ipm_plugin.seam import AnyCone

CONIC: Final = "ipm_conic"  # in the data of a model with cones: the fields G, h and cones of its `Problem`


def has_cones(program: Any) -> bool:
    dims = program.cone_dims
    return bool(dims.soc or dims.psd or dims.exp or dims.p3d)


def cones_of(dims: Any) -> tuple[AnyCone, ...]:
    """In the order of CVXPY's rows. Equal cones share one object, since a model may have a million."""
    by_size = {size: SecondOrderCone(int(size)) for size in set(dims.soc)}
    by_alpha = {alpha: PowerCone(float(alpha)) for alpha in set(dims.p3d)}
    second_order = [by_size[size] for size in dims.soc]
    semidefinite = [SemidefiniteCone(int(order)) for order in dims.psd]
    exponential = [ExponentialCone()] * dims.exp
    power = [by_alpha[alpha] for alpha in dims.p3d]
    return (*second_order, *semidefinite, *exponential, *power)


def split(conic: dict[str, Any]) -> dict[str, Any]:
    """From b − Ax in a product of cones, to Ax = b, Fx ≤ g and h − Gx in the cones that are not linear."""
    dims = conic["dims"]
    n = conic[keys.C].size
    rows = sp.csr_array(conic[keys.A])
    sides = conic[keys.B]
    linear = dims.zero + dims.nonneg
    data = {
        keys.PARAM_PROB: conic[keys.PARAM_PROB],
        "dims": dims,
        keys.P: sp.csc_array(conic.get(keys.P, (n, n))),
        keys.Q: conic[keys.C],
        keys.A: rows[: dims.zero],
        keys.B: sides[: dims.zero],
        keys.F: rows[dims.zero : linear],
        keys.G: sides[dims.zero : linear],
    }
    if cones := cones_of(dims):
        data[CONIC] = {"G": rows[linear:].tocsc(), "h": sides[linear:], "cones": cones}
    return data


def cone_rows(data: dict[str, Any]) -> int:
    return data[CONIC]["h"].size if CONIC in data else 0
