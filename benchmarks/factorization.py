"""Times one numeric factorization beside the qdldl package's, which works on the augmented system.

python benchmarks/factorization.py PROBLEMS/netlib/dfl001.npz ...
"""

import sys
from pathlib import Path
from timeit import repeat

import numpy as np
import qdldl
import scipy.sparse as sp
from corpus import read
from threadpoolctl import threadpool_limits

import ipm_plugin as ipm
from ipm_plugin.kkt.assembly import KKTFactor


def compare(path: Path) -> str:
    problem = ipm.Problem(**read(path))
    n, P, A = problem.n, problem._form.P, problem._form.A
    diagonal = np.random.default_rng(0).uniform(0.5, 2, n + problem.m)
    ours = KKTFactor(P, A)
    blocks = [[problem.P + sp.diags(diagonal[:n]), problem.A.T], [None, -sp.diags(diagonal[n:])]]
    upper = sp.csc_matrix(sp.triu(sp.bmat(blocks)))
    theirs = qdldl.Solver(upper, upper=True)
    our_time = min(repeat(lambda: ours.refactor(diagonal), number=1, repeat=5))
    their_time = min(repeat(lambda: theirs.update(upper, upper=True), number=1, repeat=5))
    times = f"{1e3 * our_time:.2f} | {1e3 * their_time:.2f}"
    return f"| {path.stem} | {times} | {their_time / our_time:.1f} | {ours} |"


if __name__ == "__main__":
    print("| Problem | ipm, ms | qdldl, ms | Ratio | Plan |\n|---|--:|--:|--:|---|")
    with threadpool_limits(1):
        for name in sys.argv[1:]:
            print(compare(Path(name)), flush=True)
