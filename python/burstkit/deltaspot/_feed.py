"""The values that a monitor has been given, with their labels and one time axis."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from numbers import Number
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from burstkit._base.errors import InputError, Option
from burstkit._base.inputs import Floats, Integers, as_counts, is_instance
from burstkit._base.phrases import counted
from burstkit._data.foreign import familiar
from burstkit._data.panel import Panel
from burstkit._data.ticks import name_of
from burstkit.deltaspot._fit import dimensions_of
from burstkit.deltaspot._params import LARGEST_COUNT

if TYPE_CHECKING:
    from burstkit._saving.state import State

Labels = tuple[Hashable, ...] | None

_SETTLED = 16  # ticks from which their length is fixed; fewer may mistake gaps for the length
LONGEST_GAP = 20_000  # ticks; a longer jump is more likely a wrong date, and costs memory


class Numbering(NamedTuple):
    """The last time and the length of a tick, for a command whose input has numbers for times."""

    last: float
    step: float | None


@dataclass(frozen=True, eq=False)
class Feed:
    """`values[keyword, location, tick]` holds the latest ticks. A series has no labels."""

    ticks: int = 0
    values: Floats = field(default_factory=lambda: np.empty((1, 1, 0)))
    times: Any = None
    name: str | None = None
    keywords: Labels = None
    locations: Labels = None

    @property
    def first(self) -> int:
        """The tick of the first value that is kept."""
        return self.ticks - int(self.values.shape[2])

    def extended(self, given: Any) -> Feed:
        """With the next ticks, and NaN for any that their times skip."""
        update = _parsed(given)
        if not update.ticks:
            return self
        old = (
            self
            if self.ticks
            else replace(update, ticks=0, values=update.values[..., :0], times=None)
        )
        values = np.concatenate([old.values, old._aligned(update)], axis=2)
        times = None
        if update.times is not None:
            if old.ticks and old.times is None:
                raise InputError(
                    Option("values"),
                    " has times, but the earlier values had none; pass plain arrays, "
                    "or start a new monitor",
                )
            times, positions = _joined_axis(old.times, update.times)
            values, packed = np.full((*values.shape[:2], len(times)), np.nan), values
            values[..., positions] = packed
        elif old.times is not None:
            times = _longer_axis(old.times, update.ticks)
        return replace(old, ticks=old.first + values.shape[2], values=values, times=times)

    def _aligned(self, update: Feed) -> Floats:
        """The update's values in this feed's order, with NaN for the labels that it leaves out."""
        if (self.keywords, self.locations) == (update.keywords, update.locations):
            return update.values
        if self.keywords is None:
            raise InputError(
                Option("values"),
                " is a panel, but the monitor follows one series; start a new monitor",
            )
        if update.keywords is None:
            raise InputError(
                Option("values"),
                " is one series, but the monitor follows a panel; "
                "give a Panel, or an array indexed [keyword, location, tick]",
            )
        rows = _places("keyword", self.keywords, update.keywords)
        columns = _places("location", self.locations or (), update.locations or ())
        values = np.full((*self.values.shape[:2], update.ticks), np.nan)
        values[np.ix_(rows, columns)] = update.values
        return values

    def trimmed(self, most: int) -> Feed:
        """With only the latest ticks."""
        if self.values.shape[2] <= most:
            return self
        times = None if self.times is None else self.times[-most:].copy(deep=True)
        return replace(self, values=self.values[..., -most:].copy(), times=times)

    def state(self) -> dict[str, Any]:
        """As saved data. The names are frozen."""
        return {
            "ticks": self.ticks,
            "values": self.values.ravel(),
            "times": self.times,
            "name": self.name,
            "keywords": self.keywords,
            "locations": self.locations,
        }

    @classmethod
    def from_state(cls, state: State, most: int) -> Feed:
        """What `state` returned, for a feed that keeps `most` ticks."""
        from burstkit._saving.state import require

        ticks = state.whole("ticks", at_most=2**52)
        keywords, locations = (state.get(k, tuple, type(None)) for k in ("keywords", "locations"))
        if (keywords, locations) != (None, None):
            require(ticks and keywords and len(set(keywords)) == len(keywords), "keywords")
            require(locations and len(set(locations)) == len(locations), "locations")
        shape = len(keywords or [None]), len(locations or [None]), min(ticks, most)
        values = as_counts("the field 'values'", state.counts("values", int(np.prod(shape))))
        times = state.axis("times", shape[2]).index
        if times is not None:
            is_rising = times.is_monotonic_increasing and times.is_unique
            require(_times(times) is times and is_rising, "times")
        name = state.get("name", str, type(None))
        return cls(ticks, values.reshape(shape), times, name, keywords, locations)


def _parsed(given: Any) -> Feed:
    """One update's values, checked, with their times in the order given."""
    given = familiar("values", given)
    if dimensions_of(given) >= 3:
        return _parsed_panel(given)
    is_single = isinstance(given, Number | np.generic) or getattr(given, "ndim", 1) == 0
    counts = as_counts("values", np.ravel(given) if is_single else given)
    name = name_of(given)
    index = given.index if is_instance(given, "pandas", "Series") else None
    return Feed(len(counts), counts[None, None], _times(index), name)


