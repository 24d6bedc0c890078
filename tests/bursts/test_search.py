import math
import signal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from burstkit import InputError, _core
from tests.bursts.cases import MODELS, alpha, bursty, gammas, scales, search, sequences
from tests.reference import bursts as reference

EXP, GEO = MODELS
PLAIN_BASE = {EXP: reference.exp_alpha, GEO: reference.geo_alpha}
PLAIN_SCALE = {EXP: reference.approx_exp, GEO: reference.approx_geo}
epsilons = st.sampled_from([0.01, 0.05, 0.3, 1.0])
few = settings(max_examples=12)


@given(delays=sequences(EXP, 10), scale=scales, gamma=gammas, k=st.integers(0, 3))
def test_the_exact_base_equals_the_section_4_program(isa, delays, scale, gamma, k):
    expected = reference.exact_exp_alpha(delays, scale, gamma, k)
    assert search(EXP, delays, scale, gamma, k, None)[2] == pytest.approx(expected, abs=1e-9)


@given(delays=sequences(EXP, 2000), scale=scales, gamma=gammas, k=st.integers(1, 12))
def test_no_grid_beats_the_exact_base(isa, delays, scale, gamma, k):
    exact = search(EXP, delays, scale, gamma, k, None)[2]
    for epsilon in (0.05, 2**-11):
        assert exact <= search(EXP, delays, scale, gamma, k, epsilon)[2] + 1e-8


@pytest.mark.parametrize("model", MODELS)
@given(data=st.data(), scale=scales, gamma=gammas, k=st.integers(0, 4), epsilon=epsilons)
def test_pruning_keeps_the_best_base_of_the_grid(isa, model, data, scale, gamma, k, epsilon):
    delays = data.draw(sequences(model, 60))
    base, _, score, passes = search(model, delays, scale, gamma, k, epsilon)
    bases, scores = PLAIN_BASE[model](delays, alpha(model, scale), gamma, k, epsilon)
    nearest = np.abs(bases - base).argmin()
    assert base == pytest.approx(bases[nearest], rel=1e-9)
    assert [score, scores[nearest]] == pytest.approx([scores.min()] * 2, abs=1e-8)
    assert passes <= len(bases)


@pytest.mark.parametrize("model", MODELS)
def test_pruning_skips_most_of_a_fine_grid(model):
    delays = bursty(model, 200, seed=0)
    bases, _ = PLAIN_BASE[model](delays, alpha(model, 2), 1, 4, 2**-9)
    assert search(model, delays, 2, 1, 4, 2**-9)[3] < len(bases) / 10


@pytest.mark.parametrize("model", MODELS)
@few
@given(data=st.data(), gamma=gammas, k=st.integers(1, 2), epsilon=st.sampled_from([0.3, 1.0]))
def test_the_scale_search_is_as_good_as_the_plain_one(isa, model, data, gamma, k, epsilon):
    delays = data.draw(sequences(model, 16))
    plain = PLAIN_SCALE[model](delays, gamma, k, epsilon)
    assert search(model, delays, None, gamma, k, epsilon)[2] <= plain + 1e-9


@few
@given(delays=sequences(EXP, 300), gamma=gammas, k=st.integers(1, 4))
def test_no_skipped_scale_is_better(isa, delays, gamma, k):
    score = search(EXP, delays, None, gamma, k, 0.5)[2]
    scale = delays.max() / delays.min()
    while scale > 1.001:
        assert score <= search(EXP, delays, scale, gamma, k, None)[2] + 1e-8
        scale /= 1.5 ** (1 / (2 * k))


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("scale", [1.5, 4, None])
@few
@given(data=st.data(), gamma=gammas, k=st.integers(1, 2), epsilon=epsilons)
def test_the_guarantees_hold(isa, model, scale, data, gamma, k, epsilon):
    delays = data.draw(sequences(model, 4 if scale is None else 6))
    best = reference.optimum(model, delays, scale and alpha(model, scale), gamma, k)
    score = search(model, delays, scale, gamma, k, epsilon)[2]
    shift = np.log(delays).sum() if model == EXP else 0
    assert best - 1e-4 <= score <= shift + (1 + epsilon) * (best - shift) + 1e-9


