"""All that we take from Pyomo's private parts. On a newer release than we know, the slower public names serve."""

from operator import attrgetter
from typing import Any

from pyomo.core.base.units_container import _PyomoUnit as Unit
from pyomo.version import version_info

__all__ = ["Unit", "attach_symbols", "domain_of", "lower_of", "record_entries", "upper_of", "value_of"]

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


def record_entries(solution: Any, entries: Any) -> None:
    solution._entry.update(entries)
