"""Warnings as text, for output that carries them."""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Iterator


@contextlib.contextmanager
def recorded(messages: list[str], prefix: str = "") -> Iterator[None]:
    """Adds the block's warnings to a list. They are still given, behind the prefix."""
    caught: list[warnings.WarningMessage] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            yield
    finally:
        for warning in caught:
            if str(warning.message) not in messages:
                messages.append(str(warning.message))
            warnings.warn(f"{prefix}{warning.message}", warning.category, stacklevel=3)
