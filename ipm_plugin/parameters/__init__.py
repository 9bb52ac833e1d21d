"""The constants. The build writes `compiled`, their copy for the kernels; one annotated as `int` is a C int there."""
