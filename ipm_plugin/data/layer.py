"""What a modelling layer knows of a problem, beyond its data."""

from collections.abc import Callable
from typing import NamedTuple

from ..linalg.types import Mask, Vector

# From x and the sizes of its entries, the relative violation of the constraint behind each of the first cones
WrittenTest = Callable[[Vector, Vector], Vector]


class Layer(NamedTuple):
    """Set it as a `Solver`'s `layer`."""

    name_of: Callable[[int], str] | None = None  # of a variable or row of the standard form, for messages
    tie_weights: Vector | None = None  # of the |xⱼ| that `tie_break` adds up
    keeps_domains: bool = False  # whether the model will evaluate roots, logarithms and quotients at the answer
    recomputed: Mask | None = None  # helper variables, which it then recomputes from the equalities that hold them
    limits_crossover: bool = False  # whether the user has not asked for it, so that it may not cost much
    written: WrittenTest | None = None  # the answer must meet this too
