"""Options that commands share: naming a command, reading a file and choosing a time range."""

from __future__ import annotations

import re
import sys
from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from burstkit._base.errors import InputError
from burstkit._data.ticks import instants

if TYPE_CHECKING:
    import pandas as pd

_Timed = TypeVar("_Timed", "pd.Series[float]", "pd.DataFrame")

_READER_OPTIONS = (
    "time",
    "dayfirst",
    "unit",
    "tz",
    "decimal",
    "encoding",
    "skip_bad_rows",
    "delimiter",
    "header",
)


def add_command(
    commands: Any, name: str, run: Callable[[Namespace], None], purpose: str
) -> ArgumentParser:
    """Add a subcommand. Flags cannot be shortened, since a new one could make that ambiguous."""
    parser: ArgumentParser = commands.add_parser(
        name, help=purpose, description=f"{purpose[0].upper()}{purpose[1:]}.", allow_abbrev=False
    )
    parser.set_defaults(run=run)
    return parser


def add_input(parser: ArgumentParser) -> None:
    """Add FILE, the readers' options and the time range."""
    parser.add_argument(
        "file",
        metavar="FILE",
        help="a CSV, JSON, xlsx or Parquet file, a log, or - for standard input",
    )
    add = parser.add_argument_group("input").add_argument
    add("--column", metavar="NAME", help="the column to use, if there are several")
    add("--start", metavar="TIME", help="the first time to use, such as 2017-08-20")
    add("--end", metavar="TIME", help="the last time to use; a day or a month counts in full")
    add("--time", metavar="NAME", help="the column of times")
    add_reader_options(add)


def add_reader_options(add: Callable[..., object], files: str = "") -> None:
    """Add the options that say how a file is written. `files` says which, if there are several."""
    add("--dayfirst", action=BooleanOptionalAction, help="whether 03/04/2024 is the 3rd of April")
    add("--unit", choices=("s", "ms", "us", "ns"), help="the unit of Unix times")
    add("--tz", metavar="ZONE", help="a time zone, such as Europe/Paris")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark: . or ,")
    add("--encoding", metavar="NAME", help=f"the text encoding{files}, such as cp1250")
    add("--skip-bad-rows", action="store_true", help="leave out unreadable rows, and say how many")
    add(
        "--delimiter",
        type=delimiter,
        metavar="MARK",
        help="what parts the cells: a character, tab or space",
    )
    add("--header", action=BooleanOptionalAction, help="whether the first row holds names")
    add("--skip-lines", type=int, dest="header", metavar="N", help="the header comes after N lines")


def delimiter(text: str) -> str:
    """A delimiter, which a shell makes easier to name than to type."""
    return {"tab": "\t", "\\t": "\t", "space": " "}.get(text, text)


def add_background(add: Callable[..., object], choices: tuple[str, ...] = ("auto",)) -> None:
    """Add the options that allow for untidy streams."""
    add("--background", choices=choices, help="allow for cycles and clumps")
    add(
        "--timescale",
        type=float,
        help="quicker variation is noise; seconds for dates, ticks for counts",
    )


def add_bin(parser: ArgumentParser) -> None:
    """Add --bin, by which a command for counts takes event times."""
    parser.add_argument(
        "--bin",
        type=_width,
        metavar="WIDTH",
        help="FILE has a row per event: count them per 15min, 1h, 1D, 1W, 1MS, a number, or auto",
    )


def _width(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def reader_options(args: Namespace) -> dict[str, Any]:
    """The keyword arguments of the readers."""
    return {name: getattr(args, name) for name in _READER_OPTIONS if name in args}


def load_events(args: Namespace) -> pd.Index[Any]:
    """The event times in FILE, from --start to --end."""
    import pandas as pd

    from burstkit.io import read_events

    options = reader_options(args)
    options.pop("time", None)
    times = read_events(args.file, time_column(args), **options)
    return in_range(pd.Series(0.0, times), args).index


def time_column(args: Namespace) -> str | None:
    """The name of the column of event times, if one was given."""
    time: str | None = getattr(args, "time", None)
    if time is not None and args.column is not None:
        raise InputError("events have only a column of times; give --time or --column, not both")
    return args.column if time is None else time


def load_series(args: Namespace) -> pd.Series[float]:
    """The counts in FILE, or with --bin those of its events, from --start to --end."""
    from burstkit._data.binning import bin_events
    from burstkit.io import read_series

    if args.bin is None:
        return in_range(read_series(args.file, args.column, **reader_options(args)), args)
    times = load_events(args)
    if is_evenly_spaced(times):
        print("burstkit: the times are evenly spaced, and --bin only counts rows", file=sys.stderr)
    return bin_events(times, args.bin).astype(float)


def is_evenly_spaced(times: pd.Index[Any]) -> bool:
    """Whether sorted times look like the ticks of counts, and not like events."""
    gaps = np.diff(instants(times) if times.dtype.kind in "mM" else times.to_numpy())
    return bool(len(gaps) >= 10 and gaps.min() and np.mean(gaps == gaps.min()) > 0.95)


def in_range(series: _Timed, args: Namespace) -> _Timed:
    """The part of `series` from --start to --end, both included."""
    is_dated = series.index.dtype.kind == "M"
    span = f"the data run from {series.index[0]} to {series.index[-1]}"
    for flag, text in (("--start", args.start), ("--end", args.end)):
        if text is None:
            continue
        form = "a date like 2024-03-31 or '2024-03-31 14:00'" if is_dated else "a number"
        refusal = InputError(f"{flag} must be {form}, not {text!r}; {span}")
        # Year first only: pandas would guess at 03/04/2024.
        if not re.match(r"\d{4}(-\d|$)" if is_dated else r"[-+]?\.?\d", text):
            raise refusal
        try:
            limit: Any = text if is_dated else float(text)
            if is_dated:
                series = series.loc[limit:] if flag == "--start" else series.loc[:limit]
            else:
                series = series[
                    series.index >= limit if flag == "--start" else series.index <= limit
                ]
        except (KeyError, TypeError, ValueError, OverflowError) as error:
            raise refusal from error
    if series.empty:
        raise InputError(f"--start and --end leave no ticks; {span}")
    return series
