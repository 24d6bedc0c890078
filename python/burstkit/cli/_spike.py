"""`burstkit spike`: fit SpikeM to a series in a file."""

from __future__ import annotations

from argparse import ArgumentTypeError, Namespace
from functools import partial
from typing import Any

import burstkit as bk
from burstkit import InputError, spikem
from burstkit.cli._many import add_workers, refuse_workers, run_columns
from burstkit.cli._options import add_bin, add_command, add_input, load_series
from burstkit.cli._output import add_output, check_output, show
from burstkit.spikem._params import NAMES
from burstkit.spikem._problem import LOSSES


def add_to(commands: Any) -> None:
    """Add the command and its options."""
    parser = add_command(commands, "spike", run, "fit one rise and fall to counts, and explain it")
    add_input(parser)
    add_bin(parser)
    add = parser.add_argument_group("model").add_argument
    add(
        "--period", type=_period, default="auto", help="the cycle in ticks, none, or auto (default)"
    )
    add("--exponent", type=_exponent, help="how fast influence fades (default 1.5), or fit")
    add("--loss", choices=LOSSES, help="sqrt and log care more about the tail")
    add(
        "--background",
        choices=("auto",),
        help="allow for trends, steps, cycles and other spikes, as explain does",
    )
    add(
        "--fix",
        type=_setting,
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help=f"hold a parameter; may be repeated ({', '.join(NAMES)})",
    )
    add("--forecast", type=int, metavar="N", help="predict the next N ticks in place of the fit")
    add_workers(parser)("--all-columns", action="store_true", help="fit every column of counts")
    add_output(parser)


def run(args: Namespace) -> None:
    """Read, fit and show."""
    check_output(args, args.file)
    settings = args.fix + [("exponent", args.exponent)] * isinstance(args.exponent, float)
    if len(dict(settings)) < len(settings):
        raise InputError("a parameter is fixed twice; give each one value")
    if args.forecast is not None:
        if args.forecast < 1:
            raise InputError("--forecast needs a number of ticks, 1 or more")
        if args.fix or args.exponent is not None or args.loss is not None:
            raise InputError("--forecast makes its own fit; drop --fix, --exponent and --loss")
        if args.background and args.all_columns:
            raise InputError("--forecast with --background takes one series; choose a --column")
    model: dict[str, Any] = {
        "fixed": dict(settings),
        "fit_exponent": args.exponent == "fit",
        "loss": args.loss or "linear",
        "background": args.background,
    }
    if args.all_columns:
        _run_all(args, model)
        return
    refuse_workers(args, "--all-columns")
    series = load_series(args)
    if args.forecast is not None and args.background:
        show(bk.explain(series, args.period).forecast(args.forecast), args)
    elif args.forecast is not None:
        show(spikem.forecast(series, args.forecast, args.period), args)
    else:
        show(spikem.fit(series, args.period, **model), args)


def _run_all(args: Namespace, model: dict[str, Any]) -> None:
    for flag, value in (("--column", args.column), ("--bin", args.bin)):
        if value is not None:
            raise InputError(f"{flag} gives one series; leave out it or --all-columns")
    if args.forecast is None:
        run_columns(partial(spikem.fit_many, period=args.period, **model), args)
    else:
        run_columns(partial(spikem.forecast_many, horizon=args.forecast, period=args.period), args)


def _period(text: str) -> float | str | None:
    if text.lower() in ("auto", "none"):
        return "auto" if text.lower() == "auto" else None
    return _number(text, "a number of ticks, none or auto")


def _exponent(text: str) -> float | str:
    return text if text == "fit" else _number(text, "a number or fit")


def _setting(text: str) -> tuple[str, float]:
    name, equals, value = text.partition("=")
    if not equals or name not in NAMES:
        raise ArgumentTypeError(f"give NAME=VALUE with one of {', '.join(NAMES)}, not {text!r}")
    return name, _number(value, f"a number for {name}")


def _number(text: str, wanted: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise ArgumentTypeError(f"give {wanted}, not {text!r}") from None
