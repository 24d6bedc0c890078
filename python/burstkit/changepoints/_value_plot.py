"""Values with the mean or line of each segment."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from burstkit._base.inputs import Floats
from burstkit._base.phrases import figure
from burstkit.changepoints._tick_words import dated
from burstkit.plot._axes import (
    DATA_COLOUR,
    MARK_COLOUR,
    MODEL_COLOUR,
    literal,
    panels,
    positions,
    time_axis,
)
from burstkit.plot._rows import MOST_SERIES, PEAK_HEIGHT, add_legend, lay_out, note

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from burstkit.changepoints._value_result import ManyValueChanges, ValueChanges

_MOST_MARKS = 50


def plot_values(changes: ValueChanges, ax: Any) -> Axes:
    """One series, with a mark at each of its strongest changes."""
    (axes,) = panels(ax, 1)
    axis, _ = dated(changes._axis)
    time_axis(axes, axis)
    _draw(axes, changes, positions(axis), changes.observed, changes.fitted)
    axes.set_ylabel("value" if changes.name is None else literal(changes.name))
    axes.set_title(changes.headline.capitalize())
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return axes


def plot_many_values(batch: ManyValueChanges, ax: Any) -> Axes:
    """A row per series, each on its own scale."""
    axes, rows = lay_out(batch, ax, "Changes in", lambda one: dated(one._axis)[0], MOST_SERIES)
    for row in rows:
        changes = row.result
        low, high = np.nanmin(changes.observed), np.nanmax(changes.observed)
        observed, fitted = (
            row.floor + PEAK_HEIGHT * (values - low) / ((high - low) or 1.0)
            for values in (changes.observed, changes.fitted)
        )
        _draw(axes, changes, row.x(dated(changes._axis)[0]), observed, fitted)
        note(axes, 1.005, row.floor, f"{figure(low)} to {figure(high)}")
    add_legend(axes)
    return axes


def _draw(ax: Axes, changes: ValueChanges, x: Floats, observed: Floats, fitted: Floats) -> None:
    size = 3 if len(x) < 400 else 1.2
    ax.plot(x, observed, "o-", ms=size, mew=0, lw=0.4, color=DATA_COLOUR, label="data")
    breaks = changes.indices + 1
    line = np.insert(x, breaks, np.nan), np.insert(fitted, breaks, np.nan)
    ax.plot(*line, color=MODEL_COLOUR, lw=1.8, label=changes.model)
    if len(shown := changes.indices[np.argsort(-changes.gains)[:_MOST_MARKS]]):
        label = "change" if len(shown) == len(breaks) else f"{_MOST_MARKS} strongest changes"
        span = np.nanmin(observed), np.nanmax(observed)
        ax.vlines((x[shown] + x[shown + 1]) / 2, *span, MARK_COLOUR, lw=0.9, label=label)
