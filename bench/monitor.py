"""The spike monitor: labelled anomalies, false and planted spikes, the paper's streams, speed."""

from __future__ import annotations

import argparse
import json
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy.signal import lfilter

import burstkit as bk
from bench import datasets
from bench.harness import Floats, MissingData, Row, data_path, race, report

Ticks = NDArray[np.int64]

WINDOW = 48
METHODS = ("background", "published")
OUT = Path(__file__).parent / "out"
NEAR = 12  # ticks, which is an hour of tweets
YOUTH = 200  # ticks in which a monitor knows little of its stream
LEARNING = 750  # Numenta scores nothing in so many first ticks
# Real streams like those of the paper's figures 16 to 18, each with its window.
STREAMS = {
    ("nab-tweets", "Twitter_volume_AAPL.csv"): 48,
    ("youtube-views", "mj.csv"): 48,
    ("gt-bitcoin", "multiTimeline.csv"): 16,
}
TIMER = """
import sys, time, numpy as np, burstkit as bk
values = np.frombuffer(sys.stdin.buffer.read())
def seconds():
    began, monitor = time.process_time(), bk.spikem.Monitor(48)
    monitor.update(values), monitor.flush()
    return time.process_time() - began
print(min(seconds() for _ in range(3)))
"""


def watch(values: Any, window: int = WINDOW, **options: Any) -> tuple[list[Any], list[Any]]:
    """The spikes and the alerts."""
    monitor = bk.spikem.Monitor(window, **options)
    return monitor.update(values) + monitor.flush(), monitor.alerts()


def records(values: Floats, rest: int) -> Ticks:
    """The plain rule: above the largest of the last 1,000 ticks, and then silent for `rest`."""
    ticks: list[int] = []
    for tick in np.flatnonzero(values > pd.Series(values).rolling(1000, 1).max().shift()):
        if not ticks or tick - ticks[-1] > rest:
            ticks.append(int(tick))
    return np.array(ticks)


def tweets() -> None:
    """Numenta's windows share a tenth of each stream among its labels."""
    labels = json.loads(data_path("series", "nab-tweets", "labels.json").read_text())
    rows, delays = [], []
    for name, times in labels.items():
        series = bk.read_series(data_path("series", "nab-tweets", name))
        values, marks = series.to_numpy(float), series.index.get_indexer(pd.to_datetime(times))
        spikes, alerts = watch(values)
        delays += [*{a.start: a.tick - a.start for a in reversed(alerts)}.values()]
        rules = {
            "reports": [spike.end for spike in spikes],
            "all alerts": [a.tick for a in alerts],
            "alerts above severity 1": [a.tick for a in alerts if a.severity > 1],
            "the same, published": [
                a.tick for a in watch(values, method="published")[1] if a.severity > 1
            ],
            "above the last 1,000": records(values, 0),
            "the same, once a window": records(values, WINDOW),
        }
        reach = len(values) / 20 / len(marks)
        for rule, ticks in rules.items():
            gaps = np.abs(np.subtract.outer([t for t in ticks if t >= LEARNING], marks))
            rows.append(
                {
                    "rule": rule,
                    "labels": len(marks),
                    "hit": (gaps <= reach).any(axis=0).sum(),
                    f"within {NEAR} ticks": (gaps <= NEAR).any(axis=0).sum(),
                    "false": (gaps > reach).all(axis=1).sum(),
                }
            )
    print(f"\nNumenta's tweet streams, window {WINDOW}")
    print(pd.DataFrame(rows).groupby("rule", sort=False).sum().to_string())
    median, late = np.quantile(delays, [0.5, 0.9])
    print(f"Ticks from start to first alert: median {median:g}, 90% within {late:g}")


