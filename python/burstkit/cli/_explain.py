"""`burstkit explain`: say what happened in the counts or the events of a file."""

from __future__ import annotations

import sys
from argparse import Namespace
from typing import TYPE_CHECKING, Any

import burstkit as bk
from burstkit._base.errors import InputError, printable
from burstkit.cli._many import add_workers, each_column, with_failures_told, workers
from burstkit.cli._options import (
    add_bin,
    add_command,
    add_input,
    in_range,
    load_series,
    reader_options,
)
from burstkit.cli._output import add_output, check_output, show

if TYPE_CHECKING:
    from collections.abc import Callable

    from burstkit.explanation import Explanation, Explanations


def add_to(commands: Any) -> None:
    """Add the command and its options."""
    purpose = "say what happened in counts or events: the usual level, spikes, dips and steps"
    parser = add_command(commands, "explain", run, purpose)
    add_input(parser)
    add_bin(parser)
    add = parser.add_argument_group("model").add_argument
    add("--known", metavar="FILE", help="your own dates with names, as CSV or JSON")
    add(
        "--sensitivity",
        type=float,
        default=1.0,
        metavar="X",
        help="above 1 finds smaller events, and below 1 only larger ones",
    )
    add("--forecast", type=int, metavar="N", help="also predict the next N ticks")
    add_workers(parser)
    add_output(parser)("--html", metavar="FILE", help="save one self-contained page")


def run(args: Namespace) -> None:
    """Read, explain and show."""
    from burstkit.io._named_times import read_named_times

    check_output(args, args.file, *filter(None, [args.known]))
    if args.forecast is not None and args.forecast < 1:
        raise InputError("--forecast needs a number of ticks, 1 or more")
    if args.known == args.file == "-":
        raise InputError("FILE and --known cannot both be standard input; give --known a file")
    known = None if args.known is None else read_named_times(args.known, args.dayfirst)
    result = _explained(args, {"sensitivity": args.sensitivity, "known": known})
    ahead = None if args.forecast is None else result.forecast(args.forecast)
    if args.html is not None:
        result.to_html(args.html)
    if ahead is None:
        show(result, args)
    else:
        show(ahead, args, result)
    if args.html is not None and not args.json and args.csv != "-":
        print(f"Saved the page as {printable(args.html)}")


def _explained(args: Namespace, options: dict[str, Any]) -> Explanation | Explanations:
    from burstkit.io._series import read_columns
    from burstkit.io._source import replayable

    again = replayable(args.file)  # a pipe can be read only once
    args = _with_guesses(args, again)
    args.file = again()
    if args.bin is not None or args.column is not None:
        return bk.explain(load_series(args), **options)
    with workers(args) as where:
        frame, columns = read_columns(args.file, **reader_options(args))
        if len(columns) == 1:
            if frame is None:  # this reader's refusal offers every cure
                frame = bk.read_frame(again(), **reader_options(args))
            return bk.explain(in_range(frame, args).iloc[:, 0], **options)
        results = each_column(
            lambda rows: bk.explain_many(rows, on_error="keep", **options, **where),
            frame,
            columns,
            args,
        )
    told: Explanations = with_failures_told(results, args)
    return told


def _with_guesses(args: Namespace, again: Callable[[], Any]) -> Namespace:
    """The options, with those that the file itself shows to be needed. Each guess is told."""
    from burstkit.io._either import guess_contents

    found = guess_contents(again(), args.column, **reader_options(args))
    if args.bin is not None and not found.is_events:
        return Namespace(**vars(args))
    args, guesses = Namespace(**vars(args)), []
    if found.is_events and args.bin is None:
        args.bin = "auto"
        guesses.append("each row as one event (--bin sets how they are counted)")
    if args.bin is not None and found.time is not None:
        args.column = None
    if found.time is not None and args.time is None:
        args.time = found.time
        unix = f", as Unix times in {found.unit}" * (found.unit is not None)
        guesses.append(f"the times from {found.time!r}{unix}")
    args.unit = args.unit or found.unit
    if guesses:
        print(printable(f"burstkit: taking {', and '.join(guesses)}"), file=sys.stderr)
    return args
