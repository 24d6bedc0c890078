"""The kernels around a fit, against numpy: its period, its verdict, and what follows it."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from burstkit import _core
from burstkit.spikem import Params, simulate
from burstkit.spikem._params import to_kernel
from tests.reference import spikem_evidence, spikem_outlook, spikem_period

pytestmark = pytest.mark.kernel
SEEDS = st.integers(0, 2**32)


def spike(seed, longest):
    """Parameters, and counts that may be sparse, skewed or partly missing."""
    rng = np.random.default_rng(seed)
    n, period = rng.integers(30, longest), [None, 7.0, 12.0, 5.3, 9.6][rng.integers(5)]
    params = Params(
        *(rng.uniform(500, 5000), rng.uniform(0.1, 1.1), rng.integers(n - 2), rng.uniform(0, 90)),
        *(rng.uniform(0.5, 6), rng.uniform(0.2, 1) * bool(period), 2, period),
    )
    rates = simulate(params, n) * rng.lognormal(0, rng.choice([0, 0.3]), n)
    counts = rng.poisson(rates * rng.choice([0.1, 1, 10])).astype(float)
    counts[rng.random(n) < rng.choice([0, 0.1])] = np.nan
    counts[n // 2] = np.fmax(counts[n // 2], 1)
    return params, counts


@settings(max_examples=40)
@given(SEEDS, st.sampled_from([None, None, [2.0, 7.0, 365.25]]))
def test_the_period_is_the_one_that_numpy_chooses(seed, calendar):
    _, counts = spike(seed, 90)
    held = _core.SpikemParams(exponent=1.5)
    found = _core.spikem_fit_any_period(counts, held, "linear", 0.01, None, len(counts), calendar)
    assert found.params.period == pytest.approx(spikem_period.best_period(counts, calendar))


@settings(max_examples=150)
@given(SEEDS)
def test_a_spike_must_pay_as_a_curve_and_as_events(seed):
    params, counts = spike(seed, 90)
    fitted, params = simulate(params, len(counts)), to_kernel(params)
    fitted *= np.nansum(counts) / fitted.sum()
    known = np.count_nonzero(~np.isnan(counts[1:]))
    cost = 2 * math.log(max(known, 40))
    as_curve = _core.spikem_evidence(counts, fitted, params, cost) > cost
    as_events = spikem_evidence.saving_in_events(counts, fitted) > 2.5 * math.log(known)
    assert _core.spikem_beats_background(counts, fitted, params) == (as_curve and as_events)


@settings(max_examples=80)
@given(SEEDS, st.integers(0, 200))
def test_the_outline_matches(seed, fewest):
    _, counts = spike(seed, 1200)
    found = _core.spikem_outline(counts)
    peak, rise, background, start = spikem_outlook.outline(counts)
    assert (found.peak, found.start) == (peak, start)
    assert found.first_birth == max(peak - 10 * rise - 10, 0)
    assert found.background == pytest.approx(background)
    first = spikem_outlook.since_old_spikes(counts, fewest)
    assert _core.spikem_since_old_spikes(counts, fewest) == first


@settings(max_examples=80)
@given(SEEDS, st.booleans(), st.integers(1, 20))
def test_the_outlook_matches(seed, has_spike, horizon):
    params, counts = spike(seed, 140)
    peak = np.nanmax(counts)
    sizes = {name: getattr(params, name) / peak for name in ("population", "shock", "noise")}
    params, counts = Params(**params.to_dict() | sizes), counts / peak
    found = _core.spikem_look_ahead(counts, to_kernel(params), has_spike, horizon)
    mean, spread, *verdicts = spikem_outlook.look_ahead(counts, params, has_spike, horizon)
    assert [found.has_spike, found.peak_seen] == verdicts
    np.testing.assert_allclose(found.mean, mean, rtol=1e-7, atol=1e-12)
    np.testing.assert_allclose(found.spread, spread, rtol=1e-7, atol=1e-7)
