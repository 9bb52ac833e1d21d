"""What the calls of a persistent interface have said about a model, where that differs from the model itself."""

from typing import Any


class Edits:
    """By default the active components count. A removed constraint stays out until it is added again.

    While `is_frozen`, new constraints are not looked for either: only those that were seen or added count.
    """

    def __init__(self) -> None:
        self.objective: Any = None
        self.is_frozen = False
        self.removed: set[Any] = set()
        self._known: dict[Any, None] | None = None

    def add(self, constraints: list[Any]) -> None:
        self.removed.difference_update(constraints)
        if self._known is not None:
            self._known.update(dict.fromkeys(constraints))

    def chosen(self, active: list[Any]) -> list[Any]:
        constraints = list(self._known) if self.is_frozen and self._known is not None else active
        constraints = [c for c in constraints if c not in self.removed] if self.removed else constraints
        self._known = dict.fromkeys(constraints)
        self.removed.intersection_update(active if self.removed else ())
        return constraints
