"""Conic problems whose optimum puts each cone on a chosen face."""

import numpy as np

import ipm_plugin as ipm


def pair(rng, face):
    """A cone with a slack and a multiplier that are strictly complementary."""
    kind, _, place = face.partition(" ")
    a, b, c = rng.uniform(0.5, 2, 3)
    v = rng.standard_normal(3)
    if kind in ("soc", "rotated"):
        cone = ipm.SecondOrderCone(4)
        inner = dual_inner = np.r_[2 * np.linalg.norm(v), v]
        s = np.r_[np.linalg.norm(v), v]
        w = a * np.r_[s[0], -v]
    elif kind == "exp":
        cone = ipm.ExponentialCone()
        inner, dual_inner = np.array([-a, b, 2.0]), np.array([-a, b, 2.0])
        s = a * np.array([v[0], 1, np.exp(v[0])])
        w = b * np.array([-1, v[0] - 1, np.exp(-v[0])])
    else:
        alpha = float(kind.removeprefix("pow"))
        cone = ipm.PowerCone(alpha)
        inner = dual_inner = np.array([a, b, 0.2])
        z = np.sign(v[0]) * a**alpha * b ** (1 - alpha)
        s = np.array([a, b, z])
        w = c * np.array([alpha / a, (1 - alpha) / b, -1 / z])
    return cone, *{
        "": (s, w),
        "inside": (inner, 0 * w),
        "apex": (0 * s, dual_inner),
        "flat": (np.array([-a, 0, b]), np.array([0, c, 0])),
        "edge": (np.array([-a, 0, 0]), np.array([0, b, c])),
        "x-axis": (np.array([a, 0, 0]), np.array([0, b, 0])),
        "y-axis": (np.array([0, a, 0]), np.array([b, 0, 0])),
    }[place]


def planted_fields(rng, faces, n=9, is_quadratic=True):
    """With an equality, an active and an idle row, and an active bound."""
    cones, slacks, multipliers = zip(*(pair(rng, face) for face in faces), strict=True)
    blocks = [rng.standard_normal((cone.size, n)) for cone in cones]
    for face, block in zip(faces, blocks, strict=True):
        if face.startswith("rotated"):
            block[2] = block[0] * np.resize([1, -1], n)
    G = np.vstack(blocks)
    x = rng.standard_normal(n)
    A = rng.standard_normal((3, n))
    P = np.diag(rng.uniform(0.5, 2, n)) * is_quadratic
    q = -P @ x - A.T @ [0.7, 1.3, 0] - G.T @ np.concatenate(multipliers) + np.eye(n)[0]
    rows = {"A": A, "l": A @ x - [0, 5, 5], "u": A @ x + [0, 0, 5], "lb": np.r_[x[0], np.full(n - 1, -np.inf)]}
    return {"q": q, "P": P, **rows, "G": G, "h": G @ x + np.concatenate(slacks), "cones": cones}


def in_units(fields, columns, rows, cone_rows, cost):
    """The same fields, or rates of them, when x is `columns` times the new variables."""
    factors = {
        "q": cost * columns,
        "P": cost * np.outer(columns, columns),
        "A": np.outer(rows, columns),
        "G": np.outer(cone_rows, columns),
        "h": cone_rows,
        "l": rows,
        "u": rows,
        "lb": 1 / columns,
    }
    return {name: value * factors[name] if name in factors else value for name, value in fields.items()}


def random_units(rng, fields, decades=4):
    def draw(count):
        return 10 ** rng.uniform(-decades, decades, count)

    cone_rows = np.repeat(draw(len(fields["cones"])), [cone.size for cone in fields["cones"]])
    return draw(len(fields["q"])), draw(len(fields["l"])), cone_rows, draw(1)[0]
