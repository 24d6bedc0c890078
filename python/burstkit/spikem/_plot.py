"""Plots of SpikeM fits, of the parameters of many, and of forecasts."""

from __future__ import annotations

from operator import attrgetter
from typing import TYPE_CHECKING, Any

import numpy as np

from burstkit._base.inputs import Floats, Integers
from burstkit.plot._axes import DATA_COLOUR, MARK_COLOUR, MODEL_COLOUR, literal, panels, time_axis
from burstkit.plot._rows import MOST_SERIES, add_legend, draw_counts, lay_out

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from burstkit.spikem import Fit, Fits, Forecast, Forecasts

_BINS = 40
_MARGIN = 0.16  # the share of each side that a histogram takes


def plot_fit(fit: Fit, ax: Any) -> Axes:
    """The fit over time, and log-log if there is a second Axes."""
    linear, *others = panels(ax, 2)
    times = time_axis(linear, fit._axis)
    _draw(linear, times, fit.observed, fit.fitted)
    _mark(linear, times, fit.observed, fit._outliers()[0])
    title = literal(fit.name or "SpikeM fit")
    if fit.has_spike:
        broke = f"broke {'before' if fit.lead else 'at'} "
        broke += literal(fit._axis.describe(fit.params.birth))
        linear.axvline(times[fit.params.birth], color=MARK_COLOUR, ls=":", lw=1, label=broke)
    linear.set_title(title if fit.has_spike else f"{title}: no spike")
    linear.set_ylabel(f"count per {fit._axis.unit}")
    linear.legend(frameon=False, loc="best" if len(times) < 5000 else "upper right")
    for log in others:
        _log_log(log, fit)
    return linear


def _log_log(ax: Axes, fit: Fit) -> None:
    first = fit.params.birth + (not fit.lead) if fit.has_spike else 1
    ages = np.arange(len(fit.fitted) - first) + max(fit.lead, 1)
    observed, fitted = (np.where(y > 0, y, np.nan)[first:] for y in (fit.observed, fit.fitted))
    ax.set_title("Log-log: a power law is a straight line")
    ax.set_xlabel(f"{fit._axis.unit}s since {'it broke' if fit.has_spike else 'the start'}")
    if np.isnan(observed).all():
        ax.text(0.5, 0.5, "no counts above 0", ha="center", transform=ax.transAxes)
        return
    _draw(ax, ages, observed, fitted)
    ticks = fit._outliers()[0]
    _mark(ax, ages, observed, ticks[ticks >= first] - first)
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


def plot_parameters(fits: Fits, ax: Any) -> Axes:
    """Strength against population, and amplitude against phase if there is a second Axes."""
    first, *others = panels(ax, 2)
    spikes = [fit for fit in fits if not isinstance(fit, Exception) and fit.has_spike]
    _audiences(first, spikes, len(fits))
    for second in others:
        _cycles(second, [fit for fit in spikes if fit.params.period and fit.params.amplitude])
    return first


def _audiences(ax: Axes, fits: list[Fit], total: int) -> None:
    ax.set(xlabel="log10 of the population", ylabel="strength")
    ax.set_title(f"Audience: {len(fits):,} of {total:,} series have a spike")
    if not fits:
        return
    sizes = np.log10([fit.params.population for fit in fits])
    strengths = np.array([fit.params.strength for fit in fits])
    # A few huge strengths would squash the rest, so they are drawn at the edge.
    top = min(strengths.max(), max(2.5 * np.quantile(strengths, 0.9), 2)) or 1.0
    endless = np.array([fit.at_bounds.get("population") == "upper" for fit in fits])
    shown, above = np.minimum(strengths, top), strengths > top
    _dots(ax, sizes[~endless & ~above], shown[~endless & ~above])
    for chosen, marker, label in (
        (endless & ~above, ">", "population too large to measure"),
        (above, "^", f"strength above {top:.3g}"),
    ):
        if chosen.any():
            ax.scatter(sizes[chosen], shown[chosen], 12, MODEL_COLOUR, marker=marker, label=label)
    if (endless | above).any():
        ax.legend(loc="upper right", bbox_to_anchor=(1 - _MARGIN, 1 - _MARGIN), fontsize="small")
    _margins(ax, sizes, shown, (sizes.min() - 0.1, sizes.max() + 0.1), (0, top))


