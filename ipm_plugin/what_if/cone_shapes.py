"""The cones of one kind, taken together: what lies inside them, and how their boundary bends.

Vectors run over the cones' rows in the standard form, where s = h − Gx and w is the multiplier. Where both are on the
boundary, s may move along its own ray and across it. A move p across, ds = a·p, turns w so that aᵀdw = −curvature·p.
"""

from typing import NamedTuple

import numpy as np

from ..data.cone_list import ConeList
from ..data.cone_types import AnyCone, ExponentialCone, PowerCone, SecondOrderCone
from ..linalg.types import Array, Mask, Vector

ON_AXIS = 1e-5  # a pair (s, w) that the cone's symmetry moves by a smaller share lies on an axis
CLEAR = 1e-4  # a slack with this share of its terms is not noise
ROUNDING = 1e-15  # of a sum, against its larger term


class Across(NamedTuple):
    """The directions a, as entries of a matrix with a column for each, and their curvatures, which may be infinite."""

    row: Array
    column: Array
    value: Vector
    curvature: Vector
    has_kink: bool = False


class SecondOrder:
    """A plain cone has one head, t. One whose rows were taken apart has two, a and b, and holds 2ab ≥ ‖v‖²."""

    def __init__(self, members: Array, starts: Array, partners: Array) -> None:
        self.members = members
        sizes = np.diff(starts)[members]
        self.head = starts[members]
        self.other_head = partners[members]
        self.is_plain = self.head == self.other_head
        owner = np.repeat(np.arange(members.size), sizes)
        rows = np.arange(owner.size) + (self.head - np.cumsum(sizes) + sizes)[owner]
        is_tail = (rows != self.head[owner]) & (rows != self.other_head[owner])
        self.tail = rows[is_tail]
        self.owner = owner[is_tail]

    def holds(self, s: Vector, margin: Vector) -> Mask:
        """Whether s stays inside when each entry is off by its margin."""
        a = s[self.head] - margin[self.head]
        b = s[self.other_head] - margin[self.other_head]
        squares = np.bincount(self.owner, (np.abs(s[self.tail]) + margin[self.tail]) ** 2, a.size)
        return (a > 0) & (np.where(self.is_plain, 1, 2) * a * b > squares)

    dual_holds = holds

    def balancing(self, s: Vector, sizes: Vector) -> Vector:
        """Factors of the rows that make two heads equal and keep their product, unless one of them is only noise."""
        is_clear = s > CLEAR * sizes
        chosen = is_clear[self.head] & is_clear[self.other_head]
        first = self.head[chosen]
        second = self.other_head[chosen]
        factors = np.ones(s.size)
        factors[first] = np.sqrt(s[second] / s[first])
        factors[second] = 1 / factors[first]
        return factors

    def restore_small_heads(self, w: Vector) -> None:
        """The user's w holds the sum and the difference of two heads, which rounds the smaller. The boundary has it."""
        is_first_small = w[self.head] < w[self.other_head]
        small = np.where(is_first_small, self.head, self.other_head)
        large = w[np.where(is_first_small, self.other_head, self.head)]
        squares = np.bincount(self.owner, w[self.tail] ** 2, large.size)
        on_boundary = np.divide(squares, 2 * large, out=np.zeros(large.size), where=large > 0)
        is_rounded = ~self.is_plain & (np.abs(on_boundary - w[small]) <= ROUNDING * large)
        w[small[is_rounded]] = on_boundary[is_rounded]

    def across(self, chosen: Mask, s: Vector, w: Vector, s_scale: Vector, w_scale: Vector) -> Across:
        """Each entry of v moves by itself, and the head with the larger multiplier follows."""
        tail = self.tail[chosen[self.owner]]
        owner = self.owner[chosen[self.owner]]
        first = self.head[owner]
        second = self.other_head[owner]
        head = np.where(w[first] * w_scale[first] >= w[second] * w_scale[second], first, second)
        curvature = (w[first] + w[second]) / (s[first] + s[second])
        columns = np.arange(tail.size)
        values = np.r_[np.ones(tail.size), -w[tail] / w[head]]
        return Across(np.r_[tail, head], np.r_[columns, columns], values, curvature)


