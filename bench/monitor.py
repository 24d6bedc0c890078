"""The spike monitor: labelled anomalies, false alarms, planted spikes and speed."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from numpy.typing import NDArray

import burstkit as bk
from bench.harness import Floats, MissingData, Row, data_path, race, report

WINDOW = 48
RATES = (0.05, 1, 20, 10_000)
PLOT = Path(__file__).parent / "out" / "monitored-tweets.png"


def watch(
    values: Floats, window: int = WINDOW, period: float | None = None
) -> list[bk.spikem.Spike]:
    monitor = bk.spikem.Monitor(window, period)
    return monitor.update(values) + monitor.flush()


def flagged(values: Floats, window: int = WINDOW, period: float | None = None) -> NDArray[np.bool_]:
    flags = np.zeros(len(values), bool)
    for spike in watch(values, window, period):
        flags[spike.start : spike.end] = True
    return flags


def tweets() -> None:
    labels = json.loads(data_path("series", "nab-tweets", "labels.json").read_text())
    figure = Figure(figsize=(16, 10), layout="constrained")
    hits, shares = [], []
    print(f"\nNumenta's tweet streams, window {WINDOW}")
    for ax, (name, times) in zip(figure.subplots(len(labels)), labels.items(), strict=True):
        series = bk.read_series(data_path("series", "nab-tweets", name))
        values, anomalies = (
            series.to_numpy(),
            series.index.get_indexer(pd.to_datetime(times)),
        )
        flags = flagged(values.astype(float))
        hits += list(flags[anomalies])
        shares.append(flags.mean())
        print(f"{name}: {flags[anomalies].sum()} of {len(times)}, {flags.mean():.1%} of ticks")
        ax.plot(values, color="0.6", linewidth=0.4)
        ax.plot(np.where(flags, values, np.nan), color="tab:red", linewidth=0.6)
        ax.plot(anomalies, values[anomalies], "o", fillstyle="none")
        ax.set(title=name, yscale="symlog")
    print(f"All: {sum(hits)} of {len(hits)} anomalies, {np.mean(shares):.1%} of ticks flagged")
    PLOT.parent.mkdir(exist_ok=True)
    figure.savefig(PLOT)
    print(f"Plotted in {PLOT}")


def false_alarms(n: int = 10_000, runs: int = 3) -> None:
    rng, ticks = np.random.default_rng(0), np.arange(n)

    def daily(period: int) -> Floats:
        return 1 + 0.8 * np.sin(2 * np.pi * (ticks / period + rng.random()))

    print(f"\nTicks flagged in Poisson noise, {runs} runs of {n:,} at each rate of {RATES}")
    backgrounds: dict[str, tuple[Callable[[], Floats], int | None]] = {
        "steady": (lambda: np.ones(n), None),
        "tenfold drift": (lambda: 10 ** (ticks / n), None),
        "fivefold step": (lambda: np.where(ticks < rng.integers(n), 1.0, 5.0), None),
        "cycle of 24": (partial(daily, 24), None),
        "cycle of 288": (partial(daily, 288), None),
        "cycle of 288, given": (partial(daily, 288), 288),
        "cycle of 1,440": (partial(daily, 1440), None),
    }
    for name, (shape, period) in backgrounds.items():
        shares = [
            np.mean(
                [
                    flagged(rng.poisson(rate * shape()).astype(float), period=period)
                    for _ in range(runs)
                ]
            )
            for rate in RATES
        ]
        print(f"{name:<22}", *(f"{share:7.3%}" for share in shares))


def planted(n: int, rate: float, seed: int = 0) -> tuple[Floats, list[int]]:
    """Noise with a spike in every 500 ticks, 10 to 50 deviations high, and the ticks of peaks."""
    rng = np.random.default_rng(seed)
    rates, peaks = np.full(n, float(rate)), []
    for block in range(0, n, 500):
        params = bk.spikem.Params(2000, rng.uniform(0.5, 1.2), 0, rng.uniform(2, 50))
        shape, birth = bk.spikem.simulate(params, 300), block + int(rng.integers(200))
        height = rng.uniform(10, 50) * max(np.sqrt(rate), 1, rate / 10)
        rates[birth : birth + 300] += shape * height / shape.max()
        peaks.append(birth + int(shape.argmax()))
    return rng.poisson(rates).astype(float), peaks


def planted_spikes() -> None:
    print("\nPlanted spikes whose peak is inside a reported spike")
    for rate in RATES:
        values, peaks = planted(100_000, rate)
        spikes = watch(values)
        found = sum(any(spike.start <= peak < spike.end for spike in spikes) for peak in peaks)
        print(f"rate {rate:>6}: {found} of {len(peaks)}, with {len(spikes)} reported")


def speed() -> Iterator[Row]:
    """Figure 19 of Matsubara et al. The offline fit explains one spike, so answers differ."""
    for n in (1000, 10_000, 100_000, 1_000_000):
        values, _ = planted(n, 20)
        offline = partial(bk.spikem.fit, values, None)
        timings = race({"ours": partial(watch, values), "offline": offline}, repeats=3, budget=15)
        seconds = timings["ours"].seconds
        yield Row(
            f"Monitor, {n:,} ticks, {len(timings['ours'].answer):,} spikes: "
            f"{n / seconds:,.0f} ticks/s",
            seconds,
            "one offline fit",
            timings["offline"].seconds,
        )


SECTIONS = (speed,)

if __name__ == "__main__":
    report(*SECTIONS)
    false_alarms()
    planted_spikes()
    try:
        tweets()
    except MissingData as reason:
        print(f"Skipped: {reason}")
