"""Judging trace files against a specification."""
