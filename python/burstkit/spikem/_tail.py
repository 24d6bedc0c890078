"""From a fitted spike to a prediction and its interval. Counts are shares of their peak here."""

from __future__ import annotations

from statistics import NormalDist

import numpy as np

from burstkit._base.inputs import Floats
from burstkit._base.stats import quantile
from burstkit.spikem._guided import Outline, scatter

# Chosen on the even rows of the MemeTracker phrases; bench/forecasts.py checks the odd rows.
_MODEL_SHARE = 0.6
_TAIL_EXPONENT = 1.5
_HEAD_START = 0.5  # the power law's age at the peak, in rise times
_DRIFT = 0.45  # how far the square root of the spike's remainder strays, as a share of itself
_REVIVAL = 0.09  # and how far it strays whatever remains, as a share of the height's root
_HIGHEST = 3.0  # times the peak so far


def predict(
    counts: Floats, model: Floats, cycle: Floats, outline: Outline, has_spike: bool, peak_seen: bool
) -> tuple[Floats, Floats]:
    """The mean, and the standard deviation of its square root, for the ticks after `counts`.

    `model` and `cycle` cover the past and the future. SpikeM and a power law that falls to the
    background are each scaled to meet the latest counts, and then averaged.
    """
    n, start = len(counts), outline.start
    known = start + np.flatnonzero(counts[start:] == counts[start:])
    last, noise = int(known[-1]), scatter(counts[start:])
    cycle = np.maximum(cycle, 0.1) / np.maximum(cycle, 0.1).mean()
    background = _floor(outline, counts, noise) if has_spike else float(counts[known].mean())
    # A peak still to come is taken to be one more rise away.
    peak = outline.peak if peak_seen else last + outline.rise
    ages = np.maximum(np.arange(len(model)) - peak, 0) + _HEAD_START * outline.rise + 1
    fading = (ages / ages[last]) ** -_TAIL_EXPONENT

    # Noisy counts need more ticks to tell where the series stands now.
    fall = known[known >= outline.peak]
    memory = min(100 * noise**2 / max(float(counts[fall[-5:]].mean()), 1e-9), len(fall) / 4)
    recent = np.exp((fall - last) / max(memory, 0.3))
    seen, floor = float(recent @ counts[fall]), background * cycle
    excess = (seen - float(recent @ floor[fall])) / float(recent @ (fading * cycle)[fall])
    power_law = np.maximum(floor + excess * fading * cycle, 0)[n:]
    slack = 0.01 * float(recent.sum())
    ratio = (seen + slack) / (float(recent @ model[fall]) + slack)
    anchored = np.minimum(model[n:] * ratio ** np.sqrt(fading[n:]), _HIGHEST)
    share = _MODEL_SHARE * has_spike
    mean = share * anchored + (1 - share) * power_law

    # Doubt grows as the present fades, to the size of the spike and of the background's swings.
    steps = np.arange(n, len(model)) - last
    doubt = steps / (steps + outline.rise)
    quiet = known[known <= outline.peak - 3 * outline.rise] if has_spike else known
    swings = float(np.std(np.sqrt(counts[quiet] / cycle[quiet]))) if len(quiet) > 2 else 0.0
    height = max(float(counts[outline.peak]) - background, 0.0) * has_spike
    remainder = np.maximum(mean - floor[n:], 0)
    strays = _DRIFT**2 * remainder + _REVIVAL**2 * height + max(swings**2 - noise**2, 0)
    if not peak_seen:
        strays = strays + height * fading[n:] ** 0.25
    return mean, np.sqrt(noise**2 * (1 + 1 / recent.sum()) + doubt * strays)


def _floor(outline: Outline, counts: Floats, noise: float) -> float:
    """Where the tail ends up. A slow build-up before the rise belongs to the spike, and fades."""
    before = counts[outline.start : max(outline.peak - 3 * outline.rise + 1, 0)]
    before = before[before == before]
    if len(before) < 3:
        return outline.background
    lowest = quantile(before, 0.1) ** 0.5 + 1.5 * noise
    return min(outline.background, lowest**2)


def interval(mean: Floats, spread: Floats, level: float) -> tuple[Floats, Floats]:
    """Bounds that are symmetric in square roots, so wider above the mean than below."""
    reach = -NormalDist().inv_cdf((1 - level) / 2) * spread
    lower, upper = np.maximum(np.sqrt(mean) - reach, 0) ** 2, (np.sqrt(mean) + reach) ** 2
    return np.minimum(lower, mean), np.maximum(upper, mean)
