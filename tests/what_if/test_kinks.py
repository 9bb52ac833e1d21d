"""Derivatives and ranges at degenerate optima, against second solves."""

import pickle

import numpy as np
import planted
import pytest
from cone_faces import in_units, planted_fields, random_units

import ipm_plugin as ipm

pytestmark = pytest.mark.filterwarnings("error")
INF = np.inf
SIDES = "l", "u", "lb", "ub"


def degenerate(seed):
    """Repeated rows, sides that are touched without a multiplier, and ties. Odd seeds have a singular P."""
    rng = np.random.default_rng(seed)
    problem = planted.degenerate_optimum(rng, 5, 6, bool(seed % 2)).problem
    fields = {name: np.array(getattr(problem, name)) for name in ("q", *SIDES)}
    return rng, fields | {"P": problem.P.toarray(), "A": problem.A.toarray()}


def random_change(rng, fields, names):
    """Sparse whole numbers, so that some ties outlast the change."""
    rates = {
        name: rng.integers(-2, 3, fields[name].shape) * (rng.random(fields[name].shape) < 1.5 / fields[name].size)
        for name in names
    }
    for lower, upper in (("l", "u"), ("lb", "ub")):
        if lower in rates:
            rates[upper] = np.where(fields[lower] == fields[upper], rates[lower], rates[upper])
    return rates


def moved(fields, rates, t):
    return fields | {name: fields[name] + t * rate for name, rate in rates.items()}


def solved(fields, **settings):
    return ipm.solve(ipm.Problem(**fields), **settings)


def studied(fields, **settings):
    result = solved(fields, **settings)
    return result, ipm.sensitivity(ipm.Problem(**fields), result)


def best_within(fields, x, distance):
    box = {"lb": np.maximum(fields["lb"], x - distance), "ub": np.minimum(fields["ub"], x + distance)}
    return solved(fields | box, tol=1e-11, polish=True).objective


def check_forward(fields, rates, settings, t=1e-5):
    base, s = studied(fields, **settings)
    there = moved(fields, rates, t)
    second = solved(there, tol=1e-11, polish=True)
    if second.status in ("infeasible", "unbounded"):
        with pytest.raises(ArithmeticError, match="matrices" if "A" in rates else second.status):
            s.forward(**rates)
        return "refused"
    try:
        change = s.forward(**rates)
    except ArithmeticError:
        assert "A" in rates and np.abs(np.r_[second.x - base.x, second.y - base.y]).max() > 100 * t
        return "refused"
    half = solved(moved(fields, rates, t / 2), tol=1e-11, polish=True)
    assert change.objective == pytest.approx((4 * half.objective - second.objective - 3 * base.objective) / t, abs=1e-3)
    if np.isnan(change.x).any():
        assert best_within(there, base.x, 100 * t) > second.objective + 1e-12
        return "x jumps"
    x = base.x + t * change.x
    slack = 1e-3 * t * (1 + np.abs(change.x).max())
    values = np.r_[x, there["A"] @ x]
    assert (np.r_[there["lb"], there["l"]] - slack <= values).all()
    assert (np.r_[there["ub"], there["u"]] + slack >= values).all()
    assert fields["P"] @ x == pytest.approx(fields["P"] @ second.x, abs=100 * slack)
    assert there["q"] @ x == pytest.approx(there["q"] @ second.x, abs=100 * slack)
    dual = np.r_[base.z + t * change.z, base.y + t * change.y]
    if np.isnan(dual).any():
        return "y jumps"
    slack += 1e-3 * t * np.abs(np.r_[change.z, change.y]).max()
    residual = fields["P"] @ x + there["q"] + dual[: x.size] + there["A"].T @ dual[x.size :]
    assert np.abs(residual).max() <= 10 * slack
    side = np.where(dual > 0, np.r_[there["ub"], there["u"]], np.r_[there["lb"], there["l"]])
    assert np.minimum(np.abs(dual), np.abs(values - side)).max() <= slack
    return "smooth"


