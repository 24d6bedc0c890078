"""Watch a stream of counts, and report each spike when it ends."""

from __future__ import annotations

import math
from copy import copy
from numbers import Number
from typing import TYPE_CHECKING, Any

import numpy as np

from burstkit._base.inputs import as_counts, number, whole
from burstkit._base.threads import Lock
from burstkit.spikem._stream import LastTick, Spike, Stream

if TYPE_CHECKING:
    from burstkit._saving.state import State


class Monitor:
    """Find spikes in a stream, with bounded memory and cost per tick.

    Args:
        window: How many ticks are judged at a time, from 4 to 100,000. About the length of a
            spike works well.
        period: The length of the background's cycle in ticks, if known. It lets smaller spikes
            stand out.
    """

    def __init__(self, window: int, period: float | None = None) -> None:
        self._stream = Stream(
            whole("window", window, at_least=4, at_most=100_000),
            None if period is None else number("period", period, at_least=2, at_most=1e6),
        )
        self._lock = Lock()

    @property
    def window(self) -> int:
        """How many ticks are judged at a time."""
        return self._stream.window

    @property
    def period(self) -> float | None:
        """The length of the background's cycle in ticks, or None."""
        return self._stream.period

    @property
    def ticks(self) -> int:
        """How many values the monitor has been given."""
        return self._stream.ticks

    @property
    def current(self) -> Spike | None:
        """The spike in progress, fitted up to the latest tick, or None. It is provisional."""
        trial = copy(self._stream)
        unreported = trial.judge() if trial.ticks % trial.window else []
        return trial.open_spike() or (unreported[-1] if unreported else None)

    def update(self, values: Any) -> list[Spike]:
        """Take the next count or counts, with NaN for gaps, and return the spikes that ended.

        How the stream is cut into calls makes no difference. A call that is refused or
        interrupted leaves the monitor as it was.
        """
        is_single = isinstance(values, Number | np.generic) or getattr(values, "ndim", 1) == 0
        counts = as_counts("values", np.ravel(values) if is_single else values)
        with self._lock.held:
            stream, ended = copy(self._stream), []
            while len(counts):
                room = stream.window - stream.ticks % stream.window
                stream.append(counts[:room])
                if len(counts) >= room:
                    ended += stream.judge()
                counts = counts[room:]
            self._stream = stream
        return ended

    def flush(self) -> list[Spike]:
        """Judge the unfinished window, end any open spike, and return the spikes that ended.

        Call it when the stream is over. Later updates carry on with the same background.
        """
        with self._lock.held:
            stream = copy(self._stream)
            ended = stream.finish()
            self._stream = stream
        return ended

    def _state(self) -> dict[str, Any]:
        stream = self._stream
        return {
            "window": stream.window,
            "period": stream.period,
            "ticks": stream.ticks,
            "values": stream.values,
            "spans": [list(span) for span in stream.spans],
            "settled": stream.settled,
            "rising": None if stream.rising is None else list(stream.rising),
            "clock": None if stream.clock is None else stream.clock._asdict(),
        }

    @classmethod
    def _from_state(cls, state: State) -> Monitor:
        from burstkit._saving.state import require

        def pair(name: str, value: Any, low: int, high: int) -> tuple[int, int]:
            require(type(value) is list and [type(tick) for tick in value] == [int, int], name)
            require(low <= value[0] <= value[1] <= high, name)
            return value[0], value[1]

        monitor = cls(state.whole("window"), state.get("period", float, type(None)))
        stream = monitor._stream
        stream.ticks = state.whole("ticks", at_most=2**62)
        stream.values = as_counts("the field 'values'", state.counts("values"))
        require(len(stream.values) <= stream.ticks, "ticks")
        require(len(stream.values) or not stream.ticks, "values")
        stream.settled = state.whole("settled", at_most=stream.ticks)
        for span in state.get("spans", list):
            after = stream.spans[-1][1] if stream.spans else 0
            stream.spans += (pair("spans", span, after, stream.settled),)
            require(span[1] > stream.first, "spans")
        if (rising := state.get("rising")) is not None:
            earliest = max(stream.first, stream.settled)
            stream.rising = pair("rising", rising, earliest, stream.ticks - 1)
        if state.get("clock") is not None:
            clock = state.part("clock")
            last, step = clock.real("last"), clock.get("step", float, type(None))
            require(math.isfinite(last) and (step is None or 0 < step < math.inf), "clock")
            stream.clock = LastTick(last, step, clock.get("is_dated", bool))
        return monitor

    def __repr__(self) -> str:
        return f"Monitor(window={self.window}, period={self.period}, ticks={self.ticks})"
