import numpy as np
import pytest
import scipy.sparse as sp

import ipm_plugin as ipm


@pytest.fixture
def read(tmp_path):
    def read(text, ending, **options):
        path = tmp_path / f"plan.{ending}"
        path.write_bytes(text.encode() if isinstance(text, str) else text)
        return ipm.read(path, **options)

    return read


@pytest.fixture
def optimum():
    """Clarabel's optimal value of a Problem, so that a test of a file does not rest on our solver."""
    clarabel = pytest.importorskip("clarabel")

    def peer_cone(cone):
        if isinstance(cone, ipm.SecondOrderCone):
            return clarabel.SecondOrderConeT(cone.size)
        if isinstance(cone, ipm.SemidefiniteCone):
            return clarabel.PSDTriangleConeT(cone.order)
        return clarabel.PowerConeT(cone.alpha) if isinstance(cone, ipm.PowerCone) else clarabel.ExponentialConeT()

    def optimum(problem):
        lines = sp.vstack([sp.eye(problem.n), problem.A], format="csr")
        lower = np.r_[problem.lb, problem.l]
        upper = np.r_[problem.ub, problem.u]
        equal = lower == upper
        above = np.isfinite(lower) & ~equal
        below = np.isfinite(upper) & ~equal
        A = sp.vstack([lines[equal], -lines[above], lines[below], problem.G], format="csc")
        b = np.r_[upper[equal], -lower[above], upper[below], problem.h]
        cones = [clarabel.ZeroConeT(equal.sum()), clarabel.NonnegativeConeT(above.sum() + below.sum())]
        cones += map(peer_cone, problem.cones)
        settings = clarabel.DefaultSettings()
        settings.verbose = False
        sign = -1 if problem.maximize else 1
        P = sp.triu(sign * problem.P, format="csc")
        found = clarabel.DefaultSolver(P, sign * problem.q, A, b, cones, settings).solve()
        assert str(found.status).endswith("Solved")
        return pytest.approx(sign * found.obj_val + problem.offset, rel=1e-6, abs=1e-6)

    return optimum
