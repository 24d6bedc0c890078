from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from burstkit import InputError
from burstkit.deltaspot import Growth, Params, Shock, simulate
from tests.reference import deltaspot as reference

STEADY = Params(1000, 1.0, 0.5, 0.5, infective=250, vigilant=250)


@st.composite
def shocks(draw):
    period = draw(st.sampled_from([None, 1, 2.5, 7, 7.1, 12, 30.44, 52.18]))
    width = draw(st.integers(1, int(period or 200)))
    strengths = draw(st.lists(st.floats(0, 4), min_size=1, max_size=5 if period else 1))
    lead = draw(st.sampled_from([0, 0.3, 0.9]))
    return Shock(period, draw(st.integers(0, 60)), width, strengths, lead)


models = st.builds(
    Params,
    population=st.floats(100, 1e9),
    beta=st.floats(0, 2),
    delta=st.floats(0, 0.8),
    gamma=st.floats(0.05, 0.8),
    infective=st.floats(0.01, 50),
    vigilant=st.floats(0, 50),
    onset=st.integers(0, 30),
    growth=st.none() | st.builds(Growth, st.integers(0, 100), st.floats(-1, 2)),
    shocks=st.lists(shocks(), max_size=3),
)


@given(models, st.integers(0, 160))
def test_matches_the_three_equations(isa, params, n):
    expected = reference.simulate(params, n)
    assert_allclose(simulate(params, n), expected, rtol=1e-7, atol=1e-12 * params.population)


@pytest.mark.parametrize("period", [52.18, 7.1, 365.25])
def test_a_real_period_does_not_drift(period):
    params = replace(STEADY, shocks=[Shock(period, 3, 2, [1.0])])
    assert_allclose(simulate(params, 3000), reference.simulate(params, 3000), rtol=1e-9)


@pytest.mark.parametrize(
    "change", [{"shocks": [Shock(None, 10, 1, [0.4])]}, {"growth": Growth(10, 0.4)}]
)
def test_a_change_shows_a_tick_later(change):
    assert_allclose(simulate(replace(STEADY, **change), 12), [250] * 11 + [300])


def test_growth_moves_the_steady_level():
    # At rest, S = N delta / beta, and delta = gamma splits the others evenly.
    assert simulate(replace(STEADY, growth=Growth(5, 1.0)), 200)[-1] == pytest.approx(375)


def test_no_more_are_infected_than_are_susceptible():
    counts = simulate(replace(STEADY, shocks=[Shock(None, 5, 20, [1e12])]), 40)
    assert counts[6] == pytest.approx(125 + 500)
    assert np.all((counts >= 0) & (counts <= 1000))


def test_a_late_start_shifts_the_curve():
    early = replace(STEADY, infective=1)
    assert_array_equal(simulate(replace(early, onset=9), 40), np.r_[[0] * 9, simulate(early, 31)])
    assert_array_equal(simulate(replace(early, onset=99), 40), np.zeros(40))


def test_a_shock_cannot_start_a_topic():
    params = replace(STEADY, infective=0, shocks=[Shock(7, 0, 2, [50.0])])
    assert_array_equal(simulate(params, 30), np.zeros(30))


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: replace(STEADY, population=0), "population"),
        (lambda: replace(STEADY, beta=np.nan), "beta"),
        (lambda: replace(STEADY, delta=1.5), "delta"),
        (lambda: replace(STEADY, gamma=-0.1), "gamma"),
        (lambda: replace(STEADY, vigilant=800), "exceeds the population"),
        (lambda: replace(STEADY, onset=-1), "onset"),
        (lambda: replace(STEADY, growth=(3, 0.5)), "Growth"),
        (lambda: replace(STEADY, shocks=[(7, 0, 1, 1)]), "Shock"),
        (lambda: Growth(3, -2), "rate"),
        (lambda: Shock(0.5, 0, 1, [1]), "period"),
        (lambda: Shock(7, 1.5, 1, [1]), "start"),
        (lambda: Shock(7, 0, 0, [1]), "width"),
        (lambda: Shock(7, 0, 8, [1]), "wider than its period"),
        (lambda: Shock(7, 0, 1, [-1]), "strength"),
        (lambda: Shock(7, 0, 1, []), "strength"),
        (lambda: Shock(None, 0, 1, [1, 2]), "one strength"),
        (lambda: Shock(7, 0, 1, [1], lead=1), "lead"),
        (lambda: simulate({"population": 5}, 10), "Params"),
        (lambda: simulate(STEADY, -1), "n "),
        (lambda: simulate(STEADY, 10**12), "n "),
    ],
)
def test_refusals_name_the_cause(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
