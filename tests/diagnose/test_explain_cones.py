"""`explain` on conic problems. Clarabel checks the conflicts."""

import numpy as np
import pytest
from cone_faces import in_units, planted_fields, random_units

import ipm_plugin as ipm
from ipm_plugin.diagnose import deletion, sides

DISC = [[0, 0], [-1, 0], [0, -1]]


def discs(*centres, **fields):
    """Of radius 1."""
    h = np.ravel([[1, -x, -y] for x, y in centres])
    return ipm.Problem([1, 1], G=DISC * len(centres), h=h, cones=[ipm.SecondOrderCone(3)] * len(centres), **fields)


def listed(parts):
    return [(part.kind, part.index) for part in parts]


def is_feasible(fields, members):
    cp = pytest.importorskip("cvxpy")
    x = cp.Variable(len(fields["q"]))
    slacks = np.split(np.arange(len(fields["h"])), np.cumsum([cone.size for cone in fields["cones"]]))
    constraints = []
    for member in members:
        k = member.index
        if member.kind == "cone":
            cone, s = fields["cones"][k], (fields["h"] - fields["G"] @ x)[slacks[k]]
            if isinstance(cone, ipm.SecondOrderCone):
                constraints.append(cp.SOC(s[0], s[1:]))
            elif isinstance(cone, ipm.PowerCone):
                constraints.append(cp.PowCone3D(s[0], s[1], s[2], cone.alpha))
            else:
                constraints.append(cp.ExpCone(s[0], s[1], s[2]))
        elif member.kind == "bound":
            constraints.append(x[k] >= fields["lb"][k])
        else:
            constraints += [fields["A"][k] @ x >= fields["l"][k]] * (member.side != "upper")
            constraints += [fields["A"][k] @ x <= fields["u"][k]] * (member.side != "lower")
    model = cp.Problem(cp.Minimize(0), constraints)
    model.solve("CLARABEL")
    return model.status.startswith("optimal")


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", ["soc", "rotated", "exp", "pow0.3"])
def test_conflicts_are_irreducible_in_any_units_and_repairs_work(kind, seed):
    rng = np.random.default_rng(seed)
    fields = planted_fields(rng, [kind, f"{kind} inside"] * 4, n=6, is_quadratic=False)
    # A row asks for less than the least objective.
    fields["A"][2] = fields["q"]
    fields["l"][2] = -np.inf
    fields["u"][2] = np.inf
    fields["u"][2] = ipm.solve(ipm.Problem(**fields)).objective - 1
    found = ipm.explain(ipm.Problem(**in_units(fields, *random_units(rng, fields, 3))))
    members = list(found.conflict)
    assert found.conflict.verified and found.conflict.irreducible
    assert not is_feasible(fields, members)
    assert all(is_feasible(fields, members[:k] + members[k + 1 :]) for k in range(len(members)))
    assert found.repair.verified
    assert ipm.solve(found.repair.apply()).status == "optimal"


def test_a_cone_is_one_member_and_moves_as_weights_and_fixed_allow():
    problem = discs((0, 0), (5, 0), lb=-9, cone_names=["home", "depot"])
    found = ipm.explain(problem)
    assert [(m.kind, m.index, m.name) for m in found.conflict] == [("cone", 0, "home"), ("cone", 1, "depot")]
    assert "second-order cone of size 3: widen the cone by 3" in found.report
    for choice, moved in (
        ({"fixed": ["home"]}, 1),
        ({"fixed": [found.conflict[1]]}, 0),
        ({"weights": {("cone", 1): 0.5}}, 1),
    ):
        repair = ipm.explain(problem, **choice).repair
        assert listed(repair) == [("cone", moved)]
        assert (repair.apply().h - problem.h) == pytest.approx(3 * np.eye(6)[3 * moved], rel=1e-4)
    assert ipm.explain(problem, fixed=["cone"]).repair is None
    with pytest.raises(ipm.InputError, match=r"\('cone', k\) with k < 2"):
        ipm.explain(problem, fixed=[("cone", 2)])


@pytest.mark.parametrize(
    ("cone", "h", "widened"),
    [(ipm.ExponentialCone(), [1, 0, 0], [0, 1, 1]), (ipm.PowerCone(0.3), [1, 1, 3], [3, 3, 3])],
    ids=["exp", "pow"],
)
def test_the_other_cones_widen_along_their_own_direction(cone, h, widened):
    found = ipm.explain(ipm.Problem([0, 0, 0], lb=0, ub=0, G=np.eye(3), h=h, cones=[cone]), fixed=["bound"])
    assert found.repair.apply().h == pytest.approx(widened, abs=1e-4)


def test_a_conflict_of_rows_leaves_the_cones_out():
    found = ipm.explain(discs((0, 0), A=[[1, 1]], l=0.5, ub=0))
    assert listed(found.conflict) == [("row", 0), ("bound", 0), ("bound", 1)]
    assert listed(ipm.explain(discs((0, 0), lb=[0, 1], ub=[1, 0])).conflict) == [("bound", 1)]


def test_many_cones_take_few_solves_and_a_time_limit_keeps_the_best_set(monkeypatch):
    problem = discs(*np.random.default_rng(0).uniform(-0.3, 0.3, (200, 2)), (4, 0))
    solved, calls, most = deletion.DeletionFilter.solved, [], 40

    def counted(search, members):
        calls.append(members)
        if len(calls) > most:
            raise sides.TimeIsUp
        return solved(search, members)

    monkeypatch.setattr(deletion.DeletionFilter, "solved", counted)
    found = ipm.explain(problem).conflict
    assert found.irreducible and len(found) == 2 and found[1].index == 200
    most = 0
    found = ipm.explain(problem).conflict
    assert found.verified and not found.irreducible and len(found) >= 2


def test_only_the_variables_that_must_run_away_are_named():
    """x₁ can fall only if x₀ ≥ ‖(x₁, x₂)‖ rises. x₂ and x₃ could move, but need not."""
    problem = ipm.Problem([0, 1, 0, 0], lb=[0, -np.inf, -np.inf, 0], G=-np.eye(3, 4), cones=[ipm.SecondOrderCone(3)])
    rates = {runaway.name: np.sign(runaway.rate) for runaway in ipm.explain(problem).direction}
    assert rates == {"x[0]": 1, "x[1]": -1}
