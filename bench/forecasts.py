"""Tail forecasts of the memes against AR(7), SARIMA and a power law, as in SpikeM's section 5.4.

The error is the tail's RMSE over the peak seen, averaged over series.
"""

from __future__ import annotations

import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits  # type: ignore[import-untyped]

import burstkit as bk
from bench import datasets
from bench.harness import Floats, Row, report

# Takes the history and a horizon. Returns one row, the mean, or three, with a 90% interval.
Method = Callable[[Floats, int], Floats]

TRAIN = 54
SARIMA_ROWS = slice(1, None, 34)


def ours(history: Floats, horizon: int, period: float | str = "auto") -> Floats:
    found = bk.spikem.forecast(history, horizon, period)
    return np.array([found.mean, found.lower, found.upper])


def autoregression(history: Floats, horizon: int) -> Floats:
    """AR(7) by least squares with no intercept, clipped to between 0 and the peak seen."""
    lagged = np.lib.stride_tricks.sliding_window_view(history, 8)
    weights = np.linalg.lstsq(lagged[:, :7], lagged[:, 7], rcond=None)[0]
    values = np.append(history, np.zeros(horizon))
    for tick in range(len(history), len(values)):
        values[tick] = weights @ values[tick - 7 : tick]
    return np.clip(values[None, len(history) :], 0, history.max())


def power_law(history: Floats, horizon: int) -> Floats:
    """The last value, falling as the time since the peak to the power -1.5."""
    age = len(history) - int(history.argmax())
    tail: Floats = history[-1] * (1 + np.arange(1, horizon + 1)[None] / age) ** -1.5
    return tail


def sarima(history: Floats, horizon: int) -> Floats:
    """The best by AIC of six orders with a season of 24, clipped like AR(7)."""
    from statsmodels.tsa.statespace.sarimax import SARIMAX  # type: ignore[import-untyped]

    with warnings.catch_warnings(record=True):
        fits = [
            SARIMAX(history, order=order, seasonal_order=(seasonal, 0, 0, 24)).fit(disp=False)
            for order in ((1, 0, 1), (2, 0, 0), (2, 0, 1))
            for seasonal in (0, 1)
        ]
        found = min(fits, key=lambda fit: fit.aic).get_forecast(horizon)
    rows: Floats = np.vstack([found.predicted_mean, found.conf_int(0.1).T]).clip(0, history.max())
    return rows


METHODS: dict[str, Method] = {
    "AR(7)": autoregression,
    "burstkit": ours,
    "burstkit, period=24": partial(ours, period=24),
    "power law": power_law,
}


def compare(title: str, rows: Floats, train: int, methods: dict[str, Method]) -> pd.DataFrame:
    """Print and return each method's error, coverage and time."""
    heads, tails = rows[:, :train], rows[:, train:]
    records = {}
    for name, method in methods.items():
        start = time.perf_counter()
        found = np.array([method(head, tails.shape[1]) for head in heads])
        seconds = time.perf_counter() - start
        errors = np.sqrt(np.mean((found[:, 0] - tails) ** 2, axis=1)) / heads.max(axis=1)
        records[name] = {"error": errors.mean(), "seconds": seconds}
        if found.shape[1] == 3:
            inside = (found[:, 1] <= tails) & (tails <= found[:, 2])
            records[name]["covered %"] = 100 * inside.mean()
    table = pd.DataFrame(records).T
    table.insert(1, "over AR(7)", table["error"] / table["error"]["AR(7)"])
    print(f"{title} ({len(rows):,}), trained on {train} hours")
    print(table.to_string(float_format="{:.3g}".format, na_rep="-"), end="\n\n", flush=True)
    return table


def tails() -> Iterator[Row]:
    memes = datasets.memes()
    compare("All memes", memes, TRAIN, METHODS)
    compare("Odd rows, which set no constant", memes[1::2], TRAIN, METHODS)
    for train in (46, 70, 96):
        compare("Every other odd row", memes[1::4], train, METHODS)
    sarima(memes[0, :TRAIN], 1)  # so that the import is not timed
    table = compare("SARIMA's subset", memes[SARIMA_ROWS], TRAIN, {**METHODS, "SARIMA": sarima})
    errors, seconds = table["error"], table["seconds"]
    yield Row(
        f"Forecast {len(memes[SARIMA_ROWS])} memes",
        seconds["burstkit"],
        "SARIMA (statsmodels)",
        seconds["SARIMA"],
        f"error {errors['burstkit']:.3f} against {errors['SARIMA']:.3f}",
    )


SECTIONS = (tails,)

if __name__ == "__main__":
    with threadpool_limits(1):  # threads only slow the peers' tiny matrices down
        report(*SECTIONS)
