"""Burst detection against a Numba Viterbi, the cost of each search, and accuracy on known truth."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from time import process_time
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from numpy.typing import NDArray

import burstkit as bk
from bench.baselines import bursts_numba
from bench.harness import Floats, Row, data_path, growth, peak_memory, race, report
from burstkit import _core

MILLION = 1_000_000
EPSILON = 0.05
PEER = "Viterbi in Numba, one state more than the data use"
PLOT = Path(__file__).parent / "out" / "planted-bursts.png"
GEOMETRIC = {"model": "geometric"}
ALGORITHMS: dict[str, dict[str, Any]] = {
    "ExpMean": {},
    "exact base": {"base": "optimal"},
    "ExpAlpha": {"base": "optimal", "epsilon": EPSILON},
    "ApproxExp": {"scale": "optimal"},
    "GeoMean": GEOMETRIC,
    "GeoAlpha": {"base": "optimal", **GEOMETRIC},
    "ApproxGeo": {"scale": "optimal", **GEOMETRIC},
}


def bursty_times(n: int, stretch: int = 200, doublings: int = 6) -> Floats:
    """Stretches of events: half at rate 1, and the rest at up to 2^doublings times that."""
    rng = np.random.default_rng(0)
    levels = rng.integers(1, doublings + 1, n // stretch) * rng.integers(0, 2, n // stretch)
    gaps = rng.exponential(size=n) / np.repeat(2.0**levels, stretch)
    return np.cumsum(gaps + 1e-8)  # so that rounding makes no ties


def streams(n: int) -> dict[str, Floats]:
    rng = np.random.default_rng(1)
    waves = np.exp(1.5 * np.sin(np.arange(n) * (40 * np.pi / n)))
    return {
        "no bursts": np.cumsum(rng.exponential(size=n) + 1e-8),
        "bursts of 200": bursty_times(n),
        "bursts of 20": bursty_times(n, stretch=20),
        "long, mild bursts": bursty_times(n, stretch=n // 50, doublings=2),
        "slow waves": np.cumsum(rng.exponential(waves) + 1e-8),
        "heavy-tailed gaps": np.cumsum(rng.lognormal(0, 2.5, n) + 1e-6),
    }


def viterbi() -> Iterator[Row]:
    """The default call, against a Viterbi that is told how many levels the data use.

    Our answer is the table of bursts, and the peer's is a level for each gap. We fill those in only
    when they are read, so the headline is from a second row for each stream, which reads them too.
    """
    for kind, times in streams(MILLION).items():
        states = int(bk.bursts.detect(times).levels.max()) + 2
        peer = bursts_numba.detector(states)
        peer(times[:10])
        calls = {
            "ours": partial(bk.bursts.detect, times),
            "read": lambda times=times: bk.bursts.detect(times).levels,
            "peer": partial(peer, times),
        }
        ours, read, theirs = race(calls, repeats=15, clock=process_time).values()
        levels, score = theirs.answer
        same = np.array_equal(read.answer, levels) and math.isclose(ours.answer.score, score)
        against = (PEER, theirs.seconds, same)
        yield Row(f"1M events, {kind}", ours.seconds, *against)
        yield Row(
            f"1M events, {kind}, and reading `levels`", read.seconds, *against, method="bursts"
        )


def dated() -> Iterator[Row]:
    """Dates, whose gaps we take exactly and check first. The peer is handed floats."""
    ticks = (1e9 * bursty_times(MILLION)).astype(np.int64)
    dates, times = pd.Series(ticks.view("datetime64[ns]")), ticks.astype(float)
    peer = bursts_numba.detector(int(bk.bursts.detect(dates).levels.max()) + 2)
    peer(times[:10])
    calls = {"ours": lambda: bk.bursts.detect(dates).levels, "peer": partial(peer, times)}
    ours, theirs = race(calls, repeats=15, clock=process_time).values()
    same = np.array_equal(ours.answer, theirs.answer[0])
    task = "1M dates in a Series, bursts of 200, and reading `levels`"
    yield Row(task, ours.seconds, PEER, theirs.seconds, same, method="bursts")


def ten_million() -> Iterator[Row]:
    times = bursty_times(10 * MILLION)
    small, large = (partial(bk.bursts.detect, x) for x in (times[:MILLION], times))
    one, ten = race({"one": small, "ten": large}, repeats=7, clock=process_time).values()
    yield Row("1M events, bursts of 200", one.seconds, growth=ten.seconds / one.seconds)
    yield Row("10M events", ten.seconds, peak_bytes=peak_memory(bk.bursts.detect, times))


def optimal_scale() -> Iterator[Row]:
    for kind, times in streams(100_000).items():
        call = partial(bk.bursts.detect, times, scale="optimal")
        (timing,) = race({kind: call}, repeats=3, clock=process_time).values()
        yield Row(f'scale="optimal", 100,000 events, {kind}', timing.seconds)


def exact_base() -> Iterator[Row]:
    """Against Algorithm 3 of the paper without pruning: one Viterbi pass for each base."""
    times, longer = bursty_times(MILLION), bursty_times(10 * MILLION)
    detect = partial(bk.bursts.detect, base="optimal", max_level=4)
    delays = np.diff(times)
    steps = np.arange(1 + int(4 * math.log(2) / math.log1p(EPSILON)))
    bases = (1 + EPSILON) ** -steps / delays.mean()
    climb = math.log(len(delays))
    peer = bursts_numba.detector(5)
    passes: dict[str, Callable[[float], float]] = {
        "our Viterbi": lambda base: (
            _core.bursts_decode(delays, "exponential", base, 2, climb, 4).score
        ),
        "Numba": lambda base: peer(times, base)[1],
    }
    peer(times[:10], 1.0)

    def grid(name: str) -> float:
        return min(map(passes[name], bases))

    contenders = {name: partial(grid, name) for name in passes}
    timings = race({"ours": partial(detect, times), **contenders}, repeats=3)
    ours = timings.pop("ours")
    memory = peak_memory(detect, times)
    slowdown = growth(partial(detect, times), partial(detect, longer), repeats=2)
    for name, timing in timings.items():
        yield Row(
            f"Exact base, 1M events, max_level=4, {ours.answer.passes} passes",
            ours.seconds,
            f"grid of {len(bases)}, {name}",
            timing.seconds,
            f"exact minus grid: {ours.answer.score - timing.answer:+.1f} nats",
            memory,
            slowdown,
        )


def real_streams() -> dict[str, NDArray[np.int64]]:
    """Event times in whole units, so that both models apply."""

    def ticks(folder: str, name: str, column: str, form: str, unit: str) -> NDArray[np.int64]:
        stamps = pd.to_datetime(pd.read_csv(data_path("events", folder, name))[column], format=form)
        return stamps.to_numpy(f"datetime64[{unit}]").astype(np.int64)

    messages = data_path("events", "collegemsg", "CollegeMsg.txt.gz")
    return {
        "US mine disasters": ticks(
            "us-mine-disasters", "mining_disasters.csv", "Date", "ISO8601", "D"
        ),
        "Chicago crimes": ticks(
            "chicago-crimes-2014", "crimes.csv", "Date", "%m/%d/%Y %I:%M:%S %p", "m"
        ),
        "CollegeMsg": np.loadtxt(messages, np.int64, usecols=2),
    }


def searches() -> Iterator[Row]:
    """Each algorithm of the paper's Table 1 on real data, with max_level=4."""
    for stream, times in real_streams().items():
        for name, options in ALGORITHMS.items():
            call = partial(bk.bursts.detect, times, max_level=4, **options)
            (timing,) = race({name: call}, repeats=3, budget=1).values()
            found = timing.answer
            task = f"{stream}, {name}: score {found.score:,.1f}, passes {found.passes:,}"
            yield Row(task, timing.seconds)


