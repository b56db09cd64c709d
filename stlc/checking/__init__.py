"""Judging trace files against a specification."""

WORDS = {True: "satisfied", False: "violated", None: "undecided"}
