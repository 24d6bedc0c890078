"""The values that a monitor has been given, with their labels."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from numbers import Number
from typing import TYPE_CHECKING, Any

import numpy as np

from burstkit._base.errors import InputError
from burstkit._base.inputs import Floats, as_counts, is_instance
from burstkit._base.phrases import counted
from burstkit._data.panel import Panel
from burstkit._data.ticks import name_of
from burstkit.deltaspot._fit import dimensions_of

if TYPE_CHECKING:
    from burstkit._saving.state import State

Labels = tuple[Hashable, ...] | None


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
        piece = _parsed(given)
        if not piece.ticks:
            return self
        old = (
            self
            if self.ticks
            else replace(piece, ticks=0, values=piece.values[..., :0], times=None)
        )
        values = np.concatenate([old.values, old._aligned(piece)], axis=2)
        times = None
        if piece.times is not None:
            from burstkit.deltaspot._timeline import joined

            if old.ticks and old.times is None:
                raise InputError(
                    "values has times, but the earlier values had none; pass plain arrays, "
                    "or start a new monitor"
                )
            times, positions = joined(old.times, piece.times)
            values, packed = np.full((*values.shape[:2], len(times)), np.nan), values
            values[..., positions] = packed
        elif old.times is not None:
            from burstkit.deltaspot._timeline import extended

            times = extended(old.times, piece.ticks)
        return replace(old, ticks=old.first + values.shape[2], values=values, times=times)

    def _aligned(self, piece: Feed) -> Floats:
        """The piece's values in this feed's order, with NaN for the labels that it leaves out."""
        if (self.keywords, self.locations) == (piece.keywords, piece.locations):
            return piece.values
        if self.keywords is None:
            raise InputError(
                "values is a panel, but the monitor follows one series; start a new monitor"
            )
        if piece.keywords is None:
            raise InputError(
                "values is one series, but the monitor follows a panel; "
                "give a Panel, or an array indexed [keyword, location, tick]"
            )
        rows = _places("keyword", self.keywords, piece.keywords)
        columns = _places("location", self.locations or (), piece.locations or ())
        values = np.full((*self.values.shape[:2], piece.ticks), np.nan)
        values[np.ix_(rows, columns)] = piece.values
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
            from burstkit.deltaspot._timeline import times_of

            is_rising = times.is_monotonic_increasing and times.is_unique
            require(times_of(times) is times and is_rising, "times")
        name = state.get("name", str, type(None))
        return cls(ticks, values.reshape(shape), times, name, keywords, locations)


def _parsed(given: Any) -> Feed:
    """One update's values, checked, with their times in the order given."""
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
    for i, j in np.argwhere(~((panel.values >= 0) & (panel.values < 1e290)).all(axis=2)):
        as_counts(f"{panel.keywords[i]!r} in {panel.locations[j]!r}", panel.values[i, j])
    times = _times(panel.times)
    return Feed(len(panel.times), panel.values, times, None, panel.keywords, panel.locations)


def _places(role: str, known: tuple[Hashable, ...], given: tuple[Hashable, ...]) -> list[int]:
    """Where each given label is among the known ones. Without labels, all must come in order."""
    places = {label: place for place, label in enumerate(known)}
    if given == tuple(range(len(given))) and set(given) != set(known):
        if len(given) != len(known):
            raise InputError(
                f"the monitor follows {counted(len(known), role)}, but values has {len(given)}; "
                "give them all, with NaN for gaps"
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
    if index is None:
        return None
    from burstkit.deltaspot._timeline import times_of

    return times_of(index)
