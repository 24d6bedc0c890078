"""`burstkit bursts`: find bursts in event times, or in counts per period."""

from __future__ import annotations

import sys
from argparse import ArgumentTypeError, Namespace
from functools import partial
from typing import Any

from burstkit import InputError
from burstkit.cli._many import add_groups, refuse_workers, run_groups
from burstkit.cli._options import (
    add_background,
    add_bin,
    add_command,
    add_input,
    in_range,
    is_evenly_spaced,
    load_events,
    load_series,
    reader_options,
)
from burstkit.cli._output import Result, add_output, check_output, show

_FOR_BOTH = ("scale", "gamma", "max_level", "background", "timescale")
_FOR_EVENTS = ("base", "model", "epsilon", "resolution")
_FOR_COUNTS = ("totals", "min_length", "time")


def add_to(commands: Any) -> None:
    """Add the command and its options."""
    parser = add_command(commands, "bursts", run, "find bursts in event times, or in counts")
    add_input(parser)
    add_bin(parser)
    add = parser.add_argument_group("model").add_argument
    add("--scale", type=_scale, help="the rate's rise per level (default 2), or optimal")
    add("--gamma", type=float, help="the cost of rising a level (default 1); more finds fewer")
    add("--max-level", type=int, metavar="N", help="the highest level")
    add_background(add)
    add = parser.add_argument_group("event times, one to a row").add_argument
    add("--base", type=_base, help="the rate outside bursts: a number, mean (default) or optimal")
    add("--model", choices=("exponential", "geometric"), help="geometric is for whole-number gaps")
    add("--epsilon", type=float, help="how far above the best score a search may end, as a share")
    add("--resolution", type=float, help="the step that times are rounded to; seconds for dates")
    add = parser.add_argument_group("counts, with a row per period").add_argument
    add("--counts", action="store_true", help="read counts: every column, or that of --column")
    add("--totals", metavar="NAME", help="the column of totals that the counts are out of")
    add("--min-length", type=int, metavar="N", help="the fewest periods in a burst")
    add_groups(parser)
    add_output(parser)


def run(args: Namespace) -> None:
    """Read, detect and show."""
    from burstkit.bursts import detect_many

    if args.bin is not None and args.totals is not None:
        raise InputError("--bin counts rows, which have no totals; leave out --totals or --bin")
    is_counted = args.counts or args.bin is not None
    if is_counted and (args.group, args.jobs, args.scheduler) != (None, None, None):
        other = "--counts" if args.bin is None else "--bin"
        raise InputError(f"--group, --jobs and --scheduler are for event times, not for {other}")
    for name in _given(args, *(_FOR_EVENTS if is_counted else _FOR_COUNTS)):
        flag = f"--{name.replace('_', '-')}"
        if is_counted:
            other = "--counts" if args.bin is None else "--bin"
            raise InputError(f"{flag} is for event times; leave out it or {other}")
        raise InputError(f"{flag} is for counts per period; add --counts, or leave it out")
    if args.group is not None:
        run_groups(partial(detect_many, **_given(args, *_FOR_BOTH, *_FOR_EVENTS)), args)
        return
    refuse_workers(args, "--group")
    check_output(args, args.file)
    show(_in_counts(args) if is_counted else _in_events(args), args)


def _in_events(args: Namespace) -> Result:
    from burstkit.bursts import detect

    times = load_events(args)
    if is_evenly_spaced(times):
        print("burstkit: the times are evenly spaced; for counts, add --counts", file=sys.stderr)
    return detect(times, **_given(args, *_FOR_BOTH, *_FOR_EVENTS))


def _in_counts(args: Namespace) -> Result:
    from burstkit.bursts import detect_counts
    from burstkit.io._series import read_counts

    if args.scale == "optimal":
        raise InputError("--scale optimal is for event times; give a number with --counts")
    if args.bin is None:
        frame = read_counts(args.file, args.column, args.totals, **reader_options(args))
        frame = in_range(frame, args)
    else:
        frame = load_series(args).to_frame()
    totals = None
    if args.totals is not None:
        frame, totals = frame.iloc[:, :-1], frame.iloc[:, -1]
    counts = frame.iloc[:, 0] if frame.shape[1] == 1 else frame
    return detect_counts(counts, totals, **_given(args, *_FOR_BOTH, "min_length"))


def _given(args: Namespace, *names: str) -> dict[str, Any]:
    """The options that were given, so that the others keep the library's defaults."""
    return {name: getattr(args, name) for name in names if getattr(args, name) is not None}


def _scale(text: str) -> float | str:
    return _number_or(text, "optimal")


def _base(text: str) -> float | str:
    return _number_or(text, "mean", "optimal")


def _number_or(text: str, *words: str) -> float | str:
    try:
        return text if text in words else float(text)
    except ValueError:
        raise ArgumentTypeError(f"give a number or {' or '.join(words)}, not {text!r}") from None
