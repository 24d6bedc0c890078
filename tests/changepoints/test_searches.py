from operator import attrgetter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import burstkit as bk
from burstkit import InputError, _core
from tests.reference import changepoints as reference


def steps(rng, n):
    return rng.exponential(size=n) * np.exp(rng.normal(size=8))[np.sort(rng.integers(8, size=n))]


GAPS = {
    "steady": lambda rng, n: rng.exponential(size=n),
    "steps": steps,
    "wild": lambda rng, n: 10 ** np.sort(rng.uniform(-50, 50, n)),
    "jagged": lambda rng, n: 10 ** rng.uniform(-5, 5, n),
    "tied": lambda rng, n: np.diff(np.floor(np.cumsum(steps(rng, n))), prepend=0),
    "even": lambda rng, n: np.ones(n),
    "nearly even": lambda rng, n: np.full(n, 0.1),
    "periodic": lambda rng, n: np.resize(rng.integers(1, 9, rng.integers(2, 40)), n),
    "accelerating": lambda rng, n: 1 / np.arange(1, n + 1),
    "speeding steadily": lambda rng, n: np.linspace(2, 1, n),
    "slowing": lambda rng, n: np.exp(np.linspace(0, 20, n)),
    "waves": lambda rng, n: 1.1 + np.sin(np.linspace(0, 20, n)),
}
# On these no two segmentations tie, so every search has one right answer.
UNTIED = ("steady", "steps", "jagged")
penalties = st.sampled_from([0, 1e-4, 0.01, 0.3, 1, 3, 10, 100])


