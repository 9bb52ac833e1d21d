"""Orderings, factorizations and Krylov methods. Nothing here knows of optimization."""
