"""Delta-SPOT's search: its steadiness on real series, its false alarms, and its speed.

Comparisons with the release need BURSTKIT_RELEASE; see `release.py`. The search's constants are
tuned on the tuning half of the series, and on seeds other than the default.
"""

from __future__ import annotations

import argparse
import sys
import zlib
from collections.abc import Iterator, Sequence
from functools import partial
from time import perf_counter, process_time
from typing import Any

import numpy as np
import pandas as pd

import burstkit as bk
from bench import release
from bench._deltaspot_series import HALVES, real_series, video_panel
from bench.harness import Floats, MissingData, Row, race, report, show
from burstkit.deltaspot import Params, Shock

VARIANTS = ("first tick dropped", "noise 1", "noise 2")
JITTER = 0.001
PERIOD_SLACK = 0.01
RMSE_SLACK = 0.1
PERSISTENCE = 0.8
WEEKS, DAYS = 520, 2400


def outline(x: pd.Series[float]) -> dict[str, Any]:
    """What a fit found, in terms that any release can give."""
    fit = bk.deltaspot.fit(x)
    return {
        "periods": sorted({shock.period for shock in fit.shocks if shock.period}),
        "one-offs": sum(shock.period is None for shock in fit.shocks),
        "rmse": fit.rmse,
    }


def variants(name: str, x: pd.Series[float]) -> list[pd.Series[float]]:
    """The changes that should not matter, in the order of `VARIANTS`."""
    rng = np.random.default_rng(zlib.crc32(name.encode()))
    return [x.iloc[1:], *(x * rng.lognormal(0, JITTER, len(x)) for _ in VARIANTS[1:])]


def same_periods(first: Sequence[float], second: Sequence[float]) -> bool:
    close = np.abs(np.divide.outer(first, second) - 1) <= PERIOD_SLACK
    return bool(close.any(axis=0).all() and close.any(axis=1).all())


def kept(original: dict[str, Any], changed: Sequence[dict[str, Any]]) -> list[dict[str, Any]]:
    """For each variant, whether the cycles and the RMSE stayed."""
    records = []
    for variant, found in zip(VARIANTS, changed, strict=True):
        cycles = same_periods(original["periods"], found["periods"])
        rmse = abs(found["rmse"] / original["rmse"] - 1) <= RMSE_SLACK
        records.append(
            {"variant": variant, "kept": cycles and rmse, "cycles": cycles, "RMSE": rmse}
        )
    return records


def show_kept(title: str, records: list[dict[str, Any]]) -> None:
    table = pd.DataFrame(records).groupby("variant", sort=False).mean()
    table.loc["all"] = table.mean()
    show(f"{title}: share of {len(records)} cases kept (target 0.95)", table)


def geometric_mean(values: Any) -> float:
    return float(np.exp(np.mean(np.log(values))))


def listed(periods: Sequence[float]) -> str:
    return " ".join(f"{period:.4g}" for period in periods) or "-"


def steady(half: str, verbose: bool, of_release: bool) -> None:
    """Does a fit survive the loss of the first tick, or 0.1% of noise? Is it as close as before?"""
    series = real_series(half)
    released = {}
    try:
        released = dict(zip(series, release.answers(outline, list(series.values())), strict=True))
    except MissingData as reason:
        print(f"Skipped: {reason}", file=sys.stderr)
    records, rows = [], {}
    for name, x in series.items():
        began = process_time()
        found = outline(x)
        seconds = process_time() - began
        changed = [outline(variant) for variant in variants(name, x)]
        cases = kept(found, changed)
        records += cases
        row = rows[name] = {"n": len(x), "periods": listed(found["periods"])}
        if released:
            row["release's"] = listed(released[name]["periods"])
            row["RMSE ratio"] = found["rmse"] / released[name]["rmse"]
        row["one-offs"] = found["one-offs"]
        for variant, other, case in zip(VARIANTS, changed, cases, strict=True):
            moved = "" if case["cycles"] else f" [{listed(other['periods'])}]"
            row[variant] = f"{other['rmse'] / found['rmse']:.2f}{moved}"
        row["ms"] = round(1000 * seconds)
    table = pd.DataFrame.from_dict(rows, orient="index")
    if verbose:
        show("Each variant's RMSE over the original's, with its periods if they differ", table)
    show_kept(f"{len(series)} real series ({half})", records)
    if released:
        ratio = geometric_mean(table["RMSE ratio"])
        print(f"RMSE over the release's, geometric mean (target 1): {ratio:.3f}")
    if released and of_release:
        records = []
        for name, x in series.items():
            records += kept(released[name], release.answers(outline, variants(name, x)))
        show_kept("The release", records)


def autoregressive(n: int, rng: np.random.Generator) -> Floats:
    """Stationary from the first tick, with variance 1."""
    values = rng.normal(size=n)
    for tick in range(1, n):
        values[tick] = PERSISTENCE * values[tick - 1] + np.sqrt(1 - PERSISTENCE**2) * values[tick]
    return values


