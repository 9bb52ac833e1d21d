cpdef enum ExitReason:
    CONTINUE  # the loop has not ended
    OPTIMAL  # an answer was verified on the original data
    INFEASIBILITY_RAY  # a ray holds in norm; if it proves nothing, the loop resumes
    DESCENT_RAY
    STALLED
    USELESS_WARM_START
    WRONG_UNIT  # x has outgrown the unit that scaling chose
    ITERATION_LIMIT
    TIME_LIMIT
    INTERRUPTED
    FAILED  # an exception was raised
