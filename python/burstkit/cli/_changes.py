"""`burstkit changes`: find when the rate of events changed."""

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
)
from burstkit.cli._output import add_output, check_output, show
from burstkit.cli._values import add_values, ran_values

_METHODS = ("exact", "local", "greedy", "exhaustive")
_CRITERIA = ("mdl", "aic", "chi2")
_FOR_CHOOSING = ("criterion", "alpha", "max_changes")


def add_to(commands: Any) -> None:
    """Add the command and its options."""
    parser = add_command(commands, "changes", run, "find when the rate of events changed")
    add_input(parser, has_series=False)
    add = parser.add_argument_group("how many changes").add_argument
    add("--n-changes", type=int, metavar="N", help="exactly this many")
    add("--criterion", type=_criterion, help="mdl (default), aic, chi2, or a penalty in nats")
    add("--alpha", type=float, help="the significance level of chi2 (default 0.05)")
    add("--max-changes", type=int, metavar="N", help="at most this many")
    add = parser.add_argument_group("model").add_argument
    add_background(add)
    add("--min-size", type=int, metavar="N", help="the fewest events in a segment (default 1)")
    add("--method", choices=_METHODS, help="the search (default exact)")
    add("--tree", choices=("line", "star"), help="delays since the last event (default) or first")
    add_values(parser)
    add_groups(parser)
    add_output(parser)


def run(args: Namespace) -> None:
    """Read, detect and show."""
    from burstkit.changepoints import detect, detect_many

    if ran_values(args):
        return
    names = ("n_changes", *_FOR_CHOOSING, "min_size", "method", "tree", "background", "timescale")
    options = {name: getattr(args, name) for name in names if getattr(args, name) is not None}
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
    times = load_events(args)
    if is_evenly_spaced(times):
        advice = "for counts, use burstkit trends, or burstkit bursts --counts"
        print(f"burstkit: the times are evenly spaced; {advice}", file=sys.stderr)
    show(detect(times, **options), args)


def _criterion(text: str) -> float | str:
    try:
        return text if text in _CRITERIA else float(text)
    except ValueError:
        raise ArgumentTypeError(f"give a number, mdl, aic or chi2, not {text!r}") from None