def _cycles(ax: Axes, fits: list[Fit]) -> None:
    periods = np.array([fit.params.period for fit in fits], dtype=float)
    is_shared = len(set(periods)) == 1
    length = float(periods[0]) if is_shared else 1.0
    unit = f"ticks of a period of {length:.4g}" if is_shared else "as a share of the period"
    ax.set(xlabel=f"phase, {unit}", ylabel="amplitude")
    ax.set_title(f"Cycle: found in {len(fits):,} of the spikes")
    if not fits:
        return
    # Centred on 0, so that a cluster there is not cut in two.
    turns = (np.array([fit.params.phase for fit in fits]) / periods + 0.5) % 1 - 0.5
    amplitudes = np.array([fit.params.amplitude for fit in fits])
    _dots(ax, turns * length, amplitudes)
    _margins(ax, turns * length, amplitudes, (-length / 2, length / 2), (0, 1))


def _dots(ax: Axes, x: Floats, y: Floats) -> None:
    ax.scatter(x, y, 12, MARK_COLOUR, alpha=0.35 if len(x) > 100 else 0.9, linewidths=0)


def _margins(
    ax: Axes, x: Floats, y: Floats, x_range: tuple[float, float], y_range: tuple[float, float]
) -> None:
    """Histograms along the top and the right."""
    inner = 1 - _MARGIN
    top = ax.inset_axes((0, inner, 1, _MARGIN), sharex=ax)
    right = ax.inset_axes((inner, 0, _MARGIN, 1), sharey=ax)
    top.hist(x, _BINS, range=x_range, color=DATA_COLOUR)
    right.hist(y, _BINS, range=y_range, color=DATA_COLOUR, orientation="horizontal")
    for margin in (top, right):
        margin.set_axis_off()
    for axis, limit, (low, high) in (
        (ax.xaxis, ax.set_xlim, x_range),
        (ax.yaxis, ax.set_ylim, y_range),
    ):
        pad = 0.03 * (high - low)
        limit(low - pad, low - pad + (high - low + 2 * pad) / inner)
        axis.set_ticks([t for t in axis.get_majorticklocs() if low - pad <= t <= high + pad])
    ax.spines[["top", "right"]].set_visible(False)


def plot_forecast(forecast: Forecast, ax: Any) -> Axes:
    """The data, the prediction and its interval, and on a log scale if there is a second Axes."""
    linear, *others = panels(ax, 2)
    _draw_forecast(linear, forecast)
    title = literal(forecast.name or "SpikeM forecast")
    linear.set_title(title if forecast.peak_seen else f"{title}: peak not seen yet")
    linear.set_ylabel(f"count per {forecast._axis.unit}")
    linear.legend(frameon=False, loc="best" if forecast._whole_axis.n < 5000 else "upper right")
    values = np.append(forecast.observed, forecast.mean)
    for log in others:
        _draw_forecast(log, forecast)
        log.set_title("On a log scale")
        if (values > 0).any():
            top = max(np.nanmax(values), forecast.upper.max())
            log.set_ylim(max(values[values > 0].min() / 2, top / 1e5), 2 * top)
            log.set_yscale("log")
    return linear


def _draw_forecast(ax: Axes, forecast: Forecast) -> None:
    times = time_axis(ax, forecast._whole_axis)
    past, ahead = times[: len(forecast.observed)], times[forecast._first :][: len(forecast.mean)]
    ax.plot(past, forecast.observed, "o", ms=3.5, mfc="none", color=DATA_COLOUR, label="data")
    style = "o" if len(ahead) == 1 else "-"
    ax.plot(ahead, forecast.mean, style, color=MODEL_COLOUR, lw=1.6, label="forecast")
    label = f"{forecast.level * 100:g}% interval"
    ax.fill_between(
        ahead, forecast.lower, forecast.upper, color=MODEL_COLOUR, alpha=0.15, label=label
    )
    ax.spines[["top", "right"]].set_visible(False)


def plot_forecasts(batch: Forecasts, ax: Any) -> Axes:
    """Each series, and then its prediction with the interval."""
    axes, rows = lay_out(batch, ax, "SpikeM forecasts of", attrgetter("_whole_axis"), MOST_SERIES)
    for row in rows:
        forecast, x = row.result, row.x(row.result._whole_axis)
        doubt = "" if forecast.peak_seen else "\npeak not seen yet"
        scale = draw_counts(axes, row, x, forecast.mean, doubt)
        ahead = x[forecast._first :][: len(forecast.mean)]
        # An interval may reach far above the peak, and must keep out of the next row.
        mean, lower, upper = (
            row.floor + np.minimum(scale * counts, 0.97)
            for counts in (forecast.mean, forecast.lower, forecast.upper)
        )
        style = "o" if len(ahead) == 1 else "-"
        axes.plot(ahead, mean, style, color=MODEL_COLOUR, lw=1.3, ms=3.5, label="forecast")
        label = f"{forecast.level * 100:g}% interval"
        axes.fill_between(ahead, lower, upper, color=MODEL_COLOUR, alpha=0.15, label=label)
    add_legend(axes)
    return axes
