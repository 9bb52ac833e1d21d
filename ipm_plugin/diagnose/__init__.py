"""Conflicts, repairs and runaway directions. This layer calls the solver as a user would."""
