"""`burstkit changes --counts` and `--values`, for files with a row per tick."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

from burstkit.cli._many import refuse_workers, with_failures_told, workers
from burstkit.cli._options import in_range, reader_options
from burstkit.cli._output import check_output, show

if TYPE_CHECKING:
    import pandas as pd


def add_ticks(parser: ArgumentParser) -> None:
    """Add --counts and --values, with their options."""
    add = parser.add_argument_group("counts, with a row per tick").add_argument
    add("--counts", action="store_true", help="read counts: every column, or that of --column")
    add("--totals", metavar="NAME", help="the column of totals that the counts are out of")
    add = parser.add_argument_group("values, with a row per tick").add_argument
    add("--values", action="store_true", help="read any numbers: every column, or that of --column")
    add("--model", choices=("trend", "mean"), help="a line (default) or a mean per segment")
    add("--penalty", type=float, metavar="X", help="the squared error that a change must remove")


def run_counts(args: Namespace, options: dict[str, Any]) -> None:
    """Read counts, detect and show."""
    from burstkit.changepoints import detect_counts, detect_counts_many

    frame = _load(args)
    if args.totals is not None:
        frame, options = frame.iloc[:, :-1], {**options, "totals": frame.iloc[:, -1]}
    _run(partial(detect_counts, **options), partial(detect_counts_many, **options), frame, args)


def run_values(args: Namespace, options: dict[str, Any]) -> None:
    """Read values, detect and show."""
    from burstkit.changepoints import detect_values, detect_values_many

    frame = _load(args)
    _run(partial(detect_values, **options), partial(detect_values_many, **options), frame, args)


def _load(args: Namespace) -> pd.DataFrame:
    from burstkit.io._series import read_counts

    check_output(args, args.file)
    return in_range(read_counts(args.file, args.column, args.totals, **reader_options(args)), args)


def _run(
    one: Callable[..., Any], many: Callable[..., Any], frame: pd.DataFrame, args: Namespace
) -> None:
    if frame.shape[1] == 1:
        refuse_workers(args, "columns")
        show(one(frame.iloc[:, 0]), args)
        return
    with workers(args) as where:
        results = many(frame, on_error="keep", **where)
    show(with_failures_told(results, args), args)