def _parsed_panel(given: Any) -> Feed:
    if getattr(given, "shape", ())[2:] == (0,):
        return Feed()
    panel = given if isinstance(given, Panel) else Panel(given)
    for i, j in np.argwhere(~((panel.values >= 0) & (panel.values < LARGEST_COUNT)).all(axis=2)):
        as_counts(f"{panel.keywords[i]!r} in {panel.locations[j]!r}", panel.values[i, j])
    times = _times(panel.times)
    return Feed(len(panel.times), panel.values, times, None, panel.keywords, panel.locations)


def _places(role: str, known: tuple[Hashable, ...], given: tuple[Hashable, ...]) -> list[int]:
    """Where each given label is among the known ones. Without labels, all must come in order."""
    places = {label: place for place, label in enumerate(known)}
    if given == tuple(range(len(given))) and set(given) != set(known):
        if len(given) != len(known):
            raise InputError(
                f"the monitor follows {counted(len(known), role)}, but ",
                Option("values"),
                f" has {len(given)}; give them all, with NaN for gaps",
            )
        return list(range(len(known)))
    for label in given:
        if label not in places:
            raise InputError(
                f"the {role} {label!r} was not in the first update; leave it out, or start a new "
                "monitor that has it from the start, with NaN until it begins"
            )
    return [places[label] for label in given]


def _times(index: Any) -> Any:
    """The index as dates, periods or durations, or None if it holds anything else."""
    if index is None or not len(index):
        return None
    from burstkit._data.index import _TIMES, _typed  # loads pandas, so only if there are times

    index = _typed("values", index)
    return index if isinstance(index, _TIMES) else None


def _joined_axis(old: Any, new: Any) -> tuple[Any, Integers]:
    """Return an axis without gaps, and where on it each old and then each new tick goes."""
    import pandas as pd

    from burstkit._data.index import continued

    if new.hasnans:
        raise InputError(Option("values"), " has missing times; drop those rows")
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
            Option("values"),
            f" starts at {new.min()}, but the monitor has reached {old[-1]}; pass only later ticks",
        )
    if not new.is_unique:
        raise InputError(Option("values"), " has repeated times; keep or total one row per time")
    if len(old) < _SETTLED:
        return _laid_out(old.append(new))
    count = len(new)
    while (later := continued(old, count))[-1] < new.max():
        if count >= len(new) + LONGEST_GAP:
            raise InputError(
                Option("values"),
                f" skips over {LONGEST_GAP:,} ticks; check its times, or start a new monitor",
            )
        count = min(2 * count, len(new) + LONGEST_GAP)
    places = later.get_indexer(new)
    if (places < 0).any():
        raise InputError(
            f"{new[int(places.argmin())]} falls between the monitor's ticks, of which the next is "
            f"{later[0]}; resample the values to the same ticks"
        )
    positions = np.concatenate([np.arange(len(old)), len(old) + places])
    return old.append(later[: places.max() + 1]), positions


def _longer_axis(old: Any, count: int) -> Any:
    """The axis with `count` more ticks, for values that came without times."""
    from burstkit._data.index import continued

    if len(old) < 2:
        raise InputError("one time does not tell how long a tick is; give these values times too")
    return old.append(continued(old, count))


def _laid_out(index: Any) -> tuple[Any, Integers]:
    from burstkit._data.index import regular

    axis, positions = regular("values", index)
    return axis, np.arange(len(axis)) if positions is None else positions
