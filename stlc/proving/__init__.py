"""Proving that two formulas mean the same."""
