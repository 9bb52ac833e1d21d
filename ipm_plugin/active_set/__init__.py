"""Finishing on the active set."""
