"""The outline of a spike and the ticks that follow it, in numpy. Counts have NaN where missing."""

import math

import numpy as np

from tests.reference.spikem import simulate


def clipped_mean(values):
    return np.minimum(values, np.quantile(values, 0.9)).mean()


def outline(counts):
    """The peak, the rise time, the background and the first tick that matters."""
    ticks = np.flatnonzero(~np.isnan(counts))
    values = counts[ticks]
    top, heights = values.argmax(), values - np.quantile(values, 0.25)
    lulls = top + np.flatnonzero(heights[top:] < 0.1 * heights[top])
    lulls = lulls[lulls < np.flatnonzero(heights >= heights[top] / 2)[-1]]
    if len(lulls):
        top = lulls[-1] + values[lulls[-1] :].argmax()
    foot = max(np.flatnonzero(heights[:top] < heights[top] / 2), default=0)
    peak, rise = ticks[top], max(ticks[top] - ticks[foot], 1)
    start = max(min(peak - max(100, 10 * rise), ticks[-8]), 0)
    before = values[(ticks >= start) & (ticks <= peak - 3 * rise)]
    if len(before) < 3:
        return peak, rise, values.min() * (1 - values.min() / values.max()) / 2, start
    return peak, rise, clipped_mean(before), start


def since_old_spikes(counts, fewest):
    ticks = np.flatnonzero(~np.isnan(counts))
    values, first, fewest = counts[ticks], 0, max(fewest, 100)
    while len(values) - first > fewest:
        heights = values[first:] - np.quantile(values[first:], 0.25)
        active = np.flatnonzero(heights > 0.1 * heights.max())
        quiet = len(heights) - 1 - active[-1] if len(active) else 0
        if quiet < max(fewest, len(active)) or (np.diff(active) > quiet / 3).sum() >= 3:
            break
        first = len(values) - max(quiet // 2, fewest)
    return ticks[first] if first else 0


def look_ahead(counts, params, has_spike, horizon):
    """The mean and the spread, each with the total's last, then `has_spike` and `peak_seen`."""
    n, (top, rise, background, start) = len(counts), outline(counts)
    known = start + np.flatnonzero(~np.isnan(counts[start:]))
    last, fall, lead = known[-1], known[known >= top], known[known <= top - 3 * rise]
    noise = clipped_mean(np.abs(np.diff(np.sqrt(counts[known]), 2))) * math.sqrt(math.pi / 12)
    roots = np.sqrt(counts[fall])
    usual = max(background, np.quantile(counts[known], 0.1))
    has_spike = bool(has_spike or roots[0] - usual**0.5 > 6 * noise)
    has_fallen = roots[0] - roots[-max(len(fall) // 3, 1) :].mean() > 3 * noise + 0.02
    peak_seen = bool(not has_spike or has_fallen or len(fall) > 2 * rise + 2)
    if not has_spike:
        background = counts[known].mean()
    elif len(lead) >= 3:
        background = min(background, (np.quantile(counts[lead], 0.1) ** 0.5 + 1.5 * noise) ** 2)

    ticks = np.arange(n + horizon)
    wave = np.sin(2 * np.pi * (ticks + params.phase) / (params.period or 1))
    cycle = 1 - params.amplitude / 2 * (wave + 1) * bool(params.period)
    model = np.maximum(simulate(n + horizon, **params.to_dict()), params.noise * cycle)
    cycle = np.maximum(cycle, 0.1) / np.maximum(cycle, 0.1).mean()
    is_jump = not peak_seen and rise == 1
    ages = np.maximum(ticks - (top if peak_seen or is_jump else last + rise), 0) + rise / 2 + 1
    fading = (ages / ages[last]) ** -1.5

    memory = min(100 * noise**2 / max(counts[fall[-5:]].mean(), 1e-9), len(fall) / 4)
    recent = np.exp((fall - last) / max(memory, 0.3))
    seen, floor = recent @ counts[fall], background * cycle
    excess = (seen - recent @ floor[fall]) / (recent @ (fading * cycle)[fall])
    quiet = lead if has_spike else known
    swings = np.var(np.sqrt(counts[quiet] / cycle[quiet])) if len(quiet) > 2 else 0
    wander = max(swings - noise**2, 0)
    carried = 1 if has_spike or not swings or len(known) < 50 else wander / swings
    power_law = np.maximum(floor + carried * excess * fading * cycle, 0)[n:]
    ratio = (seen + recent.sum() / 100) / (recent @ model[fall] + recent.sum() / 100)
    anchored = np.minimum(model * ratio ** np.sqrt(fading), 3)[n:]
    share = 0.6 * (has_spike and not is_jump)
    mean = share * anchored + (1 - share) * power_law

    height = max(counts[top] - background, 0) * has_spike
    strays = 0.45**2 * np.maximum(mean - floor[n:], 0) + 0.09**2 * height + wander
    if not peak_seen:
        strays += (0.16 if is_jump else 0.5) * height * fading[n:] ** 0.25
    steps, anchor = ticks[n:] - last, (carried * noise) ** 2 / recent.sum()
    shared = anchor * np.minimum(fading[n:], 1)
    fresh = noise**2 + anchor - shared
    lasting = shared + (not has_spike) * swings / len(known) + steps / (steps + rise) * strays
    of_total = fresh.mean() + np.sqrt(mean * lasting).sum() ** 2 / (mean.sum() or 1)
    spread = np.sqrt(np.append(fresh + lasting, of_total))
    return np.append(mean, mean.sum()), spread, has_spike, peak_seen
