import math
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from burstkit import InputError, _core
from tests.bursts.cases import MODELS, alpha, bursty, decode, gammas, scales, sequences
from tests.reference import bursts as reference

bases = st.floats(0.02, 0.98)


@pytest.mark.parametrize("model", MODELS)
@given(data=st.data(), scale=scales, base=bases, gamma=gammas, k=st.integers(0, 3))
def test_equals_brute_force(isa, model, data, scale, base, gamma, k):
    delays = data.draw(sequences(model, 7))
    levels, score, _ = decode(model, delays, scale, base, gamma, k)
    parameters = (alpha(model, scale), base, gamma)
    assert 0 <= levels.min() <= levels.max() <= k
    assert score == pytest.approx(reference.brute_force(model, delays, *parameters, k), abs=1e-9)
    assert score == pytest.approx(reference.score(model, delays, levels, *parameters), abs=1e-9)


@pytest.mark.parametrize("model", MODELS)
@given(data=st.data(), scale=scales, base=bases, gamma=gammas, k=st.integers(1, 12))
def test_equals_the_textbook_viterbi(isa, model, data, scale, base, gamma, k):
    delays = data.draw(sequences(model, 150))
    levels, score, _ = decode(model, delays, scale, base, gamma, k)
    parameters = (alpha(model, scale), base, gamma)
    assert score == pytest.approx(reference.viterbi(model, delays, *parameters, k)[1], abs=1e-8)
    assert score == pytest.approx(reference.score(model, delays, levels, *parameters), abs=1e-8)


@pytest.mark.parametrize(("model", "base"), [("exponential", 0.2), ("geometric", 0.8)])
@pytest.mark.parametrize("gamma", [0, 1])
def test_a_long_input_gets_the_textbook_levels(model, base, gamma):
    delays = bursty(model, 10_000, seed=1)
    levels, score, _ = decode(model, delays, 1.7, base, gamma, 20)
    expected, best = reference.viterbi(model, delays, alpha(model, 1.7), base, gamma, 20)
    assert levels.max() >= 3
    np.testing.assert_array_equal(levels, expected)
    assert score == pytest.approx(best, rel=1e-11)


@pytest.mark.parametrize(("scale", "gamma"), [(2, 0), (2, 1), (1.05, 1), (3, 60)])
def test_levels_carry_across_tiles_and_pieces(isa, scale, gamma):
    # A small scale or a dear climb keeps a stretch from forgetting how it began.
    delays, levels = _across_tiles(scale, gamma)
    assert levels.max() == 2
    np.testing.assert_array_equal(decode("exponential", delays, scale, 1, gamma, 2)[0], levels)


@cache
def _across_tiles(scale, gamma):
    rng = np.random.default_rng(3)
    lengths = [1, 31, 900, 9000, 20, 17_000, 480, 33, 7680, 12_000, 5, 21_000, 700, 2000]
    delays = rng.exponential(np.repeat(np.resize([0.1, 1.5, 0.6, 0.97], len(lengths)), lengths))
    return delays, reference.viterbi("exponential", delays, scale, 1, gamma, 2)[0]


@pytest.mark.parametrize("max_level", [0, 3])
@pytest.mark.parametrize("bad", [math.nan, math.inf, -1, 1e151])
@pytest.mark.parametrize("position", [0, 10_001, -1])
def test_a_bad_delay_is_refused_wherever_it_is(isa, max_level, bad, position):
    delays = np.ones(20_003)
    delays[position] = bad
    with pytest.raises(InputError, match="delays"):
        _core.bursts_decode(delays, "exponential", 1, 2, 1, max_level)


@pytest.mark.parametrize("model", MODELS)
@given(data=st.data(), scale=scales, base=bases, gamma=gammas)
def test_the_table_rebuilds_the_levels_and_weighs_each_burst(model, data, scale, base, gamma):
    delays = data.draw(sequences(model, 60))
    levels, _, table = decode(model, delays, scale, base, gamma, 4)
    rebuilt = np.zeros_like(levels)
    columns = (table[name] for name in ("level", "begin", "end", "weight"))
    for level, begin, end, weight in zip(*columns, strict=True):
        rebuilt[begin:end] += 1
        below, at = (
            reference.surprise(model, delays[begin:end], base * alpha(model, scale) ** j).sum()
            for j in (level - 1, level)
        )
        assert weight == pytest.approx(below - at, abs=1e-9)
    np.testing.assert_array_equal(rebuilt, levels)


def test_a_rate_is_reached_though_the_power_of_the_scale_overflows():
    levels, score, _ = decode("exponential", np.full(5, 1e-100), 1e10, 1e-300, 0, 100)
    assert levels.tolist() == [40] * 5
    assert score == pytest.approx(5 * (1 - math.log(1e100)))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"delays": [1, math.nan]}, "delays"),
        ({"delays": [1, 0]}, "delays"),
        ({"base": 0}, "base"),
        ({"base": 1, "model": "geometric"}, "base"),
        ({"scale": 1}, "scale"),
        ({"climb": -1}, "gamma"),
        ({"max_level": 10**6}, "max_level"),
    ],
)
def test_bad_arguments_are_refused(change, cause):
    sound = dict(delays=[1, 2], model="exponential", base=0.5, scale=2, climb=1, max_level=3)
    with pytest.raises(InputError, match=cause):
        _core.bursts_decode(**sound | change)


@pytest.mark.parametrize(
    ("begin", "end"), [([-1], [2]), ([2], [10]), ([3], [2]), ([4, 1], [5, 2]), ([1, 2], [4, 6])]
)
def test_levels_are_filled_only_from_nested_bursts(begin, end):
    with pytest.raises(InputError, match="within the steps"):
        _core.bursts_levels(begin, end, 9)
