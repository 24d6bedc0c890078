"""The default penalty of `detect_values`: chosen on synthetic series, tested on real ones."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Sequence
from itertools import pairwise, product

import numpy as np
from scipy.signal import lfilter

import burstkit as bk
from bench.harness import Floats, data_path
from burstkit.changepoints._value_penalty import choose

MODELS = ("trend", "mean")
STRENGTHS = (2, 2.5, 3, 3.5, 4, 4.5, 5, 6)
ALLOWED = 0.05  # false alarms
MARGIN = 5  # ticks between a change and the one that it finds
STEP = 3  # standard deviations of the noise; nine times a random walk's usual move


def autoregressive(rho: float) -> Callable[[np.random.Generator, int], Floats]:
    return lambda rng, n: lfilter([math.sqrt(1 - rho**2)], [1, -rho], rng.normal(size=n + 99))[99:]


NOISES: dict[str, Callable[[np.random.Generator, int], Floats]] = {
    "independent": autoregressive(0),
    "AR(1), 0.5": autoregressive(0.5),
    "AR(1), 0.8": autoregressive(0.8),
    "Student's t, 3 degrees": lambda rng, n: rng.standard_t(3, n) / math.sqrt(3),
    "a steady trend": lambda rng, n: rng.normal(size=n) + np.linspace(0, 10, n),
    "a random walk": lambda rng, n: rng.normal(size=n).cumsum() / 3,
}
STATIONARY = list(NOISES)[:4]


def strengths(runs: int) -> None:
    """The constant is the least at which no stationary noise gives too many false alarms."""
    for model in MODELS:
        for strength in STRENGTHS:
            rng, worst = np.random.default_rng(1), 0.0
            for noise in STATIONARY:
                series = [NOISES[noise](rng, n) for n in (100, 300, 1000) * (runs // 3)]
                found = [choose(x / np.abs(x).max(), model, strength)[0] for x in series]
                worst = max(worst, float(np.mean([len(ends) > 0 for ends in found])))
            print(f"{model}, strength {strength}: false alarms up to {worst:.1%}")
            if worst <= ALLOWED:
                break


def alarms_and_power(runs: int, n: int = 300) -> None:
    """On other seeds. A step is found if a change lies within the margin."""
    for (noise, make), model in product(NOISES.items(), MODELS):
        rng, alarms, hits = np.random.default_rng(2), 0, 0
        for _ in range(runs):
            x, at = make(rng, n), rng.integers(n // 4, 3 * n // 4)
            alarms += len(bk.changepoints.detect_values(x, model).indices) > 0
            found = bk.changepoints.detect_values(x + STEP * (np.arange(n) > at), model).indices
            hits += bool((np.abs(found - at) <= MARGIN).any())
        print(f"{noise}, {model}: false alarms {alarms / runs:.1%}, power {hits / runs:.1%}")


def cover(truths: Sequence[Sequence[int]], found: Sequence[int], n: int) -> float:
    """How well the best-matching segment overlaps each annotator's, weighted by length."""

    def overlap(a: int, b: int) -> float:
        pairs = pairwise([0, *found, n])
        return max((min(b, d) - max(a, c)) / (max(b, d) - min(a, c)) for c, d in pairs)

    sums = [sum((b - a) * overlap(a, b) for a, b in pairwise([0, *t, n])) for t in truths]
    return float(np.mean(sums)) / n


def f1(truths: Sequence[Sequence[int]], found: Sequence[int]) -> float:
    """Precision against all annotators together, and their mean recall. Tick 0 counts for all."""

    def matched(truth: set[int]) -> int:
        left = {0, *found}
        for change in sorted(truth):
            if near := [x for x in left if abs(x - change) <= MARGIN]:
                left.remove(min(near, key=lambda x: (abs(x - change), x)))
        return len(found) + 1 - len(left)

    sets = [{0, *truth} for truth in truths]
    precision = matched(set().union(*sets)) / (len(found) + 1)
    recall = float(np.mean([matched(truth) / len(truth) for truth in sets]))
    return 2 * precision * recall / (precision + recall)


def annotated() -> None:
    """Van den Burg and Williams, "An Evaluation of Change Point Detection Algorithms"."""
    import ruptures

    def pelt(x: Floats, **options: int) -> list[int]:
        standard = (x - x.mean()) / x.std()
        return ruptures.Pelt("l2", **options).fit_predict(standard, 3 * math.log(len(x)))[:-1]

    methods: dict[str, Callable[[Floats], Sequence[int]]] = {
        "trend": lambda x: bk.changepoints.detect_values(x).indices + 1,
        "mean": lambda x: bk.changepoints.detect_values(x, "mean").indices + 1,
        "ruptures' Pelt": pelt,
        "ruptures' Pelt, jump=1": lambda x: pelt(x, jump=1),
        "no change": lambda x: [],
    }
    folder = data_path("..", "trials", "tcpd")
    notes = json.loads((folder / "annotations.json").read_text())
    cases = [
        (np.array(json.loads(file.read_text())["series"][0]["raw"], float), notes[file.stem])
        for file in sorted(folder.glob("*.json"))
        if file.stem in notes
    ]
    for name, method in methods.items():
        answers = [(list(marks.values()), method(x), len(x)) for x, marks in cases]
        covers = np.mean([cover(*answer) for answer in answers])
        scores = np.mean([f1(*answer[:2]) for answer in answers])
        print(f"{name}, {len(cases)} series: cover {covers:.3f}, F1 {scores:.3f}")
