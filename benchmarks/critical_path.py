"""Counts the critical path of a sparse factorization and of a solve, for any number of threads. It uses no clock.

python benchmarks/critical_path.py --problems FOLDER [--threads 2 16 64]
"""

from argparse import ArgumentParser
from pathlib import Path

import numpy as np
from corpus import problem_files, read

import ipm_plugin as ipm
from ipm_plugin.kkt.assembly import KKTFactor
from ipm_plugin.runtime.resources import Resources

CAPTION = """A count, not a timing: the critical path as a share of all work, by the cost model and without presolve.
Each cell has the factorization and then the solve. In brackets: the parts, where fewer than the threads pay.
"""


def cell(problem: ipm.Problem, threads: int) -> str:
    free = np.r_[np.isinf(problem.lb) & np.isinf(problem.ub), problem.l == problem.u]
    with Resources(threads=threads):
        ldl = KKTFactor(problem._form.P, problem._form.A, free).ldl
        shares = " / ".join(f"{path / work:.1%}" for work, path in ldl.critical_paths())
    return shares if ldl.parts == threads else f"{shares} ({ldl.parts})"


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--problems", type=Path, required=True, help="a folder of .npz, MPS or QPS files")
    parser.add_argument("--threads", type=int, nargs="+", default=[2, 16, 64])
    given = parser.parse_args()
    print(CAPTION)
    print("| Problem |", " | ".join(f"{count} threads" for count in given.threads), "|")
    print("|---|" + "--:|" * len(given.threads))
    for path in problem_files(given.problems):
        problem = ipm.Problem(**read(path))
        print(f"| {path.stem} |", " | ".join(cell(problem, count) for count in given.threads), "|", flush=True)


if __name__ == "__main__":
    main()
