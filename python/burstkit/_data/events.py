"""Event times as sorted points and gaps, and the way back to the user's own values."""

from __future__ import annotations

import datetime
import math
from collections.abc import Iterator, Set
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

from burstkit import _core
from burstkit._base.errors import InputError
from burstkit._base.inputs import Floats, as_floats, collected, is_instance, number
from burstkit._base.times import TimeWords
from burstkit._data.foreign import familiar

MAX_EVENTS = 200_000_000

_NAT = -(2**63)
_FARTHEST = 4e12  # seconds, so that any difference fits in 64 bits of microseconds
_SECONDS_IN = {"W": 604_800, "D": 86_400, "h": 3600, "m": 60}
_IN_A_SECOND = {"ms": 1e3, "us": 1e6, "ns": 1e9, "ps": 1e12, "fs": 1e15, "as": 1e18}
_DATES = (datetime.date, np.datetime64)
_DURATIONS = (datetime.timedelta, np.timedelta64)


@dataclass(frozen=True)
class Clock:
    """What points stand for: plain numbers if `dtype` is None, else ticks of that time dtype."""

    dtype: np.dtype[Any] | None = None
    zone: Any = None

    @property
    def is_dates(self) -> bool:
        """Whether points are datetimes, as opposed to numbers or durations."""
        return self.dtype is not None and self.dtype.kind == "M"

    def tick(self) -> tuple[float, float]:
        """The seconds in a difference of 1, as a numerator and a denominator; or 1 for numbers."""
        if self.dtype is None:
            return 1, 1
        unit, count = np.datetime_data(self.dtype)
        return count * _SECONDS_IN.get(unit, 1), _IN_A_SECOND.get(unit, 1)

    def lengths(self, ticks: Any) -> Any:
        """Differences of points, given as floats, in seconds if timed. An array is overwritten."""
        factor, divisor = self.tick()
        if factor != 1:
            ticks *= factor
        if divisor != 1:
            ticks /= divisor
        return ticks

    def values(self, points: NDArray[Any]) -> Any:
        """Points in the user's terms: an array of numbers, or a pandas Index of times."""
        if self.dtype is None:
            return points
        import pandas as pd

        unit, _ = np.datetime_data(self.dtype)
        held = unit if unit in ("ms", "us") else "ns" if unit in _IN_A_SECOND else "s"
        index: Any = pd.Index(points.view(self.dtype).astype(f"{self.dtype.kind}8[{held}]"))
        return index if self.zone is None else index.tz_localize("UTC").tz_convert(self.zone)

    def length(self, name: str, value: object) -> float:
        """A positive length of time that the user gave: a number (of seconds), or a timedelta."""
        if isinstance(value, _DURATIONS):
            if self.dtype is None:
                raise InputError(f"{name} is a duration, but the times are numbers; give a number")
            if isinstance(value, datetime.timedelta):
                value = value / datetime.timedelta(seconds=1)
            else:
                ticks, clock = _ticks(name, np.array([value]), None)
                value = clock.lengths(float(ticks[0]))
        return number(name, value, above=0)


NUMBERS = Clock()


@dataclass(frozen=True, eq=False)
class Events:
    """One or more finite times in rising order, ties kept.

    Attributes:
        points: float64, int64 or uint64. It may be the caller's array: never write to or keep it.
        gaps: The time from each event to the next, in seconds for datetimes and durations.
        shortest: The smallest gap; infinity if there is only one event.
        span: The time from the first event to the last.
        order: For each point, its position in the input. None if not asked for, or if none moved.
    """

    points: NDArray[Any]
    gaps: Floats
    shortest: float
    span: float
    clock: Clock
    order: NDArray[np.intp] | None = None

    def __len__(self) -> int:
        return len(self.points)

    def offsets(self) -> Floats:
        """The time of each event since the first."""
        return differences(self.points, self.points[:1], self.clock)

    def at(self, positions: Any) -> Any:
        """The user's own values at a sequence of positions in the sorted times."""
        return self.clock.values(self.points[np.asarray(positions, dtype=np.intp)])


