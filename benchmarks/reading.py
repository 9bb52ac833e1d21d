"""Time and peak memory of reading a million nonzeros, beside highspy.

python benchmarks/reading.py
"""

import tempfile
import time
from pathlib import Path

import highspy
import numpy as np
import scipy.sparse as sp
from harness import header, isolated, megabytes, reset_peak, row

from ipm_plugin import Problem, read, write

NONZEROS = 10**6
# Rows, columns, and the decimals of each number.
SHAPES = {"10,000 × 20,000, 17 digits": (10_000, 20_000, 17), "200,000 × 250,000, 3 digits": (200_000, 250_000, 2)}


def save(folder: Path, m: int, n: int, decimals: int) -> None:
    rng = np.random.default_rng(0)

    def numbers(count: int) -> np.ndarray:
        return rng.uniform(1, 9, count).round(decimals)

    A = sp.csc_matrix((numbers(NONZEROS), (rng.integers(m, size=NONZEROS), np.arange(NONZEROS) % n)), (m, n))
    problem = Problem(numbers(n), A=A, l=numbers(m), lb=0, ub=numbers(n))
    for ending in ("mps", "lp"):
        write(problem, folder / f"model.{ending}")


def ours(path: Path) -> int:
    return read(path).n


def theirs(path: Path) -> int:
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(path))
    return highs.getNumCol()


def measure(reader, path: Path, n: int) -> tuple[float, float]:
    held, start = reset_peak(), time.process_time()
    assert reader(path) == n
    return time.process_time() - start, megabytes("VmHWM") - held


if __name__ == "__main__":
    columns = "Model", "Format", "File, MB", "ipm, s", "highspy, s", "Time ratio", "ipm, MB", "Memory ratio"
    header("Reading a million nonzeros; ratios are ipm over highspy", *columns)
    for name, shape in SHAPES.items():
        with tempfile.TemporaryDirectory() as folder:
            isolated(60, save, Path(folder), *shape)
            for ending in ("mps", "lp"):
                path = Path(folder, f"model.{ending}")
                (t, peak), (their_t, their_peak) = (isolated(60, measure, r, path, shape[1]) for r in (ours, theirs))
                row(name, ending.upper(), path.stat().st_size / 1e6, t, their_t, t / their_t, peak, peak / their_peak)
