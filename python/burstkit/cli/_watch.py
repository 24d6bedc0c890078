"""One run of `burstkit monitor`: feed the monitor, print what it finds and keep its state."""

from __future__ import annotations

import json
import signal
import threading
from argparse import Namespace
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from copy import copy
from dataclasses import replace
from datetime import datetime
from time import monotonic
from typing import Any

import numpy as np

import burstkit as bk
from burstkit._base.export import plain
from burstkit._base.inputs import Floats
from burstkit._base.phrases import figure
from burstkit._base.threads import check_cancelled
from burstkit.cli._feed import advance, position, time_before
from burstkit.spikem import Alert, Monitor, Spike

_SAVE_SECONDS = 10
_PLOTTED_TICKS = 200_000


class Watch:
    """A monitor with its outputs. Spikes are printed before the state moves past them."""

    def __init__(self, monitor: Monitor, args: Namespace) -> None:
        self.monitor, self.args = monitor, args
        self.resumed = monitor._stream.clock
        self.first_tick = monitor.ticks
        self.count = self.alert_count = self.repeated = 0
        self.records: list[dict[str, Any]] = []
        self.alert_records: list[dict[str, Any]] = []
        self.values: deque[float] = deque(maxlen=_PLOTTED_TICKS if args.plot else 0)
        self.times: deque[Any] = deque(maxlen=_PLOTTED_TICKS)
        self._saved_at = monotonic()
        self._is_busy = self._is_stopping = False

    def is_new(self, time: Any) -> bool:
        """Whether the saved state has yet to see this row. Refuses a change in the kind of time."""
        clock = self.monitor._stream.clock
        before = None if clock is None else clock.is_dated
        now = None if time is None else isinstance(time, datetime)
        if self.monitor.ticks and before != now:
            kinds = {None: "no times", True: "dates", False: "numbers for times"}
            raise bk.InputError(
                f"this input has {kinds[now]}, but the stream so far has {kinds[before]}; "
                "keep to one form"
            )
        return self.resumed is None or position(time) > self.resumed.last

    def feed(self, values: Floats, times: Sequence[Any] | None) -> None:
        """Take consecutive ticks, after any gap that their first time reveals."""
        clock, gap = self.monitor._stream.clock, 0
        if times is not None:
            clock, gap = advance(clock, times[0])
            if len(times) > 1:
                step = (position(times[-1]) - position(times[0])) / (len(times) - 1)
                if not 0.8 < step / (clock.step or step) < 1.25:
                    raise bk.InputError("the ticks differ in length from the state's; use another")
                clock = clock._replace(last=position(times[-1]), step=clock.step or step)
        values = np.concatenate([np.full(gap, np.nan), values])
        monitor = copy(self.monitor)  # so that Ctrl-C can cut the slow part short
        spikes = monitor.update(values)
        with self._uninterrupted():
            self.monitor = monitor
            monitor._stream = replace(monitor._stream, clock=clock)
            self.values.extend(values.tolist())
            if times is not None:
                self.times.extend([None] * min(gap, _PLOTTED_TICKS) + list(times))
            if self.report(spikes) or monotonic() - self._saved_at > _SAVE_SECONDS:
                self.save()

    def save(self) -> None:
        """Write the state, if one is kept."""
        if self.args.state is not None:
            bk.save(self.monitor, self.args.state)
        self._saved_at = monotonic()

    def time_of(self, tick: int) -> Any:
        """The time of a tick, or None if the stream has no times."""
        clock, back = self.monitor._stream.clock, self.monitor.ticks - 1 - tick
        if clock is None:
            return None
        time = self.times[-1 - back] if back < len(self.times) else None
        like = self.times[-1] if self.times else None
        return time_before(clock, back, like) if time is None else time

    def report(self, spikes: list[Spike]) -> bool:
        """Print ended spikes, or with --alerts the new alerts, at once. Say if there were any."""
        alerts = self.monitor.alerts()
        for spike in spikes:
            ticks = {"start_time": spike.start, "peak_time": spike.peak, "last_time": spike.end - 1}
            record = spike.to_dict() | {name: self.time_of(tick) for name, tick in ticks.items()}
            self.count += 1
            if self.args.csv or self.args.plot:
                self.records.append(record)
            if not self.args.alerts:
                self._print(record, f"Spike {self.describe(spike)}")
        if self.args.alerts:
            for alert in alerts:
                self._announce(alert)
        return bool(spikes or (alerts and self.args.alerts))

    def _announce(self, alert: Alert) -> None:
        times = {"start_time": self.time_of(alert.start), "time": self.time_of(alert.tick)}
        record = alert.to_dict() | times
        self.alert_count += 1
        if self.args.csv:
            self.alert_records.append(record)
        self._print(
            record,
            f"Alert at {self._named(alert.tick)}: a spike since {self._named(alert.start)}, "
            f"severity {figure(alert.severity)}",
        )

    def _print(self, record: dict[str, Any], line: str) -> None:
        if self.args.json:
            print(json.dumps(plain(record), allow_nan=False), flush=True)
        elif self.args.csv != "-":
            print(line, flush=True)

    def _named(self, tick: int) -> str:
        return f"tick {tick}" if (time := self.time_of(tick)) is None else str(time)

    def describe(self, spike: Spike) -> str:
        """A spike in a line."""
        start, last, peak = map(self._named, (spike.start, spike.end - 1, spike.peak))
        return (
            f"from {start} to {last} ({spike.end - spike.start} ticks): "
            f"peak {figure(spike.height)} at {peak}, strength {spike.params.strength:.2f}"
        )

    @contextmanager
    def catching_signals(self) -> Iterator[None]:
        """Make Ctrl-C and SIGTERM wait until the monitor, the output and the state agree."""

        def stop(*_: object) -> None:
            is_repeated, self._is_stopping = self._is_stopping, True
            if is_repeated or not self._is_busy:  # the output may be stuck behind a pager
                raise KeyboardInterrupt

        is_main = threading.current_thread() is threading.main_thread()
        kinds = (signal.SIGINT, signal.SIGTERM) if is_main else ()
        handlers = {kind: signal.signal(kind, stop) for kind in kinds}
        try:
            check_cancelled()  # an earlier Ctrl-C must not strike in the middle of an update
            yield
        finally:
            for kind, handler in handlers.items():
                signal.signal(kind, handler)

    @contextmanager
    def _uninterrupted(self) -> Iterator[None]:
        self._is_busy = True
        try:
            yield
        finally:
            self._is_busy = False
        if self._is_stopping:
            raise KeyboardInterrupt
