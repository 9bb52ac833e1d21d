"""The stable linearization, a null-space method for the last iterations of an LP."""
