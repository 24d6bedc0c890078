"""The values that a monitor has been given, with their labels."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from numbers import Number
from typing import TYPE_CHECKING, Any

import numpy as np

from burstkit._errors import InputError
from burstkit._inputs import Floats, as_counts, is_instance

if TYPE_CHECKING:
    from burstkit._saved_state import State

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
        values = np.concatenate([old.values, piece.values], axis=2)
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
        from burstkit._saved_state import require

        ticks = state.whole("ticks", at_most=2**52)
        keywords, locations = (state.get(k, tuple, type(None)) for k in ("keywords", "locations"))
        require(keywords is None and locations is None, "keywords")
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
    is_single = isinstance(given, Number | np.generic) or getattr(given, "ndim", 1) == 0
    counts = as_counts("values", np.ravel(given) if is_single else given)
    name = None if getattr(given, "name", None) is None else str(given.name)
    index = given.index if is_instance(given, "pandas", "Series") else None
    return Feed(len(counts), counts[None, None], _times(index), name)


def _times(index: Any) -> Any:
    if index is None:
        return None
    from burstkit.deltaspot._timeline import times_of

    return times_of(index)
