"""What the manual promises: which data is taken, and what a status means. docs/accuracy.md gives the formulas."""


class INPUT:
    """The checks of users' data."""

    infinity = 1e20  # a power of ten from this size on stands in for no limit
    any_infinity = 1e30  # and so does any side from this size on
    ordinary = 1e10  # unless it is under this many times a coefficient of its row
    asymmetry = 1e-6  # allowed in P, of √(Pᵢᵢ Pⱼⱼ): a few float32 roundings
    # With a unit diagonal, a negative eigenvalue under these shares of the largest is rounding:
    whole_rounding = 1e-12  # if all entries are whole numbers
    decimal_rounding = 1e-5  # if all have at most `decimal_digits` digits, as when they were typed or printed
    decimal_digits = 7
    rounding = 2e-7  # and otherwise, since they may have passed through float32


class VERIFY:
    """The test of an answer."""

    unavoidable = 1e-15  # of an entry's terms: a residual that counts as zero
    noise = 1e-13  # of its terms: a net value that is only their rounding
    inflation = 1e3  # terms count in full up to this many times their net value
    heaviest = 1e6  # the largest weight of terms that cancel but are needed, so that their rounding is excused
    holds = 1e-8  # an equation with a smaller error lends to its neighbours
    lent = 1e-5  # this share of its size, which is `noise` at tol = 1e-8
    most_added = 1  # in the user's units: what a size may have beyond the entry's own terms
    cancellation = 1e-7  # the weight of cancelling terms in a norm-wise error: at tol = 1e-8, their rounding
    gap_cancellation = 2e-8  # the same in the gap
    gap_allowance = 50  # which they may enlarge by at most this factor
    inaccurate = 1e-5  # the largest error that a stalled solve may call optimal_inaccurate


class PROOF:
    """The test of a certificate of infeasibility or unboundedness."""

    error = 3e-14  # the share of its own terms that each entry of a certificate's residual may be
    margin = 1e-13  # the share of its terms by which it must prove its claim
