"""Planted events are found and measured, and quiet series are left alone."""

from functools import cache

import numpy as np
import pytest

import burstkit as bk
from bench._explain_trials import KINDS, Kind, score, series, with_ticks

SEEDS = range(7000, 7040)
PLAIN = Kind()
OTHERS = ["a fifth of the days missing", "hourly, 8 weeks", "monthly, 15 years", "90 days"]
CASES = {"plain days": PLAIN} | {name: KINDS[name] for name in OTHERS}


@cache
def scored(kind):
    cases = [series(kind, seed) for seed in SEEDS]
    return score((truth, with_ticks(bk.explain(x).to_frame(), x)) for x, truth in cases)


@pytest.mark.parametrize(("name", "least"), [("plain days", 0.97), *((n, 0.93) for n in OTHERS)])
def test_planted_events_are_found(name, least):
    assert scored(CASES[name]).f1 >= least


def test_the_excess_is_within_a_tenth():
    assert scored(PLAIN).excess <= 1.1


def test_the_interval_of_the_excess_holds_its_share():
    assert 0.85 <= scored(PLAIN).coverage <= 0.95


def test_quiet_series_seldom_get_an_event():
    quiet = [series(kind, seed, has_events=False)[0] for kind in CASES.values() for seed in SEEDS]
    assert sum(len(bk.explain(x).to_frame()) > 0 for x in quiet) <= 0.05 * len(quiet)


@pytest.mark.parametrize(("length", "exponent"), [(5, 0.5), (10, 1.5), (20, 1)])
def test_a_spike_that_stops_short_leaves_no_steps(length, exponent):
    rate = np.full(730, 500.0)
    rate[400 : 400 + length] += 6000 / np.arange(1, length + 1) ** exponent
    kinds = [
        list(bk.explain(np.random.default_rng(seed).poisson(rate)).to_frame()["kind"])
        for seed in range(10)
    ]
    assert kinds.count(["spike"]) >= 8, kinds


def test_zeros_below_a_threshold_are_no_outages():
    """As Google Trends gives them, in the years when a topic was rare."""
    rng = np.random.default_rng(0)
    x = np.geomspace(100, 2000, 800) * rng.lognormal(0, np.linspace(0.5, 0.1, 800))
    assert (x < 100).sum() > 30
    assert len(bk.explain(np.where(x < 100, 0, x)).to_frame()) <= 1


QUIET = {
    "Gaussian counts": lambda rng, n: rng.normal(100, 25, n).clip(0),
    "uniform": lambda rng, n: rng.uniform(0, 100, n),
    "exponential": lambda rng, n: rng.exponential(100, n),
    "sparse clumps": lambda rng, n: rng.negative_binomial(0.3, 0.375, n),
    "a fiftyfold decline": lambda rng, n: rng.poisson(np.geomspace(5000, 100, n)),
    "closed at weekends": lambda rng, n: rng.poisson(200 * (np.arange(n) % 7 < 5)),
}


@pytest.mark.parametrize("name", QUIET)
def test_noise_that_is_not_lognormal_has_no_events(name):
    rng = np.random.default_rng(1)
    assert sum(len(bk.explain(QUIET[name](rng, 1096)).to_frame()) > 0 for _ in range(30)) <= 3
