"""The cones that a `Problem` takes. Pickles name them by the package, so this module may move."""

from dataclasses import dataclass
from numbers import Integral, Real
from typing import ClassVar

from ..errors import fault_in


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
        is_integer = type(self.size) is int or (isinstance(self.size, Integral) and not isinstance(self.size, bool))
        if not (is_integer and 0 < self.size < 2**31):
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


AnyCone = SecondOrderCone | ExponentialCone | PowerCone
