"""How well change points are found: on planted changes, on steady streams and on retweets.

Sections and equations are those of Saito, Ohara, Kimura and Motoda, "Change point detection for
burst analysis from an observed information diffusion sequence of tweets".
"""

from __future__ import annotations

import math
import sys
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import binomtest

import burstkit as bk
from bench import datasets
from bench.harness import Floats, MissingData

METHODS = ("exact", "local", "greedy")
DEFAULT = ("exact", "mdl")
# Chi-squared and AIC can go on adding changes for long; one above the largest J is already wrong.
CRITERIA: dict[str, dict[str, Any]] = {
    "mdl": {},
    "chi2": {"criterion": "chi2", "alpha": 0.01, "max_changes": 11},
    "aic": {"criterion": "aic", "max_changes": 11},
}


@dataclass(frozen=True)
class Steps:
    """A rate that is `rates[j]` from `edges[j]` to `edges[j + 1]`."""

    edges: Floats
    rates: Floats

    @classmethod
    def found(cls, times: Floats, **options: Any) -> Steps:
        """The estimate of `changepoints.detect`."""
        found = bk.changepoints.detect(times, **options)
        return cls(times[[0, *found.indices, -1]], np.asarray(found.rates))

    @classmethod
    def of_bursts(cls, times: Floats, **options: Any) -> Steps:
        """The estimate of `bursts.detect`."""
        found = bk.bursts.detect(times, **options)
        starts = np.flatnonzero(np.diff(found.levels, prepend=-1))
        return cls(times[[*starts, -1]], found.base * found.scale ** found.levels[starts])

    @property
    def changes(self) -> Floats:
        """The times at which the rate changes."""
        return self.edges[1:-1]

    def sample(self, rng: np.random.Generator) -> Floats:
        """An event at time 0, then a Poisson process at this rate."""
        expected = np.append(0, np.cumsum(self.rates * np.diff(self.edges)))
        arrivals = np.cumsum(rng.exponential(size=rng.poisson(expected[-1]) + 1))
        arrivals *= expected[-1] / arrivals[-1]
        return np.append(0, np.interp(arrivals[:-1], expected, self.edges))

    def errors(self, estimate: Steps) -> dict[str, float]:
        """Equations 10 to 12. The first two pair the changes, so they need the right count."""
        edges = np.union1d(self.changes, estimate.edges)
        true, fitted = (
            steps.rates[np.searchsorted(steps.changes, edges[:-1], "right")] * np.diff(edges)
            for steps in (self, estimate)
        )
        right = len(estimate.rates) == len(self.rates)
        location = rate = math.nan
        if right:
            rate = np.abs(estimate.rates / self.rates - 1).mean()
            if len(self.changes):
                location = np.abs(estimate.changes - self.changes).mean()
        return {
            "right count %": 100.0 * right,
            "location error": location,
            "rate error %": 100 * rate,
            "step error %": 100 * np.abs(fitted - true).sum() / true.sum(),
        }


def random_steps(n_changes: int, duration: float, rng: np.random.Generator) -> Steps:
    """Section 6.1: equal stretches, from rate 1, each sqrt(2) times faster or slower."""
    exponents = np.append(0, np.cumsum(rng.choice([-0.5, 0.5], n_changes)))
    return Steps(np.linspace(0, duration, n_changes + 2), 2.0**exponents)


def _show(title: str, table: pd.DataFrame) -> None:
    print(f"\n{title}\n{table.to_string(float_format='{:.4g}'.format, na_rep='-')}", flush=True)


def two_patterns(runs: int) -> None:
    """Section 5, over many streams where the paper shows one."""
    patterns = {
        "burst": Steps(np.array([0.0, 1000, 1200, 3000]), np.array([1.0, 2, 1])),
        "staircase": Steps(np.array([0.0, 1000, 2000, 3000]), np.array([1.0, 2, 4])),
    }
    rng = np.random.default_rng(0)
    records = []
    for (pattern, truth), _ in product(patterns.items(), range(runs)):
        times = truth.sample(rng)
        estimates = {
            "changepoints": Steps.found(times),
            "local, chi2 at 0.05": Steps.found(times, method="local", criterion="chi2", alpha=0.05),
            "bursts": Steps.of_bursts(times),
            "bursts, gamma=2": Steps.of_bursts(times, gamma=2),
            "bursts, true base": Steps.of_bursts(times, base=1),
            "bursts, optimal base": Steps.of_bursts(times, base="optimal"),
        }
        for name, estimate in estimates.items():
            records.append({"pattern": pattern, "detector": name, **truth.errors(estimate)})
    means = pd.DataFrame(records).groupby(["pattern", "detector"], sort=False).mean()
    _show(f"Two patterns, {runs} runs; location and rate errors where the count is right", means)


