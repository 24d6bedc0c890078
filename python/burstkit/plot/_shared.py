"""What every plot needs: matplotlib, Axes, a time axis and literal labels."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

import numpy as np

from burstkit._errors import InputError
from burstkit._export import printable
from burstkit._ticks import TickAxis, instants

if TYPE_CHECKING:
    from matplotlib.axes import Axes

DATA_COLOUR = "0.45"
MODEL_COLOUR = "tab:red"
MARK_COLOUR = "tab:blue"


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
    return (text if len(text) <= 70 else text[:67] + "...").replace("$", r"\$")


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
