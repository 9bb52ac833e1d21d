"""Scaling and presolve, each with its way back."""
