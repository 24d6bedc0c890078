"""`burstkit monitor`: report each spike in a file or a live pipe as it ends, or starts."""

from __future__ import annotations

import io
import sys
import warnings
from argparse import Namespace
from bisect import bisect_left
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

import burstkit as bk
from burstkit import InputError
from burstkit._base.export import csv_text, write_file
from burstkit._base.inputs import as_counts
from burstkit._base.phrases import counted
from burstkit._data.ticks import TickAxis
from burstkit.cli._feed import is_header, parse_line
from burstkit.cli._options import add_bin, add_command, add_input, load_series, reader_options
from burstkit.cli._output import _format, _picture, add_output, check_output
from burstkit.cli._state import resumed
from burstkit.cli._watch import Watch
from burstkit.plot._axes import DATA_COLOUR, MODEL_COLOUR, panels, time_axis
from burstkit.spikem import Monitor
from burstkit.spikem._params import NAMES
from burstkit.spikem._stream import METHODS

_WINDOW = 48
_PIECE = 10_000
_COLUMNS = ("start", "end", "peak", "height", "start_time", "peak_time", "last_time", *NAMES)
_ALERT_COLUMNS = ("start", "tick", "severity", "start_time", "time")


def add_to(commands: Any) -> None:
    """Add the command and its options."""
    parser = add_command(commands, "monitor", run, "report spikes in a file or a live pipe")
    add_input(parser)
    add_bin(parser)
    add = parser.add_argument_group("monitor").add_argument
    add("--window", type=int, metavar="TICKS", help=f"about a spike's length (default {_WINDOW})")
    add("--period", type=float, metavar="TICKS", help="the length of the background's cycle")
    add("--method", choices=METHODS, help="what decides: the background (default), or the fits")
    add("--alerts", action="store_true", help="print alerts as spikes start, in place of reports")
    add("--state", metavar="FILE", help="resume from this file if it exists, and keep it current")
    add_output(parser)


def run(args: Namespace) -> None:
    """Feed the monitor until the input ends or the user stops it."""
    check_output(args, args.file, args.state or "-")
    watch = Watch(_monitor(args), args)
    is_pipe = args.file == "-" or Path(args.file).is_fifo()
    options = reader_options(args) | {"column": args.column, "start": args.start, "end": args.end}
    del options["skip_bad_rows"]
    options["bin"] = args.bin
    try:
        with watch.catching_signals():
            if not is_pipe or any(value is not None for value in options.values()):
                _read_file(watch, args)
            elif args.file == "-":
                if isinstance(sys.stdin, io.TextIOWrapper):
                    sys.stdin.reconfigure(encoding="utf-8", errors="replace")
                _read_lines(watch, sys.stdin or (), args.skip_bad_rows)
            else:
                with open(args.file, encoding="utf-8", errors="replace") as lines:
                    _read_lines(watch, lines, args.skip_bad_rows)
    except InputError:
        if watch.monitor.ticks > watch.first_tick:
            watch.save()
        raise
    except KeyboardInterrupt:
        _finish(watch, args)
        raise
    _finish(watch, args)


def _monitor(args: Namespace) -> Monitor:
    saved = resumed(args, Monitor, "spike monitor", "window", "period", "method")
    window = _WINDOW if args.window is None else args.window
    return saved or Monitor(window, args.period, method=args.method or METHODS[0])


def _read_file(watch: Watch, args: Namespace) -> None:
    import pandas as pd

    series = load_series(args)
    if args.bin is not None and args.state is not None:
        series = series.iloc[:-1]  # the last tick may still fill, and would not be read again
        if series.empty:
            return
    index: Any = series.index
    values = as_counts("the series", series.to_numpy())
    only_numbers_rows = index.name is None and index.equals(pd.RangeIndex(len(index)))
    times = None if only_numbers_rows or index.dtype.kind not in "Miuf" else index
    if times is None:
        watch.is_new(None)
    else:
        watch.repeated = bisect_left(index, True, key=watch.is_new)
    for begin in range(watch.repeated, len(values), _PIECE):
        piece = slice(begin, begin + _PIECE)
        watch.feed(values[piece], None if times is None else times[piece].tolist())


def _read_lines(watch: Watch, lines: Iterable[str], skip_bad_rows: bool) -> None:
    is_first = True
    for number, raw in enumerate(lines, 1):
        line = raw.strip("\ufeff \r\n")
        if not line.strip() or line.startswith("#"):
            continue
        was_first, is_first = is_first, False
        if was_first and is_header(line):
            continue
        try:
            time, value = parse_line(line)
            if watch.is_new(time):
                watch.feed(np.array([value]), None if time is None else [time])
            else:
                watch.repeated += 1
        except InputError as error:
            if not skip_bad_rows or isinstance(error.__cause__, OSError):
                raise InputError(f"line {number}: ", error) from None
            warnings.warn(f"the input: skipped line {number}: {error}", stacklevel=1)


def _finish(watch: Watch, args: Namespace) -> None:
    if args.state is None:
        watch.report(watch.monitor.flush())
    watch.save()
    if args.plot is not None:
        write_file(args.plot, _picture(_Timeline(watch), _format(args.plot)))  # type: ignore[arg-type]
    if args.csv is not None:
        import pandas as pd

        rows = [record | record["params"] for record in watch.records]
        rows, columns = (watch.alert_records, _ALERT_COLUMNS) if args.alerts else (rows, _COLUMNS)
        text = csv_text(pd.DataFrame(rows, columns=list(columns)))
        if args.csv == "-":
            sys.stdout.write(text)
        else:
            write_file(args.csv, text)
    if args.json or args.csv == "-":
        return
    ticks = counted(watch.monitor.ticks - watch.first_tick, "tick")
    repeated = f", after {watch.repeated:,} seen before" if watch.repeated else ""
    alerts = f"{counted(watch.alert_count, 'alert')} and " if args.alerts else ""
    print(f"{alerts}{counted(watch.count, 'spike')} in {ticks}{repeated}")
    if (current := watch.monitor.current) is not None:
        print(f"In progress {watch.describe(current)}")


class _Timeline:
    """The latest ticks of a run, with each spike shaded and its fit drawn."""

    def __init__(self, watch: Watch) -> None:
        self.watch = watch

    def plot(self) -> Any:
        import pandas as pd

        watch, (ax,) = self.watch, panels(None, 1)
        first = watch.monitor.ticks - len(watch.values)
        index: Any = pd.RangeIndex(first, watch.monitor.ticks)
        if watch.times:
            times = [
                watch.time_of(tick) if time is None else time
                for tick, time in zip(index, watch.times, strict=True)
            ]
            is_zoned = getattr(times[-1], "tzinfo", None) is not None
            index = pd.to_datetime(times, utc=True) if is_zoned else pd.Index(times, name="time")
        x = time_axis(ax, TickAxis(len(index), index))
        ax.plot(x, list(watch.values), color=DATA_COLOUR, linewidth=0.6)
        for record in watch.records:
            start, end = record["start"] - first, record["end"] - first
            if end > 0:
                fitted = bk.spikem.simulate(bk.spikem.Params(**record["params"]), end - start)
                fitted[0] = np.nan
                span = x[max(start, 0) : end]
                ax.axvspan(span[0], span[-1], color=MODEL_COLOUR, alpha=0.15, linewidth=0)
                ax.plot(span, fitted[-len(span) :], color=MODEL_COLOUR, linewidth=0.9)
        ax.set(title=f"{counted(watch.count, 'spike')}, with fits in red", ylabel="count per tick")
        return ax
