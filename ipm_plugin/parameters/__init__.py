"""The constants of the algorithm. `values` holds them, and `compiled` is their copy for the kernels."""
