"""Lay times on a regular axis."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from burstkit._errors import InputError
from burstkit._inputs import MAX_TICKS
from burstkit.io._dates import Dates
from burstkit.io._table import Floats, Integers, Table

if TYPE_CHECKING:
    import pandas as pd


_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")


def regular_axis(
    table: Table, times: Dates | Floats, tz: str | None = None
) -> tuple[pd.Index[Any], Integers]:
    """Return the axis, and each row's position on it. No time may be missing."""
    if isinstance(times, Dates):
        return _date_axis(table, times, tz)
    return _number_axis(table, times)


def _grid(table: Table, points: Integers) -> tuple[int, int, Integers]:
    """Return the step, the number of ticks and the positions of whole-number points."""
    ordered = np.sort(points, kind="stable")
    if int(ordered[-1]) - int(ordered[0]) >= 2**63:
        raise InputError(f"{table.source} spans too long a time for its precision; round the times")
    gaps = np.diff(ordered)
    gaps = gaps[gaps > 0]
    if not len(gaps):
        return 1, 1, np.zeros(len(points), dtype=np.int64)
    step = int(np.gcd.reduce(gaps))
    sizes, counts = np.unique(gaps, return_counts=True)
    usual = int(sizes[counts.argmax()])
    # Jitter or a stray row would otherwise give a fine axis that is nearly all missing.
    has_strays = counts.max() > 2 and np.mean(gaps % usual == 0) >= 0.75
    if usual > step and (has_strays or sizes[0] > 4 * step or usual > 20 * step):
        phases, shares = np.unique(points % usual, return_counts=True)
        raise table.refusal(
            points % usual != phases[shares.argmax()],
            "times that are out of step with the rest",
            "round the times to a regular step, or remove those rows",
        )
    n = int(ordered[-1] - ordered[0]) // step + 1
    if n > MAX_TICKS:
        raise InputError(
            f"the times in {table.source} imply {n:,} ticks, over the limit of {MAX_TICKS:,}; "
            "remove stray times, or total the values over a longer step"
        )
    return step, n, (points - ordered[0]) // step


def _number_axis(table: Table, times: Floats) -> tuple[pd.Index[Any], Integers]:
    import pandas as pd

    if (bad := np.abs(times) > 1e9).any():
        raise table.refusal(bad, "times too large to be ticks", "mend them, or pass unit=")
    for digits in range(10):
        scaled = times * 10**digits
        if np.allclose(scaled, np.round(scaled), rtol=1e-13, atol=1e-9):
            break
    points = np.round(scaled).astype(np.int64)
    step, n, positions = _grid(table, points)
    ticks = pd.RangeIndex(int(points.min()), int(points.min()) + n * step, step)
    return (pd.Index(ticks.to_numpy() / 10**digits) if digits else ticks), positions


def _date_axis(table: Table, dates: Dates, tz: str | None) -> tuple[pd.Index[Any], Integers]:
    import pandas as pd

    times = _zoned(table, dates, tz)
    clock = times.tz_localize(None)
    # Days and months follow the clock on the wall; hours follow elapsed time.
    on_wall = times.tz is None or _common_step(clock) > _common_step(times)
    if not on_wall and _common_step(clock) == _common_step(times):
        on_wall = _is_daily(clock)
    if not on_wall:
        step, n, positions = _grid(table, _integers(times))
        length = pd.Timedelta(np.timedelta64(step, times.unit))
        freq = length if n > 1 else None
        return _range(times, n, freq), positions

    step_size: Any
    if _is_daily(clock) and ((clock.day == clock.day[0]).all() or clock.is_month_end.all()):
        step, n, positions = _grid(table, np.asarray(clock.year * 12 + clock.month, dtype=np.int64))
        step_size = _month_step(clock, step)
    elif _is_daily(clock):
        step, n, positions = _grid(table, clock.to_numpy().astype("M8[D]").astype(np.int64))
        weekday = clock[0].weekday()
        step_size = (
            pd.offsets.Day(step) if step % 7 else pd.offsets.Week(step // 7, weekday=weekday)
        )
    else:
        step, n, positions = _grid(table, _integers(clock))
        step_size = pd.Timedelta(np.timedelta64(step, clock.unit))
    axis = _range(clock, n, step_size if n > 1 else None)
    if type(step_size) is pd.DateOffset and not (axis[positions] == clock).all():
        # Stepping by months from the 30th would stay on the 28th after February.
        axis = pd.DatetimeIndex([clock.min() + step_size * i for i in range(n)])
    if times.tz is None:
        return axis, positions
    zoned = axis.tz_localize(times.tz, ambiguous=np.ones(n, bool), nonexistent="shift_forward")
    return pd.DatetimeIndex(zoned, freq="infer"), positions


def _range(times: pd.DatetimeIndex, n: int, step: Any) -> pd.DatetimeIndex:
    import pandas as pd

    if step is None:
        return times[:1]
    return pd.date_range(times.min(), periods=n, freq=step, unit=times.unit)


def _integers(times: pd.DatetimeIndex) -> Integers:
    naive = times if times.tz is None else times.tz_convert(None)
    return naive.to_numpy().view(np.int64)


def _common_step(times: pd.DatetimeIndex) -> int:
    return abs(int(np.gcd.reduce(np.diff(_integers(times)))))


def _is_daily(clock: pd.DatetimeIndex) -> bool:
    day = np.timedelta64(1, "D") // np.timedelta64(1, clock.unit)
    return bool(_common_step(clock) % day == 0)


def _month_step(clock: pd.DatetimeIndex, months: int) -> Any:
    import pandas as pd

    first = clock.min()
    if first.day != 1 and not clock.is_month_end.all():
        return pd.DateOffset(months=months)
    edge = "S" if first.day == 1 else "E"
    if months % 12 == 0:
        return f"{months // 12}Y{edge}-{_MONTHS[first.month - 1]}"
    if months % 3 == 0:
        anchor = (first.month - 1) % 3 + (0 if edge == "S" else 9)
        return f"{months // 3}Q{edge}-{_MONTHS[anchor]}"
    return f"{months}M{edge}"


def _zoned(table: Table, dates: Dates, tz: str | None) -> pd.DatetimeIndex:
    import pandas as pd

    clock = pd.DatetimeIndex(dates.clock)
    if dates.offsets is None:
        return clock if tz is None else _localize(table, clock, tz)
    instants = dates.instants(tz)
    if tz is not None or dates.has_one_offset():
        return instants
    # Local midnights under a changing offset are regular only as local dates.
    return clock if _common_step(clock) > _common_step(instants) else instants


def _localize(table: Table, clock: pd.DatetimeIndex, tz: str) -> pd.DatetimeIndex:
    # When clocks go back, the first pass through the repeated hour is summer time.
    is_summer = ~clock.duplicated(keep="first" if clock[0] <= clock[-1] else "last")
    if _is_daily(clock):
        is_summer[:] = True
    times = clock.tz_localize(tz, ambiguous=is_summer, nonexistent="NaT")
    if times.hasnans:
        skipped = np.asarray(times.isna())
        raise table.refusal(skipped, f"times that clocks skip in {tz}", "check tz=")
    return times