def planted_errors(n: int, length: int, repeats: int) -> dict[str, float]:
    """Mean Hamming distances from a burst at twice the rate, planted amid `n` delays."""
    rng = np.random.default_rng([n, length])
    truth = np.zeros(n, int)
    truth[(n - length) // 2 :][:length] = 1
    errors = dict.fromkeys(["ExpMean", "ExpAlpha", "exact base"], 0.0)
    for _ in range(repeats):
        times = np.cumsum(np.append(0, rng.exponential(2.0 - truth)))
        for name in errors:
            levels = bk.bursts.detect(times, max_level=1, **ALGORITHMS[name]).levels
            errors[name] += np.abs(levels - truth).sum() / repeats
    return errors


def planted_bursts() -> None:
    """Figures 3 and 4 of Tatti, "Discovering bursts revisited"."""
    by_length = {length: planted_errors(500, length, 100) for length in range(50, 251, 25)}
    by_size = {n: planted_errors(n, n // 3, 300) for n in range(50, 501, 50)}
    figures = {
        "Wrong levels among 500 delays": pd.DataFrame(by_length).rename_axis(
            columns="burst length"
        ),
        "Share of wrong levels, a third in the burst": (
            pd.DataFrame(by_size) / list(by_size)
        ).rename_axis(columns="delays"),
    }
    figure = Figure(figsize=(10, 4), layout="constrained")
    for ax, (title, errors) in zip(figure.subplots(1, 2), figures.items(), strict=True):
        print(f"\n{title}\n{errors.to_string(float_format='{:.3g}'.format)}")
        errors.T.plot(ax=ax, title=title, style=["o-", "s-", "x--"]).set_ylim(bottom=0)
    PLOT.parent.mkdir(exist_ok=True)
    figure.savefig(PLOT)
    print(f"Plotted in {PLOT}")


def rounded_streams(runs: int = 1000) -> None:
    """At 1.594 events per unit, rounding down makes half the gaps zero."""
    rng = np.random.default_rng(0)
    print(f"\nSteady streams rounded to whole units, {runs} runs each")
    for n in (100, 1000, 10_000):
        exact = np.cumsum(rng.exponential(1 / 1.594, (runs, n)), axis=1)
        rounded = np.floor(exact)
        quiet, control = (
            np.mean([not bk.bursts.detect(times).levels.any() for times in streams])
            for streams in (rounded, exact)
        )
        print(
            f"{n:>6,} events, {np.mean(np.diff(rounded) == 0):.0%} of gaps zero: "
            f"no burst in {quiet:.1%} ({control:.1%} before rounding)"
        )


SECTIONS = (viterbi, dated, ten_million, optimal_scale, exact_base, searches)

if __name__ == "__main__":
    report(*SECTIONS)
    planted_bursts()
    rounded_streams()
