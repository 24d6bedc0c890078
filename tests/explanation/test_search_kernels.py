"""The smoother, the vector loops and the fits of events, against dense matrices and plain loops."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from burstkit import _core
from tests.reference import explain as reference
from tests.reference.background import Dense, simulate

pytestmark = pytest.mark.kernel

SEEDS = st.integers(0, 2**32 - 1)
COUNTS = st.integers(1, 40)  # every remainder of every vector's width
NOISES = st.tuples(
    st.sampled_from([0.003, 0.1]),
    st.sampled_from([0, 0.02]),
    st.sampled_from([0, 0.5, 0.97]),
    st.sampled_from([0, 1e-4, 0.01]),
)
GAPS = st.sampled_from([0, 0.2, 0.7])
YEAR = _core.Spacing(365.25, 4)


def staged(rng, n, noise, gaps, effect=0):
    """One series with uneven variances, as the kernel's view and as matrices."""
    z = 3 + simulate(rng, noise, n) + effect
    is_missing = rng.random(n) < gaps
    is_missing[rng.integers(n)] = False
    z[is_missing] = np.nan
    given = (z, noise, rng.uniform(0, noise[0], n), rng.uniform(0.3, 3, n))
    return _core.ExplainView(*given), Dense(*given)


def variables(rng, first, last):
    lowest = [-3, first, -3, -3, 0.01, -3, -1]
    return rng.uniform(lowest, [8, last, 4, 4, 1.4, 4, 1])


def assert_close(found, expected):
    """The unknown first level costs both sides some digits."""
    assert_allclose(found, expected, rtol=1e-6, atol=1e-6 * max(1, np.abs(expected).max()))


@given(SEEDS, COUNTS, NOISES, GAPS)
def test_the_smoother(isa, seed, n, noise, gaps):
    view, dense = staged(np.random.default_rng(seed), n, noise, gaps)
    scores, step_scores, information, blip_information, level = view.smoothed()
    assert_close(scores, dense.scores)
    assert_close(step_scores, [dense.step(t) @ dense.scores for t in range(n + 1)])
    assert_close(information.reshape(-1, 3), [dense.information(t) for t in range(n + 1)])
    assert_close(blip_information, np.diag(dense.inverse))
    assert_allclose(level, dense.level(), atol=1e-4)


@given(SEEDS, COUNTS, st.integers(-500, 500))
def test_the_shape_of_a_peak(isa, seed, count, first):
    shape = reference.shape_of(variables(np.random.default_rng(seed), first - 20, first + 60))
    found = _core.peak_counts(_core.PeakShape(*shape), first, count)
    # The loops round a far tail to 0.
    assert_allclose(found, reference.peak(shape, range(first, first + count)), 1e-10, 1e-20)


@given(SEEDS, COUNTS, st.integers(-500, 500))
def test_the_derivatives_of_a_peak(isa, seed, count, first):
    rng = np.random.default_rng(seed)
    x, scale = variables(rng, first, first + count), rng.uniform(0.01, 2, count)

    def effect(x):
        return np.log1p(scale * reference.peak(reference.shape_of(x), range(first, first + count)))

    shape = _core.PeakShape(*reference.shape_of(x))
    lanes = _core.explain_peak_lanes(shape, first, scale).reshape(count, 8)
    assert_allclose(lanes[:, 7], effect(x), atol=1e-12)
    assert_allclose(lanes[:, :7], reference.slopes(effect, x), 1e-5, 1e-7)


@given(SEEDS, COUNTS, st.floats(0, 0.97))
def test_products(isa, seed, count, memory):
    rng = np.random.default_rng(seed)
    lanes, scores = rng.normal(size=(count, 8)), rng.normal(size=count)
    gains = rng.uniform(0, [0.5, 0.5, 100], (count, 3)) * (rng.random((count, 1)) < 0.8)
    found = _core.explain_products(lanes.ravel(), gains.ravel(), memory, scores)
    for part, expected in zip(found, reference.products(lanes, gains, memory, scores), strict=True):
        assert_allclose(part, np.ravel(expected), 1e-10, 1e-10)


@given(st.lists(st.floats(0, 10) | st.floats(0, 1e300), max_size=40))
def test_log_one_plus(isa, values):
    assert_allclose(_core.explain_log_one_plus(values), np.log1p(values), 1e-14, 1e-15)


