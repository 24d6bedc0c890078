import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from burstkit import InputError, _core
from tests.reference import segments


@pytest.mark.usefixtures("isa")
@settings(max_examples=40)
@given(
    seed=st.integers(0, 2**32),
    n=st.sampled_from([2, 3, 17, 70, 130]),
    binomial=st.booleans(),
    size=st.sampled_from([1, 5, 10_000]),
    gaps=st.sampled_from([0, 0.4]),
    penalty=st.sampled_from([0, 0.3, 2, 9]),
)
def test_counts_match_the_quadratic_program(seed, n, binomial, size, gaps, penalty):
    rng = np.random.default_rng(seed)
    rates = rng.choice([0, 0.02, 0.3, 0.5, 1], 6)[np.sort(rng.integers(0, 6, n))]
    if seed % 4 == 0:
        rates = np.linspace(0, 1, n)
    exposures = rng.integers(1, size + 1, n) * (rng.random(n) >= gaps)
    exposures[rng.integers(n)] = size
    if binomial:
        counts = rng.binomial(exposures, rates)
    else:
        exposures = exposures * 0.37
        counts = rng.poisson(exposures * rates * 3)
    cost = segments.count_cost(counts, exposures, binomial)
    found = _core.segment_counts(counts, exposures, binomial, penalty)
    least = segments.least_penalised(segments.table(cost, n), penalty)
    assert segments.total(cost, found, n, penalty) == pytest.approx(least, abs=1e-6)


def test_a_gap_goes_with_the_segment_after_it():
    counts = [0, 0, np.nan, 99, 50, 50]
    assert _core.segment_counts(counts, [1, 1, 0, 0, 1, 1], False, 3).tolist() == [2]


@pytest.mark.parametrize(
    ("counts", "exposures"), [([], []), ([0, 0], [1, 1]), ([3, 4], [3, 4]), ([1, 2], [0, 0])]
)
def test_nothing_to_split(counts, exposures):
    assert len(_core.segment_counts(counts, exposures, True, 0)) == 0


@pytest.mark.parametrize(
    ("counts", "exposures", "penalty"),
    [([1], [1, 1], 1), ([-1], [1], 1), ([2], [1], 1), ([1], [np.nan], 1), ([1], [1], np.nan)],
)
def test_bad_counts_are_refused(counts, exposures, penalty):
    with pytest.raises(InputError):
        _core.segment_counts(counts, exposures, True, penalty)
