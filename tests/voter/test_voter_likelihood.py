import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize

import burstkit as bk
from burstkit._spans.model import Estimate, Schedule
from burstkit.voter._observed import Observed
from tests.reference import voter as reference

pytestmark = pytest.mark.filterwarnings("ignore:no update in this history keeps")
SEEDS = st.integers(0, 10**6)


def table(seed):
    """Unsorted rows with equal times and further sources, on a small directed graph."""
    rng = np.random.default_rng(seed)
    edges = rng.integers(7, size=(25, 2)).tolist()
    rows = rng.integers([7, 12, rng.integers(2, 7)], size=(rng.integers(5, 50), 3))
    rows[:, 2] = np.unique(rows[:, 2], return_inverse=True)[1]
    made = reference.choices(edges, rows.tolist())
    return bk.Graph(edges, nodes=range(7)), bk.History(*rows.T), made


@given(seed=SEEDS)
def test_likelihood_and_its_parts_equal_the_reference(isa, seed):
    graph, history, made = table(seed)
    times, n = np.unique(history.times), history.opinions.max() + 1
    values = np.random.default_rng(seed).lognormal(size=(2, n))
    whole = reference.log_likelihood(made, values[0])
    assert bk.voter.log_likelihood(graph, history, values[0]) == pytest.approx(whole)

    model = Observed(graph, history)
    assert model.offsets.tolist() == (times - times[0]).tolist()
    first, stop = len(times) // 3, 2 * len(times) // 3
    at = Estimate(Schedule((0, first, stop, len(times)), (0, 1, 0)), values, 1, 0, True)
    gradients, information, gains = (
        model.gradients(at),
        model.information(at),
        model.gains(at, 1, 0),
    )
    for slot, time in enumerate(times):
        own = values[int(first <= slot < stop)]
        up, down = (
            np.array([reference.log_likelihood(made, own * np.exp(h), time) for h in steps])
            for steps in (1e-5 * np.eye(n), -1e-5 * np.eye(n))
        )
        assert gradients[slot] == pytest.approx((up - down) / 2e-5, abs=1e-7)
        assert information[slot] == pytest.approx(reference.information(made, own, time))
        normal, hot = (reference.log_likelihood(made, row, time) for row in values)
        assert gains[slot] == pytest.approx(hot - normal, abs=1e-10)


@settings(max_examples=60)
@given(seed=SEEDS)
def test_no_values_beat_the_fit_whatever_its_status(isa, seed):
    graph, history, made = table(seed)
    fit = bk.voter.fit(graph, history)
    best = minimize(
        lambda z: -reference.log_likelihood(made, np.exp(z)),
        np.zeros(len(fit.values)),
        bounds=[(-40, 40)] * len(fit.values),
    )
    assert fit.stop_reason != "stalled"
    assert fit.log_likelihood >= -best.fun - 1e-8
    attained = reference.log_likelihood(made, np.nan_to_num(fit.values, nan=1))
    assert fit.log_likelihood == pytest.approx(attained, abs=1e-9)
    assert bk.voter.log_likelihood(graph, history, fit.values) == pytest.approx(attained, abs=1e-9)
    n_first = np.count_nonzero(history.times == history.times[0])
    assert fit.n_further_sources == len(history) - len(made) - n_first
    assert fit.n_contests == sum(len(counts) > 1 for _, _, counts in made)


@given(seed=SEEDS)
def test_regimes_are_fitted_apart_and_from_any_start(seed):
    graph, history, made = table(seed)
    model, times = Observed(graph, history), np.unique(history.times)
    first, stop = len(times) // 2, 3 * len(times) // 4
    schedule = Schedule((0, first, stop, len(times)), (0, 1, 0))
    found = model.fit(schedule)
    values = np.nan_to_num(found.values, nan=1)
    parts = [
        reference.log_likelihood(made, values[int(first <= slot < stop)], time)
        for slot, time in enumerate(times)
    ]
    assert found.log_likelihood == pytest.approx(sum(parts), abs=1e-9)
    assert np.isfinite(model.gains(found, 1, 0)).all()
    far = np.random.default_rng(seed).lognormal(sigma=20, size=values.shape)
    again = model.fit(schedule, Estimate(schedule, far, 1, 0, False))
    assert again.values == pytest.approx(found.values, rel=1e-6, nan_ok=True)


