"""Errors that stlc did not expect."""

from __future__ import annotations

import os


def told_or_raised(error: Exception) -> str:
    """As one line, unless its traceback is wanted."""
    if os.environ.get("STLC_DEBUG"):
        raise error
    return f"{type(error).__name__}: {error} (set STLC_DEBUG=1 to see where)"
