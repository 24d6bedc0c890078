"""Run a command on every column or group of a file, on threads or on a Dask cluster."""

from __future__ import annotations

import re
import sys
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING, Any

from burstkit._base.errors import InputError, printable
from burstkit._results.batch import Batch
from burstkit.cli._flags import flags_of, in_flags
from burstkit.cli._options import in_range, reader_options, time_column
from burstkit.cli._output import check_output, show

if TYPE_CHECKING:
    import pandas as pd

_CONNECT_SECONDS = 3
_MOST_REPORTED = 20
_ADDRESS = re.compile(r"(?:(?:tcp|tls)://)?(?:[\w.-]+|\[[\da-fA-F:]+\]):(\d{1,5})")


def add_workers(parser: ArgumentParser) -> Callable[..., object]:
    """Add --jobs and --scheduler. Returns the means to add options beside them."""
    add = parser.add_argument_group("many series").add_argument
    add("--jobs", type=_jobs, metavar="N", help="the number of threads (default: every core)")
    add("--scheduler", type=_address, metavar="ADDRESS", help="run on this Dask scheduler")
    return add


def add_groups(parser: ArgumentParser) -> None:
    """Add --group, --jobs and --scheduler."""
    add_workers(parser)("--group", metavar="COLUMN", help="search each group of events on its own")


def refuse_workers(args: Namespace, needed: str) -> None:
    """Refuse --jobs and --scheduler, which could do nothing for one series."""
    for flag, value in (("--jobs", args.jobs), ("--scheduler", args.scheduler)):
        if value is not None:
            raise InputError(f"{flag} is for many series; add {needed}, or leave it out")


@contextmanager
def workers(args: Namespace) -> Iterator[dict[str, Any]]:
    """Yield a batch call's `n_jobs` and `executor`, connected for as long as the block runs."""
    if args.scheduler is None:
        yield {"n_jobs": args.jobs}
        return
    try:
        distributed = import_module("distributed")
    except ImportError:
        raise InputError(
            '--scheduler needs Dask; run pip install ".[dask]" in burstkit\'s folder'
        ) from None
    try:
        client = distributed.Client(args.scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except Exception as error:
        reason = error.__cause__ or error
        raise InputError(
            f"cannot reach a Dask scheduler at {args.scheduler} ({type(reason).__name__}); "
            "check the address, and that it is running"
        ) from None
    try:
        yield {"n_jobs": args.jobs, "executor": client}
    except ConnectionError as error:
        raise InputError(str(error)) from None
    finally:
        client.close()


def run_groups(detect_many: Callable[..., Batch[Any]], args: Namespace) -> None:
    """Read the events of each --group, search them and show the results."""
    from burstkit.io._events import read_groups

    check_output(args, args.file)
    options = reader_options(args)
    options.pop("time", None)
    with workers(args) as where:
        groups = in_range(read_groups(args.file, time_column(args), args.group, **options), args)
        rows = groups.groupby(groups.cat.codes.to_numpy()).indices
        streams = {
            name: groups.index[rows.get(code, slice(0))]
            for code, name in enumerate(groups.cat.categories)
        }
        results = detect_many(streams, on_error="keep", **where)
    show(with_failures_told(results, args), args)


def run_columns(run_many: Callable[..., Batch[Any]], args: Namespace) -> None:
    """Read every column of counts, run on each and show the results."""
    from burstkit.io._series import read_columns

    with workers(args) as where:
        frame, columns = read_columns(args.file, **reader_options(args))
        results = each_column(partial(run_many, on_error="keep", **where), frame, columns, args)
    show(with_failures_told(results, args), args)


def each_column(
    run_many: Callable[[Any], Batch[Any]],
    frame: pd.DataFrame | None,
    columns: list[tuple[str, InputError | None]],
    args: Namespace,
) -> Batch[Any]:
    """Run on what `read_columns` gave. An unreadable column has its error for a result."""
    if frame is None:
        raise InputError("no column can be read: ", columns[0][1] or "")
    done = run_many(in_range(frame, args))
    rest = iter(done)
    outcomes = [error or next(rest) for _, error in columns]
    return type(done)(outcomes, [name for name, _ in columns])


def with_failures_told(results: Any, args: Namespace) -> Any:
    """Word the failures in flags, and name them on standard error, which no pipe hides."""
    flags = flags_of(args)
    outcomes = [InputError(in_flags(r, flags)) if isinstance(r, InputError) else r for r in results]
    results = type(results)(outcomes, results.labels)
    failures = [f"{label!r} failed: {error}" for label, error in results.errors.items()]
    if len(failures) == len(results):
        raise InputError(f"no series succeeded; {failures[0]}")
    if (hidden := len(failures) - _MOST_REPORTED) > 0:
        failures[_MOST_REPORTED:] = [f"{hidden:,} more failed; --csv and --json list them all"]
    for failure in failures:
        print(f"burstkit: {printable(failure)}", file=sys.stderr)
    return results


def _jobs(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise ArgumentTypeError(f"give a whole number from 1, not {text!r}")
    return int(text)


def _address(text: str) -> str:
    match = _ADDRESS.fullmatch(text)
    if not match or not 0 < int(match[1]) < 65536:
        raise ArgumentTypeError(f"give HOST:PORT, tcp://HOST:PORT or tls://HOST:PORT, not {text!r}")
    return text
