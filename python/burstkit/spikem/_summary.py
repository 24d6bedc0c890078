"""A SpikeM fit in plain words, and the reasons to doubt it."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from burstkit._base.errors import printable
from burstkit._base.phrases import figure
from burstkit._data.ticks import DAY, WEEK, YEAR

if TYPE_CHECKING:
    from burstkit.spikem._result import Fit

_OUTLIERS_SHOWN = 3
# The shock's share of the rise from which it is called the cause, or one of two causes.
_MOSTLY_SHOCK = 0.5
_PARTLY_SHOCK = 0.2

# No noise, no cycle and a full cycle are ordinary answers, so those bounds are not here.
_BOUNDS = {
    ("population", "upper"): "The audience is not measured: nothing in the data shows it running "
    "out, so the population is at its upper bound.",
    ("strength", "lower"): "The strength is at its lower bound: no spreading shows, and only the "
    "product of strength and shock is measured.",
    ("strength", "upper"): "The strength is at its upper bound; use shorter ticks if you can.",
    ("shock", "lower"): "The shock is at its lower bound, so the time of birth is a guess.",
    ("shock", "upper"): "The shock is at its upper bound, so its size is not measured.",
    ("exponent", "lower"): "The exponent is at its lower bound: influence does not fade.",
    ("exponent", "upper"): "The exponent is at its upper bound: influence lasts a single tick.",
}

# When to warn. Looser limits catch more bad fits, and cast doubt on more good ones.
_EXHAUSTED = 0.99  # the share of the population reached
_STRONG_CYCLE = 0.25  # amplitude
_ACTIVE = 0.05  # the share of the peak above which the spike is under way
_HIGH_START = 0.25  # the share of the peak at the first tick
_HIGH_START_RATIO = 1.5  # and its ratio to the lower quartile
_POOR_FIT = 0.2  # the share of the variation left unexplained
_SECOND_HEIGHT = 0.15  # of a second spike above the fit, as a share of the peak
_SECOND_DEVIATIONS = 6  # and in deviations of the noise
_SECOND_VALLEY = 0.6  # the dip between the two, as a share of the second
_SECOND_CANDIDATES = 20  # ticks examined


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
        for tick in ticks[:_OUTLIERS_SHOWN].tolist()
    ]
    return ", ".join(shown) + (
        f" and {len(ticks) - _OUTLIERS_SHOWN:,} more" if len(ticks) > _OUTLIERS_SHOWN else ""
    )


def _timing(fit: Fit) -> str:
    axis, birth, peak = fit._axis, fit.params.birth, int(fit.fitted.argmax())
    wait = f"{peak - birth:,} {axis.unit}{'s' * (peak - birth != 1)}"
    return f"{axis.describe(birth)}; the fit peaks {wait} later, at {axis.describe(peak)}"


def _cause(fit: Fit) -> str:
    share = _shock_share(fit)
    cause = "an outside shock" if share >= _MOSTLY_SHOCK else "word of mouth"
    if _PARTLY_SHOCK < share < _MOSTLY_SHOCK:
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


def doubts(fit: Fit) -> Iterator[str]:
    """Yield whatever a reader should know before trusting the fit."""
    if not fit.converged:
        yield f"The fit did not converge ({fit.stop_reason}); try holding a parameter fixed."
    if not fit.has_spike:
        return
    yield from _shape_doubts(fit)
    if fit.fitted.sum() > _EXHAUSTED * fit.params.population:
        yield (
            "The fit exhausts the population: the fall comes from running out of people, so the "
            "audience is only the total so far, and the model allows almost nothing later."
        )
    period = fit.params.period
    shapes_spike = fit.params.amplitude > _STRONG_CYCLE and "amplitude" not in fit.fixed
    if period and shapes_spike and np.sum(fit.fitted > _ACTIVE * fit.fitted.max()) < 2 * period:
        yield (
            "The spike lasts under two cycles, so the cycle may only be tracing its shape; "
            "compare a fit with no period."
        )
    yield from (_BOUNDS[bound] for bound in fit.at_bounds.items() if bound in _BOUNDS)


def _shape_doubts(fit: Fit) -> Iterator[str]:
    ticks = np.flatnonzero(~np.isnan(fit.observed))
    peak = fit.observed[ticks].max()
    observed, fitted = fit.observed[ticks] / peak, fit.fitted[ticks] / peak
    if max(observed.argmax(), fitted.argmax()) >= len(ticks) - 2:
        yield "The peak may not be in the data yet, so the audience is a guess; refit later."
    if ticks[0] == 0:
        if observed[0] > _HIGH_START and observed[0] > _HIGH_START_RATIO * np.quantile(
            observed, 0.25
        ):
            yield (
                "The series is already high at its first tick, where the model is always 0; "
                "start it before the rise."
            )
        ticks, observed, fitted = ticks[1:], observed[1:], fitted[1:]
    misses = observed - fitted
    total = float(np.sum((observed - observed.mean()) ** 2))
    if misses @ misses > _POOR_FIT * total > 0:
        explained = max(1 - float(misses @ misses) / total, 0.0)
        yield f"The fit is poor: it explains only {explained:.0%} of the variation."
    # A second spike stands well clear of the fit, of the noise and of the main peak's shoulders.
    noise = 1.48 * float(np.median(np.abs(misses)))
    clear = (misses > max(_SECOND_HEIGHT, _SECOND_DEVIATIONS * noise)) & (observed > 2 * fitted)
    main = int(fitted.argmax())
    for at in sorted(np.flatnonzero(clear).tolist(), key=lambda at: -misses[at])[
        :_SECOND_CANDIDATES
    ]:
        if observed[min(at, main) : max(at, main) + 1].min() < _SECOND_VALLEY * observed[at]:
            yield (
                f"There may be a second spike at {printable(fit._axis.describe(int(ticks[at])))}, "
                "which one rise and fall cannot follow; fit each time range separately."
            )
            break
