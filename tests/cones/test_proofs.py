"""Conic problems without an optimum, and input that is not a conic problem."""

import numpy as np
import pytest
from cone_proofs import assert_infeasible, assert_unbounded

import ipm_plugin as ipm

SECOND_ORDER = ipm.SecondOrderCone(3)
EXPONENTIAL = ipm.ExponentialCone()
POWER = ipm.PowerCone(0.3)
inf = np.inf


def in_cone(cone, unit, q=(0, 0, 0), lb=-inf, ub=inf):
    """x itself lies in the cone."""
    return ipm.Problem(q=q, lb=np.multiply(lb, unit), ub=np.multiply(ub, unit), G=-np.eye(3) / unit, cones=[cone])


@pytest.mark.parametrize("unit", [1e-7, 1, 1e7])
@pytest.mark.parametrize("margin", [1, 1e-5])
@pytest.mark.parametrize("cone", [SECOND_ORDER, EXPONENTIAL, POWER], ids=repr)
def test_a_box_that_misses_the_cone_is_proved_infeasible(cone, margin, unit):
    lb, ub = {
        SECOND_ORDER: ([-inf, 3, 4], [5 - margin, inf, inf]),
        EXPONENTIAL: ([1, 1, -inf], [inf, 1, np.e - margin]),
        POWER: ([-inf, -inf, 2 + margin], [2, 2, inf]),
    }[cone]
    problem = in_cone(cone, unit, q=[1, 1, 1], lb=lb, ub=ub)
    assert_infeasible(problem, ipm.solve(problem))


@pytest.mark.parametrize("unit", [1e-7, 1, 1e7])
@pytest.mark.parametrize(("cone", "q"), [(SECOND_ORDER, [1, -1, -1]), (EXPONENTIAL, [-3, -1, 1]), (POWER, [1, 1, -2])])
def test_a_ray_in_the_cone_is_proved_unbounded(cone, q, unit):
    problem = in_cone(cone, unit, q=q)
    assert_unbounded(problem, ipm.solve(problem))


@pytest.mark.parametrize(
    ("cone", "G", "h"),
    [
        (SECOND_ORDER, [[-1, 0], [-1, 0], [0, -2]], [1, -1, 0]),
        (POWER, [[-1, 0], [0, 0], [0, -1]], [0, 1, 0]),
        (EXPONENTIAL, [[0, -1], [0, 0], [-1, 0]], [0, 1, 0]),
    ],
)
def test_growth_without_a_ray_ends_with_no_verdict(cone, G, h):
    """max √x, max x^0.3 and max log x have neither an optimum nor a direction of endless descent."""
    result = ipm.solve(ipm.Problem(q=[0, -1], G=G, h=h, cones=[cone]))
    assert result.status == "numerical_error"
    assert "improve without end" in result.message


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"cones": [ipm.SecondOrderCone(2)]}, "cones"),
        ({"cones": None}, "cones"),
        ({"cones": ["soc"]}, "cones"),
        ({"cones": {"q": [3]}}, "cones"),
        ({"h": [0, np.nan, 0]}, "h"),
        ({"h": [0, inf, 0]}, "h"),
        ({"h": [0, 0]}, "h"),
        ({"G": np.eye(3)[:, :2]}, "G"),
        ({"G": np.full((3, 3), np.nan)}, "G"),
    ],
)
def test_bad_input_names_its_field(change, field):
    with pytest.raises(ipm.InputError) as caught:
        ipm.Problem(**{"q": np.ones(3), "G": np.eye(3), "h": np.zeros(3), "cones": [SECOND_ORDER]} | change)
    assert caught.value.field == field


@pytest.mark.parametrize(
    ("kind", "value"),
    [(ipm.SecondOrderCone, 0), (ipm.SecondOrderCone, 2.5), (ipm.PowerCone, 1.0), (ipm.PowerCone, np.nan)],
)
def test_a_cone_that_cannot_be_is_refused(kind, value):
    with pytest.raises(ipm.InputError) as caught:
        kind(value)
    assert caught.value.field == "cones"


def test_a_plain_conflict_beside_cones_is_found():
    """Either a norm must be negative, or a row contradicts a bound."""
    rng = np.random.default_rng(0)
    for draw in range(300):
        G = rng.choice([0, 0, 0.5, 1, 2, -1], (6, 3))
        h = rng.choice([0, 0, 0.5, 1, 2, -1], 6)
        conflict = {"A": [[0, 0, -1]], "l": 2, "u": 2}
        if draw % 2:
            G[3], h[3], conflict = 0, -1, {}
        cones = {"G": G, "h": h, "cones": [EXPONENTIAL, SECOND_ORDER]}
        problem = ipm.Problem(rng.integers(-1, 2, 3), lb=[-np.inf, -np.inf, 0], **conflict, **cones)
        assert_infeasible(problem, ipm.solve(problem))
