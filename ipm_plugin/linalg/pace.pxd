# A `with gil` block would make its function take the GIL on every return, so the rare case has its own.
cdef inline int check_limits() except -1 with gil:
    from ipm_plugin.linalg.limits import checkpoint

    checkpoint()
    return 0


cdef inline int pace(double* pending, double flops) except -1 nogil:
    """Counts work, and after every few hundredths of a second of it lets Ctrl-C and the time limit through."""
    pending[0] += flops
    if pending[0] > 2e9:
        pending[0] = 0
        check_limits()
    return 0
