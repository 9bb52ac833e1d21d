"""Elimination orders, and the symbolic analysis of a factor."""
