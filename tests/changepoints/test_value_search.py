import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from burstkit import InputError, _core
from tests.reference import segments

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
