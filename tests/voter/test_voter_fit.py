import json
import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import burstkit as bk
from burstkit._spans.model import Schedule
from burstkit.voter._observed import Observed

GRAPH = bk.Graph(np.random.default_rng(0).integers(500, size=(3000, 2)), directed=False)
STAR = bk.Graph([(leaf, "hub") for leaf in "abcd"])


def simulated(values, end=15, seed=0, **options):
    sources = {node: node % len(values) for node in range(120)}
    return bk.voter.simulate(GRAPH, sources, values, end, seed=seed, **options)


def hub_history(leaves, taken):
    """Leaves a, b, ... hold their opinions throughout, while the hub takes those in `taken`."""
    nodes = [*"abcd"[: len(leaves)], *["hub"] * len(taken)]
    return bk.History(nodes, [0] * len(leaves) + [*range(1, len(taken) + 1)], [*leaves, *taken])


@pytest.mark.parametrize("values", [[2, 1], [3, 2, 2.5, 2], [1.2, 1, 0.9, 1, 1.1, 1, 0.8, 1]])
def test_values_are_recovered_with_honest_errors(values):
    fits = [bk.voter.fit(GRAPH, simulated(values, 3, seed, rate=2)) for seed in range(100)]
    assert all(fit.converged and fit.values[-1] == 1 and not fit.n_further_sources for fit in fits)
    truth = np.divide(values, values[-1])
    scores = [(fit.values - truth)[:-1] / fit.standard_errors[:-1] for fit in fits]
    assert abs(np.mean(scores)) < 0.3
    assert np.std(scores) == pytest.approx(1, abs=0.2)
    assert np.mean([fit.rate for fit in fits]) == pytest.approx(2, rel=0.01)


def test_a_shuffled_table_with_dates_and_labels_gives_the_same_fit():
    history = simulated([1.3, 1])
    table = history.to_frame().sample(frac=1, random_state=0)
    origin = pd.Timestamp("2024-03-01", tz="Asia/Tokyo")
    dates, end = origin + pd.to_timedelta(table.time, unit="D"), origin + pd.Timedelta(days=15)
    own = bk.History(table.node, dates, table.opinion.map({0: "tea", 1: "coffee"}), end)
    plain, fit = bk.voter.fit(GRAPH, history), bk.voter.fit(GRAPH, own)
    assert fit.opinions.tolist() == ["coffee", "tea"]
    assert fit.values == pytest.approx([1 / plain.values[0], 1])
    assert fit.rate * 86_400 == pytest.approx(plain.rate)
    by_name = {"tea": plain.values[0], "coffee": 1}
    assert bk.voter.log_likelihood(GRAPH, own, by_name) == pytest.approx(plain.log_likelihood)
    model = Observed(GRAPH, own)
    assert model.label(model.offsets[77]) == dates.drop_duplicates().sort_values().iloc[77]
    assert model.label(model.end_offset) == end
    assert str(model.label(0.5).tz) == "Asia/Tokyo"
    assert "Asia/Tokyo" in fit.plot().get_xlabel()
    plt.close("all")


def test_changes_alone_get_a_warning():
    table = simulated([2, 1]).to_frame()
    changes = table[table.opinion != table.groupby("node").opinion.shift()]
    with pytest.warns(UserWarning, match="only changes"):
        fit = bk.voter.fit(GRAPH, bk.History(changes.node, changes.time, changes.opinion))
    assert "changes alone" in fit.summary()


def test_an_opinion_that_never_wins_leaves_the_others_sound():
    without = bk.voter.fit(STAR, hub_history("xy", "xxyxxy"))
    fit = bk.voter.fit(STAR, hub_history("xyz", "xxyxxy"))
    assert (fit.stop_reason, fit.converged) == ("separated", False)
    assert fit.values[0] / fit.values[1] == pytest.approx(without.values[0])
    assert 1e9 < fit.values[1] < np.inf
    assert fit.standard_errors.tolist() == [np.inf, np.inf, 0]
    assert fit.log_likelihood == pytest.approx(without.log_likelihood)
    assert "always or never won" in fit.summary()