@pytest.mark.parametrize("names", [("q",), SIDES, ("q", *SIDES), ("A",)], ids="+".join)
def test_forward_is_the_one_sided_derivative(names):
    seen = set()
    for seed in range(24):
        rng, fields = degenerate(seed)
        rates = random_change(rng, fields, names)
        settings = {"crossover": True} if seed % 4 == 2 else {}
        for sign in (1, -1):
            seen.add(check_forward(fields, {name: sign * rate for name, rate in rates.items()}, settings))
    assert "smooth" in seen and len(seen) >= 2


KINKS = ["touched", "about to leave the apex", "all zero", "twice", "weak bound"]


def conic_kink(rng, kind, kink):
    """The first cone, or a bound, is at a kink. The objective is strictly convex, so x is unique."""
    fields = planted_fields(rng, [kind, "soc"], n=10)
    base = solved(fields, tol=1e-13, polish=True, warm_start=solved(fields))
    size = fields["cones"][0].size
    G = fields["G"][:size]
    if kink in ("touched", "all zero"):
        fields["q"] += G.T @ base.w[:size]
    if kink in ("about to leave the apex", "all zero"):
        fields["h"][:size] = G @ base.x
    if kink == "twice":
        fields |= {"G": np.r_[G, fields["G"]], "h": np.r_[fields["h"][:size], fields["h"]]}
        fields["cones"] = (fields["cones"][0], *fields["cones"])
    if kink == "weak bound":
        fields["lb"][1] = base.x[1]
    return fields, base.x


def conic_change(rng, fields):
    rates = {name: rng.standard_normal(np.shape(fields[name])) for name in ("q", "l", "lb", "G", "h")}
    return rates | {"u": rates["l"]}


def second_solves(fields, rates, x, t=3e-4):
    """The one-sided difference of second order."""
    near, far = (solved(moved(fields, rates, k * t), tol=1e-11, polish=True).x for k in (1, 2))
    return (4 * near - far - 3 * x) / (2 * t)


@pytest.mark.parametrize("kink", KINKS)
@pytest.mark.parametrize("kind", ["soc", "rotated", "exp", "pow0.3"])
def test_forward_at_a_kink_of_a_cone_in_any_units(kind, kink):
    rng = np.random.default_rng(0)
    fields, x = conic_kink(rng, kind, kink)
    rates = conic_change(rng, fields)
    units = random_units(rng, fields)
    for sign in (1, -1):
        change = {name: sign * rate for name, rate in rates.items()}
        wanted = second_solves(fields, change, x)
        plain = studied(fields)[1].forward(**change).x
        scaled = studied(in_units(fields, *units))[1].forward(**in_units(change, *units)).x * units[0]
        assert np.abs([plain - wanted, scaled - wanted]).max() <= 1e-3 * np.abs(wanted).max()


def jacobian_by_costs_and_sides(fields):
    """Of x and the objective. An equality's sides move together."""
    _, s = studied(fields)
    rows = [s.backward(x=unit) for unit in np.eye(len(fields["q"]))] + [s.backward(objective=1)]
    is_range = np.r_[fields["lb"] < fields["ub"], fields["l"] < fields["u"]]
    return np.array([np.r_[g.q, np.r_[g.lb, g.l][is_range], np.r_[g.ub, g.u][is_range]] for g in rows])


def nudged(rng, fields, t=1e-5):
    """Inside a random piece that adjoins. The sides give way, and so do the multipliers' signs."""
    lower, upper = np.r_[fields["lb"], fields["l"]], np.r_[fields["ub"], fields["u"]]
    room, pull = t * rng.exponential(size=(2, lower.size)) ** 2 * (lower < upper)
    signs = np.where(np.isfinite(lower) & np.isfinite(upper), rng.choice([-1, 1], lower.size), 0)
    pull *= signs + np.isfinite(upper) - np.isfinite(lower)
    n = len(fields["q"])
    sides = {"lb": (lower - room)[:n], "l": (lower - room)[n:], "ub": (upper + room)[:n], "u": (upper + room)[n:]}
    return fields | sides | {"q": fields["q"] - pull[:n] - fields["A"].T @ pull[n:]}


