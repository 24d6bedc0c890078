"""Plots of SpikeM fits."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from burstkit._base.inputs import Floats, Integers
from burstkit.plot._axes import DATA_COLOUR, MARK_COLOUR, MODEL_COLOUR, literal, panels, time_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from burstkit.spikem import Fit


def plot_fit(fit: Fit, ax: Any) -> Axes:
    """The fit over time, and log-log if there is a second Axes."""
    linear, *others = panels(ax, 2)
    times = time_axis(linear, fit._axis)
    _draw(linear, times, fit.observed, fit.fitted)
    _mark(linear, times, fit.observed, fit._outliers()[0])
    title = literal(fit.name or "SpikeM fit")
    if fit.has_spike:
        broke = f"broke at {literal(fit._axis.describe(fit.params.birth))}"
        linear.axvline(times[fit.params.birth], color=MARK_COLOUR, ls=":", lw=1, label=broke)
    linear.set_title(title if fit.has_spike else f"{title}: no spike")
    linear.set_ylabel(f"count per {fit._axis.unit}")
    linear.legend(frameon=False, loc="best" if len(times) < 5000 else "upper right")
    for log in others:
        _log_log(log, fit)
    return linear


def _log_log(ax: Axes, fit: Fit) -> None:
    first = fit.params.birth + 1 if fit.has_spike else 1
    observed, fitted = (np.where(y > 0, y, np.nan)[first:] for y in (fit.observed, fit.fitted))
    ax.set_title("Log-log: a power law is a straight line")
    ax.set_xlabel(f"{fit._axis.unit}s since {'it broke' if fit.has_spike else 'the start'}")
    if np.isnan(observed).all():
        ax.text(0.5, 0.5, "no counts above 0", ha="center", transform=ax.transAxes)
        return
    _draw(ax, np.arange(1, len(observed) + 1), observed, fitted)
    ticks = fit._outliers()[0]
    _mark(ax, np.arange(1, len(observed) + 1), observed, ticks[ticks >= first] - first)
    ax.set(xscale="log", yscale="log")
    # A fit that falls to nearly nothing would otherwise squash the data.
    ax.set_ylim(np.nanmin(observed) / 4, 2 * np.nanmax(np.fmax(observed, fitted)))


def _mark(ax: Axes, x: Any, observed: Floats, outliers: Integers) -> None:
    if len(outliers):
        ax.plot(x[outliers], observed[outliers], "x", ms=7, color=MARK_COLOUR, label="outlier")


def _draw(ax: Axes, x: Any, observed: Floats, fitted: Floats) -> None:
    ax.plot(x, observed, "o", ms=3.5, mfc="none", mew=0.8, color=DATA_COLOUR, label="data")
    ax.plot(x, fitted, color=MODEL_COLOUR, lw=1.6, label="SpikeM")
    ax.spines[["top", "right"]].set_visible(False)