def test_opinions_that_never_meet_are_flagged():
    graph = bk.Graph([(0, 1), (2, 1), (3, 4), (5, 4)])
    nodes, times = [0, 2, 3, 5, 1, 1, 1, 4, 4, 4], [0, 0, 0, 0, 1, 2, 3, 1, 2, 3]
    fit = bk.voter.fit(graph, bk.History(nodes, times, list("abcdaabccd")))
    assert fit.stop_reason == "unlinked"
    assert np.isinf(fit.standard_errors).tolist() == [True, True, False, False]


def test_a_last_opinion_without_rivals_is_nan_and_passes_on_the_unit():
    graph = bk.Graph([("a", "hub"), ("b", "hub")], nodes=["c"])
    fit = bk.voter.fit(graph, hub_history("xyz", "xxyxxy"))
    assert fit.converged
    assert fit.values[1:] == pytest.approx([1, np.nan], nan_ok=True)


def test_a_period_of_consensus_has_only_its_unit():
    model = Observed(GRAPH, simulated([5, 1], end=60))
    n = len(model.offsets)
    found = model.fit(Schedule((0, n - 100, n), (0, 1)))
    assert found.values[1] == pytest.approx([1, np.nan], nan_ok=True)
    assert model.gains(found, 1, 0) == pytest.approx(0, abs=1e-12)


def test_one_update_says_why_there_is_no_answer():
    fit = bk.voter.fit(STAR, bk.History(["a"], [3], ["x"]))
    assert (fit.values.tolist(), fit.log_likelihood, fit.stop_reason) == ([1], 0, "no_contest")
    assert "nothing compares them" in fit.summary()


def test_further_sources_are_reported():
    fit = bk.voter.fit(STAR, hub_history("xy", "xxyzx"))
    assert fit.n_further_sources == 1
    assert "1 further source (14.3%" in fit.summary()


def test_results_export_pickle_and_plot():
    history = simulated([1.2, 1, 1])
    fit = pickle.loads(pickle.dumps(bk.voter.fit(GRAPH, history)))
    assert json.loads(json.dumps(fit.to_dict(), allow_nan=False))["values"] == fit.values.tolist()
    assert fit.to_frame().columns.tolist() == ["opinion", "value", "standard_error"]
    assert not fit.values.flags.writeable
    final = history.to_frame().groupby("node").opinion.last().value_counts()
    drawn = [line.get_ydata()[-1] for line in fit.plot().lines]
    assert drawn == pytest.approx([100 * final.get(k, 0) / GRAPH.n_nodes for k in range(3)])
    plt.close("all")


def test_history_keeps_its_own_copy_and_takes_mixed_labels():
    nodes, times = np.array([1, 2, 3]), np.array([0.0, 1, 2])
    history = bk.History(nodes, times, ["b", 10, 2.5])
    nodes[0] = times[0] = 9
    assert history.to_frame().iloc[0].tolist() == [1, 0, "b"]
    assert bk.voter.fit(bk.Graph([(1, 2), (2, 3)]), history).opinions.tolist() == [2.5, 10, "b"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([], [], []), "empty"),
        ((["a"], [0, 1], [0, 1]), "one of each"),
        ((["a"], [np.nan], [0]), "finite"),
        ((["a"], [0], [None]), "none missing"),
        ((["a"], [5], [0], 4), "later end"),
        ((["a"], [5], [0], np.nan), "later end"),
        ((["a"], [5], [0], pd.Timestamp("2024")), "same kind"),
        ((["a"], [pd.Timestamp("2023", tz="UTC")], [0], pd.Timestamp("2024")), "time zone"),
        ((["z"], [0], [0]), "not in the graph"),
        ((["a"] * 1001, range(1001), range(1001)), "merge the rare"),
    ],
)
def test_refused_histories(arguments, message):
    with pytest.raises(bk.InputError, match=message):
        bk.voter.fit(STAR, bk.History(*arguments))


@pytest.mark.parametrize("values", [[1], [1, np.nan], [np.nan] * 2, [1, -1], {"x": 1}])
def test_refused_values(values):
    with pytest.raises(bk.InputError):
        bk.voter.log_likelihood(STAR, hub_history("xy", "xxy"), values)


def test_the_headline_gives_the_values():
    fit = bk.voter.fit(GRAPH, bk.voter.simulate(GRAPH, GRAPH.nodes[:2], [1, 1], 10, seed=0))
    assert fit.headline.endswith("1: 1 (converged)")
    assert repr(fit) == f"<Fit: {fit.headline}>"