def planted_changes(runs: int) -> None:
    """Section 6. All combinations see the same streams, the slower ones only the first few."""
    few = math.ceil(runs / 5)
    fewest = math.ceil(runs / 50)
    records = []
    for n_changes, run in product(range(11), range(runs)):
        rng = np.random.default_rng([n_changes, run])
        truth = random_steps(n_changes, 100_000, rng)
        times = truth.sample(rng)
        criteria = {"J given": {"n_changes": n_changes}, **CRITERIA}
        for method, criterion in product(METHODS, criteria):
            if (method, criterion) == DEFAULT or run < (fewest if method == "exact" else few):
                errors = truth.errors(Steps.found(times, method=method, **criteria[criterion]))
                records.append({"method": method, "criterion": criterion, "J": n_changes, **errors})
    results = pd.DataFrame(records).set_index(["method", "criterion", "J"]).sort_index()
    print(
        f"\nPlanted changes over 100,000 time units. Runs for each J: {runs} of the default, "
        f"{fewest} of the other exact searches, {few} of the rest; chi2 at 0.01."
        "\nLocation and rate errors are over the runs with the right count."
    )
    for measure in results:
        table = results[measure].groupby(level=[0, 1, 2]).mean().unstack()
        table["all"] = results[measure].groupby(level=[0, 1]).mean()
        if measure == "right count %":
            table = table.drop("J given", level="criterion")
        _show(measure, table.dropna(how="all").round(2))
    right = results["right count %"].loc[DEFAULT] > 0
    low, high = binomtest(int(right.sum()), len(right)).proportion_ci()
    print(
        f"\nThe default counts right in {right.sum()} of {len(right)} runs: {right.mean():.1%}, "
        f"95% interval {low:.1%} to {high:.1%}"
    )


def false_alarms(runs: int) -> None:
    """The default on steady streams, as they are and rounded down to whole ticks."""
    rng = np.random.default_rng(0)
    sizes = {50: 10 * runs, 100: 10 * runs, 300: 10 * runs, 1000: 5 * runs, 10_000: runs}
    sizes[100_000] = math.ceil(runs / 5)
    rows = {}
    for n, repeats in sizes.items():
        # A stream of only a tick or two leaves nowhere to put a change.
        densities = [density for density in (0.1, 1, 10, 100) if n >= 3 * density]
        alarms = []
        for _ in range(repeats):
            times = 100 * rng.random() + np.cumsum(rng.exponential(size=n))
            streams = {"plain": times} | {f"{d:g} a tick": np.floor(times / d) for d in densities}
            alarms.append(
                {name: len(bk.changepoints.detect(s).indices) > 0 for name, s in streams.items()}
            )
        rows[n, repeats] = 100 * pd.DataFrame(alarms).mean()
    table = pd.DataFrame(rows).T.rename_axis(["events", "runs"])
    table.insert(0, "plain", table.pop("plain"))
    _show("False alarms on steady streams, plain and rounded, %", table)


def retweet_optima() -> None:
    """Section 7.2.1, which has J = 2, with "exact" as the optimum."""
    try:
        cascades = datasets.retweets()
    except MissingData as reason:
        print(f"Skipped: {reason}", file=sys.stderr)
        return
    records = []
    for times, n_changes in product(cascades.values(), range(1, 11)):
        best = bk.changepoints.detect(times, n_changes).log_likelihood_ratio
        for method in ("local", "greedy", "exhaustive")[: 3 if n_changes <= 2 else 2]:
            ratio = bk.changepoints.detect(times, n_changes, method).log_likelihood_ratio
            reached = math.isclose(ratio, best, rel_tol=1e-9)
            records.append((method, n_changes, reached, round(best - ratio, 1)))
    results = pd.DataFrame(records, columns=["method", "J", "reached", "shortfall"])
    groups = results.groupby(["method", "J"])
    reached_by_count = groups["reached"].sum().unstack()
    reached_by_count["all %"] = 100 * results.groupby("method")["reached"].mean()
    _show(f"Retweet cascades, of {len(cascades)}, where the optimum is reached", reached_by_count)
    _show("Largest shortfall from the optimum, nats", groups["shortfall"].max().unstack())
