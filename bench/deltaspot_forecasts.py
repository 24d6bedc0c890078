"""Delta-SPOT's forecasts of searches for video services, a year ahead, beside simple ones.

The forecast's constants are tuned on the countries at even places in the panel. This reports on
those at odd places. The release's row needs BURSTKIT_RELEASE; see `release.py`. The peers' rows
need `pip install statsforecast`, which holds pandas below version 3 and so is not among the
`bench` extras.
"""

from __future__ import annotations

import argparse
import sys
from collections.abc import Iterator
from functools import partial
from importlib import import_module
from time import process_time

import numpy as np
import pandas as pd

import burstkit as bk
from bench import release
from bench._deltaspot_series import HALVES, video_panel
from bench.harness import Floats, MissingData, Row, race, show

YEAR = 52
LEVEL = 90
WEEKS_BACK = (52, 91, 130, 169)  # from the end of the data to each date; they differ in season


def cases(count: int, half: str) -> Iterator[tuple[pd.Series[float], Floats]]:
    """For each date, a sample of the series that were above zero for half the last two years."""
    panel = video_panel()
    rows = panel.values[:, HALVES.index(half) :: 2].reshape(-1, len(panel.times))
    for back in WEEKS_BACK:
        end = len(panel.times) - back
        active = rows[(rows[:, end - 2 * YEAR : end] > 0).mean(axis=1) >= 0.5]
        for row in active[np.random.default_rng(back).permutation(len(active))[:count]]:
            yield pd.Series(row[:end], panel.times[:end]), row[end : end + YEAR]


def rows_of(ahead: bk.deltaspot.Forecast) -> Floats:
    return np.array([ahead.mean, ahead.lower, ahead.upper])


def plain_forecast(history: pd.Series[float]) -> Floats:
    """Rows of mean, lower and upper, by a call that the release also takes."""
    return rows_of(bk.deltaspot.fit(history).forecast(YEAR, level=LEVEL / 100))


def our_forecasts(history: pd.Series[float]) -> dict[str, Floats]:
    fit = bk.deltaspot.fit(history)
    return {
        name: rows_of(fit.forecast(YEAR, level=LEVEL / 100, blend=blend))
        for name, blend in (("Delta-SPOT", True), ("blend=False", False))
    }


def peer_forecasts(history: pd.Series[float]) -> dict[str, Floats]:
    """The peers get their gaps filled."""
    models, found = import_module("statsforecast.models"), {}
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


def against_statsforecast(count: int = 3) -> Iterator[Row]:
    """A fit and a year's forecast with its interval, from 520 weeks, by processor time."""
    try:
        models = import_module("statsforecast.models")
    except ImportError:
        raise MissingData("statsforecast is not installed") from None
    peers = {"AutoETS": models.AutoETS(YEAR), "AutoTheta": models.AutoTheta(YEAR)}
    peers["MSTL"] = models.MSTL(YEAR)
    for place, (history, future) in enumerate(cases(count, "held-out")):
        recent = history.iloc[-10 * YEAR :]
        filled = np.array(recent.interpolate(limit_direction="both"))
        calls = {
            name: partial(p.forecast, filled, YEAR, level=[LEVEL]) for name, p in peers.items()
        }
        timings = race({**calls, "ours": partial(plain_forecast, recent)}, clock=process_time)
        ours = timings.pop("ours")
        name = min(timings, key=lambda name: timings[name].seconds)
        means = ours.answer[0], timings[name].answer["mean"]
        errors = [np.sqrt(np.nanmean((mean - future) ** 2)) for mean in means]
        yield Row(
            f"Delta-SPOT fit and forecast, 520 weeks, series {place}",
            ours.seconds,
            f"statsforecast's {name}",
            timings[name].seconds,
            f"RMSE {errors[0] / errors[1]:.2f} of its",
            method="Delta-SPOT forecast",
        )


SECTIONS = (against_statsforecast,)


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


def compare(count: int, half: str, peers: bool) -> None:
    histories, futures = zip(*cases(count, half), strict=True)
    baseline = "the release"
    try:
        found = [{baseline: bands} for bands in release.answers(plain_forecast, histories)]
    except MissingData as reason:
        print(f"Skipped: {reason}", file=sys.stderr)
        baseline, found = "Delta-SPOT", [{} for _ in histories]
    for methods, history in zip(found, histories, strict=True):
        methods.update(our_forecasts(history))
        if peers:
            methods.update(peer_forecasts(history))
    records = [
        {"case": case, "method": name, **scores(bands, futures[case])}
        for case, methods in enumerate(found)
        for name, bands in methods.items()
    ]
    table = pd.DataFrame(records).set_index(["method", "case"])
    errors = table[["RMSE", "interval score"]]
    totals = errors.groupby("method", sort=False).sum()
    means = errors.apply(np.log).groupby("method", sort=False).mean().apply(np.exp)
    summed = (totals / totals.loc[baseline]).add_suffix(", summed")
    ratios = (means / means.loc[baseline]).join(summed)
    ratios["coverage"] = table["coverage"].groupby("method").mean()
    show(f"{len(found)} forecasts ({half}): geometric means over {baseline}'s", ratios)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=80, help="series for each date (default: 80)")
    parser.add_argument("--half", choices=HALVES, default="held-out", help="of the countries")
    parser.add_argument("--no-peers", action="store_true", help="leave out statsforecast's rows")
    asked = parser.parse_args()
    if asked.runs < 1:
        parser.error("--runs must be at least 1")
    compare(asked.runs, asked.half, not asked.no_peers)


if __name__ == "__main__":
    main()
