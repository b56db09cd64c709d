"""Robustness over a model's parameter space."""
