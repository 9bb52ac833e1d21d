"""Back ends: the ways to solve the Newton system."""