@pytest.mark.parametrize("seed", range(8))
def test_backward_is_the_derivative_of_a_piece_that_adjoins(seed):
    rng, fields = degenerate(seed)
    ours = jacobian_by_costs_and_sides(fields)
    others = (jacobian_by_costs_and_sides(nudged(rng, fields)) for _ in range(1000))
    assert any(np.allclose(ours, theirs, rtol=1e-2, atol=1e-2) for theirs in others)


def test_backward_leaves_an_idle_plant_alone():
    _, s = studied({"q": [10, 30, 1e4], "A": [[1, 1, 1]], "l": 100, "u": 100, "lb": 0, "ub": [100, 50, 500]})
    by_demand = [(g.l + g.u)[0] for g in (*(s.backward(x=unit) for unit in np.eye(3)), s.backward(objective=1))]
    assert by_demand in (pytest.approx([1, 0, 0, 10]), pytest.approx([0, 1, 0, 30]))


def test_backward_on_the_edge_of_a_disc_is_that_of_the_inside_or_of_the_boundary():
    disc = {"G": [[0, 0], [-1, 0], [0, -1]], "h": [5, 0, 0], "cones": [ipm.SecondOrderCone(3)]}
    by_cost = studied({"q": [-3, -4], "P": np.eye(2), **disc})[1].backward(x=[1, 0]).q
    assert by_cost in (pytest.approx([-1, 0], abs=1e-4), pytest.approx([-0.64, 0.48], abs=1e-4))


def test_a_disc_takes_the_whole_multiplier_from_its_tangent_as_the_cost_turns():
    disc = {"G": [[0, 0], [-1, 0], [0, -1]], "h": [2, 0, 0], "cones": [ipm.SecondOrderCone(3)]}
    _, s = studied({"q": [-3, 0], "A": [[1, 0]], "u": 2, **disc})
    assert s.forward(q=[0, 1]).x == pytest.approx([0, -2 / 3], abs=1e-5)


def test_what_jumps_is_nan_and_the_objective_still_has_its_rate():
    _, s = studied({"q": [1, 1, -1], "A": [[1, 1, 0]], "l": 1, "lb": 0, "ub": 2})
    dearer, cheaper = s.forward(q=[1, 0, 0], ub=[0, 0, 1]), s.forward(q=[-1, 0, 0])
    np.testing.assert_allclose(dearer.x, [np.nan, np.nan, 1])
    assert (dearer.objective, cheaper.objective) == pytest.approx((-1, -1))


def test_an_equality_may_open_but_not_cross():
    _, s = studied({"q": [0], "P": [[1]], "A": [[1]], "l": 0, "u": 0})
    assert [s.forward(q=rate, u=2).x[0] for rate in (1, -1, -3)] == pytest.approx([0, 1, 2])
    with pytest.raises(ArithmeticError, match="move both of its sides"):
        s.forward(l=1)


@pytest.mark.parametrize("angle", [1e-3, 1e-5, 1e-7])
def test_rows_that_are_nearly_parallel_are_not_taken_for_one(angle):
    _, s = studied({"q": [0, 0, 0], "P": np.eye(3), "A": [[1, 1, 1], [1, 1 + angle, 1]], "l": 3, "u": 3})
    wanted = np.array([-0.5, 1, -0.5]) / angle
    gradient = s.backward(x=[0, 1, 0])
    assert s.forward(l=[0, 1], u=[0, 1]).x == pytest.approx(wanted, rel=1e-5)
    assert (gradient.l + gradient.u)[1] == pytest.approx(wanted[1], rel=1e-5)


def rescaled(fields, columns, rows, cost):
    return in_units(fields, columns, rows, 1, cost) | {"ub": fields["ub"] / columns}


