"""Delta-STREAM: time per window as history grows, and RMSE beside the offline fit."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from copy import copy
from functools import partial
from time import perf_counter
from typing import Any

import numpy as np

import burstkit as bk
from bench.harness import Floats, MissingData, Row, data_path, race, report
from burstkit.deltaspot import Growth, Monitor, Params, Shock

WINDOW = 52


def planted(n: int, *shocks: Shock, growth: Growth | None = None) -> Floats:
    params = Params(1000, 0.7, 0.5, 0.4, infective=125, vigilant=160, growth=growth, shocks=shocks)
    return bk.deltaspot.simulate(params, n) * np.random.default_rng(0).lognormal(0, 0.04, n)


def speed(n: int = 200 * WINDOW, timed: int = 12 * WINDOW) -> Iterator[Row]:
    """The same values arrive early and late, so that only the history differs."""
    one_offs = [Shock(None, start, 2, [1.0]) for start in (95, 410)]
    block = planted(timed, Shock(52, 20, 2, [0.7]), *one_offs)
    early, late = Monitor(WINDOW), Monitor(WINDOW)
    early.update(block)
    late.update(np.tile(block, n // timed))
    timings = race(
        {"late": lambda: copy(late).update(block), "early": lambda: copy(early).update(block)},
        repeats=3,
        budget=5,
    )
    windows = timed // WINDOW
    yield Row(
        f"Delta-STREAM, one window of {WINDOW} after {late.ticks:,} ticks",
        timings["late"].seconds / windows,
        f"after {early.ticks:,} ticks",
        timings["early"].seconds / windows,
    )
    # By now `current` covers as many ticks as it ever will.
    early.update(np.tile(block, 3))
    # A copy has yet to build what is read.
    readers: dict[str, Callable[[Monitor], Any]] = {
        "current": lambda monitor: copy(monitor).current.forecast(WINDOW),
        "model": lambda monitor: copy(monitor).model,
    }
    for name, read in readers.items():
        slow, quick = race(
            {"late": partial(read, late), "early": partial(read, early)},
            repeats=3,
            budget=5,
        ).values()
        yield Row(
            f"Delta-STREAM, reading `{name}` after {late.ticks:,} ticks",
            slow.seconds,
            f"after {early.ticks:,} ticks",
            quick.seconds,
        )


def planted_series() -> Iterator[tuple[str, Any, int]]:
    yearly = Shock(365.25 / 7, 20, 2, [0.7])
    yield "planted: period 52.18", planted(700, yearly), WINDOW
    spike = Shock(None, 300, 3, [4.0])
    yield "planted: with spike and growth", planted(700, yearly, spike, growth=Growth(420, 0.2)), 52
    yield "planted: period 310", planted(1000, Shock(310, 60, 3, [1.0])), 26


def real_series() -> Iterator[tuple[str, Any, int]]:
    fans = bk.read_frame(
        data_path("series", "google-newslab", "20170711_Ventilateurvsclimatiseur.csv")
    )
    yield "fan searches", fans.iloc[:, 0], 12
    logs = bk.read_series(data_path("series", "prophet-wiki", "example_wp_log_peyton_manning.csv"))
    yield "Peyton Manning, weekly", 7 * logs.rpow(np.e).resample("W").mean(), 26
    tweets = bk.read_series(data_path("series", "nab-tweets", "Twitter_volume_KO.csv"))
    yield "tweets on Coca-Cola, hourly", tweets.resample("h").sum().iloc[1:721], 48


def compare(name: str, values: Any, window: int) -> None:
    monitor = Monitor(window)
    monitor.update(values)
    began = perf_counter()
    model = monitor.model
    middle = perf_counter()
    offline = bk.deltaspot.fit(values)
    share = (middle - began) / (perf_counter() - middle)
    ours, theirs = (
        sorted({round(shock.period, 2) for shock in fit.shocks if shock.period})
        for fit in (model, offline)
    )
    print(
        f"{name:<32}{len(values):>6}{model.rmse:>11.4g}{offline.rmse:>11.4g}"
        f"{model.rmse / offline.rmse:>7.2f}{share:>7.2f}  {ours} | {theirs}"
    )


def accuracy() -> None:
    print("\nRMSE of the monitor's model, and the time to build it, over those of the offline fit")
    print(f"{'':<32}{'ticks':>6}{'monitor':>11}{'offline':>11}{'RMSE':>7}{'time':>7}  periods")
    try:
        for cases in (planted_series(), real_series()):
            for case in cases:
                compare(*case)
    except MissingData as reason:
        print(f"Skipped: {reason}")


SECTIONS = (speed,)

if __name__ == "__main__":
    report(*SECTIONS)
    accuracy()
