"""The interior-point method: one loop, and a module for each of its steps."""
