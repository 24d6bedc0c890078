"""28-day forecasts of real daily series, against statsmodels' ETS and repeating the last week.

Each series is cut at up to 12 evenly spaced origins. A method's error on a series is its mean
absolute error over that of repeating the last week, and the table has the geometric mean over the
series; likewise for the root mean squared error. The constants were set on every other series.
"""

from __future__ import annotations

import time
import warnings
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits  # type: ignore[import-untyped]

import burstkit as bk
from bench.harness import Floats, Row, data_path, report

# Returns one row, the forecast, or three, with a 90% interval.
Method = Callable[["pd.Series[float]"], Floats]

HORIZON = 28
ORIGINS = 12
SHORTEST_HISTORY = 120
ETS_HISTORY = 730  # days; it has forgotten earlier ones, which only cost time


def daily_series() -> dict[str, pd.Series[float]]:
    """Every real daily series of counts that is long enough."""
    folder = data_path("series")
    found: dict[str, pd.Series[float]] = {}
    for name in ("cran-downloads/downloads.csv", "wikipedia-2014/pageviews.csv"):
        found |= {str(label): column for label, column in bk.read_frame(folder / name).items()}
    for path in sorted((folder / "youtube-views").glob("*.csv")):
        found[path.stem] = bk.read_series(path)
    for path in sorted((folder / "prophet-wiki").glob("*.csv")):
        found[path.stem] = bk.read_series(path).apply(np.exp).round()
    found["mpox"] = bk.read_series(folder / "wikipedia-mpox" / "pageviews.csv")
    found["covid"] = bk.read_series(folder / "nyc-covid" / "cases-by-day.csv")
    trimmed = {name: x.loc[x[x > 0].index[0] : x.last_valid_index()] for name, x in found.items()}
    return {name: x for name, x in trimmed.items() if len(x) >= SHORTEST_HISTORY + HORIZON}


def origins(series: pd.Series[float]) -> list[int]:
    room = len(series) - HORIZON - SHORTEST_HISTORY
    count = min(ORIGINS, room // 14 + 1)
    return [SHORTEST_HISTORY + int(at) for at in np.linspace(room, 0, count)]


def ours(history: pd.Series[float]) -> Floats:
    found = bk.explain(history).forecast(HORIZON)
    return np.array([found.mean, found.lower, found.upper])


def last_week(history: pd.Series[float]) -> Floats:
    return np.resize(history.ffill().to_numpy()[-7:], (1, HORIZON))


def ets(history: pd.Series[float], *, in_logs: bool) -> Floats:
    """The best by AICc of ETS with and without a damped trend and a weekly season."""
    from statsmodels.tsa.exponential_smoothing.ets import ETSModel  # type: ignore[import-untyped]

    # Days of 0 are mostly outages, which would wreck a fit in logarithms.
    filled = history.where(history > 0).interpolate(limit_direction="both").iloc[-ETS_HISTORY:]
    y = pd.Series(np.log1p(filled.to_numpy()) if in_logs else filled.to_numpy() / filled.mean())
    with warnings.catch_warnings(record=True):
        fits = [
            ETSModel(y, "add", trend, bool(trend), season, 7).fit(disp=False)
            for trend in (None, "add")
            for season in (None, "add")
        ]
        best = min(fits, key=lambda fit: fit.aicc)
        table = best.get_prediction(len(y), len(y) + HORIZON - 1).summary_frame(alpha=0.1)
    rows = table[["mean", "pi_lower", "pi_upper"]].to_numpy().T
    counts: Floats = (np.expm1(rows) if in_logs else rows * filled.mean()).clip(0)
    return counts


METHODS: dict[str, Method] = {
    "last week": last_week,
    "ETS": lambda history: ets(history, in_logs=False),
    "ETS in logarithms": lambda history: ets(history, in_logs=True),
    "burstkit": ours,
}


def measure(series: pd.Series[float], method: Method) -> dict[str, float]:
    """One method's errors, coverage and time over the origins of one series."""
    cuts = origins(series)
    began = time.perf_counter()
    found = np.array([method(series.iloc[:cut]) for cut in cuts])
    seconds = time.perf_counter() - began
    truth = np.array([series.to_numpy()[cut : cut + HORIZON] for cut in cuts])
    is_seen = ~np.isnan(truth)
    misses = (found[:, 0] - truth)[is_seen]
    is_inside = (found[:, 1 % found.shape[1]] <= truth) & (truth <= found[:, -1])
    return {
        "absolute": np.abs(misses).mean(),
        "squared": np.sqrt(np.mean(misses**2)),
        "covered %": 100 * is_inside[is_seen].mean() if found.shape[1] == 3 else np.nan,
        "seconds": seconds,
    }


def compare(title: str, every: list[pd.Series[float]]) -> pd.DataFrame:
    """Print and return a row per method."""
    scores = {name: pd.DataFrame([measure(x, m) for x in every]) for name, m in METHODS.items()}
    rows = {}
    for name, table in scores.items():
        ratios = (table / scores["last week"])[["absolute", "squared"]]
        rows[name] = {
            **np.exp(ratios.apply(np.log).mean()),
            "burstkit wins": (scores["burstkit"]["absolute"] < table["absolute"]).sum(),
            "covered %": table["covered %"].mean(),
            "seconds": table["seconds"].sum(),
        }
    table = pd.DataFrame(rows).T
    print(f"{title} ({len(every)} series, {sum(len(origins(x)) for x in every)} forecasts)")
    print(table.to_string(float_format="{:.3g}".format, na_rep="-"), end="\n\n", flush=True)
    return table


def forecasts() -> Iterator[Row]:
    every = list(daily_series().values())
    table = compare("Series that set no constant", every[1::2])
    peer = min(("ETS", "ETS in logarithms"), key=lambda name: table["absolute"][name])
    errors, seconds = table["absolute"], table["seconds"]
    yield Row(
        f"Forecast 28 days of {len(every[1::2])} daily series, from up to {ORIGINS} origins",
        seconds["burstkit"],
        f"{peer} (statsmodels)",
        seconds[peer],
        f"error {errors['burstkit']:.2f} against {errors[peer]:.2f}",
    )


SECTIONS = (forecasts,)

if __name__ == "__main__":
    with threadpool_limits(1):  # threads only slow the peer's tiny matrices down
        compare("Series that set the constants", list(daily_series().values())[::2])
        report(*SECTIONS)