@given(SEEDS, COUNTS)
def test_the_scan(isa, seed, count):
    rng = np.random.default_rng(seed)
    keeps, norms = np.r_[0, rng.random(4)], rng.uniform(0.1, 2, (5, 5))
    scores = rng.normal(size=count)
    found = _core.explain_scan(keeps, norms.ravel(), scores)
    assert_allclose(found, reference.scan(keeps, norms, scores), atol=1e-12)


@given(SEEDS, COUNTS, NOISES, GAPS, st.sampled_from([0, 1, -0.4]))
def test_the_fit_of_any_effect(isa, seed, n, noise, gaps, after):
    rng = np.random.default_rng(seed)
    view, dense = staged(rng, n, noise, gaps)
    first, last = np.sort(rng.choice(n + 1, 2, replace=False))
    values = rng.normal(size=last - first)
    effect = np.r_[np.zeros(first), values, np.full(n - last, after)]
    assert_close(view.fit(first, values, after), dense.fit(effect))


@given(SEEDS, NOISES, GAPS, st.booleans())
def test_a_box_has_its_dense_gain_and_no_box_on_the_same_edge_has_more(
    isa, seed, noise, gaps, is_end
):
    rng = np.random.default_rng(seed)
    view, dense = staged(rng, 60, noise, gaps)
    edge = int(rng.integers(15, 45))

    def fit(a, b):
        score, information = dense.fit(np.abs(dense.step(a) - dense.step(b)))
        return (score / information, score**2 / information / 2) if information > 0.01 else (0, 0)

    rivals = [fit(edge, edge + (-width if is_end else width)) for width in range(1, 11)]
    for sign in (1, -1):
        first, last, size, gain = view.box(edge, is_end, sign > 0)
        assert_allclose((size, gain), fit(first, last), 1e-4, 1e-5)
        assert sign * size >= 0
        assert all(gain >= other - 1e-4 for height, other in rivals if sign * height > 0)


@given(SEEDS, st.integers(4, 12), st.sampled_from([1, -1]), st.booleans(), st.integers(-1, 1))
def test_a_planted_box_is_found_from_near_either_edge(isa, seed, width, sign, is_end, miss):
    box = sign * np.r_[np.zeros(30), np.ones(width), np.zeros(40 - width)]
    view, _ = staged(np.random.default_rng(seed), 70, (0.003, 0.003, 0.5, 1e-4), 0, box)
    first, last, size, _ = view.box(30 + is_end * width + miss, is_end, sign > 0)
    assert (first, last) == (30, 30 + width)
    assert size == pytest.approx(sign, abs=0.25)


@given(SEEDS, COUNTS, NOISES, GAPS, st.sampled_from([1, -1]), st.booleans())
def test_the_cost_of_a_peak_and_its_gradient(isa, seed, n, noise, gaps, sign, has_jump):
    rng = np.random.default_rng(seed)
    view, dense = staged(rng, n, noise, gaps)
    first, last = np.sort(rng.choice(n + 1, 2, replace=False))
    x, ticks = variables(rng, first, last), (first, last, rng.integers(last) if has_jump else n)
    cost, gradient = view.peak_cost(x, sign > 0, *ticks)
    assert_close(cost, reference.peak_cost(dense, x, sign, *ticks))
    slopes = reference.slopes(lambda x: reference.peak_cost(dense, x, sign, *ticks), x)
    assert_allclose(gradient, slopes, 1e-4, 1e-5 * max(1, np.abs(slopes).max()))


@given(SEEDS, st.booleans())
def test_a_planted_chain_is_found_among_weaker_marks(seed, is_named):
    rng = np.random.default_rng(seed)
    turns = rng.uniform(5, 360) + 365.25 * np.arange(6)
    ticks = np.r_[rng.permutation(turns.round()), rng.integers(0, 2191, 6)]
    chains = _core.explain_chains(ticks, 2191, [YEAR] * is_named, not is_named)
    spacing, anchor, members = chains[0]
    assert sorted(members) == list(range(6))
    assert spacing == pytest.approx(365.25, abs=2)
    assert np.abs((turns - anchor + spacing / 2) % spacing - spacing / 2).max() < 4


@pytest.mark.parametrize("is_named", [True, False])
@pytest.mark.parametrize(("n", "marks"), [(1096, 3), (1096, 8), (1096, 30), (3650, 20), (200, 8)])
def test_chance_seldom_makes_a_chain(n, marks, is_named):
    rng = np.random.default_rng(0)
    named = [YEAR, _core.Spacing(30.44, 1.5)] * is_named
    found = [
        _core.explain_chains(rng.choice(n, marks, replace=False), n, named, not is_named)
        for _ in range(400)
    ]
    assert np.mean([bool(chains) for chains in found]) <= 0.05
