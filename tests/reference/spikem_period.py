"""SpikeM's choice of period in numpy, over the kernel's fits for a given period.

Only for a linear loss, with nothing held but the exponent.
"""

import math
from typing import NamedTuple

import numpy as np

from burstkit import _core
from burstkit.spikem._params import NAMES

USUAL = {24: 0.4, 7: 0.2, 12: 0.1, 365.25 / 7: 0.09} | dict.fromkeys(
    (48, 96, 144, 168, 288, 365.25, 1440), 0.03
)
EXACT = 1e-14


class Curve(NamedTuple):
    params: _core.SpikemParams
    fitted: np.ndarray


def changed(params, **values):
    return _core.SpikemParams(**dict(zip(NAMES, params.values(), strict=True)) | values)


def innovations(values):
    values = values[~np.isnan(values)]
    now, before = values[1:], values[:-1]
    return now - np.clip(now @ before / (before @ before or 1), 0, 1) * before


def shortening(before, after):
    before, after = innovations(before), innovations(after)
    error, floor, count = after @ after, EXACT * len(after), len(after)
    if error > floor:
        count = min(count, 3 * error**2 / (after**4).sum())
    return count / 2 * math.log(before @ before / max(error, floor))


class Series:
    def __init__(self, counts):
        self.counts, self.n, self.peak = counts, len(counts), np.nanmax(counts)
        self.plain = self.solve(0)

    def solve(self, period, near=None, screen=False):
        held = _core.SpikemParams(period=period, exponent=1.5)
        return _core.spikem_fit(self.counts, held, "linear", 0.01, near, None, screen)

    def root(self, series):
        return np.sqrt(series[1:] / self.peak + 0.01)

    def ripple(self, fit):
        return self.root(self.counts) - self.root(fit.fitted)

    def wave_savings(self, size):
        ripple = np.nan_to_num(self.ripple(self.plain))
        now, before = (part - part.mean() for part in (ripple[1:], ripple[:-1]))
        waves = np.exp(-2j * np.pi * np.outer(np.arange(size // 2 + 1), np.arange(len(now))) / size)
        a, b = (waves @ part * math.sqrt(2 / len(now)) for part in (now, before))
        floor = 1e-9 * (now @ now) + 1e-100
        shared = np.maximum(now @ before - (a * b.conj()).real, 0)
        earlier = np.maximum(before @ before - abs(b) ** 2, floor)
        errors = np.maximum(now @ now - abs(a) ** 2 - shared**2 / earlier, floor)
        return len(now) / 2 * np.log(errors[0] / errors)

    def roughness(self, fit):
        known = 1 + np.flatnonzero(~np.isnan(self.counts[1:]))
        heights = fit.fitted[known][1:-1] / self.peak
        bends = np.diff((self.counts - fit.fitted)[known] / self.peak, 2) * heights
        return bends @ bends / (6 * (heights @ heights) or 1)

    def evenness(self):
        ripple = self.ripple(self.plain)

        def length(levels):
            seen = levels[~np.isnan(ripple)][1:]
            return np.log((innovations(ripple) ** 2 / seen).mean()) + np.log(seen).mean()

        levels = min((self.root(self.plain.fitted) ** 2 + f for f in (0, 0.1, 10)), key=length)
        return np.sqrt(levels.min() / levels)

    def leftover(self, fit):
        weights = self.evenness()
        ripple = self.ripple(fit) * weights
        known = ~np.isnan(ripple)
        lanes = _core.spikem_sensitivities(fit.params, self.n, "direct", False)
        columns = (lanes[1:, 1:5] * (weights / self.root(fit.fitted))[:, None])[known]
        columns /= np.maximum(np.abs(columns).max(axis=0), 1e-300)
        change = np.linalg.solve(columns.T @ columns + 1e-8 * np.eye(4), ripple[known] @ columns)
        return ripple[known] - columns @ change

    def saving(self, cyclic, needed, hint=-math.inf):
        plain = self.plain
        at_first = max(shortening(self.ripple(plain), self.ripple(cyclic)), hint)
        is_clear = plain.squared_error - cyclic.squared_error > 70 * self.roughness(cyclic)
        if at_first <= needed or (is_clear and plain.fitted.max() > 3 * plain.fitted.mean()):
            return at_first
        if 0 <= hint < 1.6:
            return 0
        saving = shortening(self.leftover(plain), self.leftover(cyclic))
        if saving > max(hint, 2.5):
            params = changed(cyclic.params, amplitude=0, period=0)
            stilled = Curve(params, _core.spikem_simulate(params, self.n, "direct"))
            saving = min(saving, shortening(self.leftover(stilled), self.leftover(cyclic)))
        return min(max(saving - 2.5, hint), at_first)

    def is_promising(self, period, needed, low_error):
        rough = self.solve(period, self.plain.params, screen=True)
        return rough.squared_error < low_error or self.saving(rough, needed / 2) > needed / 2

    def refined(self, best):
        peak, at, step = best.fitted.argmax(), 1 / best.params.period, 0.25 / self.n
        errors = {at: best.squared_error}
        for _ in range(40):
            above = min((other for other in errors if other > at), default=None)
            below = max((other for other in errors if other < at), default=None)
            if above is None or below is None:
                frequency = at + step if above is None else at - step
            else:
                up, down = ((errors[f] - errors[at]) / abs(f - at) for f in (above, below))
                frequency = at + (down * (above - at) - up * (at - below)) / (2 * (up + down) or 1)
            frequency = min(max(frequency, 2 / self.n), 1 / 3)
            if frequency == at == 1 / 3:
                frequency = (at + (below or at - step)) / 2
            if abs(frequency - at) < 0.0005 / self.n or frequency in errors:
                break
            phase = (peak + best.params.phase) * at / frequency - peak
            near = changed(best.params, period=1 / frequency, phase=phase)
            trial = self.solve(1 / frequency, near)
            errors[frequency] = trial.squared_error
            if trial.squared_error < best.squared_error:
                best, at = trial, frequency
        return best


def best_period(counts, calendar):
    """0 for no cycle."""
    series, n = Series(counts), len(counts)
    log_known = math.log(np.count_nonzero(~np.isnan(counts)))
    size = 16 << (n.bit_length() - 1)
    hints = series.wave_savings(size)
    if calendar is None:
        chances = {p: chance for p, chance in USUAL.items() if p <= n / 3}
    else:
        chances = {p: 1 for p in calendar if 3 <= p <= n / 2}
    shown = {p: hints[round(size / p)] for p in chances}
    best, best_gain = series.plain, 0
    for period in sorted((p for p in shown if shown[p] > 1), key=lambda p: -shown[p])[:2]:
        cost = log_known - math.log(chances[period])
        needed = cost + best_gain
        if shown[period] > needed or series.is_promising(period, needed, 0.7 * best.squared_error):
            trial = series.solve(period)
            hint = shown[period] if trial.squared_error < series.plain.squared_error else -math.inf
            if (gain := series.saving(trial, needed, hint) - cost) > best_gain:
                best, best_gain = trial, gain

    period = best.params.period
    strongest = max(range(math.ceil(3 * size / n), size // 3), key=lambda k: hints[k])
    is_same = abs(strongest / size - (1 / period if period else 0)) <= 0.1 / n
    if calendar is not None or hints[strongest] < 6 or is_same:
        return period
    cost = 2.5 * log_known
    needed = cost + 2 * best_gain
    if not series.is_promising(size / strongest, needed, 0.4 * best.squared_error):
        return period
    trial = series.solve(size / strongest)
    if series.saving(trial, cost / 2) <= cost / 2:
        return period
    trial = series.refined(trial)
    wins = trial.squared_error < best.squared_error and series.saving(trial, needed) > needed
    return trial.params.period if wins else period
