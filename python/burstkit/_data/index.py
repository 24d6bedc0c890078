"""Make a pandas index regular, and continue it. Imported only once pandas is in use."""

from __future__ import annotations

import re
import sys
from contextlib import suppress
from typing import Any, cast

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from burstkit._base.errors import InputError, Part, warn
from burstkit._base.inputs import Integers
from burstkit._data.axis import date_axis, grid, number_axis

_ISO_DATE = re.compile(r"\d{4}-\d\d(-\d\d|$)")
_TIMES = (pd.DatetimeIndex, pd.TimedeltaIndex, pd.PeriodIndex)


class _Labels:
    """An index as the origin of times, whose refusals quote its labels."""

    def __init__(self, name: str, index: pd.Index[Any]) -> None:
        self.source, self.index = f"the index of {name}", index

    def refusal(self, bad: NDArray[np.bool_], problem: str, cure: Part) -> InputError:
        at = int(bad.argmax())
        return InputError(
            f"{self.source} has {problem}, such as {self.index[at]} at position {at}; ",
            cure,
            "; or pass .to_numpy() to take the values as consecutive ticks",
        )


def regular(name: str, index: Any) -> tuple[pd.Index[Any], Integers | None]:
    """Return a sorted index without gaps, and where each row goes (None if none moves).

    Labels that are neither times nor numbers are taken to be consecutive ticks.
    """
    if len(index) < 2 or (isinstance(index, pd.RangeIndex) and index.step > 0):
        return index, None
    index = _typed(name, _time_level(name, index) if isinstance(index, pd.MultiIndex) else index)
    if not isinstance(index, _TIMES) and index.dtype.kind not in "iuf":
        return index, None
    rows = _Labels(name, index)
    if index.hasnans:
        raise rows.refusal(index.isna(), "missing times", "drop those rows")
    # A frequency says what a tick is, even one that skips weekends. Periods have one regardless.
    is_declared = not isinstance(index, pd.PeriodIndex) and getattr(index, "freq", None) is not None
    if index.is_monotonic_increasing and (is_declared or _is_even(index)):
        return index, None
    if not index.is_unique:
        raise rows.refusal(index.duplicated(), "repeated times", "keep or total one row per time")
    if is_declared or _is_even(index[::-1]):
        return index[::-1], np.arange(len(index), dtype=np.int64)[::-1]
    axis, positions = _laid_out(rows, index)
    if len(np.unique(positions)) < len(positions):
        raise InputError(f"{rows.source} has times too close to tell apart; rescale or round them")
    return axis.rename(index.name), positions


def _time_level(name: str, index: pd.MultiIndex) -> pd.Index[Any]:
    """The one level that tells the rows' times, or else the whole index."""
    levels = [_typed(name, index.get_level_values(k)) for k in range(index.nlevels)]
    varying = [level for level in levels if level.nunique(dropna=False) > 1]
    timed = [level for level in varying if isinstance(level, _TIMES)]
    if len(varying) == 1 and (timed or varying[0].dtype.kind in "iuf"):
        return cast("pd.Index[Any]", varying[0])
    if unique := [level for level in timed if level.is_unique]:
        return unique[0]
    is_nested = all(isinstance(level, _TIMES) or level.dtype.kind in "iuf" for level in varying)
    if timed and not (is_nested and timed[0] is varying[0] and index.is_monotonic_increasing):
        raise InputError(
            f"the index of {name} has each time in several rows; give each series a column with "
            ".unstack(), or pass .to_numpy() to take the values as consecutive ticks"
        )
    if is_nested and varying:  # such as year and month
        ranks = [pd.factorize(level, sort=True, use_na_sentinel=False)[0] for level in varying]
        moves = np.diff(ranks, axis=1)
        first = moves[(moves != 0).argmax(axis=0), np.arange(len(index) - 1)]
        restarts = np.where(moves[:-1].any(axis=0), ranks[-1][1:], 0)
        if (first != 1).any() or restarts.any():
            warn(
                f"the levels of the index of {name} skip or go back, yet its rows are taken as "
                "consecutive ticks; index it by dates to keep the gaps"
            )
    return index


