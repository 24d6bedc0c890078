"""SpikeM's forecasts of raw counts: films from their opening day, and spikes cut near their peak.

The constants for launches were set with these films in view. Run it on an earlier release for the
baseline: its total's band is then the sum of its bands.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

import burstkit as bk
from bench.explain_forecasts import daily_series
from bench.harness import data_path

HISTORY = 90  # ticks before a spike
HORIZON = 14
TIMES_USUAL = 5  # the least height of a spike, over the median of its history
LEAST_PEAK = 100


def outcome(history: pd.Series[float], future: pd.Series[float]) -> dict[str, float]:
    """How one forecast fared on the known ticks."""
    found, truth = bk.spikem.forecast(history, len(future)), future.to_numpy()
    known = ~np.isnan(truth)
    # Days outside the top ten are missing. They were small, and count as nothing.
    total = truth[known].sum()
    low, high = (
        getattr(found, f"total_{end}", getattr(found, end).sum()) for end in ("lower", "upper")
    )
    return {
        "factor": np.exp(abs(np.log(found.mean[known].sum() / total))),
        "under half": found.mean[known].sum() < total / 2,
        "rmse": np.sqrt(np.mean((found.mean - truth)[known] ** 2)) / history.iloc[-HORIZON:].max(),
        "ticks covered": np.mean(((found.lower <= truth) & (truth <= found.upper))[known]),
        "total covered": low <= total <= high,
        "width": np.mean(found.upper - found.lower) / history.iloc[-HORIZON:].max(),
    }


def films(days: int) -> pd.DataFrame:
    """The first `days` of each film forecast the next 21."""
    table = bk.read_frame(data_path("series", "box-office-2018", "admissions.csv"))
    runs = [column.loc[column.first_valid_index() :] for _, column in table.items()]
    return pd.DataFrame([outcome(run.iloc[:days], run.iloc[days : days + 21]) for run in runs])


def ordinary_days() -> pd.DataFrame:
    """The same forecast from every 100th day of long daily series, where a launch is a mistake."""
    windows = (
        series.iloc[first : first + 35]
        for series in daily_series().values()
        for first in range(100, len(series) - 35, 100)
    )
    return pd.DataFrame([outcome(x.iloc[:14], x.iloc[14:]) for x in windows if (x > 0).all()])


def raw_spikes() -> Iterator[tuple[pd.Series[float], int]]:
    """Each series with each tick that tops the 14 on both sides, at 5 times the median before."""
    tweets = sorted(data_path("series", "nab-tweets").glob("Twitter*.csv"))
    hourly = [bk.read_series(path).resample("h").sum() for path in tweets]
    for series in [*daily_series().values(), *hourly]:
        highest = series.rolling(2 * HORIZON + 1, center=True, min_periods=1).max()
        usual = series.rolling(HISTORY, min_periods=HISTORY // 2).median()
        is_peak = (series == highest) & (series > TIMES_USUAL * usual) & (series > LEAST_PEAK)
        for peak in np.flatnonzero(is_peak.to_numpy()[: -2 * HORIZON]).tolist():
            yield series, peak


def spikes(found: list[tuple[pd.Series[float], int]], place: str) -> pd.DataFrame:
    """Cut each spike at its peak, 3 ticks later, or when it first passes 3 times the median."""
    rows = []
    for series, peak in found:
        first, last = max(peak - HISTORY, 0), peak + 3 * (place == "3 later")
        if place == "first rise":
            high = 3 * series.iloc[first:peak].median()
            while last > peak - HORIZON and series.iloc[last - 1] > high:
                last -= 1
        rows.append(outcome(series.iloc[first : last + 1], series.iloc[last + 1 :].iloc[:HORIZON]))
    return pd.DataFrame(rows)


def main() -> None:
    found = list(raw_spikes())
    trials = {f"films, {days} days": films(days) for days in (14, 21)}
    trials["ordinary, 14 days"] = ordinary_days()
    trials |= {f"spikes, {at}": spikes(found, at) for at in ("peak", "first rise", "3 later")}
    rows = {
        f"{name} ({len(trial)})": {**trial.astype(float).mean(), "factor": trial["factor"].median()}
        for name, trial in trials.items()
    }
    print("The median factor between the totals, and means of the rest; sizes are over the peak.")
    print(pd.DataFrame(rows).T.round(3).to_string())


if __name__ == "__main__":
    main()
