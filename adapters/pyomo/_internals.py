"""All that we take from Pyomo's private parts. On a newer release than we know, the slower public names serve."""

from collections.abc import Callable
from functools import cached_property, partial
from operator import attrgetter
from typing import Any

from pyomo.core.base.PyomoModel import ModelSolution
from pyomo.core.base.units_container import _PyomoUnit as Unit
from pyomo.version import version_info

__all__ = ["LazySolution", "Unit", "attach_symbols", "domain_of", "lower_of", "upper_of", "value_of"]

NEWEST_KNOWN = 6, 11
IS_KNOWN = version_info[:2] <= NEWEST_KNOWN

lower_of = attrgetter("_lb" if IS_KNOWN else "lower")
upper_of = attrgetter("_ub" if IS_KNOWN else "upper")
domain_of = attrgetter("_domain" if IS_KNOWN else "domain")
value_of = attrgetter("_value") if IS_KNOWN else lambda param: param(exception=False)


def attach_symbols(results: Any, symbols: Any) -> None:
    """`model.solutions.load_from` requires these two of every solver."""
    results._smap_id = None if symbols is None else id(symbols)
    if symbols is not None:
        results._smap = symbols


class LazySolution(ModelSolution):
    """A record in `model.solutions`, whose entries are made when they are first read. A copy is a plain record."""

    def __init__(self, make_entries: Callable[[], Any]) -> None:
        super().__init__()
        own = self.__dict__
        own["_make"] = partial(merged, own.pop("_entry"), make_entries)

    @cached_property
    def _entry(self) -> Any:
        return self.__dict__.pop("_make")()

    def __reduce_ex__(self, protocol: Any) -> Any:
        return ModelSolution, (), self.__getstate__()


def merged(empty: dict[str, Any], make_entries: Callable[[], Any]) -> Any:
    return empty | make_entries()
