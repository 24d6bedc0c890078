"""`burstkit changes`: find when the rate of events or counts, or a series of values, changed."""

from __future__ import annotations

import sys
from argparse import ArgumentTypeError, Namespace
from functools import partial
from typing import Any

from burstkit import InputError
from burstkit.cli._many import add_groups, refuse_workers, run_groups
from burstkit.cli._options import (
    add_background,
    add_command,
    add_input,
    is_evenly_spaced,
    load_events,
    reader_options,
)
from burstkit.cli._output import add_output, check_output, show
from burstkit.cli._tick_changes import add_ticks, run_counts, run_values

_METHODS = ("exact", "local", "greedy", "exhaustive")
_CRITERIA = ("mdl", "aic", "chi2")
_FOR_CHOOSING = ("criterion", "alpha", "max_changes")
_FOR_EVENTS = ("n_changes", *_FOR_CHOOSING, "min_size", "method", "tree")
_FOR_BACKGROUND = ("background", "timescale")
_TAKEN = {
    "events": (*_FOR_EVENTS, *_FOR_BACKGROUND, "group"),
    "counts": ("totals", *_FOR_BACKGROUND),
    "values": ("model", "penalty"),
}


def add_to(commands: Any) -> None:
    """Add the command and its options."""
    parser = add_command(commands, "changes", run, "find when events, counts or values changed")
    add_input(parser)
    add = parser.add_argument_group("how many changes").add_argument
    add("--n-changes", type=int, metavar="N", help="exactly this many")
    add("--criterion", type=_criterion, help="mdl (default), aic, chi2, or a penalty in nats")
    add("--alpha", type=float, help="the significance level of chi2 (default 0.05)")
    add("--max-changes", type=int, metavar="N", help="at most this many")
    add = parser.add_argument_group("model").add_argument
    add_background(add, ("auto", "none"))
    add("--min-size", type=int, metavar="N", help="the fewest events in a segment (default 1)")
    add("--method", choices=_METHODS, help="the search (default exact)")
    add("--tree", choices=("line", "star"), help="delays since the last event (default) or first")
    add_ticks(parser)
    add_groups(parser)
    add_output(parser)


def run(args: Namespace) -> None:
    """Read, detect and show."""
    if args.counts and args.values:
        raise InputError("--counts and --values read the file in different ways; drop one")
    kind = "counts" if args.counts else "values" if args.values else "events"
    for owner, names in _TAKEN.items():
        for name in names:
            if name not in _TAKEN[kind] and getattr(args, name) is not None:
                cure = f"add --{owner}, or drop it" if kind == "events" else f"drop it or --{kind}"
                raise InputError(f"--{name.replace('_', '-')} is for {owner}; {cure}")
    options = {name: value for name in _TAKEN[kind] if (value := getattr(args, name)) is not None}
    if args.background == "none":
        options["background"] = None
    {"events": _run_events, "counts": run_counts, "values": run_values}[kind](args, options)


def _run_events(args: Namespace, options: dict[str, Any]) -> None:
    from burstkit.changepoints import detect, detect_many

    options.pop("group", None)
    for name in _FOR_CHOOSING:
        if name in options and "n_changes" in options:
            flag = f"--{name.replace('_', '-')}"
            raise InputError(f"{flag} helps choose the number of changes; drop it or --n-changes")
    if "alpha" in options and args.criterion != "chi2":
        raise InputError("--alpha is for the chi-squared test; add --criterion chi2, or drop it")
    if args.group is not None:
        run_groups(partial(detect_many, **options), args)
        return
    refuse_workers(args, "--group")
    check_output(args, args.file)
    show(detect(_load_times(args), **options), args)


def _load_times(args: Namespace) -> Any:
    """The event times, with a warning if the file looks like one of counts."""
    from burstkit.io._either import has_counts
    from burstkit.io._source import replayable

    again = replayable(args.file)  # a pipe can be read only once
    times = load_events(Namespace(**{**vars(args), "file": again()}))
    if is_evenly_spaced(times):
        doubt = "the times are evenly spaced"
    elif has_counts(again(), args.column, **reader_options(args)):
        doubt = "each row is taken as one event, but a column looks like counts"
    else:
        return times
    advice = "for counts, use --counts, and for other numbers --values"
    print(f"burstkit: {doubt}; {advice}", file=sys.stderr)
    return times


def _criterion(text: str) -> float | str:
    try:
        return text if text in _CRITERIA else float(text)
    except ValueError:
        raise ArgumentTypeError(f"give a number, mdl, aic or chi2, not {text!r}") from None
