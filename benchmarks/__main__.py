"""Measures the tables of the manual: python benchmarks --problems FOLDER... [--only TABLE...] [--write]"""

import os

for library in ("OMP", "OPENBLAS", "MKL", "RAYON"):  # read when each loads
    os.environ[f"{library}_NUM_THREADS"] = "1"

import argparse
import re
from functools import partial
from pathlib import Path
from typing import Any

import conic
import control
import loops
import numpy as np
import papers
import race
import scale
import through_cvxpy
import through_pyomo
from corpus import Corpus
from harness import describe_machine

DOCS = Path(__file__).parent.parent / "docs"
TABLES: dict[str, Any] = {
    "speed": race.speed,
    "models": through_cvxpy.models,
    "conic": conic.conic,
    "pyomo": through_pyomo.through_pyomo,
    "control": control.control,
    "loops": loops.loops,
    "iterative": scale.iterative,
    "threads": scale.threads,
    "cluster": scale.cluster,
    "papers": papers.papers,
}


def as_text(cell: Any) -> str:
    if not isinstance(cell, float):
        return str(cell)
    return "–" if np.isnan(cell) else f"{cell:.0f}" if cell >= 10 else f"{cell:.2f}" if cell >= 0.1 else f"{cell:.2g}"


def replace(pattern: str, text: str) -> None:
    """In the one page of the manual that has the pattern."""
    (page,) = (page for page in DOCS.glob("*.md") if re.search(pattern, page.read_text("utf-8"), re.MULTILINE))
    page.write_text(re.sub(pattern, lambda _: text, page.read_text("utf-8"), flags=re.MULTILINE), "utf-8")


def main() -> None:
    parser = argparse.ArgumentParser("benchmarks", description=__doc__)
    parser.add_argument("--problems", type=Path, nargs="+", default=[], help="folders that hold the public sets")
    parser.add_argument("--only", nargs="+", choices=TABLES, default=list(TABLES))
    parser.add_argument("--write", action="store_true", help="put the tables and the picture into the manual")
    given = parser.parse_args()
    if given.write:
        TABLES["speed"] = partial(race.speed, picture=DOCS / "ratios.svg")
    race.preload()
    print(machine := f"Machine: {describe_machine()}.")
    for name in given.only:
        lines: list[str] = []
        print()
        for cells in TABLES[name](Corpus(given.problems)):
            row = f"| {' | '.join(map(as_text, cells))} |\n"
            lines.append(row if lines else f"{row}|---|{'--:|' * (len(cells) - 1)}\n")
            print(lines[-1], end="", flush=True)
        if given.write:
            heads = lines[0].splitlines()[0]
            replace(rf"^{re.escape(heads)}\n(\|.*\n)*", "".join(lines))
            replace(r"^Machine: .*", machine)


if __name__ == "__main__":
    main()
