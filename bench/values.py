"""Changes in a mean against skchange and ruptures, and the accuracy of `detect_values`."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial
from time import process_time

import numpy as np

import burstkit as bk
from bench import _value_accuracy as accuracy
from bench.harness import Floats, Row, growth, race, report, runs_asked
from burstkit.compat import ruptures as rpt


def planted(n: int, changes: int) -> Floats:
    """Unit noise about levels of equal length that alternate by 1 to 3."""
    rng = np.random.default_rng(0)
    levels = rng.uniform(0.5, 1.5, changes + 1) * (-1) ** np.arange(changes + 1)
    return levels[np.arange(n) * (changes + 1) // n] + rng.normal(size=n)


def against_fpop() -> Iterator[Row]:
    from skchange.detectors import FPOP

    n, rng = 100_000, np.random.default_rng(1)
    series = {
        "no change": planted(n, 0),
        "10 changes": planted(n, 10),
        "1,000 changes": planted(n, 1000),
        "10,000 changes": planted(n, 10_000),
        "a random walk": np.cumsum(rng.normal(size=n)),
        "a noisy trend": np.linspace(0, 20, n) + rng.normal(size=n),
        "heavy tails": rng.standard_t(2, n),
    }
    for name, values in series.items():
        x = values[:, None]
        penalty = 2 * math.log(len(x))
        contenders = {
            "ours": partial(rpt.Pelt("l2", min_size=1, jump=1).fit_predict, x, penalty),
            "peer": lambda x=x, penalty=penalty: FPOP(penalty=penalty).fit(x).predict(x),
        }
        contenders["peer"]()
        ours, peer = race(contenders, repeats=15, budget=1, clock=process_time).values()
        same = ours.answer[:-1] == peer.answer.tolist()
        task = f"l2, 100k points, {name}"
        yield Row(
            task, ours.seconds, "skchange FPOP", peer.seconds, same, method="changes in a mean"
        )


def against_ruptures() -> Iterator[Row]:
    """With ruptures' defaults. Its time grows with the square of a segment's length."""
    import ruptures

    for n, changes, columns in ((10_000, 10, 1), (10_000, 100, 1), (10_000, 100, 3)):
        x = planted(n, changes)[:, None] + np.random.default_rng(1).normal(size=(n, columns)) / 2
        penalty = 3 * columns * math.log(n)
        searches = {"ours": rpt.Pelt("l2"), "peer": ruptures.Pelt("l2")}
        contenders = {name: partial(s.fit_predict, x, penalty) for name, s in searches.items()}
        contenders["ours"]()
        ours, peer = race(contenders, repeats=3, budget=3).values()
        task = f"l2, 10k points x {columns}, {changes} changes"
        yield Row(
            task,
            ours.seconds,
            "ruptures Pelt (popular, slow)",
            peer.seconds,
            ours.answer == peer.answer,
        )


def scaling() -> Iterator[Row]:
    small, large = planted(10_000, 10), planted(100_000, 10)
    for model in accuracy.MODELS:
        calls = [partial(bk.changepoints.detect_values, x, model) for x in (small, large)]
        seconds = race({model: calls[0]})[model].seconds
        yield Row(f"detect_values, {model}, 10k points", seconds, growth=growth(*calls))


SECTIONS = (against_fpop, against_ruptures, scaling)

if __name__ == "__main__":
    runs = runs_asked(__doc__, 300, "series of each kind")
    report(*SECTIONS)
    accuracy.strengths(runs)
    accuracy.alarms_and_power(runs)
    accuracy.annotated()
