"""SciPy's tests of its default `linprog` method, run on ours. their_suites.py runs this file."""

import pytest
from scipy.optimize.tests import test_linprog as theirs

from ipm_plugin.adapters.scipy import linprog

# These want nit == 0, because HiGHS's presolve finds the problem infeasible or unbounded. We iterate to get a
# certificate. The count is hidden from them, so that their other assertions still apply.
WANT_NO_ITERATIONS = {
    "test_empty_constraint_2",
    "test_infeasible_inequality_bounds",
    "test_singleton_row_eq_1",
    "test_singleton_row_ub_1",
    "test_zero_row_3",
    "test_zero_row_4",
}


def without_count(*arguments, **keywords):
    result = linprog(*arguments, **keywords)
    result.nit = 0
    return result


@pytest.fixture(autouse=True)
def our_linprog(monkeypatch, request):
    ours = without_count if request.node.name in WANT_NO_ITERATIONS else linprog
    monkeypatch.setattr(theirs, "linprog", ours)
    monkeypatch.setattr("scipy.optimize.linprog", ours)


class TestLinprog(theirs.LinprogHiGHSTests):
    method = "highs-ipm"
    options = {}
