"""Gathers what the atoms and the kernel's cones add to a model: columns, rows and cones, all after the model's own."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ._assembly import Columns, Vector, assemble_matrix
from ._atoms import Epigraph
from ._kernel_cones import KernelCone


class Helpers:
    """The cones that stand for the kernel's constraints come first."""

    def __init__(self, owned: Sequence[tuple[Any, Epigraph]], columns: Columns) -> None:
        self.epigraphs = [epigraph for _, epigraph in owned]
        self.column_owners = [owner for owner, epigraph in owned for _ in epigraph.helpers]
        self.row_owners = [owner for owner, epigraph in owned for _ in epigraph.rows]
        rows = [row for epigraph in self.epigraphs for row in epigraph.rows]
        self.A = assemble_matrix(rows, columns)
        self.lower = np.array([-row.constant for row in rows], float)
        listed = [(owner, epigraph, k) for owner, epigraph in owned for k in range(len(epigraph.cones))]
        listed.sort(key=lambda cone: not (isinstance(cone[1], KernelCone) and cone[2] == len(cone[1].cones) - 1))
        self.cone_owners = [owner for owner, _, _ in listed]
        self.place = {(id(epigraph), k): place for place, (_, epigraph, k) in enumerate(listed)}
        self.cones = tuple(epigraph.cones[k][0] for _, epigraph, k in listed)
        entries = [entry for _, epigraph, k in listed for entry in epigraph.cones[k][1]]
        self.G = -assemble_matrix(entries, columns)
        self.h = np.array([entry.constant for entry in entries], float)

    @cached_property
    def starts(self) -> list[int]:
        return list(np.cumsum([0, *(cone.size for cone in self.cones)]).tolist())

    def multipliers(self, cone: KernelCone, w: Vector) -> Vector:
        """One for each member, from the multipliers of all the problem's cones. It lies in the dual cone."""
        own = w[w.size - self.h.size :]
        found = np.zeros(len(cone.members))
        for k, entry, member, value in cone.uses:
            found[member] += value * own[self.starts[self.place[id(cone), k]] + entry]
        return found
