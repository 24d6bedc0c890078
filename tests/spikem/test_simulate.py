import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from burstkit import InputError, _core
from burstkit.spikem import Params, simulate
from tests.reference import spikem as reference

METHODS = ["direct", "fast"]
PLAIN = {"population": 1000, "strength": 0.9, "birth": 3, "shock": 5}

any_params = st.fixed_dictionaries(
    {
        "population": st.floats(10, 1e6),
        "strength": st.just(0) | st.floats(0.01, 3),
        "birth": st.integers(0, 60),
        "shock": st.just(0) | st.floats(0.01, 200),
        "noise": st.just(0) | st.floats(0.01, 5),
        "amplitude": st.floats(0, 1),
        "phase": st.floats(-100, 100),
        "period": st.none() | st.floats(2, 60),
        "exponent": st.sampled_from([1.5, 0, 1, math.inf]) | st.floats(0, 12),
    }
)


def assert_matches_reference(params, n, method):
    expected = reference.simulate(n, **params)
    actual = simulate(Params(**params), n, method)
    np.testing.assert_allclose(actual, expected, rtol=1e-8, atol=1e-12 * params["population"])


@pytest.mark.parametrize("method", METHODS)
@given(params=any_params, n=st.integers(0, 40) | st.integers(100, 200))
def test_matches_reference(isa, method, params, n):
    assert_matches_reference(params, n, method)


@pytest.mark.parametrize("exponent", [0, 1e-9, 0.3, 1, 1.5, 4, 30, 1e6, math.inf])
def test_fast_matches_direct_far_into_the_tail(isa, exponent):
    ages = np.arange(1.0, 3001)
    strength = 0.9 / np.sum(ages**-exponent)
    params = Params(1e6, strength, 7, 50, exponent=exponent)
    direct = simulate(params, 3000, "direct")
    for method in ("fast", "auto"):
        np.testing.assert_allclose(simulate(params, 3000, method), direct, 1e-8, atol=1e-12)


@pytest.mark.parametrize(
    ("name", "tick", "height"),
    [
        ("C1", 42, 97.85),
        ("C2", 42, 93.61),
        ("C3", 43, 88.50),
        ("C4", 43, 77.43),
        ("C5", 41, 97.80),
        ("C6", 43, 90.62),
    ],
)
def test_table_iii_peaks(isa, name, tick, height):
    params = reference.TABLE_III[name]
    for counts in (simulate(Params(**params), 120), reference.simulate(120, **params)):
        assert counts.argmax() == tick
        assert counts.max() == pytest.approx(height, abs=0.005)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("exponent", "strength", "healing"), [(0, 0.2, 0), (math.inf, 1.3, 1)])
def test_si_and_sir_are_special_cases(isa, method, exponent, strength, healing):
    susceptible, infected, expected = 5000.0, 2.0, [0.0]
    for _ in range(99):
        expected.append(strength / 5000 * susceptible * infected)
        susceptible -= expected[-1]
        infected += expected[-1] - healing * infected
    actual = simulate(Params(5000, strength, 0, 2, exponent=exponent), 100, method)
    np.testing.assert_allclose(actual, expected, rtol=1e-9, atol=1e-10)


@pytest.mark.parametrize(
    ("exponent", "zeta"), [(1.5, 2.6123753487), (2, math.pi**2 / 6), (math.inf, 1)]
)
def test_news_takes_off_at_one(exponent, zeta):
    below, above = (Params(1e9, s / zeta, 0, 1, exponent=exponent) for s in (0.95, 1.05))
    assert (below.takeoff, above.takeoff) == pytest.approx((0.95, 1.05))
    # Below the threshold, the generations form a geometric series.
    assert 15 < simulate(below, 50_000).sum() <= 0.95 / 0.05
    assert simulate(above, 50_000).sum() > 0.05 * 1e9


def test_slow_decay_always_takes_off():
    assert Params(100, 1e-6, 0, 1, exponent=1).takeoff == math.inf
    assert Params(100, 0, 0, 1, exponent=0.5).takeoff == 0


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("cause", [{"strength": 50}, {"shock": 1e6}, {"noise": 300, "birth": 50}])
def test_nobody_is_informed_twice(isa, method, cause):
    counts = simulate(Params(**PLAIN | cause), 100, method)
    assert counts.min() == counts[-1] == 0
    assert counts.sum() == pytest.approx(1000, rel=1e-12)
    assert_matches_reference(PLAIN | cause, 100, method)


def test_activity_peaks_at_three_quarters_of_the_period():
    counts = simulate(Params(1e6, 0, 0, 0, noise=10, amplitude=0.4, phase=5, period=24), 25)
    assert counts.argmax() + 5 == 18
    assert (counts[1:].min(), counts.max()) == pytest.approx((6, 10))


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_scale_changes_only_the_units(scale):
    scaled = simulate(Params(1000 * scale, 0.9, 3, 5 * scale), 80)
    np.testing.assert_allclose(scaled / scale, simulate(Params(**PLAIN), 80), rtol=1e-10)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("population", 0),
        ("population", math.inf),
        ("strength", -1),
        ("birth", -1),
        ("birth", 2.5),
        ("shock", math.nan),
        ("noise", "1"),
        ("amplitude", 1.01),
        ("phase", math.inf),
        ("period", 1),
        ("exponent", -0.1),
    ],
)
def test_bad_parameters_are_named(name, value):
    with pytest.raises(InputError, match=name):
        Params(**PLAIN | {name: value})


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((PLAIN, 10), "Params"),
        ((Params(**PLAIN), -1), "n must"),
        ((Params(**PLAIN), 10**12), "n must"),
        ((Params(**PLAIN), 10, "quick"), "method"),
    ],
)
def test_bad_arguments_are_named(arguments, cause):
    with pytest.raises(InputError, match=cause):
        simulate(*arguments)


@pytest.mark.parametrize("value", [-1, math.nan])
@pytest.mark.parametrize("position", [0, 1, 2, 3, 4, 5, 7, 8])
def test_the_binding_checks_for_itself(position, value):
    fields = [1000, 0.9, 3, 5, 0, 0, 0, 24, 1.5]
    fields[position] = value
    with pytest.raises(InputError, match="not negative"):
        _core.spikem_simulate(_core.SpikemParams(*fields), 10, "auto")
