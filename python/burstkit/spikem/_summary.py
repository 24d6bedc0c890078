"""A SpikeM fit in plain words."""

from __future__ import annotations

import math
import textwrap
from typing import TYPE_CHECKING

import numpy as np

from burstkit._base.errors import printable
from burstkit._base.phrases import figure
from burstkit._data.ticks import DAY, WEEK, YEAR

if TYPE_CHECKING:
    from burstkit.spikem._result import Fit


def summary(fit: Fit) -> str:
    """A heading, a labelled line for each finding, and the warnings."""
    axis = fit._axis
    span = f"{axis.n:,} {axis.unit}s from {axis.describe(0)} to {axis.describe(axis.n - 1)}"
    if missing := int(np.isnan(fit.observed).sum()):
        span += f", {missing:,} missing"
    if fit.has_spike:
        rows = [
            ("Broke", _timing(fit)),
            ("Cause", _cause(fit)),
            ("Audience", _audience(fit)),
            ("Strength", _strength(fit)),
            ("Fading", f"influence falls as age to the power -{_estimate(fit, 'exponent')}"),
            ("Background", f"{_estimate(fit, 'noise')} per {axis.unit}"),
            ("Cycle", _cycle(fit)),
            ("Error", f"RMSE {figure(fit.rmse)}, on a peak of {figure(np.nanmax(fit.observed))}"),
        ]
    else:
        level = f"{figure(float(np.nanmean(fit.observed)))} per {axis.unit}"
        rows = [("Result", f"no spike: no rise and fall stands out from a level of {level}")]
    if outliers := _outliers(fit):
        rows.append(("Outliers", outliers))
    rows += [("Warning", warning) for warning in fit.warnings]
    lines = [
        textwrap.fill(
            printable(text), 100, initial_indent=f"  {name:<12}", subsequent_indent=" " * 14
        )
        for name, text in rows
    ]
    return "\n".join([printable(f"{fit.name}: {span}" if fit.name else span), *lines])


def _estimate(fit: Fit, name: str) -> str:
    value = figure(getattr(fit.params, name))
    if name in fit.fixed:
        return f"{value} (held)"
    error = fit.standard_errors.get(name, math.nan)
    return f"{value} +/- {figure(float(f'{error:.2g}'))}" if math.isfinite(error) else value


def _outliers(fit: Fit) -> str:
    ticks, _ = fit._outliers()
    shown = [
        f"{fit._axis.describe(tick)} ({figure(fit.observed[tick])}, fit {figure(fit.fitted[tick])})"
        for tick in ticks[:3].tolist()
    ]
    return ", ".join(shown) + (f" and {len(ticks) - 3:,} more" if len(ticks) > 3 else "")


def _timing(fit: Fit) -> str:
    axis, birth, peak = fit._axis, fit.params.birth, int(fit.fitted.argmax())
    wait = f"{peak - birth:,} {axis.unit}{'s' * (peak - birth != 1)}"
    return f"{axis.describe(birth)}; the fit peaks {wait} later, at {axis.describe(peak)}"


def _cause(fit: Fit) -> str:
    share = _shock_share(fit)
    cause = "an outside shock" if share >= 0.5 else "word of mouth"
    if 0.2 < share < 0.5:
        cause = "an outside shock, then word of mouth"
    return (
        f"{cause}: {share:.0%} of the rise came straight from a shock of {_estimate(fit, 'shock')}"
    )


def _shock_share(fit: Fit) -> float:
    """Of those informed from birth to the peak, the share who heard it from the shock itself."""
    params = fit.params
    ticks = np.arange(params.birth + 1, max(int(fit.fitted.argmax()), params.birth + 1) + 1)
    awake = np.ones(len(ticks))
    if params.period is not None:
        wave = np.sin(2 * np.pi * (ticks + params.phase) / params.period)
        awake -= params.amplitude / 2 * (wave + 1)
    left = np.maximum(1 - np.cumsum(fit.fitted)[ticks - 1] / params.population, 0)
    fading = (ticks - params.birth) ** -params.exponent
    direct = params.strength * params.shock * float(np.sum(awake * left * fading))
    rise = float(np.sum(fit.fitted[ticks] - awake * params.noise))
    return min(direct / rise, 1.0) if rise > 0 else 0.0


def _audience(fit: Fit) -> str:
    reached = float(fit.fitted.sum())
    if fit.at_bounds.get("population") == "upper":
        return f"too large to measure; {figure(reached)} reached so far"
    share = reached / fit.params.population
    return f"{_estimate(fit, 'population')} in the units of the data, {share:.0%} of it reached"


def _strength(fit: Fit) -> str:
    takeoff = fit.params.takeoff
    verdict = "takes off by itself (1 or more)" if takeoff >= 1 else "dies out by itself (under 1)"
    size = figure(takeoff) if math.isfinite(takeoff) else "infinite"
    return f"{_estimate(fit, 'strength')}; the take-off value is {size}, so it {verdict}"


def _cycle(fit: Fit) -> str:
    params, axis = fit.params, fit._axis
    if params.period is None or params.amplitude == 0:
        return "none"
    # The busiest moment nearest to the spike, since clocks may change along the axis.
    first = (0.75 * params.period - params.phase) % params.period
    turns = round((int(fit.fitted.argmax()) - first) / params.period)
    turns = max(min(turns, math.floor((axis.n - 1 - first) / params.period)), 0)
    tick = round(first + turns * params.period)
    dip = f"{params.amplitude:.0%} lower at its quietest"
    length = f"every {params.period:.4g} {axis.unit}s"
    if tick >= axis.n:
        return f"{length}, {dip}"
    if (dates := axis.dates()) is not None and axis.tick_seconds:
        for seconds, words in (
            (DAY, "daily, busiest around %H:%M"),
            (WEEK, "weekly, busiest on %As"),
            (YEAR, "yearly, busiest in %B"),
        ):
            if math.isclose(params.period * axis.tick_seconds, seconds, rel_tol=0.005):
                return f"{dates[tick].strftime(words)} and {dip}"
    return f"{length}, busiest at {axis.describe(tick)} and {dip}"
