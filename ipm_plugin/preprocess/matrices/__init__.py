"""Rewrites semidefinite cones into ones that are cheaper to iterate on, after presolve."""
