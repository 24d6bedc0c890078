"""Bursts and changes in streams with cycles and clumps: false alarms, power, warnings and cost."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import burstkit as bk
from bench.harness import MissingData, Row, race, report, runs_asked, trial_module

FIRST_SEED = 6000  # the constants were chosen on lower seeds
STEP, BURST = 1.5, 3
START = pd.Timestamp("2024-01-01")
HOURS, MIDDLE, BURST_HOURS = 672, 348, 12
NEAR = 24  # hours from the planted step
ZIPF, LARGEST_CLUMP = 2.5, 1000

Maker = Callable[..., Any]


def heavy_clumps(seed: int, step: float = 1, burst: float = 1) -> pd.DatetimeIndex:
    """Clumps a minute or so long, whose sizes follow Zipf's law."""
    rng = np.random.default_rng(seed)
    rate = np.full(HOURS, 8.0)
    rate[MIDDLE:] *= step
    rate[MIDDLE : MIDDLE + BURST_HOURS] *= burst
    heads = np.repeat(np.arange(HOURS), rng.poisson(rate))
    sizes = np.minimum(rng.zipf(ZIPF, len(heads)), LARGEST_CLUMP)
    hours = np.repeat(heads + rng.random(len(heads)), sizes) + rng.exponential(1 / 120, sizes.sum())
    return START + pd.to_timedelta(np.sort(hours), unit="h")


def hours_of(times: Any) -> Any:
    """Hours since the start, which undated times already are."""
    if np.asarray(times).dtype.kind != "M":
        return np.asarray(times)
    return np.asarray((pd.DatetimeIndex(times) - START) / pd.Timedelta("1h"))


def undated(make: Maker, seed: int, **planted: float) -> Any:
    return hours_of(make(seed, **planted))


def kinds() -> dict[str, Maker]:
    trials = trial_module("streams")
    makers: dict[str, Maker] = {kind: partial(trials.stream, kind) for kind in trials.KINDS}
    makers["heavy-tailed clumps"] = heavy_clumps
    for kind in ("poisson", "cycle", "clumps", "cycle and echoes"):
        makers[f"{kind}, undated"] = partial(undated, makers[kind])
    return makers


def hourly(times: Any) -> pd.Series[Any]:
    counts = np.bincount(hours_of(times).astype(int), minlength=HOURS)[:HOURS]
    is_dated = isinstance(times, pd.DatetimeIndex)
    return pd.Series(counts, pd.date_range(START, periods=HOURS, freq="h") if is_dated else None)


def outcomes(make: Maker, seed: int) -> dict[str, bool]:
    quiet, stepped, bursting = make(seed), make(seed, step=STEP), make(seed, burst=BURST)
    found = {}
    for name, search, form in (
        ("burst", bk.bursts.detect, lambda times: times),
        ("hourly burst", bk.bursts.detect_counts, hourly),
    ):
        found[f"false {name}"] = bool(search(form(quiet), background="auto").levels.any())
        table = search(form(bursting), background="auto").to_frame()
        overlaps = (hours_of(table.start) < MIDDLE + BURST_HOURS) & (hours_of(table.end) >= MIDDLE)
        found[f"{name} found"] = bool(overlaps.any())
    changes = partial(bk.changepoints.detect, background="auto")
    return found | {
        "false change": len(changes(quiet).times) > 0,
        "step found": bool((abs(hours_of(changes(stepped).times) - MIDDLE) <= NEAR).any()),
        "warned": bool(bk.bursts.detect(quiet).warnings),
        "warned, hourly": bool(bk.bursts.detect_counts(hourly(quiet)).warnings),
    }


def alarms_and_power(runs: int) -> None:
    seeds = range(FIRST_SEED, FIRST_SEED + runs)
    shares = {
        kind: 100 * pd.DataFrame([outcomes(make, seed) for seed in seeds]).mean()
        for kind, make in kinds().items()
    }
    print(
        f"\nPer cent of {runs} streams of each kind\n{pd.DataFrame(shares).T.round(1).to_string()}"
    )


def costs() -> Iterator[Row]:
    """The check runs when `warnings` is read, so the plain search alone pays nothing for it."""
    for n in (10_000, 1_000_000):
        hours = np.sort(np.random.default_rng(0).uniform(0, HOURS, n))
        times = START + pd.to_timedelta(hours, unit="h")
        for name, search in (("bursts", bk.bursts.detect), ("changes", bk.changepoints.detect)):
            calls = {
                "plain": partial(search, times),
                "reading warnings": partial(getattr, search(times), "warnings"),
                "with a background": partial(search, times, background="auto"),
            }
            timings = race(calls, repeats=30, budget=10)
            plain = timings.pop("plain").seconds
            for what, timing in timings.items():
                yield Row(f"{name}: {what}, {n:,} events", timing.seconds, "plain search", plain)


SECTIONS = (costs,)

if __name__ == "__main__":
    asked = runs_asked(__doc__, 300, "streams of each kind")
    report(*SECTIONS)
    try:
        alarms_and_power(asked)
    except MissingData as reason:
        print(f"Skipped: {reason}", file=sys.stderr)