def as_events(name: str, values: Any, *, keep_order: bool = False) -> Events:
    """Check and sort event times. With `keep_order`, record a stable sort in `Events.order`."""
    given, clock = as_points(name, values)
    if len(given) == 0:
        raise InputError(f"{name} is empty; give at least one event")
    points, order = given, None
    gaps, shortest = _gaps(given, clock)
    # A NaN fails both comparisons, and sorts to the end.
    if not shortest >= 0 and np.count_nonzero(given[1:] >= given[:-1]) < len(given) - 1:
        del gaps
        order = np.argsort(given, kind="stable") if keep_order else None
        points = np.sort(given) if order is None else given[order]
        gaps, shortest = _gaps(points, clock)
    first, last = points.item(0), points.item(-1)
    if clock.dtype is not None and first == _NAT:
        raise _missing(name, int(given.argmin()), "NaT")
    if not math.isfinite(last - first):
        if (bad := ~np.isfinite(given)).any():
            raise _missing(name, int(bad.argmax()), given[bad.argmax()])
        raise InputError(f"{name} covers too wide a range to subtract; use a larger unit of time")
    if clock.dtype is not None and clock.lengths(float(max(last, -first))) > _FARTHEST:
        raise InputError(f"{name} has times over 100,000 years away; check their unit")
    if math.isnan(shortest):  # rounding took the gaps' sum past the largest float
        shortest = float(gaps.min())
    return Events(points, gaps, shortest, clock.lengths(float(last - first)), clock, order)


def _gaps(points: NDArray[Any], clock: Clock) -> tuple[Floats, float]:
    """And the least of them, which is negative or NaN unless the points are finite and in order."""
    if points.dtype.kind == "f":
        return _core.event_gaps(points)
    if points.dtype.kind == "u":
        points = (points ^ np.uint64(2**63)).view(np.int64)  # moves them all down by 2^63
    return _core.tick_gaps(points, *clock.tick())


def as_points(name: str, values: Any) -> tuple[NDArray[Any], Clock]:
    """Times as float64, int64 or uint64 in the order given, with NaN and NaT left in."""
    array, zone = (values, None) if type(values) is np.ndarray else _unwrapped(name, values)
    if array.ndim != 1:
        got = f"shape {array.shape}" if array.ndim else f"a single {type(values).__name__}"
        raise InputError(f"{name} must be a flat sequence of times; got {got}. Pass one column")
    _check_size(name, len(array))
    if array.dtype.kind == "O":
        array, zone = _from_objects(name, array)
    kind = array.dtype.kind
    if kind == "f":
        return (array if array.dtype == np.float64 else as_floats(name, array)), NUMBERS
    if kind in "iu":
        is_wide = kind == "u" and array.itemsize == 8 and array.max(initial=0) >= 2**63
        return array.astype(np.uint64 if is_wide else np.int64, copy=False), NUMBERS
    if kind in "mM":
        return _ticks(name, array, zone)
    raise _not_times(name, {"b": "booleans", "c": "complex numbers"}.get(kind, "text"))


def per_time(rate: float, clock: Clock) -> str:
    """A rate, in a unit of time that suits its size."""
    return TimeWords(None if clock.dtype is None else 1.0).rate(rate)


def rate_unit(rate: float, clock: Clock) -> tuple[str, float]:
    """The shortest unit of time that holds about one event or more, and its length."""
    return TimeWords(None if clock.dtype is None else 1.0).unit(rate)


def later_by(time: Any, seconds: float) -> Any:
    """A pandas time moved on, in its own nanoseconds or else in microseconds, which reach far."""
    import pandas as pd

    if time.unit == "ns":
        return time + pd.Timedelta(round(seconds * 1e9), "ns")
    return time + pd.Timedelta(np.timedelta64(round(seconds * 1e6), "us"))


def differences(later: NDArray[Any], earlier: NDArray[Any], clock: Clock) -> Floats:
    if later.dtype.kind == "f":
        floats: Floats = later - earlier
        return floats
    # Unsigned, so that even a difference beyond 2^63 is exact until it is rounded to a float.
    result = np.empty(len(later))
    np.subtract(later.view(np.uint64), earlier.view(np.uint64), out=result)
    clock.lengths(result)
    return result


def _ticks(name: str, array: NDArray[Any], zone: Any) -> tuple[NDArray[Any], Clock]:
    if np.datetime_data(array.dtype)[0] in ("Y", "M"):
        if array.dtype.kind == "m":
            raise InputError(f"{name} is in months or years, whose length varies; use days")
        array = array.astype("M8[D]")
    if not array.dtype.isnative:
        array = array.astype(array.dtype.newbyteorder("="))
    return array.view(np.int64), Clock(array.dtype, zone)


