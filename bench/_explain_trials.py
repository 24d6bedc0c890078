"""Series with known spikes, dips and steps on backgrounds of many kinds, and scoring an answer."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from bench.harness import Floats


@dataclass(frozen=True)
class Kind:
    """What a series does when nothing happens. Noise is added to the logarithm of the rate."""

    frequency: str = "D"
    ticks: int = 1096
    periods: tuple[float, ...] = (7,)
    levels: tuple[float, float] = (30, 30_000)
    noise: str = "normal"
    memories: tuple[float, ...] = (0, 0.5)
    wander: float = 0.005
    missing: float = 0
    is_index: bool = False
    events: int = 6


KINDS = {
    "Student's t noise, 5 degrees": Kind(noise="t5"),
    "Student's t noise, 3 degrees": Kind(noise="t3"),
    "skewed noise": Kind(noise="skewed"),
    "noise with a memory of 0.9": Kind(memories=(0.9,)),
    "a random walk of 3% a day": Kind(wander=0.03),
    "a fifth of the days missing": Kind(missing=0.2),
    "sparse counts, 0.05 to 1 a day": Kind(levels=(0.05, 1)),
    "clumps of counts, 0.3 to 3 a day": Kind(levels=(0.3, 3), noise="clumps"),
    "an index to 100, weekly": Kind("W", 260, (52.18,), is_index=True, events=3),
    "hourly, 8 weeks": Kind("h", 1344, (24, 168), wander=0.002),
    "monthly, 15 years": Kind("MS", 180, (12,), wander=0.01, events=3),
    "90 days": Kind(ticks=90, events=1),
}
_CLUMP_SHAPE = 0.7  # of a gamma factor on the rate
_SLOT_TICKS = 30


def _shocks(rng: np.random.Generator, noise: str, n: int) -> Floats:
    """Draws with a variance of 1."""
    if noise.startswith("t"):
        degrees = int(noise[1:])
        return rng.standard_t(degrees, n) * np.sqrt((degrees - 2) / degrees)
    return (rng.gamma(2, size=n) - 2) / np.sqrt(2) if noise == "skewed" else rng.normal(size=n)


def _usual(rng: np.random.Generator, kind: Kind) -> Floats:
    t = np.arange(kind.ticks)
    logs = rng.uniform(-0.7, 1.5) * t / kind.ticks + rng.normal(0, kind.wander, len(t)).cumsum()
    for period in kind.periods:
        for harmonic in (1, 2):
            angle = 2 * np.pi * (harmonic * t / period + rng.random())
            logs += rng.uniform(0, 0.4) / harmonic**2 * np.sin(angle)
    usual: Floats = np.exp(logs - logs.mean() + rng.uniform(*np.log(kind.levels)))
    return usual


def _spike(rng: np.random.Generator, age: Floats) -> Floats:
    rise = np.exp(np.minimum(age, 0) / rng.choice([0.05, 0.05, 1, 3]))
    after = np.maximum(age, 0)
    falls = [after == 0, (1 + after) ** -rng.uniform(1.2, 2), np.exp(-after / rng.uniform(1, 6))]
    shape: Floats = rise * falls[rng.integers(3)]
    return shape


def series(kind: Kind, seed: int, has_events: bool = True) -> tuple[pd.Series[float], pd.DataFrame]:
    """A series, and the kind, tick and excess of each event in it."""
    rng = np.random.default_rng(seed)
    n, t = kind.ticks, np.arange(float(kind.ticks))
    usual, deviation = _usual(rng, kind), rng.uniform(0.04, 0.2)
    memory = rng.choice(kind.memories)
    noise = lfilter([np.sqrt(1 - memory**2)], [1, -memory], _shocks(rng, kind.noise, 2 * n))[n:]
    factor = np.exp(deviation * noise)
    if kind.noise == "clumps":
        factor = rng.gamma(_CLUMP_SHAPE, 1 / _CLUMP_SHAPE, n)
    slots = np.arange(_SLOT_TICKS // 2, n - _SLOT_TICKS // 2, _SLOT_TICKS)
    ticks = np.sort(rng.choice(slots, kind.events * has_events, replace=False))
    extra, rows = np.zeros(n), []
    for tick in ticks + rng.integers(5, size=len(ticks)):
        spread = np.sqrt(deviation**2 + 1 / usual[tick])
        # A fall cannot be seen among a few counts.
        what = (
            rng.choice(["spike", "dip", "step"], p=[0.6, 0.2, 0.2]) if usual[tick] > 25 else "spike"
        )
        change = np.zeros(n)
        if what == "spike":
            least = usual[tick] * np.expm1(6 * deviation) + 6 * np.sqrt(usual[tick]) + 4
            least += 20 * usual[tick] * (kind.noise == "clumps")
            change = least * 10 ** rng.uniform(0, 1.5) * _spike(rng, t - tick)
        elif what == "dip":
            days = slice(tick, tick + rng.integers(1, 4))
            change[days] = usual[days] * np.expm1(-spread * rng.uniform(7, 14))
        else:
            usual = usual * np.exp((t >= tick) * rng.choice([-1, 1]) * spread * rng.uniform(5, 8))
        extra += change
        rows.append((str(what), int(tick), change.sum() if what != "step" else np.nan))
        factor[tick] = 1 if kind.noise == "clumps" else factor[tick]
    counts = rng.poisson(np.maximum(usual + extra, 0) * factor).astype(float)
    truth = pd.DataFrame(rows, columns=["kind", "tick", "excess"])
    if kind.is_index:
        truth["excess"] *= 100 / counts.max()
        counts = np.round(100 * counts / counts.max())
    is_missing = rng.random(n) < kind.missing
    is_missing[truth["tick"].to_numpy(int)] = False
    counts[is_missing] = np.nan
    return pd.Series(counts, pd.date_range("2010-01-03", periods=n, freq=kind.frequency)), truth


@dataclass(frozen=True)
class Score:
    recall: float
    precision: float
    f1: float
    excess: float  # the median factor by which a spike's excess is off
    coverage: float  # of the spikes' intervals


def score(pairs: Iterable[tuple[pd.DataFrame, pd.DataFrame]], within: int = 4) -> Score:
    """Each pair is the truth and what was found, whose `lower` and `upper` are optional."""
    planted = reported = hits = 0
    errors, covered = [], []
    for truth, found in pairs:
        free = found.to_dict("records")
        planted, reported = planted + len(truth), reported + len(free)
        for kind, tick, excess in truth[["kind", "tick", "excess"]].to_numpy():
            near = [f for f in free if f["kind"] == kind and abs(f["tick"] - tick) <= within]
            if not near:
                continue
            match = min(near, key=lambda f: abs(f["tick"] - tick))
            free.remove(match)
            hits += 1
            if kind == "spike":
                errors.append(abs(np.log(max(match["excess"], 1e-9) / excess)))
                covered.append(
                    match["lower"] <= excess <= match["upper"] if "lower" in match else np.nan
                )
    f1 = 2 * hits / (planted + reported)
    factor = float(np.exp(np.median(errors)))
    return Score(hits / planted, hits / max(reported, 1), f1, factor, float(np.mean(covered)))


def with_ticks(events: pd.DataFrame, x: pd.Series[float]) -> pd.DataFrame:
    """The events with the position of each peak in `x`, as `score` needs."""
    return events.assign(tick=x.index.get_indexer(pd.Index(events["peak"])))
