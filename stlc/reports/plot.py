"""A picture of an explanation: the signals above, and the robustness over time beneath."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from stlc.explaining.explanation import Explanation, time_text
from stlc.logic.inputs import Floats
from stlc.logic.node import STAR
from stlc.reports.figures import FAILS, HOLDS, drawing, legend_beneath, wrapped

FROZEN, WINDOW = "#7b3294", "#f6e3a1"


WHOLE_FORMULA = "whole formula"  # the label of the curve that is drawn boldest


class Curve(NamedTuple):
    times: Floats
    values: Floats


class Window(NamedTuple):
    operator: str
    start: float
    end: float


class Sketch(NamedTuple):
    """What is drawn of one requirement on one trace."""

    title: str
    explanation: Explanation
    views: list[dict[str, Curve]]  # the whole trace, then perhaps a close-up
    robustness: dict[str, Curve]
    window: Window | None


def plot(sketches: Sequence[Sketch], path: str | os.PathLike[str]) -> None:
    heights = [2.6 + 1.3 * len(item.views[0]) for item in sketches]
    with drawing(path, 9, sum(heights)) as figure:
        panels = figure.subfigures(len(sketches), 1, height_ratios=heights, squeeze=False)
        for panel, item in zip(panels[:, 0], sketches, strict=True):
            _draw(panel, item)


def _draw(panel: Any, item: Sketch) -> None:
    summary = item.explanation.summary.replace("`", "")
    panel.suptitle(
        f"{wrapped(item.title, 120)}\n{wrapped(summary, 120, 3)}", x=0.01, ha="left", fontsize=9.5
    )
    rows = len(item.views[0])
    grid = panel.add_gridspec(rows + 1, len(item.views), width_ratios=[5, 2][: len(item.views)])
    bottom = panel.add_subplot(grid[rows, 0])
    _draw_robustness(bottom, item)
    panels = []
    for column, view in enumerate(item.views):
        for row, (name, curve) in enumerate(view.items()):
            axes = panel.add_subplot(grid[row, column], sharex=None if column else bottom)
            _draw_signal(axes, item, name, curve)
            axes.tick_params(labelbottom=bool(column) and row == rows - 1)
            axes.set_ylabel("" if column else wrapped(name, 16))
            if column:
                axes.locator_params(axis="x", nbins=3)
                axes.set_title("" if row else "close-up", fontsize=9)
            panels.append(axes)
    legend_beneath(panel, panels)


def _draw_signal(axes: Any, item: Sketch, name: str, curve: Curve) -> None:
    explanation = item.explanation
    axes.plot(*curve, color="0.2", linewidth=1, marker="." if len(curve.times) <= 80 else None)
    if item.window:
        operator, start, end = item.window
        axes.axvspan(start, end, color=WINDOW, label=f"window of {operator}", zorder=0)
    colour = HOLDS if explanation.satisfied else FAILS
    marks: dict[str | None, tuple[float, str, str, str]] = {
        index: (time, FROZEN, "--", f"{'*' if index == STAR else '@' + index} frozen")
        for index, time in explanation.frozen.items()
    }
    marks[None] = (explanation.time, colour, "-", "decided")
    for index, (time, colour, style, label) in marks.items():
        axes.axvline(
            time,
            color=colour,
            linestyle=style,
            linewidth=1,
            label=f"{label} at t = {time_text(time)}",
        )
        for reading in explanation.readings:
            if (reading.signal, reading.at) == (name, index):
                axes.plot(time, reading.value, "o", color=colour, markersize=6)


def _draw_robustness(axes: Any, item: Sketch) -> None:
    every = np.concatenate([values for _, values in item.robustness.values()])
    finite = np.append(every[np.isfinite(every)], 0.0)
    margin = 0.15 * (np.ptp(finite) or 1.0)
    for k, (label, (times, values)) in enumerate(item.robustness.items()):
        shown = np.clip(values, finite.min() - margin, finite.max() + margin)
        is_whole = label == WHOLE_FORMULA
        axes.plot(
            *(times, shown),
            color="0.1" if is_whole else "0.5",
            linewidth=1.3 if is_whole else 0.8,
            marker="." if is_whole and len(times) <= 30 else None,
            label=label + " (infinite values at the edge)" * bool(np.isinf(values).any()),
        )
        for colour, part in ((HOLDS, shown >= 0), (FAILS, shown < 0)) if k == 0 else ():
            axes.fill_between(
                times, shown, where=part, interpolate=True, color=colour, alpha=0.3, linewidth=0
            )
    axes.axhline(0, color="0.3", linewidth=0.6)
    axes.set(xlabel="time", ylabel="robustness")
    axes.legend(loc="lower right", bbox_to_anchor=(1, 0.97), ncols=2, fontsize=8, borderpad=0)