@st.composite
def cases(draw, sizes, kinds=tuple(GAPS)):
    """Times, a tree and a minimum size. One seed picks all, which spreads few examples evenly."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    n = int(rng.integers(*sizes))
    times = np.r_[0.0, np.cumsum(GAPS[rng.choice(kinds)](rng, n))]
    times[-1] += times[-1] == 0
    times *= 2.0 ** rng.choice([0, -100, 100])
    earlier = np.searchsorted(times, times)
    parents = np.maximum(earlier - rng.integers(1, 6, n + 1), 0)
    tree = ["line", "line", "star", parents][rng.integers(4)]
    return times, tree, int(rng.choice([1, 1, 1, 2, 3, 1 + n // 40, 1 + n // 6]))


class Search(_core.ChangeSearch):
    """The kernel, with answers as tuples like those of the reference."""

    def penalised(self, penalty):
        return attrgetter("points", "ratio")(super().penalised(penalty))

    def counted(self, method, count):
        return attrgetter("points", "ratio")(super().counted(method, count))

    def evidence(self, changes, drop):
        return attrgetter("gains", "earliest", "latest")(super().evidence(changes, drop))


def prepared(case):
    stream = reference.Stream(*case)
    return stream, Search(stream.counts, stream.sums, case[2])


def close(value):
    return pytest.approx(value, rel=1e-10, abs=1e-6)


def ratio_of(stream, answer, count=None):
    """The ratio of the returned changes, which must be the one reported."""
    changes, ratio = answer
    assert np.all(np.diff([0, *changes, stream.n]) > 0)
    assert count is None or len(changes) == count
    assert ratio == close(stream.ratio(changes))
    return ratio


@given(cases((1, 11)), penalties)
def test_exact_and_exhaustive_equal_brute_force(isa, case, penalty):
    stream, search = prepared(case)
    ratios = np.array([reference.brute_force(stream, count) for count in range(stream.n)])
    assert search.most_changes() == np.isfinite(ratios).sum() - 1
    assert reference.best_ratios(stream, stream.n - 1) == close(ratios)
    for count in range(search.most_changes() + 1):
        for method in ("exact", "exhaustive"):
            assert ratio_of(stream, search.counted(method, count), count) == close(ratios[count])
    answer = search.penalised(penalty)
    best = max(ratios - penalty * np.arange(stream.n))
    assert ratio_of(stream, answer) - penalty * len(answer[0]) == close(best)


@settings(max_examples=100)
@given(cases((20, 700)), penalties)
def test_exact_under_a_penalty_equals_the_dynamic_program(isa, case, penalty):
    stream, search = prepared(case)
    answer = search.penalised(penalty)
    best = reference.best_penalised(stream, penalty)
    assert ratio_of(stream, answer) - penalty * len(answer[0]) == close(best)


@pytest.mark.parametrize("seed", range(6))
def test_long_quiet_stretches_hide_no_short_burst(isa, seed):
    """Bursts that barely pay for their changes, in blocks that one floor would otherwise cover."""
    rng = np.random.default_rng(seed)
    gaps = rng.exponential(size=2600)
    for start in rng.integers(0, len(gaps), 5):
        length = int(rng.choice([2, 5, 20, 80]))
        gaps[start : start + length] *= np.exp(rng.choice([-1, 1]) * np.sqrt(50 / length))
    stream, search = prepared((np.r_[0, np.cumsum(gaps)], "line", 1))
    answer = search.penalised(12)
    best = reference.best_penalised(stream, 12)
    assert len(answer[0]) > 0
    assert ratio_of(stream, answer) - 12 * len(answer[0]) == close(best)


def test_a_search_keeps_the_totals_that_it_borrows():
    sums = np.r_[0, np.cumsum(np.repeat([1.0, 9.0], 50_000))]
    search = Search(np.arange(len(sums)), sums.tolist(), 1)  # both become temporary arrays
    litter = [np.zeros_like(sums) for _ in range(4)]
    assert search.penalised(20)[0].tolist() == [50_000]
    assert not np.any(litter)


@settings(max_examples=50)
@given(cases((20, 500)))
def test_exact_for_a_count_equals_the_dynamic_program(isa, case):
    stream, search = prepared(case)
    ratios = reference.best_ratios(stream, min(search.most_changes(), 30))
    # Out of order, so that remembered layers and the search over penalties are both used.
    for count in np.minimum([3, 20, 1, 6, 2, 30, 5], len(ratios) - 1):
        assert ratio_of(stream, search.counted("exact", count), count) == close(ratios[count])


@given(cases((100, 300)))
def test_exhaustive_over_many_blocks_equals_the_dynamic_program(isa, case):
    stream, search = prepared(case)
    for count, best in enumerate(reference.best_ratios(stream, min(search.most_changes(), 3))):
        assert ratio_of(stream, search.counted("exhaustive", count), count) == close(best)


@given(cases((5, 400), UNTIED))
def test_greedy_and_local_equal_the_plain_searches(isa, case):
    stream, search = prepared(case)
    for count in np.minimum([2, 12, 5], search.most_changes()):
        assert search.counted("greedy", count)[0].tolist() == reference.greedy(stream, count)
        assert search.counted("local", count)[0].tolist() == reference.local(stream, count)


@given(cases((5, 300)))
def test_local_search_ends_where_no_move_helps(isa, case):
    stream, search = prepared(case)
    answer = search.counted("local", min(search.most_changes(), 7))
    for change in answer[0]:
        others = set(answer[0]) - {change}
        assert reference.ratios_with_one_more(stream, others).max() == close(answer[1])


@given(cases((5, 300)), st.sampled_from([0.1, 3.7, 50]))
def test_gains_and_intervals_equal_direct_sums(isa, case, drop):
    stream, search = prepared(case)
    changes, _ = search.counted("greedy", min(search.most_changes(), 4))
    expected = np.reshape(reference.evidence(stream, changes.tolist(), drop), (-1, 3))
    assert np.transpose(search.evidence(changes, drop)) == close(expected)


@given(cases((5, 200)), penalties)
def test_detect_is_optimal_on_any_tree(case, penalty):
    times, tree, min_size = case
    stream = reference.Stream(*case)
    options = {"tree": tree} if isinstance(tree, str) else {"parents": np.r_[-1, tree[1:]]}
    min_size = min(min_size, int(stream.counts[-1]))
    found = bk.changepoints.detect(times, criterion=penalty, min_size=min_size, **options)
    changes = [stream.last_events.tolist().index(index) for index in found.indices]
    ratio = ratio_of(stream, (changes, found.log_likelihood_ratio))
    assert ratio - penalty * len(changes) == close(reference.best_penalised(stream, penalty))


@pytest.mark.parametrize(
    "kind", ["steady", "even", "nearly even", "accelerating", "speeding steadily", "slowing"]
)
def test_work_per_event_stays_bounded(isa, kind):
    per_event = []
    for n in (5_000, 80_000):
        sums = np.r_[0, np.cumsum(GAPS[kind](np.random.default_rng(0), n))]
        search = _core.ChangeSearch(np.arange(n + 1.0), sums, 1)
        search.penalised(1.5 * np.log(n))
        penalised = search.work()
        search.counted("exact", 3)
        per_event.append(np.array([penalised, (search.work() - penalised) / 3]) / n)
    small, large = per_event
    assert np.all(small >= 1)
    # A quadratic search would take 40,000 costs per event, sixteen times as many as on the small.
    assert np.all(large < (30 if kind in ("steady", "even", "nearly even") else 500))
    assert np.all(large < 3 * small)


@pytest.mark.parametrize(("n", "count"), [(10**6, 2), (5000, 3), (100, 50), (1004, 1000)])
def test_an_endless_exhaustive_search_is_refused(n, count):
    search = _core.ChangeSearch(np.arange(n + 1.0), np.arange(n + 1.0), 1)
    assert not search.can_finish("exhaustive", count)
    with pytest.raises(InputError, match="too large"):
        search.counted("exhaustive", count)


@pytest.mark.parametrize(
    ("counts", "sums", "min_size"),
    [
        ([], [], 1),
        ([0], [0], 1),
        ([0, 1], [0, 1, 2], 1),
        ([1, 2], [0, 1], 1),
        ([0, 1, 2], [0, 1, 1], 1),
        ([0, 1, 1], [0, 1, 2], 1),
        ([0, 1, 2], [0, np.nan, 2], 1),
        ([0, 1, 2], [0, 1, np.inf], 1),
        ([0, 1, 2], [0, 1e-300, 1], 1),
        ([0, 1, 2], [0, 1, 2], 0),
        ([0, 1, 2], [0, 1, 2], np.nan),
    ],
)
def test_the_kernel_refuses_bad_totals(counts, sums, min_size):
    with pytest.raises(InputError):
        _core.ChangeSearch(np.array(counts, float), np.array(sums, float), min_size)


def test_the_kernel_refuses_bad_questions():
    search = _core.ChangeSearch(np.arange(5.0), np.arange(5.0), 1)
    for count in (-1, 4):
        with pytest.raises(InputError, match="too few distinct"):
            search.counted("exact", count)
    for penalty in (-1, np.nan):
        with pytest.raises(InputError, match="penalty"):
            search.penalised(penalty)
    for changes in ([0], [4], [2, 2], [3, 1], [1, 9]):
        with pytest.raises(InputError, match="must rise"):
            search.evidence(np.array(changes, np.int32), 1)
