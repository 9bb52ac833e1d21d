"""Derivatives through cones, against differences and formulas."""

import numpy as np
import pytest
import scipy.sparse as sp
from cone_faces import in_units, planted_fields, random_units

import ipm_plugin as ipm

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

FACES = {
    "soc": ["soc", "soc inside", "soc apex"],
    "soc, rotated": ["rotated", "soc", "rotated inside"],
    "soc, rotated apex": ["rotated apex", "rotated"],
    "exp": ["exp", "exp inside", "exp apex", "exp"],
    "exp, flat parts": ["exp flat", "exp edge"],
    "pow": ["pow0.3", "pow0.6 inside", "pow0.5 apex", "pow0.8"],
    "pow, axes": ["pow0.5 x-axis", "pow0.8 x-axis", "pow0.8 y-axis"],
    "all": ["pow0.4", "soc", "exp", "rotated"],
}
DISC = {"G": [[0, 0], [-1, 0], [0, -1]], "h": [2, 0, 0], "cones": [ipm.SecondOrderCone(3)]}


def sensitivity_of(fields, **settings):
    problem = ipm.Problem(**fields)
    return ipm.sensitivity(problem, ipm.solve(problem, **settings))


def random_rates(rng, fields):
    rates = {name: rng.standard_normal(np.shape(fields[name])) for name in ("q", "A", "l", "lb", "G", "h")}
    return rates | {"u": rates["l"], "P": fields["P"] * rng.standard_normal(len(fields["q"]))}


def flat(change):
    return np.r_[change.x, change.y, change.z, change.w, change.objective]


def differences(fields, rates, step):
    """Both solves start from the unmoved solution, whose active set gives them more digits than an interior point."""
    start = ipm.solve(ipm.Problem(**fields))
    moved = (ipm.Problem(**fields | {name: fields[name] + t * rates[name] for name in rates}) for t in (step, -step))
    after, before = (ipm.solve(problem, tol=1e-12, warm_start=start) for problem in moved)
    return (flat(after) - flat(before)) / (2 * step)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("faces", FACES)
def test_forward_meets_differences_and_backward_is_its_adjoint(faces, seed):
    rng = np.random.default_rng(seed)
    fields = planted_fields(rng, FACES[faces], n=12)
    if seed:
        fields |= {"q": -fields["q"], "P": -fields["P"], "maximize": True}
    rates = random_rates(rng, fields)
    s = sensitivity_of(fields)
    change = s.forward(**rates)
    step, share = (1e-3, 2e-2) if "axes" in faces else (1e-5, 1e-4)  # answers on an axis have fewer digits
    assert np.abs(flat(change) - differences(fields, rates, step)).max() <= share * np.abs(flat(change)).max()
    weights = {name: rng.standard_normal(np.shape(getattr(change, name))) for name in ("x", "y", "z", "w", "objective")}
    gradient = s.backward(**weights)
    by_data = sum((getattr(gradient, name) * rate).sum() for name, rate in rates.items())
    assert by_data == pytest.approx(sum(np.sum(getattr(change, name) * weights[name]) for name in weights), rel=1e-7)


@pytest.mark.parametrize("is_quadratic", [False, True])
@pytest.mark.parametrize("faces", ["soc", "soc, rotated", "exp", "pow", "all"])
def test_derivatives_do_not_depend_on_units(faces, is_quadratic):
    rng = np.random.default_rng(2)
    fields = planted_fields(rng, FACES[faces], 9, is_quadratic)
    rates = random_rates(rng, fields)
    units = random_units(rng, fields)
    expected = sensitivity_of(fields).forward(**rates).x
    found = sensitivity_of(in_units(fields, *units)).forward(**in_units(rates, *units)).x * units[0]
    assert np.abs(found - expected).max() <= 1e-5 * np.abs(expected).max()


def test_an_answer_that_was_not_polished_serves():
    rng = np.random.default_rng(3)
    fields = planted_fields(rng, FACES["soc"])
    rough = sensitivity_of(fields, polish=False, tol=1e-5).forward(h=1).x
    assert rough == pytest.approx(sensitivity_of(fields).forward(h=1).x, rel=1e-5, abs=1e-7)


def test_a_variance_limit_in_large_units():
    """‖x‖² ≤ limit, written as modelling layers do: (limit + 1, limit − 1, 2x), with the limit as a variable."""
    G = -np.array([[0, 0, 1], [0, 0, 1], [2, 0, 0], [0, 2, 0]])
    fields = {"q": [-3, -4, 0], "ub": [np.inf, np.inf, 1e12], "G": G, "h": [1, -1, 0, 0]}
    s = sensitivity_of(fields | {"cones": [ipm.SecondOrderCone(4)]})
    assert s.forward(ub=[0, 0, 1]).x[:2] == pytest.approx([0.3e-6, 0.4e-6], rel=1e-6)
    assert s.backward(x=[1, 0, 0]).q[:2] == pytest.approx([-0.128e6, 0.096e6], rel=1e-6)


def test_a_large_cone_keeps_the_system_sparse():
    n = 5000
    q, rate = np.random.default_rng(0).standard_normal((2, n))
    G = sp.vstack([sp.csr_array((1, n)), -sp.eye_array(n)])
    s = sensitivity_of({"q": q, "G": G, "h": np.eye(1, n + 1)[0], "cones": [ipm.SecondOrderCone(n + 1)]})
    assert s.forward(q=rate).x == pytest.approx((q * (q @ rate) / (q @ q) - rate) / np.linalg.norm(q), abs=1e-8)
    kkt = s._study.derivatives.own.system[1]
    assert kkt.P.nnz + kkt.A.nnz < 6 * n


def test_ranges_are_refused_and_the_report_gives_prices():
    s = sensitivity_of({"q": [-3, -4], "A": [[1, 0]], "u": 0, **DISC})
    for ask in (lambda: s.cost_ranges[0], lambda: s.side_ranges[0], lambda: s.vertex, lambda: s.multiplier_range(0)):
        with pytest.raises(ipm.InputError, match="cones"):
            ask()
    assert "-3" in str(s) and "*" not in str(s)
    assert s.backward(objective=1).h == pytest.approx([-4, 0, 4], abs=1e-7)
    assert "May not be unique" in str(sensitivity_of({"q": [-3, 0], "A": [[1, 0]], "u": 2, **DISC}))
    for wrong in ({"h": [1, 2]}, {"G": np.ones((2, 2))}, {"h": np.nan}):
        with pytest.raises(ipm.InputError, match=next(iter(wrong))):
            s.forward(**wrong)
