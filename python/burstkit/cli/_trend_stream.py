"""`burstkit trends --state`: give a Delta-STREAM monitor the rows that it has not seen."""

from __future__ import annotations

from argparse import Namespace
from typing import Any

import numpy as np

import burstkit as bk
from burstkit import InputError, Panel
from burstkit._base.inputs import Floats
from burstkit._base.phrases import counted
from burstkit.cli._state import resumed
from burstkit.deltaspot import Monitor
from burstkit.deltaspot._feed import LONGEST_GAP, Numbering

WINDOW = 52


def monitor_of(args: Namespace) -> Monitor:
    """The saved monitor, or a new one."""
    if args.jobs is not None or args.scheduler is not None:
        raise InputError("--state takes no --jobs or --scheduler; leave them out")
    saved = resumed(args, Monitor, "monitor of trends", "window")
    return saved or Monitor(WINDOW if args.window is None else args.window)


def follow(monitor: Monitor, panel: Panel, name: str | None, args: Namespace) -> str:
    """Feed the monitor and save it. Returns a line that says how much was new."""
    import pandas as pd

    feed, before = monitor._feed, monitor.ticks
    values, times, is_new = panel.values, panel.times, np.ones(len(panel.times), bool)
    kind = _kind(times)
    is_series = feed.keywords is None and values.shape[:2] == (1, 1)
    if before:
        earlier = _kind(feed.times) if monitor._numbering is None else "numbers for times"
        if kind != earlier:
            raise InputError(
                f"this input has {kind}, but the stream so far has {earlier}; keep to one form"
            )
        if is_series and name != feed.name and None not in (name, feed.name):
            raise InputError(f"the state follows {feed.name!r}; give --state another file")
        if kind != "no times":
            last = feed.times[-1] if monitor._numbering is None else monitor._numbering.last
            is_new = np.asarray(times > last)
    repeated = int(np.count_nonzero(~is_new))
    if args.bin is not None:
        is_new[-1] = False  # the last tick may still fill, and would not be read again
    if is_new.any():
        values, times = values[..., is_new], times[is_new]
        if kind == "numbers for times":
            values, monitor._numbering = _in_step(values, times.to_numpy(float), monitor._numbering)
            times = pd.RangeIndex(values.shape[2])
        if is_series:
            monitor.update(pd.Series(values[0, 0], times, name=name))
        else:
            monitor.update(Panel(values, panel.keywords, panel.locations, times))
    bk.save(monitor, args.state)
    seen = f", after {repeated:,} seen before" if repeated else ""
    return f"{counted(monitor.ticks - before, 'new tick')}{seen}"


def _kind(times: Any) -> str:
    """What the times are, in words. Those of one kind can be compared."""
    import pandas as pd

    if isinstance(times, pd.DatetimeIndex):
        return "dates" if times.tz is None else "dates in a time zone"
    if isinstance(times, pd.PeriodIndex | pd.TimedeltaIndex):
        return f"times of type {times.dtype}"
    if times is None or times.dtype.kind not in "iuf":
        return "no times"
    only_numbers_rows = times.name is None and times.equals(pd.RangeIndex(len(times)))
    return "no times" if only_numbers_rows else "numbers for times"


def _in_step(values: Floats, times: Floats, before: Numbering | None) -> tuple[Floats, Numbering]:
    """The values with gaps for any times that are skipped, and the numbering after them."""
    if before is not None:
        times = np.append(before.last, times)
    if len(times) == 1:
        return values, Numbering(float(times[0]), None)
    step = (before and before.step) or float(np.diff(times).min())
    steps = (times - times[0]) / step
    ticks = np.round(steps)
    if not np.allclose(steps, ticks, 0, 0.01) or np.diff(ticks).min() < 1:
        raise InputError(f"the times are not {step:g} apart, as before; space them evenly")
    if np.diff(ticks).max() > LONGEST_GAP:
        raise InputError(f"the times skip over {LONGEST_GAP:,} ticks; give --state a new file")
    places = (ticks if before is None else ticks[1:] - 1).astype(int)
    spaced = np.full((*values.shape[:2], places[-1] + 1), np.nan)
    spaced[..., places] = values
    return spaced, Numbering(float(times[-1]), step)
