"""A row that leaves its variables no room gets its least multiplier."""

import numpy as np
import pytest

import ipm_plugin as ipm


@pytest.mark.parametrize("polish", [False, None])
@pytest.mark.parametrize("presolve", [False, True])
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    "extra", [{}, {"P": 1e-9 * np.eye(4)}, {"G": np.zeros((1, 4)), "h": 1}], ids=["LP", "QP", "cone"]
)
def test_a_closed_plant_is_worth_what_it_would_save(extra, sign, presolve, polish):
    """It could serve two towns at costs of 1 and 4, where unmet demand costs 15."""
    A = np.array([[sign, sign, 0, 0], [1, 0, 1, 0], [0, 1, 0, 1]])
    lower, upper = (-np.inf, 0) if sign > 0 else (0, np.inf)
    cones = {"cones": [ipm.SecondOrderCone(1)]} if "G" in extra else {}
    problem = ipm.Problem([1, 4, 15, 15], A=A, l=[lower, 3, 5], u=[upper, 3, 5], lb=0, **extra, **cones)
    solver = ipm.Solver(problem, presolve=presolve, polish=polish)
    for demand in range(3, 9):
        solver.update(l=[lower, demand, 5], u=[upper, demand, 5])
        result = solver.solve()
        assert result.status == "optimal"
        assert [sign * result.y[0], *result.z[:2]] == pytest.approx([14, 0, -3], abs=1e-5)
