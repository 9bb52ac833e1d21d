"""The cones that a `Problem` takes. Pickles name them by the package, so this module may move."""

from dataclasses import dataclass
from numbers import Integral, Real
from typing import ClassVar

from ..errors import fault_in

LARGEST_ORDER = 46_340  # whose triangle has under 2³⁰ entries


def is_integer(number: object) -> bool:
    return type(number) is int or (isinstance(number, Integral) and not isinstance(number, bool))


@dataclass(frozen=True)
class SecondOrderCone:
    """The vectors (t, v) with ‖v‖ ≤ t.

    Parameters
    ----------
    size : int
        The number of entries, t included.
    """

    __module__ = "ipm_plugin"
    size: int

    def __post_init__(self) -> None:
        if not (is_integer(self.size) and 0 < self.size < 2**31):
            raise fault_in("cones", f"the size of a SecondOrderCone must be a positive integer, not {self.size!r}")


@dataclass(frozen=True)
class ExponentialCone:
    """The vectors (x, y, z) with y·exp(x/y) ≤ z and y > 0, and their limits."""

    __module__ = "ipm_plugin"
    size: ClassVar[int] = 3


@dataclass(frozen=True)
class PowerCone:
    """The vectors (x, y, z) with x^α · y^(1−α) ≥ |z|, x ≥ 0 and y ≥ 0.

    Parameters
    ----------
    alpha : float
        The exponent α, strictly between 0 and 1.
    """

    __module__ = "ipm_plugin"
    size: ClassVar[int] = 3
    alpha: float

    def __post_init__(self) -> None:
        if not ((type(self.alpha) is float or isinstance(self.alpha, Real)) and 0 < self.alpha < 1):
            raise fault_in("cones", f"alpha of a PowerCone must lie strictly between 0 and 1, not {self.alpha!r}")


@dataclass(frozen=True)
class SemidefiniteCone:
    """The symmetric matrices without a negative eigenvalue.

    Its entries are the upper triangle by columns, with those off the diagonal multiplied by √2:
    (S₀₀, √2 S₀₁, S₁₁, √2 S₀₂, √2 S₁₂, S₂₂, …). The multiplier has the same form.

    Parameters
    ----------
    order : int
        The number of the matrix's rows. The cone's `size` is order · (order + 1) / 2.
    """

    __module__ = "ipm_plugin"
    order: int

    def __post_init__(self) -> None:
        if not (is_integer(self.order) and 0 < self.order <= LARGEST_ORDER):
            wanted = f"an integer from 1 to {LARGEST_ORDER}"
            raise fault_in("cones", f"the order of a SemidefiniteCone must be {wanted}, not {self.order!r}")

    @property
    def size(self) -> int:
        return int(self.order) * (int(self.order) + 1) // 2


AnyCone = SecondOrderCone | ExponentialCone | PowerCone | SemidefiniteCone
