"""The evidence for a spike's curve, by one dense regression per model."""

import itertools

import numpy as np


def evidence(counts, fitted, period=None, amplitude=0.0, phase=0.0, noise=0.0):
    ticks = np.array([t for t in range(1, len(counts)) if not np.isnan(counts[t])])
    peak, n = counts[ticks].max(), len(ticks)
    x = counts[ticks] / peak
    steady, activity = [np.ones(n)], 1.0
    if period:
        steady += [np.sin(2 * np.pi * ticks / period), np.cos(2 * np.pi * ticks / period)]
        activity = 1 - amplitude / 2 * (1 + np.sin(2 * np.pi * (ticks + phase) / period))
    least = max(np.sort(x)[n // 4], noise / peak)
    curve = np.maximum(fitted[ticks] / peak / np.maximum(activity, 0.05), least)
    line = np.maximum(np.polyval(np.polyfit(ticks, x, 1), ticks), 0)
    grain = x[x > 0].min() if x.min() == 0 else 0
    spare = n - (6 if period else 4)
    without, with_spike = [], []
    for multiple, memory in itertools.product((0.02, 0.5, 8), (0, 0.2, 0.4, 0.55, 0.7, 0.8)):
        offset = multiple * np.sort(x)[n // 2] + grain
        z = np.log(x + offset)
        cut = min(range(8, n - 7), key=lambda i: i * z[:i].var() + (n - i) * z[i:].var())
        whiten = np.eye(n) - memory * np.eye(n, k=-1)
        whiten[0, 0] = np.sqrt(1 - memory**2)
        for trend, reals in (([], 0), ([np.log(line + offset)], 1), ([np.arange(n) < cut], 2)):
            for spike in ([], [np.log(curve + offset)]):
                table = whiten @ np.column_stack(steady + trend + spike)
                weights = np.linalg.lstsq(table, whiten @ z, rcond=None)[0]
                error = np.sum((whiten @ z - table @ weights) ** 2) + 1e-7 * n * z.var()
                length = spare * (np.log(error) / 2 + z.mean()) - np.log(whiten[0, 0])
                length += reals * np.log(n) / 2
                if not spike:
                    without.append(length)
                if not spike or weights[-1] > 0:
                    with_spike.append(length)
    return min(without) - min(with_spike)


def saving_in_events(counts, fitted):
    """The Poisson saving from tick 1 on, or infinity unless these are a few whole events a tick."""
    known = 1 + np.flatnonzero(~np.isnan(counts[1:]))
    unit = counts[known][counts[known] > 0].min()
    events = counts[known] / unit
    is_whole = np.allclose(events, events.round(), rtol=0, atol=1e-6)
    if not is_whole or (events == 1).sum() < 2 or events.min() > 0 or events.max() > 100:
        return np.inf
    rates = 0.9 * fitted[known] / unit + 0.1 * events.mean()
    return events @ np.log(rates / events.mean()) - rates.sum() + events.sum()
