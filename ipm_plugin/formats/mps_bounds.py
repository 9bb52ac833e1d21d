"""The BOUNDS of an MPS file, and the named sets that it shares with RHS and RANGES."""

import numpy as np

from ..parameters.promises import INPUT
from .scanner import numbers
from .slips import refuse_misspelt
from .source import Array
from .words import Words, repeated

TYPES = ["UP", "LO", "FX", "FR", "MI", "PL", "BV", "LI", "UI", "SC", "SI"]
SECOND_SET = "{} gets a value from a second set, which some readers apply and others skip; keep one set in "


def in_later_sets(reader: Words, names: Array, is_named: Array) -> Array:
    """Marks the lines that are not of the first set. A line without a set's name is of the set above."""
    sets = np.r_[0, reader.identified(names[is_named])[0]]
    is_later: Array = sets[np.cumsum(is_named)] > 0
    return is_later


def read_bounds(reader: Words, first: Array, count: Array, columns: Array, marked: Array) -> tuple[Array, ...]:
    """All columns, with those that only BOUNDS names; their bounds; and the words that make variables integer."""
    kind = reader.kinds(first, TYPES, "bound")
    bare = np.isin(kind, ["FR", "MI", "PL", "BV"])
    count[reader.commented(first, count, 4)] = 4
    count[reader.commented(first, count, 3)] = 3
    reader.forbid((count < 3 - bare) | (count > 4), first, "a bound of type {} has too few or too many fields")
    words = first + 2 - (count == 3 - bare)  # the name of the set may be left out
    unsure = np.flatnonzero(bare & (count == 3))  # a set and a column, or a column and an idle value
    unsure = unsure[~np.isnan(numbers(reader.source.text, reader.start[words[unsure]], reader.stop[words[unsure]]))]
    words[unsure[reader.among(columns, words[unsure]) >= columns.size]] -= 1
    for k in (first + 2 - (count < 3))[np.isin(kind, ["SC", "SI"])][:1]:
        reader.source.refuse_semicontinuous(reader.start[k], reader.stop[k])
    column = reader.among(columns, words)
    is_new = column >= columns.size
    reader.values(words[bare & is_new & (count == 4)] + 1)  # otherwise the last word may be the column
    new = words[is_new & ~repeated(column)]
    columns = np.concatenate((columns, new))
    marked = np.pad(marked, (0, new.size))
    value = np.zeros(first.size)
    value[~bare] = reader.values(words[~bare] + 1)
    sets_lower = np.isin(kind, ["LO", "LI", "FX", "FR", "MI", "BV"])
    sets_upper = np.isin(kind, ["UP", "UI", "FX", "FR", "PL", "BV"])
    is_binary = kind == "BV"
    lower = np.where(bare, np.where(is_binary, 0, -np.inf), value)
    upper = np.where(bare, np.where(is_binary, 1, np.inf), value)
    for sets, given in ((sets_lower, lower), (sets_upper, upper)):  # Gurobi writes a fixed binary as FX and then BV
        is_narrowed = np.isin(column, column[sets & ~is_binary & (given >= 0) & (given <= 1)])
        sets[is_binary & is_narrowed] = False

    def bounds_by(lines: Array) -> tuple[Array, Array]:
        lb = np.zeros(columns.size)
        ub = np.where(marked, 1.0, np.inf)
        ub[column[lines]] = np.inf
        lb[column[lines & sets_lower]] = lower[lines & sets_lower]
        ub[column[lines & sets_upper]] = upper[lines & sets_upper]
        return lb, ub

    lb, ub = bounds_by(np.ones(first.size, bool))
    is_later = in_later_sets(reader, first + 1, words > first + 1)
    for bound, by_first in zip((lb, ub), bounds_by(~is_later), strict=True):
        reader.dispute(is_later & differs(bound, by_first)[column], words, f"column {SECOND_SET}BOUNDS")
    for bound, sets, given in ((lb, sets_lower, lower), (ub, sets_upper, upper)):
        cause = "column {} has two values for one bound, and readers differ on which holds; FR sets both bounds"
        values = np.where(differs(given, bound[column]), given, bound[column])
        reader.once(column[sets], values[sets], words[sets], cause)
    lone = sets_upper & (upper < 0) & ~np.isin(column, column[sets_lower])
    cause = "has a negative upper bound, and readers differ on whether its lower one is 0 or -inf; add MI or LO"
    reader.dispute(lone, words, f"column {{}} {cause}")
    if new.size:
        is_stray = np.arange(columns.size) >= columns.size - new.size
        refuse_misspelt(reader.source, reader.names(columns), reader.start[columns], is_stray, lb, ub)
        reader.doubt(new, "column {} is not declared in COLUMNS, so it is added as a variable in no row")
    return columns, lb, ub, np.concatenate((columns[marked], words[np.isin(kind, ["BV", "LI", "UI"])]))


def differs(one: Array, other: Array) -> Array:
    """A stand-in for no limit equals infinity."""
    is_open = (np.isinf(one) | np.isinf(other)) & (np.minimum(abs(one), abs(other)) >= INPUT.infinity)
    marks: Array = (one != other) & ~(is_open & (np.sign(one) == np.sign(other)))
    return marks