def noise(runs: int, seed: int) -> None:
    """Nothing happens in these series, so any growth or shock is a false alarm."""
    records = []
    for n in (150, 300, 1000):
        for run in range(runs):
            rng = np.random.default_rng([seed, n, run])
            dates = pd.date_range("2005-01-02", periods=n, freq=("D", "W")[run % 2])
            for axis, index in (("dated", dates), ("undated", None)):
                kinds = {
                    "Gaussian": 100 + 10 * autoregressive(n, rng),
                    "log-normal": 100 * np.exp(0.3 * autoregressive(n, rng)),
                }
                for kind, values in kinds.items():
                    fit = bk.deltaspot.fit(pd.Series(values, index))
                    found = {
                        "any": bool(fit.shocks) or fit.growth is not None,
                        "growth": fit.growth is not None,
                        "cycle": any(shock.period for shock in fit.shocks),
                        "one-off": any(shock.period is None for shock in fit.shocks),
                    }
                    records.append({"noise": kind, "ticks": n, "axis": axis, **found})
    groups = ["noise", "ticks", "axis"]
    table = pd.DataFrame(records).groupby(groups).mean()
    table.loc[("all", "", ""), :] = table.mean()
    show(f"False alarms in AR({PERSISTENCE}) noise, {runs} runs each (target 0.05)", table)


def planted(n: int, freq: str, shocks: list[Shock]) -> pd.Series[float]:
    params = Params(8000, 0.8, 0.6, 0.6, infective=1000, vigilant=1000, shocks=shocks)
    values = bk.deltaspot.simulate(params, n) * np.random.default_rng(n).lognormal(0, 0.05, n)
    return pd.Series(values, pd.date_range("2010-01-03", periods=n, freq=freq))


def timed_series() -> dict[str, list[pd.Series[float]]]:
    real = real_series()
    weekly = [x for name, x in real.items() if name.endswith(", total")][:2]
    weekly += [real["measles Ohio"], real["trends schools"]]
    yearly, once = Shock(52.18, 20, 2, [0.8]), Shock(None, 300, 2, [3])
    daily = [Shock(7, 3, 2, [0.3]), Shock(365.25, 100, 3, [1.5]), once]
    return {
        f"{WEEKS} real weeks": [x.iloc[-WEEKS:] for x in weekly],
        f"{WEEKS} planted weeks": [planted(WEEKS, "W", s) for s in ([yearly], [yearly, once])],
        f"{DAYS:,} real days": [real[f"{n}, daily"].iloc[:DAYS] for n in ("Peyton Manning", "R")],
        f"{DAYS:,} planted days": [planted(DAYS, "D", s) for s in (daily, daily[1:])],
    }


def warm_up() -> None:
    """So that neither side's time includes imports."""
    bk.deltaspot.fit(planted(60, "W", []))


def time_fits(series: list[pd.Series[float]]) -> tuple[float, list[float]]:
    """The seconds for one fit, and each RMSE."""
    warm_up()
    fits = {"fits": lambda: [bk.deltaspot.fit(x).rmse for x in series]}
    timing = race(fits, repeats=3, budget=3)["fits"]
    return timing.seconds / len(series), timing.answer


def time_panel(values: Floats, times: pd.Index[Any]) -> tuple[float, list[float]]:
    warm_up()
    panel = bk.Panel(values, times=times)
    began = perf_counter()
    fit = bk.deltaspot.fit(panel, n_jobs=2, progress=False)
    return perf_counter() - began, [fit.rmse]


def against_release(task: str, function: Any, *arguments: object) -> Row:
    peer_seconds, peer_rmse = release.run(function, *arguments)
    seconds, rmse = function(*arguments)
    ratio = geometric_mean(np.divide(rmse, peer_rmse))
    return Row(task, seconds, "the release", peer_seconds, f"RMSE {ratio:.3f} of its")


def single_fits() -> Iterator[Row]:
    for name, series in timed_series().items():
        yield against_release(f"Delta-SPOT, {name}, mean of {len(series)}", time_fits, series)


def threads() -> Iterator[Row]:
    videos = video_panel()
    frame = pd.DataFrame(np.nansum(videos.values, axis=0)[:16].T, videos.times).iloc[-WEEKS:]
    fit_many = partial(bk.deltaspot.fit_many, frame, progress=False)
    one, two = race({str(n): partial(fit_many, n_jobs=n) for n in (1, 2)}, budget=10).values()
    agree = [fit.rmse for fit in one.answer] == [fit.rmse for fit in two.answer]
    task = f"Delta-SPOT, {frame.shape[1]} series of {WEEKS} weeks, two threads"
    yield Row(task, two.seconds, "one thread", one.seconds, agree)


def whole_panel() -> Iterator[Row]:
    videos = video_panel()
    task = f"video panel, {' x '.join(map(str, videos.values.shape))}, two threads"
    yield against_release(task, time_panel, videos.values, videos.times)


SECTIONS = (single_fits, threads, whole_panel)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    timed = {"fits": single_fits, "threads": threads, "panel": whole_panel}
    add = parser.add_argument
    add("section", nargs="?", choices=("steady", "noise", "speed", *timed), help="default: all")
    add("--half", choices=(*HALVES, "both"), default="held-out", help="of the real series")
    add("--verbose", action="store_true", help="show a row for each real series")
    add("--release-steady", action="store_true", help="add the release's share kept, slowly")
    add("--runs", type=int, default=20, help="series for each kind of noise")
    add("--seed", type=int, default=0, help="of the noise")
    asked = parser.parse_args()
    if asked.runs < 1:
        parser.error("--runs must be at least 1")
    if asked.section in timed:
        report(timed[asked.section])
    if asked.section in (None, "speed"):
        report(*SECTIONS)
    if asked.section in (None, "noise"):
        noise(asked.runs, asked.seed)
    if asked.section in (None, "steady"):
        try:
            steady(asked.half, asked.verbose, asked.release_steady)
        except MissingData as reason:
            print(f"Skipped: {reason}", file=sys.stderr)


if __name__ == "__main__":
    main()
