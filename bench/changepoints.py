"""Change points against Numba, their growth in time and memory, and accuracy on known truth."""

from __future__ import annotations

import math
import os
import sys
from collections.abc import Iterator
from functools import partial
from importlib.util import find_spec
from itertools import product
from time import process_time
from typing import Any

import numpy as np
from numpy.typing import NDArray

import burstkit as bk
from bench import _changepoint_accuracy as accuracy
from bench import datasets
from bench.harness import Floats, Row, data_path, peak_memory, race, report, runs_asked

MILLION = 1_000_000
PLANTED = 10


def planted(n: int) -> tuple[Floats, Floats]:
    """About `n` event times with the changes of the paper's section 6.1, and those changes."""
    rng = np.random.default_rng(0)
    rates = accuracy.random_steps(PLANTED, 1, rng).rates
    truth = accuracy.Steps(np.linspace(0, n / rates.mean(), PLANTED + 2), rates)
    return truth.sample(rng), truth.changes


def alternating(n: int, changes: int) -> Floats:
    """`n` event times, in segments of equal count whose rates alternate fourfold."""
    is_slow = np.arange(n) * (changes + 1) // n % 2
    return np.cumsum(np.random.default_rng(0).exponential(4.0**is_slow))


def _against_numba(streams: dict[str, Floats]) -> Iterator[Row]:
    """The default call, which also checks the times and finds an interval for each change."""
    from bench.baselines.changepoints_numba import changes

    changes(np.arange(3.0), 1.0)
    for name, times in streams.items():
        penalty = bk.changepoints.detect(times).penalty
        contenders = {
            "ours": partial(bk.changepoints.detect, times),
            "peer": partial(changes, times, penalty),
        }
        ours, peer = race(contenders, repeats=15, budget=1, clock=process_time).values()
        same = np.array_equal(ours.answer.indices, peer.answer)
        yield Row(
            f"exact, {name}",
            ours.seconds,
            "functional pruning in Numba",
            peer.seconds,
            f"{'yes' if same else 'NO'}: {len(peer.answer):,} changes",
            method="exact change points",
        )


