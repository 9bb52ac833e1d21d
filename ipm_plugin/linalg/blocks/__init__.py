"""A factor whose blocks lie on the workers of a cluster."""
