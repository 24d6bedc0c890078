"""Times, zones and pandas indexes, as a tag and simpler parts. Imported only when one occurs."""

from __future__ import annotations

import datetime as dt
from collections.abc import Callable
from contextlib import suppress
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from burstkit._base.errors import InputError
from burstkit._data.ticks import instants


def taken_apart(value: Any) -> tuple[str, list[Any]]:
    """The tag in `BUILDERS` that makes `value`, and its arguments."""
    if isinstance(value, pd.Index):
        return _index_parts(value)
    if value is pd.NA:
        return "missing", []
    if isinstance(value, dt.datetime | dt.timedelta | pd.Period):
        return "time", [pd.Index([value])]
    if isinstance(value, pd.Interval):
        return "interval", [value.left, value.right, value.closed]
    if isinstance(value, dt.time) and value.tzinfo is None:
        return "time_of_day", [value.isoformat()]
    if isinstance(value, dt.tzinfo):
        return _zone_parts(value)
    raise InputError(
        f"cannot save a label of type {type(value).__name__}; use text, numbers, times or tuples"
    )


def _index_parts(index: Any) -> tuple[str, list[Any]]:
    if isinstance(index, pd.RangeIndex):
        return "range", [index.start, index.stop, index.step, index.name]
    if isinstance(index, pd.MultiIndex):
        return "levels", [_written_out(index.get_level_values(k)) for k in range(index.nlevels)]
    if isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex):
        zone = getattr(index, "tz", None)
        return "times", [instants(index), zone, _step_parts(index.freq), index.name]
    if isinstance(index, pd.PeriodIndex):
        return "periods", [index.array.view("i8"), index.freqstr, index.name]
    return "index", [index.to_numpy(), index.name]


def _zone_parts(zone: Any) -> tuple[str, list[Any]]:
    if (offset := zone.utcoffset(None)) is not None and not isinstance(zone, ZoneInfo):
        return "utc_offset", [offset.total_seconds()]
    for attribute in ("key", "zone", "_filename"):  # zoneinfo, pytz and dateutil
        with suppress(AttributeError, LookupError, ValueError, OSError):
            return "zone", [ZoneInfo(getattr(zone, attribute).rpartition("zoneinfo/")[2]).key]
    raise InputError("cannot save a time zone with no name; convert to one like 'Europe/Paris'")


def zone_of_name(name: str) -> dt.tzinfo:
    """A zone such as "Europe/Paris" or "+02:00". pandas would also take the path of a file."""
    if name.startswith(("+", "-")):
        return dt.timezone(dt.datetime.strptime(name, "%z").utcoffset() or dt.timedelta())
    return dt.timezone.utc if name == "UTC" else ZoneInfo(name)


def _step_parts(step: Any) -> dict[str, Any] | None:
    if step is None:
        return None
    if type(step) is pd.DateOffset:
        units = getattr(step, "kwds", {})
        return {"n": step.n, "units": units}
    if type(step) is pd.offsets.CustomBusinessDay:
        custom: Any = step
        holidays = np.array(custom.holidays, dtype="M8[D]")
        return {"n": step.n, "weekmask": custom.weekmask, "holidays": holidays}
    with suppress(ValueError):
        if pd.tseries.frequencies.to_offset(step.freqstr) == step:
            return {"name": step.freqstr}
    raise InputError(f"cannot save the frequency {step}; fit the values with a plainer index")


def _step(parts: dict[str, Any]) -> Any:
    if "name" in parts:
        return str(parts["name"])
    if "units" in parts:
        return pd.DateOffset(n=parts["n"], **parts["units"])
    holidays = list(parts["holidays"])
    custom: Any = pd.offsets.CustomBusinessDay
    return custom(parts["n"], weekmask=parts["weekmask"], holidays=holidays)


def _flat(values: Any, kinds: str) -> Any:
    """Only an array will do: a range is short in a file, and may be vast once written out."""
    if not (isinstance(values, np.ndarray) and values.dtype.kind in kinds):
        raise ValueError("an index is invalid")
    return values


def _times(values: Any, zone: Any, step: Any, name: Any) -> Any:
    index: Any = pd.Index(_flat(values, "mM"), name=name)
    if zone is not None:
        if not isinstance(zone, dt.tzinfo):  # pandas would take text for the path of a file
            raise ValueError("a time zone is invalid")
        index = index.tz_localize("UTC").tz_convert(zone)
    if step is not None:
        # Versions of pandas differ on names, and on days when clocks change. The times stand.
        with suppress(ValueError):
            index = type(index)(index, freq=_step(step))
    return index


def _levels(*levels: Any) -> Any:
    lengths = {len(level) for level in levels}
    if len(lengths) != 1 or any(isinstance(level, pd.RangeIndex) for level in levels):
        raise ValueError("an index is invalid")
    return pd.MultiIndex.from_arrays(levels)


def _written_out(index: Any) -> Any:
    return pd.Index(index.to_numpy(), name=index.name) if type(index) is pd.RangeIndex else index


BUILDERS: dict[str, Callable[..., Any]] = {
    "missing": lambda: pd.NA,
    "time": lambda index: index[0],
    "interval": pd.Interval,
    "time_of_day": dt.time.fromisoformat,
    "utc_offset": lambda seconds: dt.timezone(dt.timedelta(seconds=seconds)),
    "zone": ZoneInfo,
    "range": lambda start, stop, step, name: pd.RangeIndex(start, stop, step, name=name),
    "levels": _levels,
    "times": _times,
    "periods": lambda ordinals, step, name: pd.PeriodIndex.from_ordinals(
        _flat(ordinals, "i"), freq=step, name=name
    ),
    "index": lambda values, name: pd.Index(_flat(values, "biufO"), name=name, tupleize_cols=False),
}
