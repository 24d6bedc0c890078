"""Join the dates of a stream's pieces into one axis. Imported only once pandas is in use."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from burstkit._base.errors import InputError
from burstkit._base.inputs import Integers
from burstkit._data.index import _TIMES, _typed, continued, regular

_SETTLED = 16  # ticks from which their length is taken as known
_LONGEST_GAP = 20_000


def times_of(index: Any) -> Any:
    """The index as dates, periods or durations, or None if it holds anything else."""
    if index is None or not len(index):
        return None
    index = _typed("values", index)
    return index if isinstance(index, _TIMES) else None


def joined(old: Any, new: Any) -> tuple[Any, Integers]:
    """Return an axis without gaps, and where on it each old and then each new tick goes."""
    if new.hasnans:
        raise InputError("values has missing times; drop those rows")
    if old is None:
        return _laid_out(new)
    if isinstance(old, pd.DatetimeIndex) and isinstance(new, pd.DatetimeIndex):
        is_same_kind = (old.tz is None) == (new.tz is None)
        new = new.tz_convert(old.tz) if is_same_kind and old.tz is not None else new
    else:
        is_same_kind = type(old) is type(new) and (old.dtype.kind == "m" or old.dtype == new.dtype)
    if not is_same_kind:
        raise InputError(f"the times were {old.dtype} and are now {new.dtype}; convert them")
    if new.min() <= old[-1]:
        raise InputError(
            f"values starts at {new.min()}, but the monitor has reached {old[-1]}; "
            "pass only later ticks"
        )
    if not new.is_unique:
        raise InputError("values has repeated times; keep or total one row per time")
    if len(old) < _SETTLED:
        return _laid_out(old.append(new))
    count = len(new)
    while (later := continued(old, count))[-1] < new.max():
        if count >= len(new) + _LONGEST_GAP:
            raise InputError(
                f"values skips over {_LONGEST_GAP:,} ticks; check its times, or start a new monitor"
            )
        count = min(2 * count, len(new) + _LONGEST_GAP)
    places = later.get_indexer(new)
    if (places < 0).any():
        raise InputError(
            f"{new[int(places.argmin())]} falls between the monitor's ticks, of which the next is "
            f"{later[0]}; resample the values to the same ticks"
        )
    positions = np.concatenate([np.arange(len(old)), len(old) + places])
    return old.append(later[: places.max() + 1]), positions


def extended(old: Any, count: int) -> Any:
    """The axis with `count` more ticks, for values that came without times."""
    if len(old) < 2:
        raise InputError("one time does not tell how long a tick is; give these values times too")
    return old.append(continued(old, count))


def _laid_out(index: Any) -> tuple[Any, Integers]:
    axis, positions = regular("values", index)
    return axis, np.arange(len(axis)) if positions is None else positions
