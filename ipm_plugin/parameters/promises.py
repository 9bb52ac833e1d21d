"""What the manual promises: which data is taken, and what a status means. docs/accuracy.md gives the formulas."""


class INPUT:
    """The checks of users' data."""

    infinity = 1e20  # a side of this size or more means no limit
    asymmetry = 1e-6  # allowed in P, of √(Pᵢᵢ Pⱼⱼ): a few float32 roundings
    indefiniteness = 1e-5  # a negative eigenvalue of P under this share of the largest is rounding


class VERIFY:
    """The test of an answer."""

    noise = 1e-13  # a side or a cost under this share of its unit says nothing about sizes
    vanishing = 1e-3  # a variable under this share of its size counts as zero
    live_floor = 1e-6  # the share of its floor that a row keeps while one of its variables is not zero
    inflation = 1e3  # terms count in full up to this many times their floor
    rounding = 1e-6  # and with this weight beyond, so that drift along a ray excuses only rounding
    unavoidable = 1e-15  # of an entry's terms: a residual that counts as zero
    doubt = 1e-8  # a row that misses this without the weight beyond may hide a conflict
    cancellation = 1e-7  # the weight of cancelling terms in a norm-wise error: at tol = 1e-8, their rounding
    gap_cancellation = 2e-8  # the same in the gap
    gap_allowance = 50  # which they may enlarge by at most this factor
    inaccurate = 1e-5  # the largest error that a stalled solve may call optimal_inaccurate


class PROOF:
    """The test of a certificate of infeasibility or unboundedness."""

    error = 3e-14  # the share of its own terms that each entry of a certificate's residual may be
    margin = 1e-13  # the share of its terms by which it must prove its claim
    floor_share = 0.1  # of each floor, which counts as one of those terms