class ThreeDimensional:
    """A linear map M moves s along the boundary at the rate Ms, and w with it at the rate −Mᵀw."""

    def __init__(self, members: Array, starts: Array) -> None:
        self.members = members
        self.rows = starts[members] + np.arange(3)[:, None]

    def rates(self, s: Array, w: Array) -> tuple[Array, Array]:
        """Ms and Mᵀw."""
        raise NotImplementedError

    def curvature_on_axis(self, s: Array, w: Array, a: Array) -> Vector:
        """Where neither s nor w moves across. NaN stands for a kink."""
        return np.full(self.members.size, np.nan)

    def across(self, chosen: Mask, s: Vector, w: Vector, s_scale: Vector, w_scale: Vector) -> Across:
        """The direction is at right angles to the scaled s and w, so it is well defined on the flat faces too."""
        s, w, s_scale, w_scale = (v[self.rows] for v in (s, w, s_scale, w_scale))
        s_rate, w_rate = self.rates(s, w)
        with np.errstate(all="ignore"):
            normal = np.cross(s * s_scale, w * w_scale, axis=0)
            normal /= length(normal)
            a = normal / s_scale
            s_move = np.abs((normal * s_rate * s_scale).sum(axis=0))
            w_move = np.abs((normal * w_rate * w_scale).sum(axis=0))
            is_on_axis = (s_move <= ON_AXIS * length(s * s_scale)) & (w_move <= ON_AXIS * length(w * w_scale))
            curvature = w_move / s_move / (s_scale[0] * w_scale[0])  # the last factor is the objective's scale
            curvature = np.where(is_on_axis, self.curvature_on_axis(s, w, a), curvature)[chosen]
        is_kink = np.isnan(curvature)
        curvature[is_kink] = 0
        columns = np.tile(np.arange(curvature.size), 3)
        return Across(self.rows[:, chosen].ravel(), columns, a[:, chosen].ravel(), curvature, bool(is_kink.any()))


class Exponential(ThreeDimensional):
    def holds(self, s: Vector, margin: Vector) -> Mask:
        x, y, z = s[self.rows]
        dx, dy, dz = margin[self.rows]
        return is_below_exponential(x + dx, y - dy, z - dz) & is_below_exponential(x + dx, y + dy, z - dz)

    def dual_holds(self, w: Vector, margin: Vector) -> Mask:
        x, y, z = w[self.rows]
        dx, dy, dz = margin[self.rows]
        left, right = (is_below_exponential(end - y + dy, -end, z - dz) for end in (x - dx, x + dx))
        return left & right

    def rates(self, s: Array, w: Array) -> tuple[Array, Array]:
        zeros = np.zeros(self.members.size)
        return np.array([s[1], zeros, s[2]]), np.array([zeros, w[0], w[2]])


class Power(ThreeDimensional):
    def __init__(self, members: Array, starts: Array, alpha: Vector) -> None:
        super().__init__(members, starts)
        self.exponents = np.array([alpha, 1 - alpha])

    def holds(self, s: Vector, margin: Vector) -> Mask:
        return self.is_below_mean((s - margin)[self.rows[:2]], (np.abs(s) + margin)[self.rows[2]])

    def dual_holds(self, w: Vector, margin: Vector) -> Mask:
        return self.is_below_mean((w - margin)[self.rows[:2]] / self.exponents, (np.abs(w) + margin)[self.rows[2]])

    def is_below_mean(self, bases: Array, value: Vector) -> Mask:
        return np.asarray(value < (np.maximum(bases, 0) ** self.exponents).prod(axis=0))

    def rates(self, s: Array, w: Array) -> tuple[Array, Array]:
        diagonal = np.array([self.exponents[1], -self.exponents[0], np.zeros(self.members.size)])
        return diagonal * s, diagonal * w

    def curvature_on_axis(self, s: Array, w: Array, a: Array) -> Vector:
        """There the entry that is zero grows as |z|ᵖ, whose second derivative is finite and positive only for p = 2."""
        is_x_zero = np.abs(s[0] * w[1]) < np.abs(s[1] * w[0])
        p = 1 / np.where(is_x_zero, self.exponents[0], self.exponents[1])
        parabola = 2 * a[2] ** 2 * np.where(is_x_zero, w[0] / s[1], w[1] / s[0])
        return np.select([p < 2, p > 2], [np.inf, 0.0], parabola)


def is_below_exponential(x: Vector, y: Vector, z: Vector) -> Mask:
    with np.errstate(all="ignore"):
        return np.asarray((y > 0) & (z > 0) & (x < y * np.log(z / y)))


def length(columns: Array) -> Vector:
    return np.asarray(np.linalg.norm(columns, axis=0))


Shape = SecondOrder | Exponential | Power


def shapes_of(cones: tuple[AnyCone, ...], listed: ConeList) -> list[Shape]:
    """One for each kind that is present."""
    starts = np.asarray(listed.starts, np.intp)
    second_heads = np.flatnonzero(listed.turned_slacks(np.ones(listed.rows)) == 0)  # they hold a difference
    partners = starts[:-1].copy()
    partners[np.searchsorted(starts, second_heads) - 1] = second_heads
    second_order, exponential, power = (
        np.flatnonzero([type(cone) is kind for cone in cones]) for kind in (SecondOrderCone, ExponentialCone, PowerCone)
    )
    alpha = np.array([cone.alpha for cone in cones if isinstance(cone, PowerCone)], float)
    shapes: list[Shape] = [
        SecondOrder(second_order, starts, partners),
        Exponential(exponential, starts),
        Power(power, starts, alpha),
    ]
    return [shape for shape in shapes if shape.members.size]