def exact() -> Iterator[Row]:
    n, rng = 100_000, np.random.default_rng(0)
    drift = np.exp(np.sin(np.arange(n) * 20 / n))
    yield from _against_numba(
        {
            "100k events, no change": alternating(n, 0),
            f"100k events, {PLANTED} changes": planted(n)[0],
            "100k events, 1,000 changes": alternating(n, 1000),
            "100k events, drifting rate": np.cumsum(rng.exponential(drift)),
            "100k events, lognormal gaps": np.cumsum(rng.lognormal(0, 2, n)),
            "100k events, evenly spaced": np.arange(n, dtype=float),
            "10k events, accelerating without noise": np.sqrt(np.arange(n // 10)),
        }
    )


def exact_on_real_streams() -> Iterator[Row]:
    retweets = max(datasets.retweets().values(), key=len)
    messages = np.loadtxt(data_path("events", "collegemsg", "CollegeMsg.txt.gz"), usecols=2)
    yield from _against_numba(
        {
            f"{len(retweets):,} retweets": np.sort(retweets),
            f"{len(messages):,} college messages": np.sort(messages),
        }
    )


def fastcpd_changes(gaps: Floats, **options: Any) -> NDArray[np.int64]:
    """The number of gaps before each change, which is what `indices` holds too."""
    # fastcpd brings its own OpenBLAS, which reads these as it loads.
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")
    from fastcpd.segmentation import detect_exponential

    return np.asarray(detect_exponential(gaps, **options).cp_set)


def against_fastcpd() -> Iterator[Row]:
    if find_spec("fastcpd") is None:
        print("Skipped: fastcpd is not installed", file=sys.stderr)
        return
    yield from _exact_against_fastcpd()
    yield from _local_against_fastcpd()


def _exact_against_fastcpd() -> Iterator[Row]:
    """The same problem on both sides.

    With cost_adjustment="BIC", fastcpd minimises the sum of m ln(mean gap) over segments of m >= 1
    gaps, plus beta for each change: our penalty in nats, with min_size=1. It is far quicker with
    many changes than with these few.
    """
    fastcpd_changes(np.ones(100))
    times, _ = planted(100_000)
    gaps = np.diff(times)
    penalty = math.log(len(gaps))
    contenders = {
        "ours": partial(bk.changepoints.detect, times, criterion=penalty, min_size=1),
        "peer": partial(fastcpd_changes, gaps, beta=penalty, cost_adjustment="BIC", cp_only=True),
    }
    contenders["ours"]()
    ours, peer = race(contenders, repeats=3, budget=4).values()
    same = np.array_equal(ours.answer.indices, peer.answer)
    yield Row(
        f"exact, 100k events, {PLANTED} changes",
        ours.seconds,
        "fastcpd, exact (popular, slow)",
        peer.seconds,
        f"{'yes' if same else 'NO'}: {len(ours.answer.indices)} and {len(peer.answer)} changes",
    )


def _local_against_fastcpd() -> Iterator[Row]:
    times, truth = planted(MILLION)
    fastcpd_changes(np.ones(100))

    def quality(indices: NDArray[np.int64]) -> str:
        distances = np.abs(times[indices, None] - truth).min(axis=0, initial=math.inf)
        return f"{len(indices)} changes, off by {distances.mean():.1f}"

    gaps = np.diff(times)
    ours, *peers = race(
        {
            "ours": partial(bk.changepoints.detect, times, method="local"),
            "default": partial(fastcpd_changes, gaps),
            "bare": partial(fastcpd_changes, gaps, cp_only=True),
        },
        budget=3,
    ).values()
    for options, peer in zip(("default", "cp_only"), peers, strict=True):
        name = f"fastcpd, {options} (popular, slow)"
        answers = f"{quality(ours.answer.indices)}; {quality(peer.answer)}"
        yield Row(f"local, 1M events, {PLANTED} changes", ours.seconds, name, peer.seconds, answers)


def scaling() -> Iterator[Row]:
    streams = {"1M": planted(MILLION)[0], "10M": planted(10 * MILLION)[0]}
    for method in ("exact", "local"):
        detect = partial(bk.changepoints.detect, method=method)
        calls = {size: partial(detect, times) for size, times in streams.items()}
        timings = race(calls, budget=3, clock=process_time)
        slowdowns = {"1M": timings["10M"].seconds / timings["1M"].seconds}
        for size, timing in timings.items():
            yield Row(
                f"{method}, {size} events: {len(timing.answer.indices)} changes found",
                timing.seconds,
                peak_bytes=peak_memory(detect, streams[size]),
                growth=slowdowns.get(size),
            )


def hard_streams() -> Iterator[Row]:
    """Without noise, few candidates are pruned. Quadratic time would grow a hundredfold."""
    shapes = {
        "evenly spaced": lambda n: np.arange(n, dtype=float),
        "evenly spaced by 0.1": lambda n: 0.1 * np.arange(n),
        "accelerating": lambda n: np.sqrt(np.arange(n)),
        "slowly accelerating": lambda n: np.sqrt(n + np.arange(n)),
    }
    for (name, shape), n_changes in product(shapes.items(), (None, 3)):
        detect = partial(bk.changepoints.detect, n_changes=n_changes)
        small, large = race(
            {str(n): partial(detect, shape(n)) for n in (20_000, 200_000)}, repeats=3, budget=0.3
        ).values()
        asked = "mdl" if n_changes is None else f"J = {n_changes}"
        yield Row(
            f"exact, {asked}, 20k {name}", small.seconds, growth=large.seconds / small.seconds
        )


SECTIONS = (exact, exact_on_real_streams, against_fastcpd, scaling, hard_streams)

if __name__ == "__main__":
    runs = runs_asked(__doc__, 100, "streams for each number of changes; the paper has 1000")
    report(*SECTIONS)
    accuracy.two_patterns(2 * runs)
    accuracy.planted_changes(runs)
    accuracy.false_alarms(runs)
    accuracy.retweet_optima()
