"""`burstkit trends`: find the shocks in one series, in each column of a file, or in a panel."""

from __future__ import annotations

import sys
from argparse import Namespace
from typing import Any

import numpy as np

from burstkit import InputError, Panel, deltaspot
from burstkit._data.panel import UNNAMED
from burstkit.cli._many import add_workers, workers
from burstkit.cli._options import (
    add_bin,
    add_command,
    add_input,
    in_range,
    load_series,
    reader_options,
)
from burstkit.cli._output import add_output, check_output, show
from burstkit.cli._trend_stream import WINDOW, follow, monitor_of
from burstkit.deltaspot._fit import MIN_TICKS
from burstkit.deltaspot._forecast import MAX_HORIZON

_RENAMED = {"keyword": "--keyword-column", "location": "--location-column", "value": "--column"}
_MOST_NAMED = 12


def add_to(commands: Any) -> None:
    """Add the command and its options."""
    parser = add_command(commands, "trends", run, "find shocks that recur, and when they come next")
    parser.set_defaults(renamed=_RENAMED)
    add_input(parser)
    add_bin(parser)
    add = parser.add_argument_group("panel").add_argument
    add("--keyword", action="append", metavar="NAME", help="fit only this keyword; may be repeated")
    add("--keyword-column", metavar="NAME", help="the column of keywords in a long table")
    add("--location-column", metavar="NAME", help="the column of locations in a long table")
    add("--columns", choices=("keywords", "locations"), help="what a wide table's columns are")
    add = parser.add_argument_group("model").add_argument
    add("--forecast", type=int, metavar="N", help="predict the next N ticks, and their shocks")
    add = parser.add_argument_group("stream").add_argument
    add("--state", metavar="FILE", help="resume from this file if it exists, and keep it current")
    add("--window", type=int, metavar="TICKS", help=f"ticks between refits (default {WINDOW})")
    add_workers(parser)
    add_output(parser)


def run(args: Namespace) -> None:
    """Read, fit and show."""
    check_output(args, args.file, args.state or "-")
    if args.forecast is not None and not 1 <= args.forecast <= MAX_HORIZON:
        raise InputError(f"--forecast needs a number of ticks from 1 to {MAX_HORIZON:,}")
    if args.state is not None:
        _stream(args)
        return
    if args.window is not None:
        raise InputError("--window is for a stream; add --state FILE, or leave it out")
    with workers(args) as where:
        fit = _fit(_chosen(_read(args), args), where)
    _show(fit, args)


def _stream(args: Namespace) -> None:
    monitor = monitor_of(args)
    panel = _chosen(_read(args), args)
    news = follow(monitor, panel, _name(panel), args)
    is_plain = not args.json and args.csv != "-"
    if (fit := monitor.current) is None:
        waiting = f"{news}; a model needs {MIN_TICKS} recent ticks with values"
        print(waiting, file=sys.stdout if is_plain else sys.stderr)
        if args.json:
            print("null")
        return
    _show(fit, args)
    if is_plain:
        print(news)


def _show(fit: Any, args: Namespace) -> None:
    if args.forecast is None:
        show(fit, args)
    else:
        show(fit.forecast(args.forecast), args, basis=fit)


def _read(args: Namespace) -> Panel:
    from burstkit.io import read_panel

    if args.bin is not None:
        if args.keyword_column or args.location_column or args.columns:
            raise InputError("--bin makes one series of all rows; leave out the panel's options")
        series = load_series(args)
        return Panel(series.to_numpy()[None, None], [series.name], [UNNAMED], series.index)
    return read_panel(
        args.file,
        keyword=args.keyword_column,
        location=args.location_column,
        value=args.column,
        columns=args.columns,
        **reader_options(args),
    )


def _chosen(panel: Panel, args: Namespace) -> Panel:
    """The keywords of --keyword, from --start to --end."""
    import pandas as pd

    ticks = pd.Series(np.arange(len(panel.times), dtype=float), panel.times)
    if args.bin is None:
        ticks = in_range(ticks, args)
    names = [str(keyword) for keyword in panel.keywords]
    rows = list(dict.fromkeys(_position(name, names) for name in args.keyword or names))
    values = panel.values[rows][:, :, np.asarray(ticks, np.int64)]
    return Panel(values, [names[row] for row in rows], panel.locations, ticks.index)


def _position(name: str, names: list[str]) -> int:
    if name in names:
        return names.index(name)
    alike = [i for i, other in enumerate(names) if other.casefold() == name.casefold()]
    if len(alike) != 1:
        known = ", ".join(map(repr, names[:_MOST_NAMED])) + ", ..." * (len(names) > _MOST_NAMED)
        raise InputError(f"there is no keyword {name!r}; give --keyword one of {known}")
    return alike[0]


def _fit(panel: Panel, where: dict[str, Any]) -> Any:
    """A panel of one keyword in one location is a plain series."""
    import pandas as pd

    if panel.values.shape[:2] != (1, 1):
        return deltaspot.fit(
            panel, on_error="keep" if len(panel.keywords) > 1 else "raise", **where
        )
    return deltaspot.fit(pd.Series(panel.values[0, 0], panel.times, name=_name(panel)))


def _name(panel: Panel) -> str | None:
    """That of its first series."""
    labels = str(panel.keywords[0]), str(panel.locations[0])
    return next((label for label in labels if label != UNNAMED), None)
