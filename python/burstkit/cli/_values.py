"""`burstkit changes --values`: find where a series of numbers steps or turns."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from burstkit._base.errors import InputError
from burstkit.cli._options import in_range, reader_options
from burstkit.cli._output import check_output, show

_FOR_EVENTS = ("n_changes", "criterion", "alpha", "max_changes", "min_size", "method", "tree")
_FOR_BACKGROUND = ("background", "timescale")
_REFUSED = (*_FOR_EVENTS, "group", "jobs", "scheduler", "counts", "background", "timescale")


def add_values(parser: ArgumentParser) -> None:
    """Add --values and its options."""
    add = parser.add_argument_group("values").add_argument
    add("--values", action="store_true", help="FILE has any real number per tick")
    add("--model", choices=("trend", "mean"), help="a line (default) or a mean per segment")
    add("--penalty", type=float, metavar="X", help="the squared error that a change must remove")


def ran_values(args: Namespace) -> bool:
    """Read, detect and show, if --values was given."""
    if not args.values:
        if args.model is not None or args.penalty is not None:
            raise InputError("--model and --penalty are for values; add --values, or drop them")
        return False
    from burstkit.changepoints import detect_values
    from burstkit.io import read_series

    for name in _REFUSED:
        if (given := getattr(args, name, None)) is not None and given is not False:
            raise InputError(f"--{name.replace('_', '-')} does not go with --values; drop one")
    check_output(args, args.file)
    series = in_range(read_series(args.file, args.column, **reader_options(args)), args)
    show(detect_values(series, args.model or "trend", args.penalty), args)
    return True
