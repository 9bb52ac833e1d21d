"""Adapters for modelling packages: each translates a model, calls the solver and translates back."""
