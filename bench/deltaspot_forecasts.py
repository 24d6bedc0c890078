"""Delta-SPOT's forecasts of searches for video services, a year ahead, beside simple ones.

The forecast's constants were tuned on the countries at even places in the panel. This reports on
those at odd places. It needs `pip install statsforecast`, which holds pandas below version 3 and so
is not among the `bench` extras.
"""

from __future__ import annotations

from collections.abc import Iterator
from importlib import import_module

import numpy as np
import pandas as pd

import burstkit as bk
from bench._deltaspot_accuracy import show
from bench.harness import Floats, data_path, runs_asked

YEAR = 52
LEVEL = 90
WEEKS_BACK = (52, 91, 130, 169)  # from the end of the data to each date; they differ in season
BASELINE = "blend=False"


def cases(count: int) -> Iterator[tuple[pd.Series[float], Floats]]:
    """For each date, a sample of the series that were above zero for half the last two years."""
    panel = bk.read_panel(data_path("series", "dtracker", "vod.csv.gz"))
    rows = panel.values[:, 1::2].reshape(-1, len(panel.times))
    for back in WEEKS_BACK:
        end = len(panel.times) - back
        active = rows[(rows[:, end - 2 * YEAR : end] > 0).mean(axis=1) >= 0.5]
        for row in active[np.random.default_rng(back).permutation(len(active))[:count]]:
            yield pd.Series(row[:end], panel.times[:end]), row[end : end + YEAR]


def forecasts(history: pd.Series[float]) -> dict[str, Floats]:
    """Each method's rows of mean, lower and upper. The peers get their gaps filled."""
    models, fit = import_module("statsforecast.models"), bk.deltaspot.fit(history)
    found = {}
    for name, blend in (("Delta-SPOT", True), (BASELINE, False)):
        ahead = fit.forecast(YEAR, level=LEVEL / 100, blend=blend)
        found[name] = np.array([ahead.mean, ahead.lower, ahead.upper])
    filled = np.array(history.interpolate(limit_direction="both"))
    peers = {
        "last value": models.Naive(),
        "last year": models.SeasonalNaive(YEAR),
        "AutoETS": models.AutoETS(YEAR),
        "AutoTheta": models.AutoTheta(YEAR),
    }
    for name, peer in peers.items():
        bands = peer.forecast(filled, YEAR, level=[LEVEL])
        found[name] = np.maximum([bands[k] for k in ("mean", f"lo-{LEVEL}", f"hi-{LEVEL}")], 0)
    return found


def scores(bands: Floats, future: Floats) -> dict[str, float]:
    """The interval score is the width, plus a charge for each miss by its distance."""
    known = ~np.isnan(future)
    (mean, lower, upper), seen = bands[:, known], future[known]
    miss = np.maximum(lower - seen, 0) + np.maximum(seen - upper, 0)
    return {
        "RMSE": float(np.sqrt(np.mean((mean - seen) ** 2))),
        "interval score": float(np.mean(upper - lower + 200 / (100 - LEVEL) * miss)),
        "coverage": float(np.mean(miss == 0)),
    }


def compare(count: int) -> None:
    records = [
        {"case": case, "method": name, **scores(bands, future)}
        for case, (history, future) in enumerate(cases(count))
        for name, bands in forecasts(history).items()
    ]
    table = pd.DataFrame(records).set_index(["method", "case"])
    errors = table[["RMSE", "interval score"]]
    totals = errors.groupby("method", sort=False).sum()
    means = errors.apply(np.log).groupby("method", sort=False).mean().apply(np.exp)
    ratios = (means / means.loc[BASELINE]).join(totals / totals.loc[BASELINE], rsuffix=", summed")
    ratios["coverage"] = table["coverage"].groupby("method").mean()
    show(f"{len(table) // len(ratios)} forecasts: geometric means over {BASELINE}'s", ratios)


if __name__ == "__main__":
    compare(runs_asked(__doc__, 80, "series for each date"))