def backgrounds(n: int, rng: np.random.Generator) -> dict[str, Callable[[], Floats]]:
    """Rates, before Poisson noise."""
    ticks = np.arange(n)

    def cycle(period: int) -> Floats:
        return 100 + 80 * np.sin(2 * np.pi * (ticks / period + rng.random()))

    def wandering(memory: float, deviation: float) -> Floats:
        steps = rng.normal(0, deviation * np.sqrt(1 - memory**2), n)
        return 100 * np.exp(np.asarray(lfilter([1], [1, -memory], steps)))

    def office() -> Floats:
        return np.where((ticks + rng.integers(24)) % 24 < 8, 200.0, 20.0)

    return {
        "steady, 20": lambda: np.full(n, 20.0),
        "steady, 10,000": lambda: np.full(n, 1e4),
        "sparse, 0.05": lambda: np.full(n, 0.05),
        "sparse and clumped": lambda: rng.gamma(0.2, 2.5, n),
        "negative binomial": lambda: rng.gamma(2, 10, n),
        "lognormal, 0.5": partial(wandering, 0, 0.5),
        "AR(0.8), 0.3": partial(wandering, 0.8, 0.3),
        "fiftyfold growth": lambda: np.linspace(100, 5000, n),
        "thousandfold decline": lambda: np.geomspace(1e4, 10, n),
        "fivefold step": lambda: np.where(ticks < rng.integers(n), 100.0, 500.0),
        "cycle of 24": partial(cycle, 24),
        "cycle of 288": partial(cycle, 288),
        "cycle of 288, given": partial(cycle, 288),
        "office hours": office,
        "office hours, given": office,
    }


def with_spikes(
    rates: Floats, rng: np.random.Generator, heights: Callable[[int], float]
) -> tuple[Floats, list[int]]:
    """Counts with a spike in every 500 ticks, as high as `heights` says there, and their peaks."""
    rates, peaks = rates.copy(), []
    for block in range(0, len(rates), 500):
        params = bk.spikem.Params(2000, rng.uniform(0.5, 1.2), 0, rng.uniform(2, 50))
        shape, birth = bk.spikem.simulate(params, 300), block + int(rng.integers(200))
        peaks.append(birth + int(shape.argmax()))
        rates[birth : birth + 300] += shape * heights(peaks[-1]) / shape.max()
    return rng.poisson(rates).astype(float), peaks


def times_the_level(rates: Floats, multiple: float, tick: int) -> float:
    """A height that makes the peak a multiple of the mean around it, or of 2 if that is more."""
    return (multiple - 1) * max(float(rates[max(tick - 24, 0) : tick + 24].mean()), 2)


def false_and_planted(method: str, runs: int, seed: int, n: int = 2000) -> None:
    rng, rows = np.random.default_rng(seed), {}
    for name, draw in backgrounds(n, rng).items():
        period = {"cycle of 288, given": 288, "office hours, given": 24}.get(name)
        find = partial(watch, period=period, method=method)
        quiet = [find(rng.poisson(draw())) for _ in range(runs)]
        row = {
            "runs with a spike": np.mean([bool(spikes) for spikes, _ in quiet]),
            f"after tick {YOUTH}": np.mean([any(s.start > YOUTH for s in q[0]) for q in quiet]),
            "with an alert": np.mean([bool(alerts) for _, alerts in quiet]),
        }
        for multiple in (3, 10):
            found = []
            for _ in range(runs):
                rates = draw()
                values, peaks = with_spikes(rates, rng, partial(times_the_level, rates, multiple))
                spikes = find(values)[0]
                found += [any(s.start <= peak < s.end for s in spikes) for peak in peaks]
            row[f"found at {multiple}x"] = np.mean(found)
        rows[name] = row
    print(f"\nThe {method} method, {runs} runs of {n:,} ticks")
    print(pd.DataFrame(rows).T.to_string(float_format="{:.0%}".format))


def planted(n: int, rate: float = 20) -> tuple[Floats, list[int]]:
    """Poisson noise with a spike in every 500 ticks, 10 to 50 deviations high."""
    rng = np.random.default_rng(0)
    return with_spikes(np.full(n, float(rate)), rng, lambda _: rng.uniform(10, 50) * rate**0.5)


