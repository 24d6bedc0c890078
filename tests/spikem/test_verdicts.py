"""Spikes, cycles and standard errors under noise that is skewed or slow."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter

from burstkit import _core
from burstkit.spikem import Params, fit, simulate
from burstkit.spikem._params import to_kernel
from tests.reference import spikem_evidence as reference

SPIKE = Params(2400, 0.95, 26, 5, noise=0.4)
SHAPE = simulate(SPIKE, 128)


def slow(rng, mean, memory):
    steps = rng.normal(0, 0.2, len(mean))
    return mean * np.exp(lfilter([np.sqrt(1 - memory**2)], [1, -memory], steps))


NOISES = {
    "negative binomial": lambda rng, mean: rng.poisson(mean * rng.gamma(5, 0.2, len(mean))),
    "lognormal": lambda rng, mean: mean * rng.lognormal(0, 0.6, len(mean)),
    "slow": lambda rng, mean: slow(rng, mean, 0.8),
}


def fits(mean, noise, runs, period="auto"):
    rng = np.random.default_rng(0)
    return [fit(NOISES[noise](rng, mean), period) for _ in range(runs)]


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 999), st.integers(40, 90), st.sampled_from([None, 7, 9.5]), st.booleans())
def test_the_evidence_matches_dense_regressions(seed, n, period, is_planted):
    rng = np.random.default_rng(seed)
    params = Params(900, 0.8, 12, 9, rng.uniform(0.3, 4), 0.5 * bool(period), 2, period)
    fitted = simulate(params, n)
    counts = rng.poisson(fitted if is_planted else np.linspace(3, 9, n)).astype(float)
    counts[rng.random(n) < 0.1] = np.nan
    expected = reference.evidence(counts, fitted, period, params.amplitude, 2, params.noise)
    found = _core.spikem_evidence(counts, fitted, to_kernel(params), -np.inf)
    assert found == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(
    "mean",
    [
        np.linspace(500, 2000, 300),
        np.linspace(2000, 700, 300),
        np.repeat([300, 900], [100, 200]),
        np.repeat([9000, 900], [60, 140]),
    ],
)
def test_a_line_or_a_step_is_no_spike_and_points_to_the_cure(mean):
    result = fit(np.random.default_rng(0).poisson(mean))
    assert not result.has_spike
    assert 'background="auto"' in result.warnings[0]
    assert "explain" in result.warnings[0]


@pytest.mark.parametrize("noise", NOISES)
def test_noise_is_rarely_a_spike(noise):
    assert sum(f.has_spike for f in fits(np.full(128, 50.0), noise, 60, None)) <= 3


@pytest.mark.parametrize("noise", NOISES)
def test_a_spike_that_spikem_fits_badly_on_a_high_level_is_found(noise):
    assert sum(f.has_spike for f in fits(50 + 150 * SHAPE / SHAPE.max(), noise, 20, None)) >= 17


@pytest.mark.parametrize("noise", NOISES)
def test_noise_is_rarely_a_cycle(noise):
    assert sum(f.params.period is not None for f in fits(SHAPE, noise, 60)) <= 3


def test_twin_peaks_are_a_spike():
    assert fit([2] * 8 + [40, 9, 38, 7] + [2] * 8).has_spike


def test_one_standard_error_covers_two_thirds_under_slow_noise():
    rng = np.random.default_rng(0)
    found = [fit(slow(rng, SHAPE, 0.5), None) for _ in range(200)]
    covered = [abs(f.params.strength - 0.95) <= f.standard_errors["strength"] for f in found]
    assert 0.6 <= np.mean(covered) <= 0.76
