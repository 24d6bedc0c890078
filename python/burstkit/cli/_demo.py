"""`burstkit demo`: fit a synthetic spike, or explain a synthetic series."""

from __future__ import annotations

import sys
from argparse import Namespace
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

import burstkit as bk
from burstkit import spikem
from burstkit._base.errors import InputError, printable
from burstkit._base.export import csv_text, write_file
from burstkit.cli._options import add_command
from burstkit.cli._output import add_output, check_output, show
from burstkit.plot._axes import MissingMatplotlibError, matplotlib

if TYPE_CHECKING:
    import pandas as pd

# Pattern C4 in Table III of Matsubara et al., "Non-linear Dynamics of Information Diffusion in
# Social Networks".
_PLANTED = spikem.Params(3079, 0.92, 35, 23.24, noise=1.48, amplitude=0.38, phase=6, period=24)
_DEFAULT_PLOT = "burstkit-demo.png"

# The explained series. A spike has its height over the level, and its half-life in days.
_TREND, _WEEKEND, _NOISE = (800, 1300), 0.7, 0.05
_SPIKES = {"2022-06-14": (5.0, 4.0), "2024-09-10": (2.0, 1.5)}
_OUTAGE = ("2023-03-07", "2023-03-09")
_STEP_DAY, _STEP = "2023-10-16", 1.6


def add_to(commands: Any) -> None:
    """Add the command and its options."""
    purpose = f"fit a synthetic spike, and plot it in {_DEFAULT_PLOT} unless told where"
    parser = add_command(commands, "demo", run, purpose)
    parser.add_argument(
        "--explain", action="store_true", help="explain three years of synthetic days instead"
    )
    add = add_output(parser)
    add("--html", metavar="FILE", help="with --explain, save one self-contained page")
    add("--save-series", metavar="FILE", help="with --explain, save the synthetic counts as CSV")


def run(args: Namespace) -> None:
    """Add noise to a known truth, and recover it."""
    if not args.explain and (args.html is not None or args.save_series is not None):
        raise InputError("--html and --save-series are for the explained series; add --explain")
    if args.save_series == "-":
        raise InputError("--save-series needs the name of a file, such as demo.csv")
    if args.plot is None:
        try:
            matplotlib("figure")
            args.plot = _DEFAULT_PLOT
        except MissingMatplotlibError as error:
            print(f"burstkit: no plot, since {error}", file=sys.stderr)
    check_output(args, *filter(None, [args.save_series]))
    tell = print if not args.json and args.csv != "-" else lambda _: None
    (_explain if args.explain else _fit_spike)(args, tell)


def _fit_spike(args: Namespace, tell: Callable[[str], None]) -> None:
    import pandas as pd

    counts = np.random.default_rng(0).poisson(spikem.simulate(_PLANTED, 120))
    hours = pd.date_range("2024-01-01", periods=len(counts), freq="h")
    tell(
        "Synthetic data: pattern C4 of the SpikeM paper with Poisson noise. Planted: audience "
        f"{_PLANTED.population:,.0f},\nstrength {_PLANTED.strength}, a shock of "
        f"{_PLANTED.shock} at {hours[_PLANTED.birth]:%Y-%m-%d %H:%M}, and a daily cycle.\n"
    )
    show(spikem.fit(pd.Series(counts, hours, name="synthetic spike")), args)


def _explain(args: Namespace, tell: Callable[[str], None]) -> None:
    views = _three_years()
    tell(
        "Synthetic data: a trend, a weekly cycle and noise. Planted: spikes on "
        f"{' and '.join(_SPIKES)},\nan outage from {_OUTAGE[0]} to {_OUTAGE[1]}, and a step up "
        f"on {_STEP_DAY}.\n"
    )
    if args.save_series is not None:
        write_file(args.save_series, csv_text(views.reset_index()))
    result = bk.explain(views)
    if args.html is not None:
        result.to_html(args.html)
    show(result, args)
    for what, path in (("page", args.html), ("series", args.save_series)):
        if path is not None:
            tell(f"Saved the {what} as {printable(path)}")


def _three_years() -> pd.Series[int]:
    import pandas as pd

    days = pd.date_range("2022-01-01", "2024-12-31", name="date")
    level = np.geomspace(*_TREND, len(days)) * np.where(days.day_of_week < 5, 1, _WEEKEND)
    level[days.searchsorted(_STEP_DAY) :] *= _STEP
    for day, (height, half_life) in _SPIKES.items():
        age = np.arange(len(days) - days.searchsorted(day))
        level[-len(age) :] *= 1 + height * 0.5 ** (age / half_life)
    level[days.slice_indexer(*_OUTAGE)] = 0
    rng = np.random.default_rng(0)
    return pd.Series(rng.poisson(level * rng.lognormal(0, _NOISE, len(days))), days, name="views")