@pytest.mark.parametrize("n", [2, 8, 9, 15, 16, 17])
def test_any_number_of_opinions_and_parents(isa, n):
    """Counts share a word up to a degree that falls with `n`, and fits are dense up to 16."""
    rng = np.random.default_rng(n)
    degrees = [1, 5, 13, 14, 15, 16, 62, 63, 64, 126, 127, 128]
    edges = [(u, 130 + hub) for hub, degree in enumerate(degrees) for u in range(degree)]
    rows = [(u, 0, 0) for u in range(130 + len(degrees))]
    rows += [(130 + hub, 1, 0) for hub in range(len(degrees))]  # unanimous, at the largest counts
    rows += [(u, 2, u % n) for u in range(130)]
    rows += [(130 + rng.integers(len(degrees)), 3 + t, rng.integers(n)) for t in range(25 * n)]
    graph, history = bk.Graph(edges, nodes=range(130)), bk.History(*zip(*rows, strict=True))
    made = reference.choices(edges, rows)
    fit = bk.voter.fit(graph, history)
    assert fit.converged
    assert fit.n_contests == sum(len(counts) > 1 for _, _, counts in made)

    def value(step):
        return reference.log_likelihood(made, fit.values * np.exp(step))

    assert fit.log_likelihood == pytest.approx(value(0), abs=1e-9)
    slopes = [(value(step) - value(-step)) / 2e-5 for step in 1e-5 * np.eye(n)]
    assert slopes == pytest.approx(np.zeros(n), abs=1e-6)
    curvature = np.zeros((n, n))
    for _, _, counts in made:
        chances = np.array([counts.get(k, 0) for k in range(n)]) * fit.values
        chances /= chances.sum()
        curvature += np.diag(chances) - np.outer(chances, chances)
    errors = np.sqrt(np.diag(np.linalg.inv(curvature[:-1, :-1])))
    assert (fit.standard_errors / fit.values)[:-1] == pytest.approx(errors, rel=1e-4)


@given(seed=SEEDS)
def test_loyalty_equals_the_reference(seed):
    rng = np.random.default_rng(seed)
    edges, rows = rng.integers(7, size=(25, 2)).tolist(), rng.integers([7, 12, 3], size=(40, 3))
    rows[:3, 2] = range(3)
    values = rng.lognormal(size=(1, 3))
    model = Observed(bk.Graph(edges, nodes=range(7)), bk.History(*rows.T))
    found = model.loyalty(Estimate(Schedule((0, len(model.offsets)), (0,)), values, 1, 0, True))
    expected = reference.loyalty(edges, rows.tolist(), values[0])
    assert (found.kept, found.expected, found.variance) == pytest.approx(expected)


@pytest.mark.parametrize("n", [2, 8, 15, 16])
@pytest.mark.parametrize("n_nodes", [300, 300_000])
def test_a_long_history_with_hubs_and_some_ties_equals_the_reference(isa, n, n_nodes):
    """Counts are kept up to date on the smaller graph, and made afresh on the larger."""
    rng = np.random.default_rng(n)
    edges = (rng.random((900, 2)) ** 3 * 200).astype(int).tolist()
    edges += [[parent, 7] for parent in range(300)]
    rows = rng.integers([200, 2000, n], size=(900, 3))
    rows[::150, 0] = 7
    made = reference.choices(edges, rows.tolist())
    fit = bk.voter.fit(bk.Graph(edges, nodes=np.arange(n_nodes)), bk.History(*rows.T))
    assert fit.n_contests == sum(len(counts) > 1 for _, _, counts in made)
    best = reference.log_likelihood(made, fit.values)
    assert fit.log_likelihood == pytest.approx(best)
    for step in 0.01 * np.vstack([np.eye(n), -np.eye(n)]):
        assert reference.log_likelihood(made, fit.values * np.exp(step)) <= best + 1e-9


@pytest.mark.parametrize("n", [12, 20])
def test_a_history_whose_counts_seldom_repeat(n):
    """It has enough patterns for the search for repeats to be given up."""
    rng = np.random.default_rng(n)
    size, rounds = 1000, 90
    heard = (np.arange(size)[:, None] + np.arange(13)) % size
    graph = bk.Graph(np.column_stack([heard.ravel(), np.arange(size).repeat(13)]))
    held, values = rng.integers(n, size=(rounds, size)), rng.lognormal(size=n)
    times, nodes = np.indices(held.shape).reshape(2, -1)
    seen = held[:-1, heard]
    allies = (seen == held[1:, :, None]).sum(axis=2)
    chances = allies * values[held[1:]] / values[seen].sum(axis=2)
    found = bk.voter.log_likelihood(graph, bk.History(nodes, times, held.ravel()), values)
    assert np.count_nonzero(allies) > 40_000
    assert found == pytest.approx(np.log(chances[allies > 0]).sum(), rel=1e-10)
