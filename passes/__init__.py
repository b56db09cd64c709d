"""Rewrites from formula to formula, and the order in which the compiler runs them."""

from __future__ import annotations

from collections.abc import Callable

from stlc.logic.formula import Formula

from .absorb import absorb_freezes
from .bind import bind_free_indices
from .distribute import distribute_freezes
from .merge import merge_freezes
from .minimise import minimise_indices, renumber

__all__ = [
    "absorb_freezes",
    "bind_free_indices",
    "distribute_freezes",
    "merge_freezes",
    "minimise_indices",
]

PIPELINE: tuple[Callable[[Formula], Formula], ...] = (
    bind_free_indices,
    distribute_freezes,
    absorb_freezes,
    merge_freezes,
    minimise_indices,
)


def run_pipeline(
    formula: Formula,
    on_step: Callable[[str, Formula], object] = lambda name, formula: None,
    keep_free: bool = False,
) -> Formula:
    """With `keep_free`, free indices are not bound, and no freeze takes the name of one."""
    for rewrite in (*PIPELINE[1:-1], renumber) if keep_free else PIPELINE:
        formula = rewrite(formula)
        on_step(rewrite.__name__, formula)
    return formula
