"""Lay times on a regular axis."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
from numpy.typing import NDArray

from burstkit._base.errors import Either, InputError, Option, Part
from burstkit._base.inputs import MAX_TICKS, Floats, Integers
from burstkit._data.ticks import instants

if TYPE_CHECKING:
    import pandas as pd


# Event times often fail to be a series in the ways that end with this.
COUNT_WITH_BIN = Either(
    shell="; if the file has a row per event, count them with --bin", needs="bin"
)

_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")


class Origin(Protocol):
    """Where times came from, so that a refusal can point at the ones at fault."""

    @property
    def source(self) -> str: ...
    def refusal(self, bad: NDArray[np.bool_], problem: str, cure: Part) -> InputError: ...


def grid(origin: Origin, points: Integers) -> tuple[int, int, Integers]:
    """Return the step, the number of ticks and the positions of whole-number points."""
    ordered = np.sort(points, kind="stable")
    if int(ordered[-1]) - int(ordered[0]) >= 2**63:
        raise InputError(
            f"{origin.source} spans too long a time for its precision; round the times"
        )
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
        raise origin.refusal(
            points % usual != phases[shares.argmax()],
            "times that are out of step with the rest",
            ["round the times to a regular step, or remove those rows", COUNT_WITH_BIN],
        )
    n = int(ordered[-1] - ordered[0]) // step + 1
    if n > MAX_TICKS:
        raise InputError(
            f"the times in {origin.source} imply {n:,} ticks, over the limit of {MAX_TICKS:,}; "
            "remove stray times, or total the values over a longer step",
            COUNT_WITH_BIN,
        )
    return step, n, (points - ordered[0]) // step


def number_axis(origin: Origin, times: Floats) -> tuple[pd.Index[Any], Integers]:
    """The axis of these numbers, and the position of each on it. None may be missing."""
    import pandas as pd

    if (bad := np.abs(times) > 1e9).any():
        raise origin.refusal(
            bad, "times too large to be ticks", ["mend them, or pass ", Option("unit", ...)]
        )
    for digits in range(10):
        scaled = times * 10**digits
        if np.allclose(scaled, np.round(scaled), rtol=1e-13, atol=1e-9):
            break
    points = np.round(scaled).astype(np.int64)
    step, n, positions = grid(origin, points)
    ticks = pd.RangeIndex(int(points.min()), int(points.min()) + n * step, step)
    return (pd.Index(ticks.to_numpy() / 10**digits) if digits else ticks), positions


def date_axis(origin: Origin, times: pd.DatetimeIndex) -> tuple[pd.Index[Any], Integers]:
    """The axis of these dates, and the position of each on it. None may be missing."""
    import pandas as pd

    clock = times.tz_localize(None)
    # Days and months follow the clock on the wall; hours follow elapsed time.
    on_wall = times.tz is None or common_step(clock) > common_step(times)
    if not on_wall and common_step(clock) == common_step(times):
        on_wall = is_daily(clock)
    if not on_wall:
        step, n, positions = grid(origin, _integers(times))
        length = pd.Timedelta(np.timedelta64(step, times.unit))
        # pandas 2 would take whole days for days on the wall.
        hours, rest = divmod(length, pd.Timedelta(hours=1))
        freq = length if rest else pd.offsets.Hour(hours)
        return _range(times, n, freq if n > 1 else None), positions

    step_size: Any
    if is_daily(clock) and ((clock.day == clock.day[0]).all() or clock.is_month_end.all()):
        step, n, positions = grid(origin, np.asarray(clock.year * 12 + clock.month, dtype=np.int64))
        step_size = _month_step(clock, step)
    elif is_daily(clock):
        step, n, positions = grid(origin, clock.to_numpy().astype("M8[D]").astype(np.int64))
        weekday = clock[0].weekday()
        step_size = (
            pd.offsets.Day(step) if step % 7 else pd.offsets.Week(step // 7, weekday=weekday)
        )
    else:
        step, n, positions = grid(origin, _integers(clock))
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
    points: Integers = instants(times).view(np.int64)
    return points


def common_step(times: pd.DatetimeIndex) -> int:
    """The longest step, in the times' own unit, of which every gap is a multiple."""
    return abs(int(np.gcd.reduce(np.diff(_integers(times)))))


def is_daily(clock: pd.DatetimeIndex) -> bool:
    """Whether times with no zone lie whole days apart."""
    day = np.timedelta64(1, "D") // np.timedelta64(1, clock.unit)
    return bool(common_step(clock) % day == 0)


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
