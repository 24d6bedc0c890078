"""What one would write without burstkit: peaks over a baseline, and jumps of a running median."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.ndimage import median_filter
from scipy.signal import find_peaks

from bench.harness import Floats

_WEEK = 7
_OFFSET = 2  # counts, added before the logarithm
_STEP_DAYS = 14  # on each side of a jump
_PEAK_DAYS = 10  # between two peaks, at least
_LASTING_SHARE = 0.6  # of a jump, over three times as many days


@dataclass(frozen=True)
class Setting:
    window: int  # days, odd
    peak: float  # in deviations
    step: float


SETTINGS = [
    Setting(window, peak, step)
    for window in (29, 57, 85, 113, 169)
    for peak in (3.5, 4, 4.5, 5, 6)
    for step in (4, 5, 6, 8)
]


def logs_of(x: pd.Series[float]) -> Floats:
    return np.log(x.to_numpy(float) + _OFFSET)


def median_week(logs: Floats, window: int) -> Floats:
    """The median of each weekday about a running median."""
    swings = logs - median_filter(logs, window, mode="reflect")
    return np.resize([np.median(swings[day::_WEEK]) for day in range(_WEEK)], len(logs))


def robust_stl(logs: Floats, window: int) -> Any:
    """Fits every tenth of each window and interpolates, as R does by default.

    It also makes one inner pass, as Cleveland and others advise for robust fits.
    """
    from statsmodels.tsa.seasonal import STL  # type: ignore[import-untyped]

    windows = {"seasonal": 35, "trend": window, "low_pass": _WEEK + 2}
    jumps = {f"{name}_jump": -(-days // 10) for name, days in windows.items()}
    return STL(logs, _WEEK, robust=True, **windows, **jumps).fit(inner_iter=1)


def baseline(logs: Floats, window: int, *, is_stl: bool) -> tuple[Floats, Floats]:
    """The level and the weekly pattern."""
    if is_stl:
        fit = robust_stl(logs, window)
        return fit.trend, fit.seasonal
    week = median_week(logs, window)
    return median_filter(logs - week, window, mode="reflect"), week


def _deviations(values: Floats) -> Floats:
    centred = values - np.median(values)
    scaled: Floats = centred / (1.4826 * np.median(np.abs(centred)))
    return scaled


def events(x: pd.Series[float], level: Floats, week: Floats, setting: Setting) -> pd.DataFrame:
    """The kind, peak and excess of each event. An excess runs until the baseline is crossed."""
    logs = logs_of(x)
    scores, extra = _deviations(logs - level - week), np.exp(logs) - np.exp(level + week)
    rows = []
    for kind, sign in (("spike", 1), ("dip", -1)):
        runs = np.cumsum(sign * extra <= 0)
        peaks, _ = find_peaks(
            sign * scores, setting.peak, distance=_PEAK_DAYS, prominence=setting.peak
        )
        rows += [(kind, t, extra[(runs == runs[t]) & (sign * extra > 0)].sum()) for t in peaks]

    plain = logs - week
    medians = np.median(np.lib.stride_tricks.sliding_window_view(plain, _STEP_DAYS), axis=1)
    jumps = medians[_STEP_DAYS:] - medians[:-_STEP_DAYS]
    for first in find_peaks(np.abs(_deviations(jumps)), setting.step, distance=2 * _STEP_DAYS)[0]:
        # A median jumps for days on end, so place the step where the days change sides.
        middle = medians[first] + jumps[first] / 2
        sides = np.sign((plain[first : first + 2 * _STEP_DAYS] - middle) * jumps[first])
        tick = first + int(np.argmin(sides.cumsum())) + 1
        # The tail of a spike looks like a step, but does not last.
        lasting = np.median(plain[tick:][: 3 * _STEP_DAYS]) - np.median(
            plain[:tick][-3 * _STEP_DAYS :]
        )
        if lasting / jumps[first] > _LASTING_SHARE:
            rows.append(("step", min(tick, len(x) - 1), np.nan))
    return pd.DataFrame(
        [(kind, x.index[t], excess) for kind, t, excess in rows], columns=["kind", "peak", "excess"]
    )
