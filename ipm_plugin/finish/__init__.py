"""What ends a run exactly: polishing, crossover with the simplex method, and the stable linearization."""
