"""Watch a stream of counts, raise an alert as a spike starts, and report it when it ends."""

from __future__ import annotations

from dataclasses import replace
from numbers import Number
from typing import TYPE_CHECKING, Any

import numpy as np

from burstkit._base.inputs import as_counts
from burstkit._base.threads import Lock
from burstkit.spikem._reports import Alert, Spike
from burstkit.spikem._stream import Stream

if TYPE_CHECKING:
    from burstkit._saving.state import State


class Monitor:
    """Find spikes in a stream, with bounded memory and cost per tick.

    Args:
        window: About the length of a spike in ticks, from 4 to 100,000.
        period: The length of the background's cycle in ticks, if known. It lets smaller spikes
            stand out.
        method: "background" judges each tick against the background so far. "published" is the
            paper's SpikeStream, in which fits of SpikeM judge a window at a time.
    """

    def __init__(
        self, window: int, period: float | None = None, *, method: str = "background"
    ) -> None:
        self._stream = Stream.new(window, period, method)
        self._lock = Lock()

    @property
    def window(self) -> int:
        """About the length of a spike, in ticks."""
        return self._stream.window

    @property
    def period(self) -> float | None:
        """The length of the background's cycle in ticks, or None."""
        return self._stream.period

    @property
    def method(self) -> str:
        """Either "background" or "published"."""
        return self._stream.method

    @property
    def ticks(self) -> int:
        """How many values the monitor has been given."""
        return self._stream.finder.ticks

    @property
    def current(self) -> Spike | None:
        """The spike in progress, fitted up to the latest tick, or None. It is provisional."""
        return self._stream.finder.current()

    def update(self, values: Any) -> list[Spike]:
        """Take the next count or counts, with NaN for gaps, and return the spikes that ended.

        How the stream is cut into calls makes no difference. A call that is refused or
        interrupted leaves the monitor as it was.
        """
        is_single = isinstance(values, Number | np.generic) or getattr(values, "ndim", 1) == 0
        counts = as_counts("values", np.ravel(values) if is_single else values)
        with self._lock.held:
            self._stream, ended = self._stream.after(counts)
        return ended

    def alerts(self) -> list[Alert]:
        """Return the alerts raised since the last call, or the latest 10,000 of them.

        A spike raises one as it starts, and one more if its severity passes 1 later.
        """
        with self._lock.held:
            raised = list(self._stream.alerts)
            if raised:
                self._stream = replace(self._stream, alerts=())
        return raised

    def flush(self) -> list[Spike]:
        """End any open spike, and return the spikes that ended.

        Call it when the stream is over. Later updates carry on with the same background.
        """
        with self._lock.held:
            self._stream, ended = self._stream.after(np.empty(0), is_last=True)
        return ended

    def _state(self) -> dict[str, Any]:
        return self._stream.state()

    @classmethod
    def _from_state(cls, state: State) -> Monitor:
        stream = Stream.restored(state)
        monitor = cls(stream.window)
        monitor._stream = stream
        return monitor

    def __repr__(self) -> str:
        method = "" if self.method == "background" else f", method={self.method!r}"
        return f"Monitor(window={self.window}, period={self.period}{method}, ticks={self.ticks})"
