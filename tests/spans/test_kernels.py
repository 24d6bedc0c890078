import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from burstkit import InputError, _core
from burstkit._spans.verdict import formula_p_value
from tests.reference import spans as reference


@st.composite
def paths(draw):
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    steps = rng.normal(draw(st.sampled_from([0, 0.5, -3])), 1, (draw(st.integers(1, 70)), 4))
    steps = steps[:, : draw(st.integers(1, 4))] * (rng.random((len(steps), 1)) < 0.8)
    return np.round(steps) if draw(st.booleans()) else steps  # whole steps make ties


def assert_best(found, score, n):
    first, stop, claimed = found.first, found.stop, found.score
    assert 0 <= first < stop <= n
    assert claimed == pytest.approx(score(first, stop), rel=1e-9, abs=1e-9)
    assert claimed == pytest.approx(reference.best(score, n), rel=1e-9, abs=1e-9)


@given(paths())
def test_best_run_is_the_best_of_all(steps):
    assert_best(_core.best_run(steps[:, 0]), reference.run_sum(steps[:, 0]), len(steps))


@given(paths())
def test_farthest_pair_is_the_best_of_all(steps):
    assert_best(_core.farthest_pair(steps), reference.squared_length(steps), len(steps))


@given(paths(), st.sampled_from([1, 3]), st.sampled_from([0.01, 5]))
def test_standardised_pair_is_the_best_of_all(steps, share, floor):
    information = (steps**2).sum(axis=1)
    arguments = steps, information, share * information.sum() + 1e-9, floor
    assert_best(_core.standardised_pair(*arguments), reference.standardised(*arguments), len(steps))


@pytest.mark.parametrize("shape", ["walk", "circle"])
def test_pruning_loses_nothing_on_long_paths(shape):
    angles = np.linspace(0, 2 * np.pi, 1500)
    steps = np.random.default_rng(0).normal(size=(1500, 8))
    if shape == "circle":  # every point has a partner nearly as far as the farthest
        steps = np.column_stack([np.sin(angles), np.cos(angles)]) + steps[:, :2] / 1000
    assert _core.farthest_pair(steps).score == pytest.approx(reference.diameter(steps), rel=1e-12)


@pytest.mark.parametrize(
    "call",
    [
        lambda: _core.best_run([]),
        lambda: _core.best_run([1, np.nan]),
        lambda: _core.farthest_pair([1.0, 2.0]),
        lambda: _core.farthest_pair(np.ones((3, 0))),
        lambda: _core.farthest_pair([[np.inf, 1]]),
        lambda: _core.standardised_pair(np.ones((3, 1)), [1, 1], 3, 1),
        lambda: _core.standardised_pair(np.ones((2, 1)), [1, -1], 3, 1),
        lambda: _core.standardised_pair(np.ones((2, 1)), [1, 1], 3, 0),
    ],
)
def test_kernels_refuse_bad_arguments(call):
    with pytest.raises(InputError):
        call()


@pytest.mark.parametrize(("n", "n_free"), [(4, 1), (40, 1), (40, 7)])
def test_p_values_of_pure_noise_are_near_their_level(n, n_free):
    rng = np.random.default_rng(0)
    gains = [reference.gaussian_scan(rng.normal(size=(n, n_free))) for _ in range(600)]
    assert 0.015 < np.mean([formula_p_value(gain, n, n_free) < 0.05 for gain in gains]) < 0.065


@pytest.mark.parametrize(("n", "n_free"), [(2, 1), (100, 3), (10**7, 1), (10**4, 200)])
def test_p_values_fall_from_one_to_zero(n, n_free):
    chances = [formula_p_value(gain, n, n_free) for gain in np.linspace(0, 400, 300)]
    assert chances[0] == 1
    assert chances[-1] < 1e-20
    assert (np.diff(chances) <= 1e-12).all()


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.booleans(), st.booleans())
def test_a_rank_is_that_among_all_arrangements(seed, swap_starts, is_given):
    """Times are few and whole, so that the kernel's grid tells them all apart."""
    rng = np.random.default_rng(seed)
    cascades = [
        np.c_[start + np.arange(3), rng.normal(size=3), rng.uniform(1, 2, 3)].tolist()
        for start in rng.integers(5, size=4)
    ]
    span = (2, 4) if is_given else (0, 0)
    columns = np.concatenate(cascades).T
    found = _core.rank_span(*columns, [0, 3, 6, 9, 12], swap_starts, *span, seed)
    observed = reference.strength(cascades, *span) if is_given else reference.strongest(cascades)
    assert found.strength == pytest.approx(observed, abs=1e-12)
    rivals = map(reference.strongest, reference.arrangements(cascades, swap_starts))
    exact = np.mean([rival >= observed - 1e-9 for rival in rivals])
    assert found.p_value == pytest.approx(exact, rel=0.6)  # four standard errors of 50 rivals
