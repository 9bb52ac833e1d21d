"""Why the loop ended."""

from enum import IntEnum


class ExitReason(IntEnum):
    """The loop's own verdict. The driver turns it into a status, or into the next step of recovery."""

    CONTINUE = 0  # the loop has not ended
    OPTIMAL = 1  # an answer was verified on the original data
    INFEASIBILITY_RAY = 2  # a ray holds in norm; if it proves nothing, the loop resumes
    DESCENT_RAY = 3
    HANDOVER = 4  # the iterate is near enough for the stable linearization
    STALLED = 5
    USELESS_WARM_START = 6
    WRONG_UNIT = 7  # x has outgrown the unit that scaling chose
    ITERATION_LIMIT = 8
    TIME_LIMIT = 9
    INTERRUPTED = 10
