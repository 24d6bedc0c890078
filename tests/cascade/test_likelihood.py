import math
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.optimize import minimize
from scipy.special import expit, logit

import burstkit as bk
from burstkit import _core
from burstkit._spans.model import Estimate, Schedule
from burstkit.cascade._observed import DELAY_EDGES, Observed
from tests.reference import cascade as reference

N = 9
seeds = st.integers(0, 2**32)
chances = st.floats(0.02, 0.98)
rates = st.floats(0.1, 4)


def case(seed):
    """Arbitrary activations, with ties, further sources, and finished and cut cascades."""
    rng = np.random.default_rng(seed)
    edges = [(u, v) for u in range(N) for v in range(N) if u != v and rng.random() < 0.4]
    raw = []
    for _ in range(rng.integers(1, 4)):
        nodes = rng.permutation(N)[: rng.integers(1, N + 1)].tolist()
        times = (rng.integers(0, 12, len(nodes)) / 2).tolist()
        end = max(times) + rng.choice([0, 0.7, math.inf])
        raw.append((dict(zip(nodes, times, strict=True)), end))
    cascades = [bk.Cascade(list(times), list(times.values()), end) for times, end in raw]
    return edges, raw, bk.Graph(edges, nodes=range(N)), cascades


def thirds(observed):
    n = len(observed.offsets)
    schedule = Schedule((0, n // 3, 2 * n // 3, n), (0, 1, 0))
    slots = enumerate(observed.offsets)
    return schedule, {observed.label(t): int(n // 3 <= i < 2 * n // 3) for i, t in slots}


@given(seeds, chances | st.sampled_from([0, 1]), chances | st.sampled_from([0, 1]), rates)
def test_likelihood_equals_the_equations(isa, seed, p, hot, rate):
    edges, raw, graph, cascades = case(seed)
    expected = reference.log_likelihood(edges, raw, lambda t: hot if 1 <= t < 3.5 else p, rate)
    found = bk.cascade.log_likelihood(graph, cascades, p, rate, hot=(1, 3.5, hot))
    assert found == pytest.approx(expected, abs=1e-9)


@given(seeds, chances, chances, rates)
def test_gradients_and_gains_equal_differences_of_the_reference(isa, seed, normal, hot, rate):
    edges, raw, graph, cascades = case(seed)
    observed = Observed(graph, cascades)
    schedule, regimes = thirds(observed)
    at = Estimate(schedule, np.array([[normal], [hot]]), rate, 0, True)
    p = {time: (normal, hot)[regime] for time, regime in regimes.items()}

    def changed(time, value):
        return reference.log_likelihood(edges, raw, (p | {time: value}).get, rate)

    slopes = [(changed(t, p[t] + 1e-6) - changed(t, p[t] - 1e-6)) / 2e-6 for t in p]
    gains = [changed(t, hot) - changed(t, normal) for t in p]
    assert observed.gradients(at)[:, 0] == pytest.approx(slopes, rel=1e-6, abs=1e-6)
    assert observed.gains(at, 1, 0) == pytest.approx(gains, abs=1e-9)


@given(seeds, chances, chances, rates)
def test_slope_and_curvature_equal_differences_of_the_reference(isa, seed, normal, hot, rate):
    edges, raw, graph, cascades = case(seed)
    observed = Observed(graph, cascades)
    schedule, regimes = thirds(observed)

    def value(x):
        return reference.log_likelihood(edges, raw, lambda t: expit(x[regimes[t]]), math.exp(x[2]))

    def derivatives(x):
        arguments = schedule.cuts, schedule.regimes, expit(x[:2]), math.exp(x[2])
        at = observed.links.derivatives(*arguments)
        return at.log_likelihood, at.slope, at.information

    x, steps = np.array([logit(normal), logit(hot), math.log(rate)]), 1e-5 * np.eye(3)
    found, slope, curvature = derivatives(x)
    slopes = [(value(x + step) - value(x - step)) / 2e-5 for step in steps]
    bends = [(derivatives(x - step)[1] - derivatives(x + step)[1]) / 2e-5 for step in steps]
    assert found == pytest.approx(value(x), abs=1e-10)
    assert slope == pytest.approx(slopes, rel=1e-6, abs=1e-6)
    assert curvature == pytest.approx(np.array(bends), rel=1e-6, abs=1e-6)


def test_children_with_very_different_numbers_of_parents(isa):
    rng = np.random.default_rng(0)
    edges = [(u, v) for v in range(60) for u in range(v) if rng.random() < (v % 5) ** 2 / 16]
    times = dict(enumerate(np.sort(rng.integers(0, 40, 55) / 8).tolist()))
    graph, cascade = bk.Graph(edges, nodes=range(60)), bk.Cascade(range(55), [*times.values()], 6)
    observed = Observed(graph, cascade)
    schedule, regimes = thirds(observed)
    for p in ([0.3, 0.6], [1 - 1e-12, 1e-12]):
        expected = reference.log_likelihood(edges, [(times, 6)], lambda t, p=p: p[regimes[t]], 3)
        per_slot = np.take(p, list(regimes.values()))
        found = observed.links.derivatives(schedule.cuts, schedule.regimes, p, 3).log_likelihood
        assert found == pytest.approx(expected, rel=1e-12)
        assert observed.links.log_likelihood(per_slot, 3) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("parents", [127, 128, 133])
def test_a_hub_equals_the_reference(isa, parents):
    """From 128 parents, a child lies across the vector lanes."""
    rng = np.random.default_rng(parents)
    edges = [(u, 140) for u in range(parents)] + [(0, 139), (5, 139), (140, 141), (3, 142)]
    times = dict(enumerate([*np.sort(rng.integers(0, 9, 139) / 4).tolist(), 2.25, 2.5, 3]))
    graph, cascade = bk.Graph(edges, nodes=range(143)), bk.Cascade(range(142), [*times.values()], 4)
    observed = Observed(graph, cascade)
    schedule, regimes = thirds(observed)
    p = {time: (0.02, 0.3)[regime] for time, regime in regimes.items()}

    def value(changed, rate=2):
        return reference.log_likelihood(edges, [(times, 4)], (p | changed).get, rate)

    def derivatives(x):
        arguments = schedule.cuts, schedule.regimes, expit(x[:2]), math.exp(x[2])
        at = observed.links.derivatives(*arguments)
        return at.log_likelihood, at.slope, at.information

    x, steps = np.array([logit(0.02), logit(0.3), math.log(2)]), 1e-5 * np.eye(3)
    found, slope, curvature = derivatives(x)
    assert found == pytest.approx(value({}), abs=1e-10)
    for order, exact in enumerate([slope, curvature]):
        rises = [derivatives(x + step)[order] - derivatives(x - step)[order] for step in steps]
        assert exact == pytest.approx((-1) ** order * np.array(rises) / 2e-5, rel=1e-6, abs=1e-6)
    for first in (0.02, 0):
        found = observed.links.log_likelihood([*(p | {0: first}).values()], 2)
        assert found == pytest.approx(value({0: first}), abs=1e-10)
    at = Estimate(schedule, np.array([[0.02], [0.3]]), 2, 0, True)
    gains = [value({t: 0.3}) - value({t: 0.02}) for t in p]
    assert observed.gains(at, 1, 0) == pytest.approx(gains, abs=1e-9)


@given(seeds)
def test_em_climbs_to_a_maximum_of_the_reference(isa, seed):
    edges, raw, graph, cascades = case(seed)
    observed = Observed(graph, cascades)
    schedule, regimes = thirds(observed)
    fit, trace = observed.traced_fit(schedule)
    assert fit.converged
    assert np.all(np.diff(trace) >= -1e-10)

    def loss(x):
        return -reference.log_likelihood(edges, raw, lambda t: x[regimes[t]], x[2])

    x = np.nan_to_num([*fit.values[:, 0], fit.rate], nan=0.5)
    assert -loss(x) == pytest.approx(fit.log_likelihood, abs=1e-5)
    bounds = [(max(value - 0.05, 1e-9), min(value + 0.05, 1 - 1e-9)) for value in x[:2]]
    polished = minimize(loss, x, bounds=[*bounds, (x[2] / 2, x[2] * 2)])
    assert -polished.fun <= fit.log_likelihood + 1e-5


def test_information_is_the_variance_of_the_slope():
    graph = bk.Graph(np.random.default_rng(0).integers(0, 60, (300, 2)))
    slopes, information = [], []
    for seed in range(600):
        observed = Observed(graph, bk.cascade.simulate(graph, [0, 1], 0.3, end=3, seed=seed))
        at = Estimate(Schedule((0, len(observed.offsets)), (0,)), np.array([[0.3]]), 1, 0, True)
        slopes.append(observed.gradients(at).sum())
        information.append(observed.information(at).sum())
    assert abs(np.mean(slopes)) < 3 * np.std(slopes) / math.sqrt(600)
    assert np.var(slopes) == pytest.approx(np.mean(information), rel=0.2)


def test_long_gaps_and_many_parents_do_not_underflow():
    pair = bk.Cascade([0, 1], [0, 1e6])
    assert bk.cascade.log_likelihood(bk.Graph([(0, 1)]), pair, 1) == -1e6
    n = 5000
    funnel = bk.Graph([(u, n) for u in range(n)])
    late = bk.Cascade(range(n + 1), [0] * n + [2000])
    expected = math.log(n) - 2000 + n * math.log(0.5)
    assert bk.cascade.log_likelihood(funnel, late, 0.5) == pytest.approx(expected)

    star = bk.Graph([(0, v) for v in range(1, 2 * n + 1)])
    straggler = bk.Cascade(range(n + 1), [0] + [1] * (n - 1) + [1e9])
    fit = bk.cascade.fit(star, straggler)
    assert (fit.p, fit.rate) == pytest.approx((0.5, n / (1e9 + n - 1)))
    assert fit.log_likelihood == pytest.approx(n * (math.log(fit.rate / 4) - 1))


@pytest.mark.parametrize(
    "change",
    [
        {"nodes": [0, 7]},
        {"nodes": [0, 0]},
        {"slots": [1, 0]},
        {"slots": [0, 2]},
        {"bounds": [0, 3]},
        {"bounds": []},
        {"ends": [0.5]},
        {"times": [0, math.nan]},
    ],
)
def test_the_kernel_checks_its_own_arguments(change):
    good = {"nodes": [0, 1], "slots": [0, 1], "bounds": [0, 2], "ends": [2], "times": [0, 1]}
    kernel = bk.Graph([(0, 1)])._kernel
    assert _core.CascadeLinks(kernel, *good.values()).n_explained == 1
    with pytest.raises(bk.InputError):
        _core.CascadeLinks(kernel, *(good | change).values())


@given(seeds, chances, chances, rates)
def test_credits_by_delay_and_period_equal_the_reference(isa, seed, normal, hot, rate):
    edges, raw, graph, cascades = case(seed)
    observed = Observed(graph, cascades)
    p = {time: (normal, hot)[regime] for time, regime in thirds(observed)[1].items()}
    tried = list(reference.links(edges, raw, p.get, rate))
    squares = [sum(share**2 for since, _, share in tried if since == time) for time in p]
    assert observed.links.squared_shares(list(p.values()), rate) == pytest.approx(squares)
    found = observed.links.credits_by_delay(list(p.values()), rate)
    classes = pairwise([0, *DELAY_EDGES[1:-1] / rate, math.inf])
    expected = [reference.credits_by_delay(tried, p.get, rate, *ends) for ends in classes]
    assert np.c_[found.caused, found.expected] == pytest.approx(np.array(expected), abs=1e-9)
    cuts = np.array([0, 1.2, 2, 9])
    found = observed.links.credits_by_period(list(p.values()), rate, observed.offsets, cuts)
    periods = pairwise(cuts + min(p))
    expected = [reference.credits_by_period(tried, p.get, rate, *ends) for ends in periods]
    assert np.c_[found.caused, found.expected] == pytest.approx(np.array(expected), abs=1e-9)


@given(seeds, chances, rates)
def test_scores_by_sender_are_those_of_each_cascade_alone(seed, p, rate):
    *_, graph, cascades = case(seed)
    senders = Observed(graph, cascades).senders()
    slopes = senders.links.scores(np.full(len(senders.slots), p), rate).slopes
    for cascade, own in zip(cascades, np.split(slopes, senders.bounds[1:-1]), strict=True):
        alone = Observed(graph, cascade)
        assert own == pytest.approx(alone.links.scores(np.full(len(own), p), rate).slopes)


@given(seeds, chances, rates)
def test_unknown_nodes_that_are_kept_are_nodes_without_links(seed, p, rate):
    edges, raw, _, cascades = case(seed)
    edges = [edge for edge in edges if max(edge) < N - 2]
    graph = bk.Graph(edges, nodes=range(N - 2))
    assume(any(min(times) < N - 2 for times, _ in raw))
    found = bk.cascade.log_likelihood(graph, cascades, p, rate, unknown="keep")
    assert found == pytest.approx(reference.log_likelihood(edges, raw, lambda _: p, rate), abs=1e-9)
