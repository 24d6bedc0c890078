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
def test_no_values_beat_the_fit_whatever_its_status(seed):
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