def streams() -> None:
    """Figures 16 to 18 of Matsubara et al., on other streams: what each method cuts and fits."""
    figure = Figure(figsize=(18, 3 * len(STREAMS)), layout="constrained")
    print("\nReal streams")
    grid = figure.subplots(len(STREAMS), len(METHODS))
    for axes, (path, window) in zip(grid, STREAMS.items(), strict=True):
        values = bk.read_series(data_path("series", *path)).to_numpy(float)
        tallest = [event.peak for event in tallest_spikes(values)]
        for ax, method in zip(axes, METHODS, strict=True):
            spikes, fitted = watch(values, window, method=method)[0], np.full(len(values), np.nan)
            for s in spikes:
                fitted[s.start + 1 : s.end] = bk.spikem.simulate(s.params, s.end - s.start)[1:]
            inside = ~np.isnan(fitted)
            share = 1 - np.nanvar(values - fitted) / np.nanvar(values[inside])
            print(
                f"{path[1]}, {method}: {len(spikes)} spikes on {inside.mean():.0%} of ticks, with "
                f"{inside[tallest].sum()} of explain's {len(tallest)} tallest; R2 {share:.2f}"
            )
            ax.plot(values, color="0.6", linewidth=0.5)
            ax.plot(fitted, color="tab:red", linewidth=0.8)
            ax.set(
                title=f"{path[1]}, {method}",
                yscale="symlog",
                ylim=(np.nanquantile(values, 0.1) / 2, None),
            )
    OUT.mkdir(exist_ok=True)
    figure.savefig(OUT / "monitored-streams.png")
    print(f"Plotted in {OUT / 'monitored-streams.png'}")


def memes() -> None:
    """The paper's MemeTracker streams are not public, so 100 memes are laid end to end."""
    rows = datasets.memes()[:100]
    peaks = rows.argmax(axis=1) + np.arange(len(rows)) * rows.shape[1]
    for method in METHODS:
        spikes = watch(rows.ravel(), method=method)[0]
        found = sum(any(s.start <= peak < s.end for s in spikes) for peak in peaks)
        print(f"{len(rows)} memes, {method}: {found} peaks inside {len(spikes)} spikes")
        alone = [watch(row, method=method)[0] for row in rows]
        found = sum(
            any(s.start <= row.argmax() < s.end for s in each)
            for row, each in zip(rows, alone, strict=True)
        )
        print(f"Each in a monitor of its own: {found}")


def tallest_spikes(values: Floats) -> Iterator[Any]:
    events = bk.explain(values).to_frame()
    return events[events["kind"] == "spike"].nlargest(10, "height").itertuples()


def speed() -> Iterator[Row]:
    """Figure 19 of Matsubara et al. The offline fit explains one spike, so answers differ."""
    for n in (1000, 10_000, 100_000):
        values, _ = planted(n)
        contenders: dict[str, Callable[[], object]] = {
            method: partial(watch, values, method=method) for method in METHODS
        }
        contenders["offline"] = partial(bk.spikem.fit, values, None)
        timings = race(contenders, repeats=3, budget=15)
        for method in METHODS:
            seconds, spikes = timings[method].seconds, timings[method].answer[0]
            yield Row(
                f"Monitor, {method}, {n:,} ticks, {len(spikes):,} spikes: "
                f"{n / seconds:,.0f} ticks/s",
                seconds,
                "one offline fit",
                timings["offline"].seconds,
            )


def against(folder: str, n: int = 200_000) -> None:
    """CPU time beside that of the burstkit in `folder`. They take turns, in fresh processes."""
    here = str(Path(bk.__file__).parents[1])
    tweets = bk.read_series(data_path("series", "nab-tweets", "Twitter_volume_AAPL.csv"))
    cases = {
        "a spike in every 500 ticks": planted(n)[0],
        "no spikes": np.random.default_rng(0).poisson(20, n).astype(float),
        "tweets": tweets.to_numpy(float),
    }

    def seconds(path: str, values: Floats) -> float:
        command, env = [sys.executable, "-c", TIMER], os.environ | {"PYTHONPATH": path}
        return float(subprocess.check_output(command, input=values.tobytes(), env=env))

    print("\nTicks a second of CPU time")
    for name, values in cases.items():
        turns = [[seconds(path, values) for path in (here, folder)] for _ in range(8)]
        ours, theirs = len(values) / np.min(turns, axis=0)
        print(f"{name}: {ours:,.0f} against {theirs:,.0f}, {ours / theirs:.1f}x")


SECTIONS = (speed,)

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=200, help="of each background (default: 200)")
    parser.add_argument("--against", metavar="FOLDER", help="which holds another burstkit to time")
    args = parser.parse_args()
    report(*SECTIONS)
    false_and_planted("background", args.runs, seed=1)
    false_and_planted("published", max(args.runs // 10, 1), seed=1)
    try:
        tweets()
        streams()
        memes()
        if args.against:
            against(args.against)
    except MissingData as reason:
        print(f"Skipped: {reason}")
