"""The background's averages, noise and cycles, against plain loops and known truths."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from burstkit import _core
from tests.reference import background as reference

pytestmark = pytest.mark.kernel

SEEDS = st.integers(0, 2**32 - 1)
NOISES = {
    "white": (0.01, 0, 0, 0),
    "transient": (0.01, 0.02, 0.7, 0),
    "wander": (0.01, 0, 0, 0.001),
    "all": (0.01, 0.02, 0.6, 0.001),
}


def with_gaps(rng, values, share):
    return np.r_[values[0], np.where(rng.random(len(values)) < share, np.nan, values)[1:]]


@given(SEEDS, st.integers(1, 50), st.floats(0.2, 100), st.floats(1e-6, 5))
def test_running_mean(seed, n, span, weight):
    rng = np.random.default_rng(seed)
    given = (with_gaps(rng, rng.normal(size=n), 0.3), span, rng.normal(), weight)
    assert_allclose(
        _core.background_running_mean(*given), reference.running_mean(*given), atol=1e-12
    )


@given(SEEDS, st.integers(1, 48), st.sampled_from([0, 1, 8]))  # more would be sampled
def test_trimmed_variance(seed, n, least_cut):
    rng = np.random.default_rng(seed)
    given = (with_gaps(rng, rng.standard_t(2, n), 0.2), least_cut)
    assert_allclose(_core.background_trimmed_variance(*given), reference.trimmed_variance(*given))


def test_a_trimmed_variance_is_that_of_the_noise_among_outliers():
    values = np.random.default_rng(0).normal(0, 2, 50_000)
    values[::20] = 100
    assert _core.background_trimmed_variance(values, 0) == pytest.approx(4, rel=0.03)


@pytest.mark.parametrize("name", NOISES)
@pytest.mark.parametrize("seed", range(3))
def test_known_variances_are_recovered_despite_gaps_and_blips(name, seed):
    rng = np.random.default_rng(seed)
    z = with_gaps(rng, reference.simulate(rng, NOISES[name], 20_000), 0.1)
    z[rng.random(len(z)) < 0.01] += 5
    white, transient, memory, wander = NOISES[name]
    found = _core.background_noise(z, 64)
    assert found[0] == pytest.approx(white, rel=0.3)
    assert found[1] == pytest.approx(transient, abs=0.004)
    assert found[3] == pytest.approx(wander, abs=0.0003)
    if transient:
        assert found[2] == pytest.approx(memory, abs=0.16)


@given(SEEDS, st.sampled_from([(2, 1), (7, 3), (24, 12), (52.18, 4), (365.25, 4)]))
def test_a_known_profile_is_recovered_despite_gaps_and_blips(seed, period):
    rng = np.random.default_rng(seed)
    angles = 2 * np.pi * np.arange(2000) / period[0]
    cycle = 0.4 * np.cos(angles) + 0.2 * np.sin(2 * angles + rng.uniform(0, 6)) * (period[1] > 1)
    noise = (0.01, 0, 0, 1e-6)
    z = with_gaps(rng, 5 + cycle + reference.simulate(rng, noise, len(cycle)), 0.1)
    z[rng.random(len(z)) < 0.01] += 3
    is_found, values = _core.background_cycle(z, _core.Period(*period), noise)
    assert is_found
    assert np.sqrt(np.mean((values - cycle) ** 2)) < 0.03


@pytest.mark.parametrize("name", NOISES)
@pytest.mark.parametrize("period", [(7, 3), (24, 12), (52.18, 4)])
def test_noise_seldom_has_a_cycle(name, period):
    rng = np.random.default_rng(0)
    fits = [
        _core.background_cycle(
            reference.simulate(rng, NOISES[name], 400), _core.Period(*period), NOISES[name]
        )
        for _ in range(100)
    ]
    assert sum(is_found for is_found, _ in fits) <= 5
    assert not any(values.any() for is_found, values in fits if not is_found)
