"""What `explain` returns."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..report import Report, Table
from ..result import Status

LONG = 12  # rows beyond which a table is grouped
EXAMPLES = 3  # that a group shows


@dataclass(frozen=True, eq=False, kw_only=True)
class Part:
    """A row, a variable or a cone, in the model's own terms."""

    kind: str  # "row", "bound" or "cone"
    index: int  # of the row, the variable or the cone in the problem that was solved
    name: str
    group: str  # the name without its element
    element: Any = None
    component: Any = field(default=None, repr=False)  # the modelling package's own object


@dataclass(frozen=True, eq=False, kw_only=True)
class Member(Part):
    """One side of a row or a bound, or a cone, whose side is "upper"."""

    side: str  # "lower", "upper" or "both"
    text: str  # what it demands


@dataclass(frozen=True, eq=False, kw_only=True)
class Move(Member):
    """One side that a repair relaxes."""

    amount: float  # by which the lower side falls, the upper rises, or the cone widens


@dataclass(frozen=True, eq=False, kw_only=True)
class Runaway(Part):
    """A variable that moves along a direction of endless descent."""

    rate: float  # the largest is ±1


@dataclass(frozen=True, eq=False)
class Conflict(Sequence[Member]):
    """Members that cannot all hold. `irreducible` is false if fewer might do, as after a time limit."""

    members: tuple[Member, ...] = ()
    verified: bool = False
    irreducible: bool = False

    def __len__(self) -> int:
        return len(self.members)

    def __getitem__(self, at: Any) -> Any:
        return self.members[at]


@dataclass(frozen=True, eq=False)
class Repair:
    """The moves with the least weighted sum. `verified` says that the relaxed problem was solved."""

    moves: tuple[Move, ...]
    verified: bool
    _apply: Callable[[Sequence[Move]], Any] = field(repr=False)

    def __iter__(self) -> Iterator[Move]:
        return iter(self.moves)

    def __len__(self) -> int:
        return len(self.moves)

    def apply(self) -> Any:
        """A copy of the model with the moves made."""
        return self._apply(self.moves)


@dataclass(frozen=True, eq=False, repr=False)
class Explanation:
    """Why a problem has no solution. `print` gives the report, and a notebook shows it as HTML.

    Attributes
    ----------
    status : Status
        That of the problem.
    message : str
        The finding in a sentence or two.
    conflict : sequence
        If infeasible: constraints and bounds that cannot all hold. Each has a `name`, a `side` and a `text`. The
        sequence says whether it is `verified` and `irreducible`.
    repair : iterable or None
        If infeasible: the moves of least weighted sum that make it feasible. Each has a `name`, a `side` and an
        `amount`. Its method `apply` returns a repaired copy of the model.
    direction : tuple
        If unbounded: the variables that run away, each with a `name` and a `rate`.
    report : str
        All of it as text.
    """

    status: Status
    message: str
    conflict: Conflict = field(default_factory=Conflict)
    repair: Repair | None = None
    direction: tuple[Runaway, ...] = ()

    @property
    def report(self) -> str:
        return str(self._tables())

    def _tables(self, is_whole: bool = False) -> Report:
        sections: dict[str, list[tuple[Part, str]]] = {
            "Conflict": [(member, member.text) for member in self.conflict],
            "Repair": [(move, f"{move.text}: {advice(move)}") for move in self.repair or ()],
            "Direction": [(part, movement(part.rate)) for part in self.direction],
        }
        tables: list[Table] = []
        for title, rows in sections.items():
            if len(rows) > LONG and not is_whole:
                tables.append((title, (), grouped(rows)))
            elif rows:
                tables.append((title, (), [(part.name, remark) for part, remark in rows]))
        return Report(self.message, tables)

    def _repr_html_(self) -> str:
        return self._tables().html

    def __repr__(self) -> str:
        return self.report


def advice(move: Move) -> str:
    action = "widen the cone" if move.kind == "cone" else f"relax the {move.side} side"
    return f"{action} by {move.amount:.6g}"


def movement(rate: float) -> str:
    return f"{'rises' if rate > 0 else 'falls'} at a rate of {abs(rate):.3g}"


def grouped(rows: list[tuple[Part, str]]) -> list[tuple[str, str]]:
    groups: dict[str, list[tuple[str, str]]] = {}
    for part, remark in rows:
        groups.setdefault(part.group, []).append((part.name, remark))
    shown = []
    for group, members in groups.items():
        examples = ", ".join(name for name, _ in members[:EXAMPLES])
        more = ", …" if len(members) > EXAMPLES else ""
        shown.append(members[0] if len(members) == 1 else (group, f"{len(members)} of them: {examples}{more}"))
    if len(shown) > 2 * LONG:
        shown[2 * LONG :] = [("…", f"and {len(shown) - 2 * LONG} more groups")]
    return shown
