"""Delta-STREAM: keep a Delta-SPOT model up to date as values arrive."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from burstkit._base.inputs import Floats, whole
from burstkit._base.threads import Lock
from burstkit._data.panel import Panel
from burstkit._data.ticks import TickAxis
from burstkit._parallel.runner import run_batch
from burstkit._saving.state import State, require
from burstkit.deltaspot._candidates import Candidate, candidates
from burstkit.deltaspot._feed import Feed, Numbering
from burstkit.deltaspot._fit import MIN_TICKS, fit_panel, fit_values, total_of
from burstkit.deltaspot._panel_result import PanelFit
from burstkit.deltaspot._params import Shock
from burstkit.deltaspot._result import Fit
from burstkit.deltaspot._search import Hints, usual_periods
from burstkit.deltaspot._track import (
    KEPT_TICKS,
    SHORTEST_BUFFER,
    Track,
    buffer_size,
    state_of,
    track_of,
)

_CONFIRMING = 3  # one-offs that confirm a cycle; any two fit some period
# `current` covers this many of each cycle, up to a number of ticks. More sees more, and is slower.
_CURRENT_CYCLES, _CURRENT_TICKS = 4, 2000


class Monitor:
    """Follow a series or a panel, with bounded memory and a bounded cost per window.

    Args:
        window: How many ticks arrive between refits, from 1 to 2,000. Each refit covers about the
            last six windows, or 200 ticks if that is more.
    """

    # Here, since a pickle may lack them.
    _current: Any = None
    _numbering: Numbering | None = None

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
            if self._model is None:
                self._model = model_of(self._feed, self._tracks)
            return self._model

    @property
    def current(self) -> Any:
        """As `model`, for the latest ticks only, at a cost that does not grow with the history.

        They are the buffer and a window, or four of the longest cycle up to 2,000 ticks if that is
        more. `current.forecast(horizon)` predicts from them.
        """
        with self._lock.held:
            if self._current is None:
                self._current = model_of(self._feed.trimmed(self._current_ticks()), self._tracks)
            return self._current

    def _current_ticks(self) -> int:
        periods = [cycle.period for track in self._tracks for cycle in track.cycles]
        if self._feed.times is not None:
            times = self._feed.times[-SHORTEST_BUFFER:]
            periods += TickAxis(len(times), times).calendar_periods() or ()
        longest = max((p for p in periods if _CONFIRMING * p < _CURRENT_TICKS), default=0)
        cycles = min(math.ceil(_CURRENT_CYCLES * longest), _CURRENT_TICKS)
        return max(buffer_size(self._window) + self._window, cycles)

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
        self._feed, self._tracks = feed.trimmed(KEPT_TICKS), tracks
        self._model = self._current = None

    def _advanced(self, track: Track, rows: Floats, feed: Feed, end: int) -> Track:
        span = slice(track.first - feed.first, end - feed.first)
        axis = TickAxis(end - track.first, None if feed.times is None else feed.times[span])
        total = total_of(np.ascontiguousarray(rows[:, span]))
        return track.advanced(total, usual_periods(axis), self._window)

    def __getstate__(self) -> dict[str, Any]:
        with self._lock.held:
            return {**self.__dict__, "_model": None, "_current": None}

    def _state(self) -> dict[str, Any]:
        with self._lock.held:
            tracks = [state_of(track) for track in self._tracks]
            state = {"window": self._window, **self._feed.state(), "tracks": tracks}
            if self._numbering is not None:
                state["numbering"] = self._numbering._asdict()
            return state

    @classmethod
    def _from_state(cls, state: State) -> Monitor:
        monitor = cls(state.whole("window"))
        monitor._feed = feed = Feed.from_state(state, KEPT_TICKS)
        tracks = state.get("tracks", list)
        require(len(tracks) == (len(feed.values) if feed.ticks else 0), "tracks")
        monitor._tracks = tuple(track_of(State(t), monitor.window, feed.ticks) for t in tracks)
        if "numbering" in state.fields:
            part = state.part("numbering")
            last, step = part.real("last"), part.get("step", float, type(None))
            require(math.isfinite(last) and (step is None or 0 < step < math.inf), "numbering")
            monitor._numbering = Numbering(last, step)
        return monitor

    def __repr__(self) -> str:
        return f"Monitor(window={self.window}, ticks={self.ticks})"


def _hints(track: Track, feed: Feed) -> Hints:
    """The track's shocks among the feed's values, with ticks counted from the first of those."""
    one_offs = [
        Shock(None, shock.start - feed.first, shock.width, [shock.strength])
        for shock in track.one_offs
        if feed.first <= shock.start < feed.ticks - shock.width
    ]
    return Hints(one_offs, [cycle.period for cycle in track.cycles])


def model_of(feed: Feed, tracks: Sequence[Track]) -> Fit | PanelFit | None:
    """What `deltaspot.fit` would return for the feed's values, or None if too few are known."""
    if (~np.isnan(feed.values)).any(axis=(0, 1)).sum() < MIN_TICKS:
        return None
    hints = [_hints(track, feed) for track in tracks]
    if feed.keywords is None:
        values = feed.values[0, 0]
        return fit_values(values, TickAxis(len(values), feed.times), feed.name, hints[0])
    # A keyword that has only just begun must not hold back the others.
    run = partial(run_batch, n_jobs=None, executor=None, progress=False, on_error="keep")
    return fit_panel(Panel(feed.values, feed.keywords, feed.locations, feed.times), run, hints)
