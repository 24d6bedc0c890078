"""Delta-STREAM: keep a Delta-SPOT model up to date as values arrive."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from burstkit._base.inputs import Floats, whole
from burstkit._base.threads import Lock
from burstkit._data.ticks import TickAxis
from burstkit.deltaspot._candidates import Candidate, candidates
from burstkit.deltaspot._feed import Feed
from burstkit.deltaspot._pattern import total_of
from burstkit.deltaspot._periods import usual_periods
from burstkit.deltaspot._recall import model_of
from burstkit.deltaspot._series import MIN_TICKS
from burstkit.deltaspot._track import KEPT_TICKS, Track

if TYPE_CHECKING:
    from burstkit._saving.state import State


class Monitor:
    """Follow a series or a panel, with bounded memory and a bounded cost per window.

    Args:
        window: How many ticks arrive between refits, from 1 to 2,000. Each refit covers about the
            last six windows, or 200 ticks if that is more.
    """

    def __init__(self, window: int) -> None:
        self._window = whole("window", window, at_least=1, at_most=KEPT_TICKS // 10)
        self._feed = Feed()
        self._tracks: tuple[Track, ...] = ()
        self._model: Any = None
        self._lock = Lock()

    @property
    def window(self) -> int:
        """How many ticks arrive between refits."""
        return self._window

    @property
    def ticks(self) -> int:
        """How many ticks the monitor has been given, counting those that the dates skipped."""
        return self._feed.ticks

    @property
    def candidates(self) -> tuple[Candidate, ...]:
        """Pairs of similar one-off shocks that await a third, as of the last full window."""
        with self._lock.held:
            feed, tracks = self._feed, self._tracks
        now = feed.ticks - feed.ticks % self._window
        keywords = feed.keywords or [None] * len(tracks)
        found = [
            candidate
            for track, keyword in zip(tracks, keywords, strict=True)
            for candidate in candidates(track.one_offs, track.cycles, now, keyword)
        ]
        return tuple(sorted(found, key=lambda candidate: candidate.expected))

    @property
    def model(self) -> Any:
        """What `deltaspot.fit` returns, for the last 20,000 ticks, or None before 12 known ones.

        It is built from the shocks found so far when first asked for, and kept until the next
        update. Looking at it has no effect on later results.
        """
        with self._lock.held:
            feed = self._feed
            if self._model is None and (~np.isnan(feed.values)).any(axis=(0, 1)).sum() >= MIN_TICKS:
                self._model = model_of(feed, self._tracks)
            return self._model

    def update(self, values: Any) -> None:
        """Take the next ticks: a number, a sequence or a pandas Series, with NaN for gaps.

        A panel's ticks come as a `Panel`, or an array indexed [keyword, location, tick]. The first
        update fixes its keywords and locations, and a later `Panel` is matched to them by label.

        How the stream is cut into calls makes no difference. A call that is refused or
        interrupted leaves the monitor as it was.
        """
        with self._lock.held:
            self._take(self._feed.extended(values))

    def _take(self, feed: Feed) -> None:
        if feed.ticks == self.ticks:
            return
        tracks = self._tracks or (Track(),) * len(feed.values)
        next_end = self.ticks - self.ticks % self._window + self._window
        for end in range(next_end, feed.ticks + 1, self._window):
            tracks = tuple(
                self._advanced(track, rows, feed, end)
                for track, rows in zip(tracks, feed.values, strict=True)
            )
        self._feed, self._tracks, self._model = feed.trimmed(KEPT_TICKS), tracks, None

    def _advanced(self, track: Track, rows: Floats, feed: Feed, end: int) -> Track:
        span = slice(track.first - feed.first, end - feed.first)
        axis = TickAxis(end - track.first, None if feed.times is None else feed.times[span])
        total = total_of(np.ascontiguousarray(rows[:, span]))
        return track.advanced(total, usual_periods(axis), self._window)

    def __getstate__(self) -> dict[str, Any]:
        with self._lock.held:
            return {**self.__dict__, "_model": None}

    def _state(self) -> dict[str, Any]:
        from burstkit.deltaspot._track_state import state_of

        with self._lock.held:
            tracks = [state_of(track) for track in self._tracks]
            return {"window": self._window, **self._feed.state(), "tracks": tracks}

    @classmethod
    def _from_state(cls, state: State) -> Monitor:
        from burstkit._saving.state import State, require
        from burstkit.deltaspot._track_state import track_of

        monitor = cls(state.whole("window"))
        monitor._feed = feed = Feed.from_state(state, KEPT_TICKS)
        tracks = state.get("tracks", list)
        require(len(tracks) == (len(feed.values) if feed.ticks else 0), "tracks")
        monitor._tracks = tuple(track_of(State(t), monitor.window, feed.ticks) for t in tracks)
        return monitor

    def __repr__(self) -> str:
        return f"Monitor(window={self.window}, ticks={self.ticks})"
