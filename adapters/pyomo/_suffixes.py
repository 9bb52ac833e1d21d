"""Finds the import suffixes of a model, and fills them."""

import logging
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from pyomo.core import Suffix
from pyomo.core.base.block import BlockData

from ._components import import_suffixes, parent_of

logger = logging.getLogger("pyomo.ipm")

#: What each suffix that the adapter fills has numbers for.
SUFFIXES = {"dual": "constraint", "rc": "variable", "lrc": "variable", "urc": "variable", "slack": "constraint"}


def warn_of_unknown_suffixes(model: BlockData) -> None:
    unknown = [repr(suffix.name) for suffix in import_suffixes(model) if suffix.local_name not in SUFFIXES]
    if unknown:
        logger.warning("ipm does not fill the import suffix %s. It fills %s.", ", ".join(unknown), ", ".join(SUFFIXES))


def fill_suffixes(model: BlockData, read: Callable[[str], Mapping[Any, float]]) -> None:
    """The first suffix of a name gets every number, and each further one those of its own block."""
    by_name: dict[str, list[Suffix]] = {}
    for suffix in import_suffixes(model):
        suffix.clear()
        if suffix.local_name in SUFFIXES:
            by_name.setdefault(suffix.local_name, []).append(suffix)
    for name, (first, *further) in by_name.items():
        numbers = read(name)
        first.update(numbers)
        if further:
            _share_out(numbers, further)


def _share_out(numbers: Mapping[Any, float], suffixes: list[Suffix]) -> None:
    by_block = {id(parent_of(suffix)): suffix for suffix in suffixes}
    for component, number in numbers.items():
        for block in _blocks_around(component):
            if id(block) in by_block:
                by_block[id(block)][component] = number


def _blocks_around(component: Any) -> Iterator[BlockData]:
    block = parent_of(component)
    while block is not None:
        yield block
        block = parent_of(block)