def _typed(name: str, index: Any) -> Any:
    """Times and numbers that are held as objects, categories or ISO text, in their own dtype."""
    if isinstance(index.dtype, np.dtype) and index.dtype.kind in "iufmM":
        # pandas holds long and byte-swapped numbers, but cannot search them.
        usable = np.dtype(float) if index.dtype.itemsize > 8 else index.dtype.newbyteorder("=")
        return index if usable == index.dtype else index.astype(usable)
    if isinstance(index, (*_TIMES, pd.MultiIndex, pd.IntervalIndex)):
        return index
    labels = pd.Index(index.tolist(), name=index.name, tupleize_cols=False)
    if isinstance(labels, _TIMES) or labels.dtype.kind in "iuf":
        return labels
    known = labels.dropna()
    kind = known.inferred_type
    if kind in ("integer", "floating") and len(known):
        return pd.Index(labels.to_numpy(dtype=float, na_value=np.nan), name=index.name)
    is_iso = kind == "string" and all(_ISO_DATE.match(label) for label in known)
    if not is_iso and kind not in ("date", "datetime"):
        return index
    options: dict[str, Any] = {"format": "ISO8601"} if is_iso else {}
    for utc in (False, True):  # offsets that differ have only UTC in common
        with suppress(ValueError):
            dates = pd.to_datetime(labels, utc=utc, **options)
            if isinstance(dates, pd.DatetimeIndex):
                return dates
    raise InputError(f"the index of {name} has unreadable dates; convert it with pd.to_datetime")


def _is_even(index: Any) -> bool:
    """Whether the index rises by one constant step."""
    points = index.asi8 if isinstance(index, _TIMES) else index.to_numpy()
    if not (points[1:] > points[:-1]).all():
        return False
    gaps = np.diff(points)
    if points.dtype.kind != "f":
        return bool((gaps == gaps[0]).all())
    return bool(np.isfinite(gaps).all() and np.ptp(gaps) <= 1e-3 * gaps[0])


def _laid_out(rows: _Labels, index: Any) -> tuple[pd.Index[Any], Integers]:
    if isinstance(index, pd.DatetimeIndex):
        return date_axis(rows, index)
    if index.dtype.kind == "f":
        if (bad := np.abs(index.to_numpy()) > 1e9).any():
            raise rows.refusal(bad, "times too large to be ticks", "convert them to dates")
        return number_axis(rows, index.to_numpy(dtype=np.float64))
    points = _points(index)
    step, n, positions = grid(rows, points)
    return _like(index, points.min() + step * np.arange(n)), positions


def _points(index: Any) -> Integers:
    return np.asarray(
        getattr(index, "asi8", None) if isinstance(index, _TIMES) else index, np.int64
    )


def _like(index: Any, points: Any) -> pd.Index[Any]:
    """Periods, durations or numbers of the same kind as `index`."""
    if isinstance(index, pd.PeriodIndex):
        return pd.PeriodIndex.from_ordinals(points, freq=index.freqstr, name=index.name)
    if isinstance(index, pd.TimedeltaIndex):
        points = points.view(index.dtype)
    result: pd.Index[Any] = pd.Index(points, name=index.name)
    return result


def continued(index: Any, count: int) -> pd.Index[Any]:
    """The next `count` labels of a regular index, or tick numbers if it has no step."""
    n, ahead = len(index), np.arange(1, count + 1)
    if n < 2 or not (isinstance(index, _TIMES) or index.dtype.kind in "iuf"):
        return pd.RangeIndex(n, n + count, name="tick")
    if isinstance(index, pd.DatetimeIndex):
        try:
            return _later_dates(index, count).rename(index.name)
        except (OverflowError, ValueError) as error:
            raise InputError(f"{count:,} ticks run past the last date; ask for fewer") from error
    if index.dtype.kind == "f":
        last, largest = float(index[-1]), sys.float_info.max
        step = (last - float(index[0])) / (n - 1)
    else:
        before, last = map(int, _points(index[-2:]))
        step, largest = last - before, 2**63 - 1
    if not max(abs(step), count * step, last + count * step) <= largest:
        raise InputError(f"{count:,} ticks run past the largest label; ask for fewer")
    return _like(index, last + ahead * step)


def _later_dates(index: pd.DatetimeIndex, count: int) -> pd.DatetimeIndex:
    clock = index.tz_localize(None)
    gap = index[-1] - index[-2]
    # Days and months follow the clock on the wall; hours follow elapsed time.
    is_hours = isinstance(index.freq, pd.offsets.Tick) and index.freq.rule_code != "D"
    is_days = _is_even(clock) and gap.value % (86_400 * 10**9) == 0
    on_wall = not is_hours and (is_days or not _is_even(index))
    times = clock if on_wall else index
    step: Any = index.freq or (pd.DatetimeIndex(times, freq="infer").freq if on_wall else gap)
    if step is None:
        months = round(gap.days / 30.4375)
        step = pd.DateOffset(months=months) if months else pd.Series(clock).diff().median()
    if type(step) is pd.DateOffset:
        # Stepping by months from the 30th would stay on the 28th after February.
        later = pd.DatetimeIndex([times[0] + step * (len(times) + i) for i in range(count)])
    else:
        later = pd.date_range(times[-1], periods=count + 1, freq=step, unit=index.unit)[1:]
    if index.tz is None or later.tz is not None:
        return later
    return later.tz_localize(index.tz, ambiguous=np.ones(count, bool), nonexistent="shift_forward")
