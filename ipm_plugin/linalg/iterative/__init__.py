"""Krylov methods, refinement and incomplete factors."""