def _unwrapped(name: str, values: Any) -> tuple[NDArray[Any], Any]:
    """Any container as a numpy array (in UTC if it has a time zone), and that zone."""
    zone = None
    if type(values) is not list:
        values = familiar(name, values)
        if isinstance(values, Iterator | Set):
            values = collected(name, values)
        elif isinstance(values, range):
            _check_size(name, len(values[: MAX_EVENTS + 1]))
        elif is_instance(values, "numpy.ma", "MaskedArray") and values.mask.any():
            raise _missing(name, int(values.mask.argmax()), "masked")
        elif is_instance(values, "polars", "Series"):
            values, zone = values.to_numpy(), zone_named(getattr(values.dtype, "time_zone", None))
        elif type(getattr(values, "dtype", None)).__module__.startswith("pandas"):
            return _from_pandas(values)
    try:
        return np.asarray(values), zone
    except (ValueError, TypeError, OverflowError) as error:
        raise InputError(f"{name} must be a flat sequence of numbers or datetimes") from error


def zone_named(name: str | None) -> Any:
    """The time zone that polars calls `name`."""
    import pandas as pd

    return None if name is None else pd.DatetimeTZDtype(tz=name).tz


def _from_pandas(values: Any) -> tuple[NDArray[Any], Any]:
    import pandas as pd

    if isinstance(values.dtype, pd.PeriodDtype):
        values = pd.PeriodIndex(values).to_timestamp()
    if values.dtype.kind != "M":
        return np.asarray(values), None
    dates = pd.DatetimeIndex(values)
    return (dates if dates.tz is None else dates.tz_convert(None)).to_numpy(), dates.tz


def _from_objects(name: str, cells: NDArray[Any]) -> tuple[NDArray[Any], Any]:
    types = set(map(type, cells))
    if absent := {t for t in types if t.__name__ in ("NoneType", "NaTType", "NAType")}:
        position = next(i for i, cell in enumerate(cells) if type(cell) in absent)
        raise _missing(name, position, cells[position])
    if any(issubclass(t, _DATES + _DURATIONS) for t in types):
        return _from_time_objects(name, cells, types)
    if any(issubclass(t, str | bytes) for t in types):
        raise _not_times(name, "text")
    if not all(issubclass(t, Integral) for t in types):
        return as_floats(name, cells), None
    try:
        return cells.astype(np.int64), None
    except OverflowError:
        raise InputError(f"{name} has integers beyond 64 bits; subtract the first time") from None


def _from_time_objects(
    name: str, cells: NDArray[Any], types: set[type]
) -> tuple[NDArray[Any], Any]:
    import pandas as pd

    is_dates = all(issubclass(t, _DATES) for t in types)
    if not (is_dates or all(issubclass(t, _DURATIONS) for t in types)):
        if (absent := pd.isna(cells)).any():
            raise _missing(name, int(absent.argmax()), cells[absent.argmax()])
        raise InputError(f"{name} mixes dates or durations with other values; use one kind")
    zones = [getattr(cell, "tzinfo", None) for cell in cells]
    if 0 < zones.count(None) < len(zones):
        raise InputError(f"{name} mixes times with and without a time zone; give each one a zone")
    try:
        if not is_dates:
            return pd.to_timedelta(cells).to_numpy(), None
        instants = pd.to_datetime(cells, utc=True).tz_convert(None).to_numpy()
    except (ValueError, OverflowError) as error:
        raise InputError(f"{name} has times out of range; pass a numpy datetime64 array") from error
    # Offsets that differ have only UTC in common. pytz gives each offset of a zone its own object.
    is_one_zone = zones.count(zones[0]) == len(zones) or len(set(map(str, zones))) == 1
    return instants, zones[0] if is_one_zone else "UTC"


def _check_size(name: str, count: int) -> None:
    if count > MAX_EVENTS:
        raise InputError(f"{name} has over {MAX_EVENTS:,} events; split it, or count per period")


def _missing(name: str, position: int, value: object) -> InputError:
    return InputError(
        f"{name} must be known and finite, but position {position} is "
        f"{'NaN' if str(value) == 'nan' else value}; drop or mend such events"
    )


def _not_times(name: str, kind: str) -> InputError:
    cure = "convert it with pd.to_datetime or float" if kind == "text" else "pass event times"
    return InputError(f"{name} must be numbers, datetimes or durations, not {kind}; {cure}")
