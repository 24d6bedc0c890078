import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from burstkit import InputError, _core
from tests.reference import segments, value_penalty

KINDS = ["noise", "ties", "constant", "smooth", "offset", "cliff"]


def series(kind, n, columns, rng):
    part = np.sort(rng.integers(0, 5, n))
    steps, noise = rng.integers(-2, 3, (5, columns))[part] * 1.0, rng.normal(size=(n, columns))
    return {
        "noise": steps + noise,
        "ties": steps + (noise > 0),
        "constant": steps,
        "smooth": np.linspace(0, 3, n * columns).reshape(n, columns) ** 2,
        "offset": steps + noise + 1e12,
        "cliff": steps * 1e8 + noise,
    }[kind]


@pytest.mark.usefixtures("isa")
@pytest.mark.parametrize(("columns", "line"), [(1, False), (3, False), (1, True), (2, True)])
@settings(max_examples=15)
@given(
    seed=st.integers(0, 2**32),
    kind=st.sampled_from(KINDS),
    n=st.sampled_from([7, 17, 40, 70]),
    min_size=st.sampled_from([1, 2, 5]),
    jump=st.sampled_from([1, 1, 3]),
    gaps=st.sampled_from([0, 0.3]),
)
def test_values_match_the_quadratic_program(columns, line, seed, kind, n, min_size, jump, gaps):
    rng = np.random.default_rng(seed)
    values = series(kind, n, columns, rng)
    values[rng.permutation(n)[5:][rng.random(n - 5) < gaps], -1] = np.nan
    cost = segments.value_cost(values, line, min_size)
    costs = segments.table(cost, n, jump)
    for penalty in (0, 0.5, 2, 12, 1e30):
        found = _core.segment_values(values, line, min_size, jump, penalty)
        assert not (found % jump).any()
        least = segments.least_penalised(costs, penalty)
        assert segments.total(cost, found, n, penalty) == pytest.approx(least, 1e-9, 1e-6)
    for count in (0, 1, 2, 4, 9):
        if np.isinf(least := segments.least_counted(costs, count)):
            with pytest.raises(InputError, match="too few"):
                _core.split_values(values, line, min_size, jump, count)
            continue
        found = _core.split_values(values, line, min_size, jump, count)
        assert len(found) == count
        assert not (found % jump).any()
        assert segments.total(cost, found, n) == pytest.approx(least, 1e-9, 1e-6)


@pytest.mark.usefixtures("isa")
@pytest.mark.parametrize("kind", KINDS)
def test_the_two_passes_agree_on_long_series(kind):
    one = series(kind, 5000, 1, np.random.default_rng(1))
    two = np.c_[one, np.zeros(5000)]
    for min_size, jump in [(1, 1), (7, 2), (300, 1)]:
        for search, goal in [(_core.segment_values, 3), (_core.split_values, 6)]:
            found = [search(values, False, min_size, jump, goal).tolist() for values in (one, two)]
            assert found[0] == found[1]


@pytest.mark.parametrize(
    "arguments",
    [
        ([1.0], False, 1, 1, 1),
        (np.ones((3, 0)), False, 1, 1, 1),
        ([[np.inf]], False, 1, 1, 1),
        ([[1]], False, 0, 1, 1),
        ([[1]], False, 1, 0, 1),
        ([[1]], False, 1, 1, -1),
    ],
)
@pytest.mark.parametrize("search", [_core.segment_values, _core.split_values])
def test_bad_values_are_refused(search, arguments):
    with pytest.raises(InputError):
        search(*arguments)


@pytest.mark.usefixtures("isa")
@pytest.mark.parametrize("kind", ["walk", "ties", "steep", "pause", "cliff", "gaps"])
@pytest.mark.parametrize(("min_size", "jump"), [(1, 1), (4, 1), (7, 2)])
def test_windows_find_the_optimum_of_a_wandering_mean(kind, min_size, jump):
    rng = np.random.default_rng(2)
    steps = rng.integers(-1, 3, 9000) * 1.0 if kind == "ties" else rng.normal(0.3, 1, 9000)
    steps[3000:5500] *= {"steep": 50, "pause": 0}.get(kind, 1)
    steps[6000] += 1e9 * (kind == "cliff")
    walk = steps.cumsum() + (rng.normal(size=9000) if kind == "pause" else 0)
    walk[rng.random(9000) < 0.3 * (kind == "gaps")] = np.nan
    # A second column takes the pass that needs no running totals.
    one, two = (
        _core.segment_values(values, False, min_size, jump, 12).tolist()
        for values in (walk[:, None], np.c_[walk, np.zeros(9000)])
    )
    assert len(one) > 300
    assert one == two


@pytest.mark.parametrize("line", [False, True])
@settings(max_examples=40)
@given(
    seed=st.integers(0, 2**32),
    kind=st.sampled_from(["steps", "walk", "wave", "uneven", "strays"]),
    n=st.sampled_from([3, 6, 30, 300]),
    gaps=st.sampled_from([0, 0.2]),
)
def test_the_default_penalty_matches_its_plain_version(line, seed, kind, n, gaps):
    rng = np.random.default_rng(seed)
    steps, noise = series("constant", n, 1, rng)[:, 0], rng.normal(size=n)
    values = {
        "steps": 2 * steps + noise,
        "walk": noise.cumsum(),
        "wave": 30 * np.sin(np.arange(n) / 5) + 50 * steps + noise,
        "uneven": noise * 5.0**steps,
        "strays": steps + noise**3,
    }[kind]
    values /= np.abs(values).max()
    values[1:][rng.random(n - 1) < gaps] = np.nan

    def search(values, line, penalty):
        return _core.segment_values(values[:, None], line, 2 + line, 1, penalty).tolist()

    ends, penalty = value_penalty.choose(values, line, 3, search)
    found = _core.choose_value_changes(values, line, 3)
    assert found.ends.tolist() == ends
    assert found.penalty == pytest.approx(penalty, rel=1e-8)
