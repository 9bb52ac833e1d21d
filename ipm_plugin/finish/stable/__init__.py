"""The stable linearization of Gonzalez-Lima, Wei and Wolkowicz."""
