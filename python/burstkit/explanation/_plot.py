"""Plots of explanations and their forecasts."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from burstkit._base.phrases import figure
from burstkit.explanation import _chart
from burstkit.explanation._chart import BACKGROUND, COLOURS, DATA, KNOWN, Scale, scale_of, thinned
from burstkit.explanation._summary import heading
from burstkit.explanation._words import per_tick
from burstkit.plot._axes import literal, panels, positions, time_axis
from burstkit.plot._rows import MOST_SERIES, PEAK_HEIGHT, add_legend, draw_counts, lay_out, note

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from burstkit.explanation._forecast_result import Forecast, Forecasts
    from burstkit.explanation._many import Explanations
    from burstkit.explanation._result import Explanation

_COLUMNS = 3000  # more than a figure has pixels across
_HEADROOM = 0.12  # of the axis, for the numbers above the peaks
_FOOTROOM = 0.03  # likewise, so that zeros are clear of the frame
_BADGE = 14.0  # points across a number
_MOST_NAMED = 12  # known times that get their names written
_HISTORY = 4  # horizons of data shown before a forecast
_LEAST_HISTORY = 60  # ticks


def plot_explanation(result: Explanation, ax: Any) -> Axes:
    """The data, the background and the numbered events."""
    (axes,) = panels(ax, 1)
    axis, observed = result._axis, result.observed
    x, usual = time_axis(axes, axis), _chart.usual_line(result, axis.n)

    def line(values: Any, **style: Any) -> None:
        ticks = thinned(values, 0, axis.n, _COLUMNS)
        axes.plot(x[ticks], values[ticks], **style)

    # Dots show the counts that gaps leave without a line.
    dots = {"marker": "o", "ms": 2, "mew": 0} if np.isnan(observed).mean() > 0.05 else {}
    line(observed, color=DATA, lw=0.7, label="data", **dots)
    line(usual, color=BACKGROUND, lw=1.4, label="background")
    found = result._model.largest()
    for kind, colour in COLOURS.items():
        if events := [event for event in found if event.kind == kind]:
            if kind != "step":
                line(_chart.inside(result, kind), color=colour, lw=1)
            heights = [_chart.marked_height(result, event) for event in events]
            marker = {"spike": "o", "dip": "v", "step": "D"}[kind]
            peaks = x[[event.peak for event in events]]
            axes.plot(peaks, heights, marker, ms=4, color=colour, label=kind)
    scale = scale_of(observed, usual)
    _set_scale(axes, scale, f"count {per_tick(axis)}")
    _mark_known(axes, result, x)
    _number(axes, result, x, scale)
    axes.set_title(literal(heading(result)), pad=24)
    add_legend(axes)
    return axes


def _set_scale(ax: Axes, scale: Scale, label: str) -> None:
    low, high = scale.lifted(np.array([scale.low, scale.high]))
    ends = np.array([low - _FOOTROOM * (high - low), high + _HEADROOM * (high - low)])
    if scale.knee is not None:
        ends = scale.knee * np.where(ends < 0.5, 2 * ends, 10 ** (ends - 0.5))
        ax.set_yscale("symlog", linthresh=scale.knee, linscale=0.45)
        ax.set_yticks(_chart.round_counts(scale))
    ax.set_ylim(*ends)
    ax.yaxis.set_major_formatter(lambda value, _: _chart.short_number(value))
    ax.set_ylabel(label + " (log scale)" * (scale.knee is not None))
    ax.margins(x=0.015)
    ax.spines[["top", "right"]].set_visible(False)


def _mark_known(ax: Axes, result: Explanation, x: Any) -> None:
    known = [event for event in result._model.events if event.label]
    if not known:
        return
    across = ax.get_xaxis_transform()
    times = x[[event.peak for event in known]]
    ax.vlines(times, 0, 1, transform=across, color=KNOWN, lw=0.8, ls=":", label="known")
    for event, time in zip(known, times, strict=True) if len(known) <= _MOST_NAMED else ():
        style: dict[str, Any] = {"rotation": 90, "ha": "right", "va": "top", "size": 8}
        ax.text(time, 0.88, literal(event.label[:30]), transform=across, color=KNOWN, **style)


def _number(ax: Axes, result: Explanation, x: Any, scale: Scale) -> None:
    events = result._numbered
    heights = np.array([_chart.marked_height(result, event) for event in events])
    width, height = (72 * pixels / ax.figure.dpi for pixels in (ax.bbox.width, ax.bbox.height))
    across = [width * event.peak / result._axis.n for event in events]
    shares = scale.shares(heights)
    # A dip's number goes below it, where there is room.
    lifts = [
        -_BADGE if event.kind == "dip" and share > _HEADROOM else _BADGE
        for event, share in zip(events, shares, strict=True)
    ]
    moved = _chart.spread(list(zip(across, height * shares + lifts, strict=True)), _BADGE)
    for i, event in enumerate(events):
        colour = COLOURS[event.kind]
        ax.annotate(
            str(i + 1),
            (x[event.peak], heights[i]),
            (moved[i] - across[i], lifts[i]),
            textcoords="offset points",
            ha="center",
            va="center",
            size=8,
            weight="bold",
            color="white",
            bbox={"boxstyle": "circle,pad=0.2", "fc": colour, "ec": "white", "lw": 0.5},
            arrowprops={"arrowstyle": "-", "color": colour, "lw": 0.6},
        )


def plot_explanations(ranked: Explanations, ax: Any) -> Axes:
    """A row per series, each on its own scale."""
    axes, rows = lay_out(ranked, ax, "By rank,", lambda result: result._axis, MOST_SERIES)
    for row in rows:
        result: Explanation = row.result
        x, usual = row.x(result._axis), _chart.usual_line(result, result._axis.n)
        scale = scale_of(result.observed, usual)
        axes.axhline(row.floor, color="0.85", lw=0.6, zorder=0)
        for values, colour, width, label in (
            (result.observed, DATA, 0.5, "data"),
            (usual, BACKGROUND, 1.0, "background"),
        ):
            ticks = thinned(values, 0, len(x), _COLUMNS)
            heights = row.floor + PEAK_HEIGHT * scale.shares(values[ticks])
            axes.plot(x[ticks], heights, color=colour, lw=width, label=label)
        for kind, colour in COLOURS.items():
            if events := [event for event in result._model.largest() if event.kind == kind]:
                counts = np.array([_chart.marked_height(result, event) for event in events])
                heights = row.floor + PEAK_HEIGHT * scale.shares(counts)
                axes.plot(x[[e.peak for e in events]], heights, "o", ms=3, color=colour, label=kind)
        span = f"{figure(scale.low)} to {figure(scale.high)}"
        note(axes, 1.005, row.floor, span + ", log" * (scale.knee is not None))
    add_legend(axes)
    return axes


def plot_forecast(result: Forecast, ax: Any) -> Axes:
    """The latest data, the prediction and its interval."""
    (axes,) = panels(ax, 1)
    x, n = time_axis(axes, result._whole_axis), result._first
    first = max(n - max(_HISTORY * len(result.mean), _LEAST_HISTORY), 0)
    ticks = thinned(result.observed, first, n, _COLUMNS)
    axes.plot(x[ticks], result.observed[ticks], color=DATA, lw=0.8, label="data")
    dot = "o" if len(result.mean) == 1 else ""
    axes.plot(x[n:], result.mean, marker=dot, color=BACKGROUND, lw=1.4, label="forecast")
    band: dict[str, Any] = {"color": BACKGROUND, "alpha": 0.2, "label": _band_name(result)}
    axes.fill_between(positions(result._whole_axis)[n:], result.lower, result.upper, **band)
    shown = np.concatenate([result.observed[first:], result.lower, result.upper])
    _set_scale(axes, scale_of(shown, result.mean), f"count {per_tick(result._axis)}")
    axes.set_title(literal(result._heading()), pad=24)
    add_legend(axes)
    return axes


def plot_forecasts(results: Forecasts, ax: Any) -> Axes:
    """A row per series."""
    axes, rows = lay_out(results, ax, "Forecasts of", lambda r: r._whole_axis, MOST_SERIES)
    for row in rows:
        result: Forecast = row.result
        x = row.x(result._whole_axis)
        scale, ahead = draw_counts(axes, row, x, result.mean), x[result._first :]
        axes.plot(ahead, row.floor + scale * result.mean, color=BACKGROUND, lw=1, label="forecast")
        low, high = (row.floor + np.minimum(scale * end, 1) for end in (result.lower, result.upper))
        axes.fill_between(ahead, low, high, color=BACKGROUND, alpha=0.2, label=_band_name(result))
    add_legend(axes)
    return axes


def _band_name(result: Forecast) -> str:
    return f"{100 * result.level:g}% interval"
