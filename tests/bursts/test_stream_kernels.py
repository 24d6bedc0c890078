"""The kernels for the background of a stream, against their slow versions."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from burstkit import _core
from tests.reference import burst_counts
from tests.reference import streams as reference

PERIOD = 14.0


@st.composite
def tallies(draw, shortest=1):
    """Counts with a cycle, clumps and gaps, and their exposures."""
    rng = np.random.default_rng(draw(st.integers(0, 9999)))
    n = draw(st.integers(shortest, 150))
    exposures = rng.integers(1, 5, n) / 2 * (rng.random(n) >= draw(st.sampled_from([0, 0.2])))
    wave = 1 + draw(st.sampled_from([0.8, 0])) * np.sin(2 * np.pi * np.arange(n) / PERIOD)
    counts = rng.poisson(draw(st.sampled_from([20, 2, 0.3])) * wave * exposures)
    return counts * np.where(rng.random(n) < 0.05, 9.0, 1.0), exposures


@given(tallies(), st.booleans(), st.integers(1, 40))
def test_dispersion(isa, tally, binomial, longest):
    counts, exposures = tally
    if binomial:
        exposures = counts + 30 * exposures
    expected = reference.dispersion(counts, exposures, binomial, longest)
    found = _core.stream_dispersion(counts, exposures, binomial, longest)
    assert found == pytest.approx(expected, rel=0.01)  # the kernel stops iterating early


@given(tallies(), st.sampled_from([1.0, 4.0]))
def test_without_clumps(isa, tally, dispersion):
    found = _core.stream_without_clumps(*tally, dispersion)
    assert list(found) == list(reference.without_clumps(*tally, dispersion))


@given(tallies(shortest=40), st.sampled_from([2, 7, 14]), st.booleans())
def test_cycle(isa, tally, slots, is_stepwise):
    arguments = (*tally, (np.arange(len(tally[0])) + 0.5) / PERIOD, PERIOD, slots, is_stepwise)
    assert _core.stream_cycle(*arguments) == pytest.approx(reference.cycle(*arguments), rel=0.01)


@settings(max_examples=100)
@given(st.integers(0, 9999), st.integers(1, 1500), st.floats(3, 60), st.sampled_from([0, 0.2, 0.8]))
def test_period(isa, seed, n, period, swing):
    rng = np.random.default_rng(seed)
    exposures = rng.integers(1, 5, n) * np.append(1.0, rng.random(n - 1) > 0.1)
    counts = rng.poisson(5 * exposures * (1 + swing * np.sin(2 * np.pi * np.arange(n) / period)))
    # The kernel judges a coarser spectrum, so a wave on the margin may go either way.
    allowed = [reference.period(counts, exposures, price) for price in (0.8, 1, 1.25)]
    assert any(_core.stream_period(counts, exposures) == pytest.approx(p) for p in allowed)


@pytest.mark.parametrize("turns", [7.8, 15.7, 16, 16.3, 32.4, 63.6, 256.4])
def test_a_period_at_the_edge_of_an_octave_is_placed_as_well_as_any(isa, turns):
    wave = np.sin(2 * np.pi * turns * np.arange(3000) / 3000)
    counts = np.random.default_rng(0).poisson(50 + 30 * wave)
    assert 3000 / _core.stream_period(counts, np.ones(3000)) == pytest.approx(turns, abs=1 / 16)


@given(tallies(shortest=20), st.sampled_from([0, 1]), st.integers(1, 3))
def test_counts_against_exposures_equal_the_textbook_viterbi(isa, tally, gamma, top):
    counts, exposures = tally[0] + 1, tally[1] + 0.1
    found = _core.bursts_counts([counts], exposures, 2, gamma, top, 1, are_exposures=True)
    base, climb = counts.sum() / exposures.sum(), gamma * math.log(len(counts))
    costs = [
        [burst_counts.cost(count, None, base * exposure * 2**level) for level in range(top + 1)]
        for count, exposure in zip(counts, exposures, strict=True)
    ]
    assert found.base[0] == pytest.approx(base)
    assert found.score[0] == pytest.approx(burst_counts.viterbi(costs, climb))
    assert found.score[0] == pytest.approx(burst_counts.score(found.levels[0], costs, climb))
