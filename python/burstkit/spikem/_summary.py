"""A SpikeM fit in plain words."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from burstkit._base.phrases import counted, figure, report
from burstkit._data.ticks import DAY, WEEK, YEAR
from burstkit.spikem._doubts import is_exhausted, is_poor
from burstkit.spikem._params import USUAL_EXPONENT
from burstkit.spikem._shape import Shape

if TYPE_CHECKING:
    from burstkit.spikem._result import Fit

_OUTLIERS_SHOWN = 3
# The largest standard error of a parameter that counts as measured, as a share of its value.
_MEASURED = 0.5
_MOSTLY_NOISE = 0.5  # the share of the population from which the background bends the whole fit


def summary(fit: Fit) -> str:
    """A heading, the warnings, and a labelled line for each finding."""
    axis = fit._axis
    span = f"{axis.n:,} {axis.unit}s from {axis.describe(0)} to {axis.describe(axis.n - 1)}"
    if missing := int(np.isnan(fit.observed).sum()):
        span += f", {missing:,} missing"
    rows = [("Warning", warning) for warning in fit.warnings]
    if fit.has_spike:
        shape = fit._shape
        rows += [
            ("Peak", _peak(fit, shape)),
            ("Excess", _excess(fit, shape)),
            ("Rise", _rise(fit, shape)),
            ("Half-life", _half_life(fit, shape)),
            ("Broke", f"{'before ' * bool(fit.lead)}{axis.describe(fit.params.birth)}, by the fit"),
            ("Audience", _audience(fit)),
            ("Strength", _strength(fit)),
        ]
        if _is_measured(fit, "exponent") and fit.params.exponent != USUAL_EXPONENT:
            fading = f"influence falls as age to the power -{_estimate(fit, 'exponent')}"
            rows.append(("Fading", fading))
        rows += [("Cycle", _cycle(fit)), ("Error", f"RMSE {figure(fit.rmse)}")]
    else:
        level = f"{figure(float(np.nanmean(fit.observed)))} per {axis.unit}"
        rows.append(("Result", f"no spike: no rise and fall stands out; the mean is {level}"))
    if outliers := _outliers(fit):
        rows.append(("Outliers", outliers))
    return report(f"{fit.name}: {span}" if fit.name else span, rows)


def _is_measured(fit: Fit, name: str) -> bool:
    """Whether a parameter was given, or the data pin it down."""
    if name in fit.fixed:
        return True
    # An error holds only if the model has the right shape.
    drained = fit.params.noise * len(fit.fitted) > _MOSTLY_NOISE * fit.params.population
    if is_poor(fit) or (drained and is_exhausted(fit)):
        return False
    return bool(fit.standard_errors.get(name, math.nan) < _MEASURED * getattr(fit.params, name))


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
        for tick in ticks[:_OUTLIERS_SHOWN].tolist()
    ]
    return ", ".join(shown) + (
        f" and {len(ticks) - _OUTLIERS_SHOWN:,} more" if len(ticks) > _OUTLIERS_SHOWN else ""
    )


def _peak(fit: Fit, shape: Shape) -> str:
    peak = f"{figure(shape.height)} at {fit._axis.describe(shape.peak)}"
    if not 0 < shape.usual < shape.height:
        return peak
    times = figure(float(f"{shape.height / shape.usual:.2g}"))
    return f"{peak}, {times} times the usual {figure(shape.usual)} per {fit._axis.unit}"


def _excess(fit: Fit, shape: Shape) -> str:
    if math.isnan(shape.usual) or (fit.lead and not shape.usual):
        return f"{figure(shape.excess)} in all; the series shows no usual level before it"
    return f"{figure(shape.excess)} above the usual level"


def _rise(fit: Fit, shape: Shape) -> str:
    if shape.rise is None:
        return "not in the data, which start on the spike" if fit.lead else "not clear of the noise"
    length = counted(shape.rise, fit._axis.unit)
    if shape.is_sudden:
        return f"sudden, within {length}"
    return f"gradual, over {length}: word of mouth, a story that grew, or a date that drew near"


def _half_life(fit: Fit, shape: Shape) -> str:
    unit = fit._axis.unit
    if math.isnan(shape.half_life):
        return "not reached: the counts have not yet lost half of their rise"
    if shape.half_life < 1:
        return f"under 1 {unit}"
    return f"{counted(round(shape.half_life), unit)} from the peak until half the rise was gone"


def _audience(fit: Fit) -> str:
    if "population" not in fit.fixed and is_exhausted(fit):
        return "not measured: the fit uses up everyone, so it is only the total so far"
    # An audience shows only in how the spreading slows, and a launch hides its first part.
    shows = "population" in fit.fixed or (_is_measured(fit, "strength") and not fit.lead)
    if not (shows and _is_measured(fit, "population")):
        return "not measured by these data"
    share = float(fit._curve.sum()) / fit.params.population
    return f"{_estimate(fit, 'population')} in the units of the data, {share:.0%} of it reached"


def _strength(fit: Fit) -> str:
    if not _is_measured(fit, "strength"):
        return "not measured by these data"
    takeoff = fit.params.takeoff
    verdict = "takes off by itself (1 or more)" if takeoff >= 1 else "dies out by itself (under 1)"
    size = figure(takeoff) if math.isfinite(takeoff) else "infinite"
    return f"{_estimate(fit, 'strength')}; the take-off value is {size}, so the model {verdict}"


def _cycle(fit: Fit) -> str:
    params, axis = fit.params, fit._axis
    if params.period is None or params.amplitude == 0:
        return "none" if fit.background is None else "none in the spike itself"
    # The busiest moment nearest to the spike, since clocks may change along the axis.
    first = (0.75 * params.period - params.phase) % params.period
    turns = round((int(fit._curve.argmax()) - first) / params.period)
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