@pytest.mark.parametrize("spread", [0, 0.5, 2])
def test_bounds_find_the_best_scale_in_under_a_pass_each(isa, spread):
    rng = np.random.default_rng(4)
    delays = rng.exponential(np.repeat(rng.lognormal(0, spread, 20), 50))
    grid = np.exp(np.arange(math.log(delays.max() / delays.min()), 0, -math.log(1.05) / 8))
    climb = reference.climb(delays, 1)
    best = min(_core.bursts_search(delays, EXP, s, climb, 4, None).score for s in [2, *grid])
    _, _, score, passes = search(EXP, delays, None, 1, 4, 0.05)
    assert score == pytest.approx(best, abs=1e-8)
    assert passes < len(grid)


def test_many_levels_do_not_narrow_the_range_of_scales():
    delays = np.repeat([1, 1e-12, 1], 20)
    assert search(EXP, delays, None, 1, 40, 1.0)[1] == pytest.approx(1e12)


@pytest.mark.parametrize("unit", [1e-140, 1e140])
@pytest.mark.parametrize(("scale", "epsilon"), [(2, None), (2, 0.05), (None, 0.05)])
def test_the_unit_of_time_only_shifts_the_score(isa, unit, scale, epsilon):
    delays = bursty(EXP, 100, seed=2)
    plain, scaled = (search(EXP, x, scale, 1, 4, epsilon)[2] for x in (delays, delays * unit))
    assert scaled - 100 * math.log(unit) == pytest.approx(plain, abs=1e-7)


@settings(max_examples=60)
@given(
    exponents=st.lists(st.integers(-149, 149), min_size=1, max_size=6),
    scale=st.sampled_from([1 + 2**-52, 1 + 1e-9, 2, 1e10, 1e100, 1e300]),
    gamma=st.sampled_from([0, 1, 1e300]),
)
def test_the_exact_base_survives_extremes(isa, exponents, scale, gamma):
    delays = 10.0 ** np.array(exponents)
    score = search(EXP, delays, scale, gamma, 1, None)[2]
    assert math.isfinite(score)
    if scale <= 1e100:
        assert score == pytest.approx(reference.exact_exp_alpha(delays, scale, gamma, 1), abs=1e-8)


@pytest.mark.parametrize(
    ("model", "longest", "scale", "epsilon", "cause"),
    [
        (EXP, 9, 2, 1e-12, "too large"),
        (EXP, 9, None, 5e-324, "too large"),
        (GEO, 9, 2, 1e-12, "too large"),
        (GEO, 9, None, 3e-5, "too large"),
        (GEO, 1e20, 2, 0.05, "too long"),
        (GEO, 9, 2, None, "epsilon"),
        (EXP, 9, 2, math.nan, "epsilon"),
    ],
)
def test_a_hopeless_search_is_refused(model, longest, scale, epsilon, cause):
    with pytest.raises(InputError, match=cause):
        _core.bursts_search([1, 1, 2, 3, 5, longest], model, scale, 1, 4, epsilon)


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs interval timers")
@pytest.mark.parametrize(("scale", "epsilon"), [(None, 0.002), (2, 6e-7)])
def test_a_long_search_answers_ctrl_c(scale, epsilon):
    heard = []

    def interrupt(*_):
        # A deaf kernel would let all the signals merge into one, after it returned.
        heard.append(True)
        if len(heard) == 2:
            raise KeyboardInterrupt

    delays = bursty(GEO, 20_000, seed=0)
    before = signal.signal(signal.SIGALRM, interrupt)
    signal.setitimer(signal.ITIMER_REAL, 0.02, 0.02)
    try:
        with pytest.raises(KeyboardInterrupt):
            _core.bursts_search(delays, GEO, scale, 10, 4, epsilon)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)
