"""How often SpikeM's verdicts are wrong in skewed or slow noise, and how much they still find.

Constants were set with seeds 1 to 3.
"""

from __future__ import annotations

import argparse
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import burstkit as bk
from bench.harness import Floats

Noise = Callable[[np.random.Generator, Floats], Floats]

TICKS = 128
SPIKE = bk.spikem.Params(2400, 0.95, 26, 5, noise=0.4)
COVERED = {
    "C1": SPIKE,  # after Table III of the paper
    "C4": bk.spikem.Params(3079, 0.92, 35, 23.24, 1.48, 0.38, 6, 24),
    "sudden": bk.spikem.Params(20_000, 0.6, 20, 200, 5),
}
LEVEL = 50.0


def drifting(memory: float, deviation: float) -> Noise:
    """A factor whose logarithm is AR(1)."""

    def noise(rng: np.random.Generator, mean: Floats) -> Floats:
        steps = rng.normal(0, deviation, len(mean))
        steps[0] /= np.sqrt(1 - memory**2)
        noisy: Floats = mean * np.exp(lfilter([np.sqrt(1 - memory**2)], [1, -memory], steps))
        return noisy

    return noise


NOISES: dict[str, Noise] = {
    "Poisson": lambda rng, mean: rng.poisson(mean).astype(float),
    "negative binomial": lambda rng, mean: rng.poisson(mean * rng.gamma(5, 0.2, len(mean))) * 1.0,
    "lognormal 60%": drifting(0, 0.6),
    "AR(0.8) 20%": drifting(0.8, 0.2),
    "AR(0.5) 20%": drifting(0.5, 0.2),
}


def verdicts(runs: int, seed: int) -> pd.DataFrame:
    """The percentage of runs with a spike, or with a cycle, for each truth and noise."""
    shape = bk.spikem.simulate(replace(SPIKE, noise=0), TICKS)
    shape /= shape.max()
    spikes = {
        "no spike": np.full(TICKS, LEVEL),
        "line": np.linspace(LEVEL, 3 * LEVEL, TICKS),
        "step": np.repeat([LEVEL, 2 * LEVEL], TICKS // 2),
        "spike to 2x": LEVEL * (1 + shape),
        "spike to 4x": LEVEL * (1 + 3 * shape),
        "spike to 10x": LEVEL * (1 + 9 * shape),
    }
    cycles = {
        f"cycle of {amplitude:.0%}": bk.spikem.simulate(
            replace(SPIKE, amplitude=amplitude, period=24), TICKS
        )
        for amplitude in (0, 0.3, 0.6)
    }
    cycles["cycle, on a level"] = spikes["no spike"]
    table: dict[str, dict[str, float]] = {}
    for name, noise in NOISES.items():
        rng, column = np.random.default_rng(seed), table.setdefault(name, {})
        for truth, mean in (spikes | cycles).items():
            fits = [bk.spikem.fit(noise(rng, mean)) for _ in range(runs)]
            found = [f.has_spike if truth in spikes else f.params.period is not None for f in fits]
            column[truth] = 100 * float(np.mean(found))
    return pd.DataFrame(table)


def coverage(runs: int, seed: int) -> pd.DataFrame:
    """The percentage of runs in which the truth is within one standard error."""
    table = {}
    for label, truth in COVERED.items():
        mean = bk.spikem.simulate(truth, TICKS)
        for name in ("Poisson", "AR(0.5) 20%"):
            rng = np.random.default_rng(seed)
            fits = [bk.spikem.fit(NOISES[name](rng, mean), truth.period) for _ in range(runs)]
            table[f"{label}, {name}"] = {
                parameter: 100 * _share_covered(fits, truth, parameter)
                for parameter in ("population", "strength", "shock", "noise")
            }
    return pd.DataFrame(table)


def _share_covered(fits: list[bk.spikem.Fit], truth: bk.spikem.Params, name: str) -> float:
    misses = np.array([abs(getattr(fit.params, name) - getattr(truth, name)) for fit in fits])
    errors = np.array([fit.standard_errors[name] for fit in fits])
    return float(np.mean((misses <= errors)[~np.isnan(errors)]))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--seed", type=int, default=4)
    options = parser.parse_args()
    for experiment in (verdicts, coverage):
        print(experiment(options.runs, options.seed).round(1).to_string(), end="\n\n", flush=True)
