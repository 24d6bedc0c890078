"""What every plot needs: matplotlib, Axes, a time axis, literal labels and bars for bursts."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

import numpy as np

from burstkit._base.errors import InputError, printable, warn
from burstkit._base.inputs import Floats
from burstkit._data.ticks import TickAxis, instants

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpy.typing import NDArray

    from burstkit._data.events import Clock

DATA_COLOUR = "0.45"
MODEL_COLOUR = "tab:red"
MARK_COLOUR = "tab:blue"

_FINEST = 4000  # bars closer than this part of the axis are merged when there are many
_MOST_LEVELS_NAMED = 6


class MissingMatplotlibError(ImportError):
    """Plots were asked for without the `plot` extra."""


def matplotlib(module: str) -> Any:
    """Import `matplotlib.<module>`, or say how to install it."""
    try:
        return import_module(f"matplotlib.{module}")
    except ImportError as error:
        raise MissingMatplotlibError(
            'plots need matplotlib; run pip install ".[plot]" in burstkit\'s folder'
        ) from error


def panels(ax: Any, count: int) -> list[Axes]:
    """The caller's Axes, from one to `count` of them, or `count` side by side in a new figure."""
    if ax is None:
        _, ax = matplotlib("pyplot").subplots(1, count, figsize=(11, 4.2), layout="constrained")
    given = list(np.ravel(np.asarray(ax, dtype=object)))
    if not (0 < len(given) <= count and all(isinstance(a, matplotlib("axes").Axes) for a in given)):
        raise InputError(f"ax must be None, a matplotlib Axes, or a list of up to {count} of them")
    return given


def literal(label: object) -> str:
    """A user's label, shortened, that matplotlib will not read as mathematics."""
    text = printable(label)
    if not text.isascii() and (absent := _without_glyphs(text)):
        warn(
            f"the plot's font cannot draw {absent[:10]!r}; name one that can as font.family "
            "in matplotlib's settings (matplotlibrc)"
        )
    return (text if len(text) <= 70 else text[:67] + "...").replace("$", r"\$")


def _without_glyphs(text: str) -> str:
    """The letters of `text` that none of matplotlib's chosen fonts has."""
    fonts, absent = matplotlib("font_manager"), dict.fromkeys(text)
    for family in matplotlib("pyplot").rcParams["font.family"]:
        font = fonts.get_font(fonts.findfont(fonts.FontProperties(family=[family])))
        absent = dict.fromkeys(c for c in absent if not font.get_char_index(ord(c)))
    return "".join(absent)


def time_axis(ax: Axes, axis: TickAxis) -> Any:
    """Set up the x axis for these ticks, and return where each one goes on it."""
    index, dates = axis.labels(), axis.dates()
    name = "" if index.name is None else literal(index.name)
    if dates is not None:
        locator = matplotlib("dates").AutoDateLocator(tz=dates.tz, minticks=4, maxticks=9)
        ax.xaxis_date(dates.tz)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(matplotlib("dates").ConciseDateFormatter(locator, tz=dates.tz))
        ax.set_xlabel(name if dates.tz is None else f"{name or 'time'} ({dates.tz})")
        return instants(dates)
    if index.dtype.kind in "iuf":
        ax.set_xlabel(name or "tick")
        return index.to_numpy()
    shown = np.unique(np.linspace(0, axis.n - 1, 5).astype(int))
    ax.set_xticks(shown, [literal(index[tick]) for tick in shown], rotation=20, ha="right")
    ax.set_xlabel(name)
    return np.arange(axis.n)


def positions(axis: TickAxis) -> Floats:
    """Where `time_axis` puts each tick, as a plain number."""
    index, dates = axis.labels(), axis.dates()
    if dates is not None:
        return np.asarray(matplotlib("dates").date2num(instants(dates)), float)
    return np.asarray(index if index.dtype.kind in "iuf" else range(axis.n), float)


def event_axis(clock: Clock, points: NDArray[Any]) -> TickAxis:
    """Points of a clock as labels: dates, or else numbers, which are seconds for durations."""
    import pandas as pd

    if clock.is_dates:
        return TickAxis(len(points), clock.values(points))
    name = "time" if clock.dtype is None else "time (seconds)"
    return TickAxis(len(points), pd.Index(clock.lengths(points.astype(float)), name=name))


def place_offsets(ax: Axes, clock: Clock, points: NDArray[Any], offsets: Floats) -> Floats:
    """Set up the x axis, and return where offsets from the first of `points` go on it."""
    axis = event_axis(clock, points[[0, -1]])
    time_axis(ax, axis)
    return float(positions(axis)[0]) + offsets / (86_400 if clock.is_dates else 1)


def level_bars(starts: Floats, ends: Floats, length: float) -> list[tuple[float, float]]:
    """The start and width of each bar of one level, on an axis of this length."""
    if len(starts) > _FINEST:
        apart = starts[1:] - ends[:-1] > length / _FINEST
        starts, ends = starts[np.append(True, apart)], ends[np.append(apart, True)]
    return list(zip(starts, ends - starts, strict=True))


def level_style(level: int, top: int) -> dict[str, Any]:
    """How to draw the bars of one level, where they lie over those of the levels below."""
    return {
        "color": matplotlib("pyplot").get_cmap("YlOrRd")(
            0.35 + 0.4 * (level - 1) / max(top - 1, 1)
        ),
        "lw": 0.8,  # the outline keeps a burst visible however brief it is
        "label": f"level {level}" if top <= _MOST_LEVELS_NAMED or level in (1, top) else None,
    }
