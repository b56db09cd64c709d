"""Searching for parameters and inputs that break a requirement, or that meet it."""