@pytest.mark.parametrize(("size", "cost"), [(1e-9, 1), (1e9, 1), (1, 1e-9), (1, 1e9), (1e-9, 1e-18), (1e9, 1e18)])
def test_kinks_are_the_same_in_tiny_and_in_huge_units(size, cost):
    for seed in range(12):
        rng, fields = degenerate(seed)
        rates = random_change(rng, fields, SIDES) | {"q": np.zeros(6)}
        units = 10 ** rng.uniform(-2, 2, 6) / size, 10 ** rng.uniform(-2, 2, 5) * size, cost
        plain, scaled = studied(fields)[1], studied(rescaled(fields, *units))[1]
        for i in range(5):
            found = np.array(scaled.multiplier_range(i)) * units[1][i] / cost
            assert found == pytest.approx(plain.multiplier_range(i), abs=1e-6)
        try:
            wanted = plain.forward(**rates)
        except ArithmeticError:
            with pytest.raises(ArithmeticError, match="infeasible"):
                scaled.forward(**rescaled(rates, *units))
            continue
        change = scaled.forward(**rescaled(rates, *units))
        assert change.objective / cost == pytest.approx(wanted.objective, abs=1e-6)
        assert fields["P"] @ (change.x * units[0]) == pytest.approx(fields["P"] @ wanted.x, abs=1e-5)


def check_ranges(fields, result, found):
    """Within them x stays optimal, and the objective follows the row's multiplier."""
    for j, ends in enumerate(found.cost_ranges):
        for end in np.clip(ends, fields["q"][j] - 2, fields["q"][j] + 2):
            q = np.where(np.arange(6) == j, end, fields["q"])
            assert solved(fields | {"q": q}, tol=1e-10).objective == pytest.approx(q @ result.x, abs=1e-5)
    for i, (ends, value) in enumerate(zip(found.side_ranges, fields["A"] @ result.x, strict=True)):
        lower, upper = fields["l"][i], fields["u"][i]
        if lower < upper and np.isclose(upper - value, value - lower):
            continue  # neither side is nearer
        names = "lu" if lower == upper else "u" if upper - value <= value - lower else "l"
        side = fields[names[0]][i]
        for end in np.clip(ends, side - 2, side + 2) if np.isfinite(side) else ():
            there = fields | {name: np.where(np.arange(5) == i, end, fields[name]) for name in names}
            wanted = result.objective - result.y[i] * (end - side)
            assert solved(there, tol=1e-10).objective == pytest.approx(wanted, abs=1e-6)


@pytest.mark.parametrize("settings", [{}, {"polish": False}])
@pytest.mark.parametrize("seed", range(0, 20, 2))
def test_ranges_hold_for_the_given_result_and_those_of_the_vertex_for_it(seed, settings):
    _, fields = degenerate(seed)
    result, s = studied(fields, **settings)
    check_ranges(fields, result, s)
    check_ranges(fields, s.vertex, s.vertex)


def test_a_tie_has_single_points_as_ranges_and_its_vertex_has_wide_ones():
    _, s = studied({"q": [10, 10, 40], "A": [[1, 1, 1]], "l": 60, "u": 60, "lb": 0, "ub": 100})
    assert np.array(s.cost_ranges).tolist() == [[10, 10], [10, 10], [10, INF]]
    assert ["x[0]", "30", "0", "10", "to", "10"] in map(str.split, str(s).splitlines()) and "not unique" in str(s)
    assert sorted(s.vertex.x) == [0, 0, 60] and s.vertex.cost_ranges[s.vertex.x.argmax()].tolist() == [-INF, 10]
    assert pickle.loads(pickle.dumps(s.vertex)).x.tolist() == s.vertex.x.tolist()


@pytest.mark.parametrize("centre", [0, 5e6])
def test_a_small_disc_far_away_is_no_kink(centre):
    disc = {"G": [[0, 0], [-1, 0], [0, -1]], "h": [10, -centre, -centre], "cones": [ipm.SecondOrderCone(3)]}
    _, s = studied({"q": [-3, -4], "ub": centre + 9, **disc})
    assert s.backward(x=[1, 0]).q == pytest.approx([-1.28, 0.96], rel=1e-4)
