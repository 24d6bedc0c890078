"""`burstkit demo`: fit a synthetic spike."""

from __future__ import annotations

import sys
from argparse import Namespace
from typing import Any

import numpy as np

from burstkit import spikem
from burstkit.cli._options import add_command
from burstkit.cli._output import add_output, check_output, show
from burstkit.plot._axes import MissingMatplotlibError, matplotlib

# Pattern C4 in Table III of Matsubara et al., "Non-linear Dynamics of Information Diffusion in
# Social Networks".
_PLANTED = spikem.Params(3079, 0.92, 35, 23.24, noise=1.48, amplitude=0.38, phase=6, period=24)
_DEFAULT_PLOT = "burstkit-demo.png"


def add_to(commands: Any) -> None:
    """Add the command and its options."""
    purpose = f"fit a synthetic spike, and plot it in {_DEFAULT_PLOT} unless told where"
    add_output(add_command(commands, "demo", run, purpose))


def run(args: Namespace) -> None:
    """Add Poisson noise to a known spike, and recover it."""
    import pandas as pd

    if args.plot is None:
        try:
            matplotlib("figure")
            args.plot = _DEFAULT_PLOT
        except MissingMatplotlibError as error:
            print(f"burstkit: no plot, since {error}", file=sys.stderr)
    check_output(args)
    counts = np.random.default_rng(0).poisson(spikem.simulate(_PLANTED, 120))
    hours = pd.date_range("2024-01-01", periods=len(counts), freq="h")
    if not args.json and args.csv != "-":
        print(
            "Synthetic data: pattern C4 of the SpikeM paper with Poisson noise. Planted: audience "
            f"{_PLANTED.population:,.0f},\nstrength {_PLANTED.strength}, a shock of "
            f"{_PLANTED.shock} at {hours[_PLANTED.birth]:%Y-%m-%d %H:%M}, and a daily cycle.\n"
        )
    show(spikem.fit(pd.Series(counts, hours, name="synthetic spike")), args)
