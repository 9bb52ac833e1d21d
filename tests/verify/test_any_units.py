"""Models with closed-form optima, restated in any units and inside loose boxes. Each ends right or undecided."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ipm_plugin as ipm

N = 4  # each model has the variables x and t, with N entries each


def stacked(*entries):
    """G and h for N cones. An entry is its coefficients of x and of t, and its constant, each for all cones."""
    parts = [[np.broadcast_to(part, N) for part in entry] for entry in entries]
    G = [-np.r_[x[k] * np.eye(N)[k], t[k] * np.eye(N)[k]] for k in range(N) for x, t, _ in parts]
    return {"G": np.array(G), "h": np.array([constant[k] for k in range(N) for _, _, constant in parts], float)}


def sharing(c, total, **fields):
    """Minimize cᵀt, where x adds up to the total."""
    return {"q": np.r_[np.zeros(N), c], "A": [np.r_[np.ones(N), np.zeros(N)]], "l": total, "u": total} | fields


def linear(c, unit):
    rows = np.r_[[np.r_[np.ones(N), np.zeros(N)]], np.c_[-np.eye(N), np.eye(N)]]
    sides = {"A": rows, "l": np.r_[unit, np.zeros(N)], "u": np.inf, "lb": np.r_[np.zeros(N), np.full(N, -np.inf)]}
    return sharing(c, unit) | sides, c.min() * unit, unit


def quadratic(c, unit):
    fields = sharing(0 * c, unit, P=np.diag(np.r_[2 * c, np.zeros(N)]))
    return fields, unit**2 / (1 / c).sum(), unit


def second_order(c, unit):
    """t ≥ ‖(x, unit)‖ with equal costs."""
    rows = stacked((0, 1, 0), (1, 0, 0), (0, 0, unit))
    fields = sharing(np.full(N, c[0]), N * unit, cones=[ipm.SecondOrderCone(3)] * N, **rows)
    return fields, c[0] * N * unit * 2**0.5, unit


def rotated(c, unit):
    """t ≥ 1 / x."""
    fields = sharing(c, unit, cones=[ipm.SecondOrderCone(3)] * N, **stacked((1, 1, 0), (1, -1, 0), (0, 0, 2)))
    return fields, np.sqrt(c).sum() ** 2 / unit, 1 / unit


def squares(c, unit):
    """t ≥ x²."""
    fields = sharing(c, unit, cones=[ipm.PowerCone(0.5)] * N, **stacked((0, 1, 0), (0, 0, 1), (1, 0, 0)))
    return fields, unit**2 / (1 / c).sum(), unit**2


def power(c, unit):
    """−t ≤ x^0.3."""
    fields = sharing(c, unit, cones=[ipm.PowerCone(0.3)] * N, **stacked((1, 0, 0), (0, 0, 1), (0, 1, 0)))
    return fields, -((c ** (1 / 0.7)).sum() ** 0.7) * unit**0.3, unit**0.3


def logarithm(c, unit):
    """−t ≤ log(100 x / unit)."""
    fields = sharing(c, unit, cones=[ipm.ExponentialCone()] * N, **stacked((0, -1, 0), (0, 0, 1), (100 / unit, 0, 0)))
    return fields, -c @ np.log(100 * c / c.sum()), 1


def exponential(c, unit):
    """t ≥ exp(x), where the exponents alone set the objective's size."""
    mean = np.log(unit)
    fields = sharing(c, N * mean, cones=[ipm.ExponentialCone()] * N, **stacked((1, 0, 0), (0, 0, 1), (0, 1, 0)))
    return fields, N * unit * c.prod() ** (1 / N), unit


MODELS = [linear, quadratic, second_order, rotated, squares, power, logarithm, exponential]
DECADES = st.integers(-15, 15)
BOXES = st.sampled_from([np.inf, 1e3, 1e6, 1e9, 1e11])


def restated(model, seed, decades, cost_decades, box):
    unit = 10.0**decades
    cost = 10.0**cost_decades
    fields, right, t_unit = model(np.random.default_rng(seed).uniform(1, 3, N), unit)
    limit = box * np.r_[np.full(N, 40 if model is exponential else unit), np.full(N, t_unit)]
    fields |= {"lb": np.maximum(fields.get("lb", -np.inf), -limit), "ub": limit, "q": cost * fields["q"]}
    if "P" in fields:
        fields["P"] = cost * fields["P"]
    return ipm.Problem(**fields), cost * right


@pytest.mark.parametrize("model", MODELS)
@settings(max_examples=40)
@given(seed=st.integers(0, 99), decades=DECADES, cost_decades=DECADES, box=BOXES)
def test_an_optimum_is_right_or_undecided(model, seed, decades, cost_decades, box):
    problem, right = restated(model, seed, decades, cost_decades, box)
    result = ipm.solve(problem)
    assert result.status not in ("infeasible", "unbounded")
    if result.status in ("optimal", "optimal_inaccurate"):
        assert result.objective == pytest.approx(right, rel=1e-6 if result.status == "optimal" else 1e-3, abs=0)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("decades", [-15, -8, 0, 10, 15])
def test_units_alone_leave_nothing_undecided(model, decades):
    problem, right = restated(model, 0, decades, 0, np.inf)
    result = ipm.solve(problem)
    assert (result.status, result.objective) == ("optimal", pytest.approx(right, rel=1e-6, abs=0))


def links(unit, span, box, kind):
    """Three steps p[k+1] − p[k] of at most one unit must add up to the span. Only bounds on d hold any constant."""
    steps = np.c_[np.diff(np.eye(4), axis=0), np.zeros((3, 4))]
    lengths = np.eye(8)[4:7]
    fields = {"A": [[-1, 0, 0, 1, 0, 0, 0, -1]], "l": 0, "u": 0}
    if kind == "rows":
        fields = {"A": np.r_[fields["A"], steps - lengths], "l": 0, "u": 0}
    else:
        G = -np.stack([lengths, steps], axis=1).reshape(6, 8)
        fields |= {"G": G, "cones": [ipm.SecondOrderCone(2)] * 3}
    lb = unit * np.r_[np.zeros(7), span]
    ub = unit * np.r_[np.full(4, box), np.ones(3), 10]
    return ipm.Problem(np.zeros(8), lb=lb, ub=ub, **fields)


@pytest.mark.parametrize("kind", ["rows", "cones"])
@settings(max_examples=60)
@given(decades=DECADES, box=BOXES, span=st.sampled_from([2.5, 3.05, 3.5]), presolve=st.booleans())
def test_drift_in_a_loose_box_hides_no_conflict(kind, decades, box, span, presolve):
    status = ipm.solve(links(10.0**decades, span, box, kind), presolve=presolve).status
    assert status not in (("infeasible", "unbounded") if span < 3 else ("optimal", "optimal_inaccurate", "unbounded"))
