"""Draw overview.png, the README's picture, from generated data: `python docs/overview.py`."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import burstkit as bk


def main() -> None:
    rng = np.random.default_rng(0)
    figure = Figure(figsize=(11, 3.3), layout="constrained")
    left, right = figure.subplots(1, 2)

    truth = bk.spikem.Params(3079, 0.92, 35, 23.24, noise=1.48, amplitude=0.38, phase=6, period=24)
    hours = pd.date_range("2024-05-01", periods=120, freq="h")
    counts = pd.Series(rng.poisson(bk.spikem.simulate(truth, 120)), hours)
    bk.spikem.forecast(counts[:62], 58, period=24).plot(left)
    left.set_title("A spike, and what comes next")

    minutes = rng.exponential(np.repeat([60, 20, 5, 20, 60, 12, 60], [60, 50, 90, 50, 80, 90, 50]))
    bk.bursts.detect(hours[0] + pd.to_timedelta(minutes.cumsum(), unit="min")).plot(right)
    right.set_title("Bursts in event times")

    figure.savefig(Path(__file__).with_suffix(".png"), dpi=85)


if __name__ == "__main__":
    main()
